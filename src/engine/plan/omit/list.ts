import { types } from 'node:util';
import type { Cell } from '../../../db/dialects/schema';
import { type ModelClass, tableKey } from '../../../db/sequelize/metadata';
import { isPlainObject } from '../../../db/sequelize/where';
import { modelNamed } from '../../../rules/merge-references';
import type { OmittedRows } from '../../../rules/options';
import { entry } from '../../../support/collections';
import { invalidRules } from '../../../support/errors';
import { keyCells, keyToken, type Token, tupleToken } from '../../cells/keys';

/** Omitted rows don't count towards `limits.rows`, but their keys must still fit in memory. */
export const MAX_OMITTED_ROWS = 1_000_000;

/** One key of `omit`. */
export interface OmittedKey {
  model: ModelClass;
  cells: Cell[];
}

function isKeyValue(value: unknown): boolean {
  // An integer above 2^53 has already been rounded, and may name another row.
  if (typeof value === 'number') return Math.abs(value) <= Number.MAX_SAFE_INTEGER;
  return ['string', 'bigint'].includes(typeof value) || Buffer.isBuffer(value) || types.isDate(value);
}

/** The parts of a key. A composite key is an object, a list, or the JSON text of a list. */
function partsOf(names: readonly string[], key: unknown): unknown[] {
  if (isPlainObject(key)) return Object.keys(key).length === names.length ? names.map((name) => key[name]) : [];
  if (names.length === 1) return [key];
  try {
    const parts: unknown = typeof key === 'string' ? JSON.parse(key) : key;
    return Array.isArray(parts) ? parts : [];
  } catch {
    return [];
  }
}

function cellsOf(model: ModelClass, key: unknown, at: number): Cell[] {
  const names = model.primaryKeyAttributes;
  const parts = partsOf(names, key);
  if (parts.length === names.length && parts.every(isKeyValue))
    return keyCells(names, names.length === 1 ? parts[0] : parts);
  const form = names.length === 1 ? `its ${names[0]}` : `{ ${names.join(', ')} }, or a list in that order`;
  const problem = `Item ${at + 1} of "omit.${model.name}" is not a key of ${model.name}. Give ${form}, with an integer above 2^53 as a string.`;
  throw invalidRules(problem, { model: model.name });
}

/** The call's `omit`, validated and grouped by table, because models that share a table share their keys. */
export class OmitList {
  private readonly tables = new Map<string, Map<Token, OmittedKey>>();

  constructor(omit: OmittedRows | undefined, models: Record<string, ModelClass>) {
    for (const [name, keys = []] of Object.entries(omit ?? {})) {
      const model = modelNamed(models, name, '"omit"');
      if (!Array.isArray(keys))
        throw invalidRules(`"omit.${name}" must be a list of keys, as in [3, 7].`, { model: name });
      if (keys.length > 0 && model.primaryKeyAttributes.length === 0) {
        const problem = `${name} has no primary key, so "omit" can't name its rows. Use the relation's "where".`;
        throw invalidRules(problem, { model: name });
      }
      for (const [at, key] of keys.entries()) {
        const cells = cellsOf(model, key, at);
        entry(this.tables, tableKey(model), () => new Map()).set(tupleToken(cells), { model, cells });
      }
    }
  }

  get isEmpty(): boolean {
    return this.tables.size === 0;
  }

  get all(): OmittedKey[] {
    return [...this.tables.values()].flatMap((keys) => [...keys.values()]);
  }

  of(model: ModelClass): OmittedKey[] {
    return this.isEmpty ? [] : [...(this.tables.get(tableKey(model))?.values() ?? [])];
  }

  has(model: ModelClass, key: unknown): boolean {
    return !this.isEmpty && Boolean(this.tables.get(tableKey(model))?.has(keyToken(model.primaryKeyAttributes, key)));
  }
}

import { types } from 'node:util';
import type { Model } from 'sequelize';
import type { Cell } from '../../../db/dialects/schema';
import { isModelClass, isRecord, type ModelClass, tableKey } from '../../../db/sequelize/metadata';
import { isPlainObject } from '../../../db/sequelize/where';
import { modelNamed } from '../../../rules/merge-references';
import type { Dictionary } from '../../../rules/options';
import { entry } from '../../../support/collections';
import { invalidRules } from '../../../support/errors';
import type { Key } from '../../../support/terms';
import { nameRow } from '../../../support/text';
import { keyCells, keyToken, type Token } from '../../cells/keys';

type Container = Map<unknown, unknown> | Record<string, unknown>;

export interface KnownCopy {
  source: Cell[];
  copy: Cell[];
  /** The copy's key as the caller gave it. */
  given: Key;
}

function entriesOf(container: unknown): [unknown, unknown][] {
  if (types.isMap(container)) return [...container];
  if (isPlainObject(container)) return Object.entries(container);
  throw invalidRules('The dictionary must map each model to a Map or an object of keys, as in { Tag: { 7: 31 } }.');
}

function keyOfRecord(names: readonly string[], { dataValues }: Model): Key {
  return names.length === 1 ? dataValues[names[0]] : Object.fromEntries(names.map((name) => [name, dataValues[name]]));
}

function put(container: Container, key: unknown, value: unknown): () => void {
  if (types.isMap(container)) {
    container.set(key, value);
    return () => void container.delete(key);
  }
  // A frozen dictionary is treated as read-only.
  if (!Object.isExtensible(container)) return () => {};
  // Plain assignment would be unsafe, because a text key may be "__proto__".
  Object.defineProperty(container, String(key), { value, enumerable: true, writable: true, configurable: true });
  return () => void delete container[String(key)];
}

/** The caller's dictionary: the rows that have a copy already. */
export class CopyDictionary {
  private readonly tables = new Map<string, Map<Token, KnownCopy>>();
  private readonly containers = new Map<string, Container>();

  constructor(
    private readonly dictionary: Dictionary | undefined,
    models: Record<string, ModelClass>,
  ) {
    for (const [name, pairs] of dictionary ? entriesOf(dictionary) : []) {
      const model = modelNamed(models, isModelClass(name) ? name.name : (name as string), 'the dictionary');
      const names = model.primaryKeyAttributes;
      const known = entry(this.tables, tableKey(model), () => new Map<Token, KnownCopy>());
      for (const pair of entriesOf(pairs)) {
        const [source, given] = pair.map((key) => (isRecord(key) ? keyOfRecord(names, key) : key) as Key);
        const copy = keyCells(names, given);
        if (copy.includes(null)) {
          const subject = { model: model.name, key: source };
          const message = `The dictionary has no key for the copy of ${nameRow(subject)}. Give its ${names.join(' and ')}, or remove the entry.`;
          throw invalidRules(message, subject);
        }
        known.set(keyToken(names, source), { source: keyCells(names, source), copy, given });
      }
      this.containers.set(model.name, pairs as Container);
    }
  }

  get isGiven(): boolean {
    return this.dictionary !== undefined;
  }

  /** The model's known copies, keyed by the token of the source's primary key. */
  of(model: ModelClass): ReadonlyMap<Token, KnownCopy> | undefined {
    const known = this.tables.size > 0 ? this.tables.get(tableKey(model)) : undefined;
    return known?.size ? known : undefined;
  }

  /** Writes new copies into the caller's dictionary, and returns a function that removes them again. */
  record(copies: Iterable<[model: string, source: Key, copy: Key]>): () => void {
    const dictionary = this.dictionary as Container;
    const undo: (() => void)[] = [];
    for (const [model, source, copy] of copies) {
      const pairs = entry(this.containers, model, () => {
        const made = types.isMap(dictionary) ? new Map() : {};
        undo.push(put(dictionary, model, made));
        return made;
      });
      undo.push(put(pairs, typeof source === 'object' ? JSON.stringify(Object.values(source)) : source, copy));
    }
    return () => undo.forEach((step) => step());
  }
}

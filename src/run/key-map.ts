import type { Cell } from '../dialects/schema';
import type { Key } from '../errors';
import { tableKey } from '../model/metadata';
import type { Plan } from '../plan/plan';
import { modelNamed } from '../rules/merge-references';
import type { CloneResult } from '../types';
import { keyPart } from '../values/encode';
import { keyToken, tokenAt, toKey } from '../values/keys';
import type { Token } from '../values/keys';
import type { Call } from './call';

export type Side = 'source' | 'copy';

interface Keys {
  /** One list for each part of the key. */
  vectors: Cell[][];
  /** For each part, whether the driver gives it as a string. */
  asText: boolean[];
}

/** The primary keys of one table's sources and copies, side by side. The audit log stores this shape. */
export interface KeyTable extends Record<Side, Keys> {
  table: string;
  model: string;
  names: string[];
  /** The copies are in another database. */
  elsewhere: boolean;
}

export function keyTablesOf(plan: Plan): KeyTable[] {
  return plan.tables
    .filter(({ keyFields }) => keyFields.every((field) => field.written))
    .map((rows) => {
      const { keyFields, visits } = rows;
      return {
        table: tableKey(rows.model),
        model: rows.model.name,
        names: rows.keyNames,
        elsewhere: plan.crossesDatabases,
        source: {
          vectors: keyFields.map((field) => field.cells as Cell[]),
          asText: keyFields.map((field) => keyPart(rows.database, field.source, 0) === '0'),
        },
        copy: {
          vectors: keyFields.map((field) => visits.map((_, row) => field.value(row) ?? null)),
          asText: keyFields.map((field) => keyPart(rows.target.database, field.target, 0) === '0'),
        },
      };
    });
}

export function keyAt(table: KeyTable, side: Side, at: number): Key {
  const { vectors, asText } = table[side];
  const cells = vectors.map((vector, i) => (asText[i] && vector[at] !== null ? String(vector[at]) : vector[at]));
  return toKey(table.names, cells);
}

/** The position of a key, or -1. */
export function findPair(table: KeyTable, side: Side, key: unknown): number {
  const [token, { vectors }] = [keyToken(table.names, key), table[side]];
  return vectors[0].findIndex((_, at) => tokenAt(vectors, at) === token);
}

export function* pairsOf(tables: readonly KeyTable[]): Generator<[model: string, source: Key, copy: Key]> {
  for (const table of tables) {
    for (const at of table.source.vectors[0].keys())
      yield [table.model, keyAt(table, 'source', at), keyAt(table, 'copy', at)];
  }
}

/** A table gets its index when it is first asked about. */
export function lookUpIn(tables: readonly KeyTable[], { source, request: { known } }: Call): CloneResult['copyOf'] {
  const indexes = new Map<KeyTable, Map<Token, number>>();
  return (named, key) => {
    const model = modelNamed(source.sequelize.models, named, 'copyOf');
    const table = tables.find((each) => each.table === tableKey(model));
    if (table && !indexes.has(table)) {
      const { vectors } = table.source;
      indexes.set(table, new Map(vectors[0].map((_, at) => [tokenAt(vectors, at), at])));
    }
    const at = table && indexes.get(table)!.get(keyToken(table.names, key));
    if (at !== undefined) return keyAt(table!, 'copy', at);
    return known.of(model)?.get(keyToken(model.primaryKeyAttributes, key))?.given;
  };
}

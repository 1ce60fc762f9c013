import type { Cell } from '../../db/dialects/schema';
import { tableKey } from '../../db/sequelize/metadata';
import { keyPart } from '../../engine/cells/encode';
import { keyAt, type KeyTable } from '../../engine/cells/key-table';
import { keyToken, type Token, tokenAt } from '../../engine/cells/keys';
import type { Context } from '../../engine/plan/context';
import { existingCopyOf, modelAskedFor } from '../../engine/plan/keys/copy-of';
import { entry, groupBy } from '../../support/collections';
import type { Call } from './call';
import type { CloneResult } from './types';

export function keyTablesOf(context: Context): KeyTable[] {
  return context.plan.tables
    .filter(({ keyFields }) => keyFields.every((field) => field.written))
    .map((rows) => {
      const { keyFields, visits } = rows;
      return {
        table: tableKey(rows.model),
        model: rows.model.name,
        names: rows.keyNames,
        elsewhere: context.crossesDatabases,
        source: {
          vectors: keyFields.map((field) => field.cells as Cell[]),
          asText: keyFields.map((field) => keyPart(rows.format, field.source, 0) === '0'),
        },
        copy: {
          vectors: keyFields.map((field) => visits.map((_, row) => field.value(row) ?? null)),
          asText: keyFields.map((field) => keyPart(rows.target.format, field.target, 0) === '0'),
        },
      };
    });
}

/** Returns `copyOf` for each repetition of `times`. Each table is indexed on first use. */
export function lookUpIn(tables: readonly KeyTable[], { request }: Call): (index: number) => CloneResult['copyOf'] {
  const indexes = new Map<KeyTable, Map<Token, number[]>>();
  return (index) => (named, key) => {
    const model = modelAskedFor(request, named);
    const table = tables.find((each) => each.table === tableKey(model));
    if (table) {
      const { vectors } = table.source;
      const places = entry(indexes, table, () => groupBy(vectors[0].keys(), (at) => tokenAt(vectors, at)));
      const copies = places.get(keyToken(table.names, key));
      // A source's copies are listed in order. A row that `match` creates has one copy, shared by all repetitions.
      if (copies) return keyAt(table, 'copy', copies[index] ?? copies[0]);
    }
    return existingCopyOf(request, model, key);
  };
}

import { keyCells, toKey } from '../../engine/cells/keys';
import { lookUp } from '../../engine/plan/source/look-up';
import { entry } from '../../support/collections';
import type { Key } from '../../support/terms';
import { columnNamed, keyColumnsOf } from '../tracking/columns';
import type { RowDifferences } from './differences';
import type { Refreshing } from './refreshing';
import type { RefreshRows } from './types';

/** Groups tracked keys by their rows' own classes, and turns each into the row's primary key. */
async function byClass({ session, walked }: Refreshing, { model, table, tracked }: RowDifferences, keys: Key[]) {
  const names = model.primaryKeyAttributes;
  const family = walked.request.book.family(model);
  const isKey = names.length === tracked.keyNames.length && names.every((name) => tracked.keyNames.includes(name));
  const hasKey = names.length > 0 && names.every((name) => columnNamed(model, table, name));
  if (!hasKey || (isKey && !family)) return new Map([[model.name, keys]]);

  const wanted = keyColumnsOf(model, table, family ? [...names, family.attribute] : names);
  const cells = keys.map((key) => keyCells(tracked.keyNames, key));
  const found = await lookUp(session, table, keyColumnsOf(model, table, tracked.keyNames), cells, wanted);
  const groups = new Map<string, Key[]>();
  for (const [at, row] of found.entries()) {
    const { name } = (row && family?.classFor(row.at(-1)!)) ?? model;
    entry(groups, name, () => []).push(row ? toKey(names, row.slice(0, names.length)) : keys[at]);
  }
  return groups;
}

/** The track knows a row by its table's model, and a link by its two ends. A permission check needs more. */
export async function nameForChecks(refreshing: Refreshing, rows: RefreshRows): Promise<void> {
  for (const of of refreshing.differences) {
    const [updated, deleted] = [rows.updated.get(of.model.name), rows.deleted.get(of.model.name)];
    for (const lists of [rows.updated, rows.deleted]) lists.delete(of.model.name);
    for (const [name, keys] of updated ? await byClass(refreshing, of, updated.keys) : [])
      rows.updated.set(name, { keys, attributes: updated!.attributes });
    for (const [name, keys] of deleted ? await byClass(refreshing, of, deleted) : []) rows.deleted.set(name, keys);
  }
}

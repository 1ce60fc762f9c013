import { qualified } from '../../db/dialects/schema';
import { mayHideTables, tablesHidingRows } from '../../db/sessions/visibility';
import type { ReferenceGraph } from '../../engine/references';
import type { Inventory } from '../audit/inventory';
import type { Deleting, Planning, RowsByTable, RunRows } from './data';

/** Blocks the undo if this connection's search path or time zone would make it miss the run's rows. */
export async function checkSameView({ session, notices }: Planning, { rows }: Inventory): Promise<void> {
  for (const { model, table: name, foundIn: schema, keyZone } of rows) {
    if (keyZone && keyZone !== session.database.timezone) notices.block({ reason: 'other_time_zone', model, keyZone });
    if (!schema || (await session.findTable(name))?.schema === schema) continue;
    // A table that a migration has moved to another schema is still the same table.
    if (await session.findTable({ ...name, schema })) notices.block({ reason: 'other_search_path', model, schema });
  }
}

/** Blocks the undo if one of the run's rows was not found, in a table where row security may be hiding it. */
export async function checkNoneHidden({ session, notices }: Planning, groups: readonly RunRows[]): Promise<void> {
  const incomplete = groups.filter(({ made, verdicts }) => verdicts.length < made.keys[0].length);
  const hiding = await tablesHidingRows(
    session,
    incomplete.map(({ made }) => made.table),
  );
  for (const { made, model } of incomplete) {
    if (hiding.some((name) => qualified(name) === qualified(made.table))) {
      notices.block({ reason: 'rows_hidden', model: model.name });
    }
  }
}

/** Warns if rows that this user can't see may reference the rows to delete. Returns the names of their tables. */
export async function warnOfUnseenRows({ session, notices }: Deleting, keys: ReferenceGraph, toDelete: RowsByTable) {
  const targets = [...toDelete.values()].map(({ name }) => name);
  const holders = [];
  for (const name of targets) {
    // A constraint that blocks the deletion is enforced on hidden rows too, so it needs no warning.
    const open = [...(await keys.to(name)), ...keys.patternsTo(name)].filter((key) =>
      (key.parts ?? [key]).some(({ onDelete }) => onDelete !== 'refuse'),
    );
    holders.push(...open.map(({ from }) => from.table));
  }
  const tables = (await tablesHidingRows(session, holders)).map(qualified);
  for (const table of tables) notices.warn({ reason: 'rows_unseen', table });
  if (!(await mayHideTables(session, targets))) return tables;
  notices.warn({ reason: 'tables_unseen' });
  return [...tables, '*'];
}

import { letOthersRun } from '../../support/pace';
import type { Context } from '../plan/context';
import type { RowSet } from '../plan/data/row-set';
import { insertCopies } from './insert';
import { explainRefusal } from './refusals';
import { scheduleOf } from './schedule';
import { updateCopies } from './update';

/** The tables that still wait for serial keys. */
export function unnumbered(unit: readonly RowSet[]): RowSet[] {
  return unit.filter(({ fields }) => fields.some((field) => field.awaitsSerial()));
}

/** Inserts the copies of a unit's tables, and then updates the values that had to be postponed. */
export async function writeUnit(context: Context, unit: readonly RowSet[], onWritten: (count: number) => void) {
  const lateKeys = unnumbered(unit).flatMap(({ fields }) => fields);
  await letOthersRun();
  const { inserts, postponed, hasCycle } = scheduleOf(context, unit);
  if (hasCycle) await defer(context, unit, true);
  for (const { rows, ids } of inserts) await insertCopies(context, rows, ids, postponed, onWritten);

  for (const rows of unit) {
    for (const field of rows.fields) {
      const heldOldKeys = field.rewrites.some(({ needs }) => needs.some((key) => lateKeys.includes(key)));
      if (!postponed.has(field) && !heldOldKeys) continue;
      const ids = rows.where((row) => heldOldKeys || field.linkAt(row));
      await updateCopies(context, rows, field, ids);
    }
  }
  if (hasCycle) await defer(context, unit, false);
}

/** Defers the unit's deferrable foreign keys so that a cycle can be inserted, or makes them immediate again. */
async function defer(context: Context, unit: readonly RowSet[], isDeferred: boolean): Promise<void> {
  const { target } = context;
  const tables = unit.map((rows) => rows.target.table);
  const names = tables
    .flatMap(({ foreignKeys }) => foreignKeys)
    .flatMap((key) => (!key.deferred && tables.some(({ id }) => id === key.to.id) && key.deferrableAs) || []);
  if (names.length === 0) return;
  await target.run(`SET CONSTRAINTS ${names.join(', ')} ${isDeferred ? 'DEFERRED' : 'IMMEDIATE'}`).catch((error) => {
    throw explainRefusal(context, unit[0], unit[0].all(), error);
  });
}

import { dropReplacedFiles, nameFiles } from './name-files';
import type { Shipment } from './shipment';
import { breathe } from '../pace';
import { recheckParents } from '../plan/other-database';
import type { Plan } from '../plan/plan';
import type { RowSet } from '../plan/row-set';
import { checkSharedKeys, planUniqueValues } from '../plan/unique';
import { hooksAfter, runHooksBefore } from './hooks';
import { insertCopies } from './insert';
import { makeValues } from './make';
import type { Meter } from './progress';
import { scheduleOf } from './schedule';
import { Serials } from './serials';
import { unitsOf } from './units';
import { updateCopies } from './update';

/** Carries a plan out, inside its transaction: the rows, then the files, then the hooks that see both. */
export async function execute(plan: Plan, shipment: Shipment, meter: Meter): Promise<void> {
  meter.expect(plan.size, plan.bytes);
  meter.enter('rows');
  await plan.target.dialect.expect?.(plan.target, plan.size);
  const serials = new Serials(plan);
  for (const unit of unitsOf(plan.tables)) {
    await breathe();
    await settleValues(plan, unit);
    await serials.assign(unit);
    await write(plan, unit, meter);
  }

  meter.expect(plan.size, plan.bytes);
  if (plan.fileCopies.length > 0) {
    meter.enter('files');
    await shipment.send(plan, (bytes) => meter.add('bytes', bytes));
  }
  const runHooks = hooksAfter(plan);
  if (runHooks) {
    meter.enter('hooks');
    await runHooks();
  }
}

/** The tables that these refer to are written, so their hooks see their parents' new keys. */
async function settleValues(plan: Plan, unit: readonly RowSet[]): Promise<void> {
  for (const rows of unit) await makeValues(plan, rows);
  const hooked = await runHooksBefore(plan, unit);
  for (const rows of hooked) {
    await planUniqueValues(plan, rows);
    checkSharedKeys(plan, rows);
    await recheckParents(plan, rows);
    plan.throwIfBlocked();
    await makeValues(plan, rows);
  }
  if (hooked.length > 0) dropReplacedFiles(plan);
}

async function write(plan: Plan, unit: readonly RowSet[], meter: Meter): Promise<void> {
  const unnumbered = unit.filter(({ fields }) => fields.some((field) => field.awaitsSerial()));
  if (unnumbered.length === 0) for (const rows of unit) await nameFiles(plan, rows);

  await breathe();
  const { inserts, postponed } = scheduleOf(plan, unit);
  for (const { rows, ids } of inserts)
    await insertCopies(plan, rows, ids, postponed, (count) => meter.add('rows', count));

  for (const rows of unit) {
    for (const field of rows.fields) {
      const heldOldIds = field.embedded.some(({ target }) => unnumbered.includes(target!));
      if (!postponed.has(field) && !heldOldIds) continue;
      const ids = rows.where((row) => heldOldIds || field.linkAt(row));
      await updateCopies(plan, rows, field, ids);
    }
    if (unnumbered.length === 0) continue;
    for (const [field, ids] of await nameFiles(plan, rows)) await updateCopies(plan, rows, field, ids);
  }
}

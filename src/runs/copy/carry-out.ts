import type { NewFiles } from '../../engine/file-journal/new-files';
import type { Context } from '../../engine/plan/context';
import type { Field } from '../../engine/plan/data/field';
import type { RowSet } from '../../engine/plan/data/row-set';
import { makeRoomForCopies, updateCounters } from '../../engine/write/adjustments';
import { nameFiles } from '../../engine/write/file-keys';
import { copyFiles } from '../../engine/write/files';
import { finalizeValues } from '../../engine/write/final-values';
import { makeValues } from '../../engine/write/make-values';
import { runHooksAfter } from '../../engine/write/on-cloned';
import { overwriteRecord } from '../../engine/write/overwrite';
import { checkCopiesInScope } from '../../engine/write/scope';
import { Serials } from '../../engine/write/serials';
import { lockSharingSources } from '../../engine/write/shared-files';
import { Comparison } from '../../engine/write/unchanged';
import { unitsOf } from '../../engine/write/units';
import { updateCopies } from '../../engine/write/update';
import { placeUploads } from '../../engine/write/uploads';
import { unnumbered, writeUnit } from '../../engine/write/write-unit';
import { letOthersRun } from '../../support/pace';
import type { ProgressCounter } from '../../support/progress';

/** Replaces placeholder file keys in rows that are already inserted, and in the values that reference or mention them. */
async function nameFilesLate(context: Context, unit: readonly RowSet[]): Promise<void> {
  const named = new Map<Field, number[]>();
  for (const rows of unit)
    for (const [field, ids] of await nameFiles(context, rows)) named.set(field, [...new Set(ids)]);
  for (const rows of unit) {
    for (const field of rows.fields) {
      const targets = [...field.links.map((link) => link.targetField), ...field.rewrites.flatMap(({ needs }) => needs)];
      const mentionsOne = targets.some((key) => named.has(key));
      const ids = mentionsOne ? rows.all() : named.get(field);
      if (ids) await updateCopies(context, rows, field, ids);
    }
  }
}

async function writeRows(context: Context, progress: ProgressCounter): Promise<void> {
  const serials = new Serials(context);
  for (const unit of unitsOf(context.plan)) {
    await letOthersRun();
    await finalizeValues(context, unit, (positions) => Comparison.of(context).ahead(positions));
    await serials.assign(unit);

    // A file's name may hold the row's key, which some databases give only with the insert.
    const hasKeys = unnumbered(unit).length === 0;
    if (hasKeys) for (const rows of unit) await nameFiles(context, rows);
    await makeRoomForCopies(context, unit);
    await writeUnit(context, unit, (count) => progress.add('rows', count));
    if (!hasKeys) await nameFilesLate(context, unit);
  }
}

/** Executes a plan inside its transaction: the rows, then the files, then the hooks that see both. */
export async function carryOut(
  context: Context,
  files: NewFiles,
  progress: ProgressCounter,
  beforeHooks?: () => Promise<void>,
): Promise<void> {
  const { plan, target } = context;
  progress.expect(plan.size, plan.bytes);
  progress.enter('rows');
  await target.dialect.expect?.(target, plan.size);
  await lockSharingSources(context);
  await placeUploads(context);
  await Comparison.of(context).around(() => writeRows(context, progress));
  if (plan.receiver?.overwritten.length) {
    await makeValues(context, plan.receiver.sources);
    await nameFiles(context, plan.receiver.sources);
    await overwriteRecord(context, plan.receiver);
  }
  await updateCounters(context);
  await checkCopiesInScope(context);

  progress.expect(plan.size, plan.bytes);
  if (plan.fileCopies.length > 0) {
    progress.enter('files');
    await copyFiles(context, files, (bytes) => progress.add('bytes', bytes));
  }
  await beforeHooks?.();
  if (await runHooksAfter(context, () => progress.enter('hooks'))) await updateCounters(context);
}

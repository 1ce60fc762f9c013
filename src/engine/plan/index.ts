import { shiftWarnings } from '../../rules/shift';
import { isCloneError } from '../../support/errors';
import type { Warning } from '../../support/notices';
import { letOthersRun } from '../../support/pace';
import { warnOfEncodings } from './checks/encodings';
import { checkHoldable } from './checks/holdable';
import { warnOfLeftOut } from './checks/left-out';
import { checkAllowedModels, checkTable } from './checks/models';
import { checkOmittedTargets } from './checks/omitted';
import { checkParents } from './checks/parents';
import { checkSharedKeys } from './checks/shared-keys';
import { validateRows } from './checks/validate';
import type { Context } from './context';
import type { RowSet } from './data/row-set';
import { fitToDestination } from './destination';
import { checkOverwrite, planOverwrite } from './destination/overwrite';
import { planFiles } from './files';
import { planKeys } from './keys/new-keys';
import { redirectReferences } from './keys/redirect';
import { type BoundReference, PlanReferences } from './keys/references';
import { walk } from './rows';
import { prepareTables } from './rows/tables';
import { Walker } from './rows/walker';
import { load } from './source/cells';
import { finalizeRules, planValues } from './values';
import { warnOfClockChanges } from './values/dates';
import { bindToTarget } from './values/other-database';
import { planUniqueValues, renameWarnings } from './values/unique';

/** Extra planning stages for a source that is not a database, such as an archive. */
export interface ExtraStages {
  afterWalk(context: Context): Promise<void>;
  /** Runs before the pivot rows `ids` leave the plan, because other rows link the same records. */
  beforeDroppingLinks(
    context: Context,
    rows: RowSet,
    ids: number[],
    references: readonly BoundReference[],
  ): Promise<void>;
  /** Runs once `match` has replaced the outside rows, and before any value is planned. */
  afterMatch?(context: Context): Promise<void>;
  /** Runs after the rows' references have been redirected and the rules have chosen their values. */
  afterValues(context: Context, rows: RowSet, references: readonly BoundReference[]): Promise<void>;
}

/** Fills the plan. It reads keys, references, unique values and file keys, and writes nothing. */
export async function buildPlan(context: Context, extra?: ExtraStages): Promise<void> {
  try {
    await runStages(context, extra);
  } catch (error) {
    if (!isCloneError(error) || error.facts?.reason !== 'too_large') throw error;
    context.plan.isWhole = false;
    context.plan.notices.block(error.facts);
  }
}

async function runStages(context: Context, extra: ExtraStages | undefined): Promise<void> {
  const { request, source, plan, crossesDatabases } = context;
  await prepareTables(context);
  const references = new PlanReferences(request);
  const walker = new Walker(context, references);
  await walk(walker);
  await extra?.afterWalk(context);
  await fitToDestination(walker, extra?.beforeDroppingLinks.bind(extra, context));
  await extra?.afterMatch?.(context);

  const { tables } = plan;
  checkAllowedModels(context);
  await warnOfLeftOut(context);
  if (crossesDatabases) {
    for (const rows of tables) if (!(await bindToTarget(context, rows))) return;
  }

  for (const rows of tables) {
    await letOthersRun();
    await redirectReferences(context, rows, references.all(rows));
    await letOthersRun();
    await planValues(context, rows);
    await checkOmittedTargets(context, rows, references.all(rows));
    await extra?.afterValues(context, rows, references.all(rows));
    await letOthersRun();
    await planKeys(context, rows);
    // The writer needs the locator fields to find each copy after inserting it.
    await load(source, rows, rows.locator);
    await checkTable(context, rows);
  }
  for (const rows of tables) await finalizeRules(context, rows);
  if (plan.receiver?.overwritten.length) await planOverwrite(context, plan.receiver, references);
  await planFiles(context);
  for (const rows of tables) {
    await letOthersRun();
    const refused = crossesDatabases ? await checkHoldable(context, rows) : undefined;
    await validateRows(context, rows, refused);
    await letOthersRun();
    await planUniqueValues(context, rows);
    await letOthersRun();
    checkSharedKeys(context, rows);
    warnOfEncodings(context, rows);
    warnOfClockChanges(context, rows);
    if (crossesDatabases || request.known.isGiven) await checkParents(context, rows, references.all(rows));
  }
  if (plan.receiver?.overwritten.length) await checkOverwrite(context, plan.receiver, references);
}

export function warningsOf({ request, plan }: Context): Warning[] {
  const { book, options } = request;
  return [
    ...book.warnings.values(),
    ...shiftWarnings(options.shift, book),
    ...plan.notices.warnings,
    ...renameWarnings(plan),
  ];
}

import type { Context } from '../../../engine/plan/context';
import { warnOfEncodings } from '../../../engine/plan/checks/encodings';
import { checkHoldable } from '../../../engine/plan/checks/holdable';
import { checkAllowedModels } from '../../../engine/plan/checks/models';
import { checkOmittedTargets } from '../../../engine/plan/checks/omitted';
import { checkParents } from '../../../engine/plan/checks/parents';
import { editMarks } from '../../../engine/plan/destination/overwrite';
import { planFiles } from '../../../engine/plan/files';
import { redirectReferences } from '../../../engine/plan/keys/redirect';
import { PlanReferences } from '../../../engine/plan/keys/references';
import { matchOutsideRows } from '../../../engine/plan/match';
import { Walker } from '../../../engine/plan/rows/walker';
import { planValues } from '../../../engine/plan/values';
import { warnOfClockChanges } from '../../../engine/plan/values/dates';
import type { Refreshing } from '../refreshing';
import { preventCycles } from './cycles';
import { decide } from './decide';
import { Followers } from './followers';
import { recordUpdates } from './listing';
import { keepOwnPaths } from './own-paths';
import type { Revision } from './revision';
import { contextLike, revisionsOf } from './select';
import { Targets } from './targets';
import { planUnique } from './unique';
import { Updates } from './write';

/** Plans the values that the source has changed as a copy would, and enters them and their conflicts in the ledger. */
export async function planUpdates(refreshing: Refreshing): Promise<Updates | undefined> {
  const { walked, differences, importing } = refreshing;
  const hasChanges = differences.some(({ changed }) =>
    [...changed.values()].some(({ taken, contested }) => taken.length + contested.length > 0),
  );
  if (!hasChanges) return undefined;

  const context = contextLike(walked);
  await importing?.afterWalk(context);
  const references = new PlanReferences(context.request);
  const revisions = await revisionsOf(refreshing, context, references);
  context.plan.revised = revisions.map(({ sources }) => sources);
  await matchOutsideRows(new Walker(context, references));
  checkAllowedModels(context);

  for (const revision of revisions) await redirect(context, revision);
  const targets = await Targets.bind(refreshing, context, revisions);
  for (const revision of revisions) {
    await applyRules(context, revision);
    await checkOmittedTargets(context, revision.sources, revision.openReferences);
    await importing?.afterValues(context, revision.sources, revision.references);
  }
  for (const revision of revisions) {
    await decide(refreshing, context, targets, revision);
    await preventCycles(refreshing, context, revision);
  }

  await planFiles(context);
  await planUnique(refreshing, context, revisions);
  for (const revision of revisions) {
    await checkValues(context, revision);
    await recordUpdates(refreshing, context, targets, revision);
  }
  refreshing.adopt(context);
  return new Updates(context, revisions, targets, new Followers(refreshing, context, revisions));
}

async function redirect(context: Context, revision: Revision): Promise<void> {
  const { sources, references, openReferences, contested } = revision;
  // Every foreign key is passed, since this also marks the fields for which no value may be invented.
  const needed = references.filter((reference) => !reference.path?.length || openReferences.includes(reference));
  await redirectReferences(context, sources, needed);
  for (const field of sources.fields) if (!contested.has(field)) field.rewrites.length = 0;
  keepOwnPaths(revision);
}

/** The rules know only whole rows, so the values that stay are put back afterwards. */
async function applyRules(context: Context, revision: Revision): Promise<void> {
  const { sources, of } = revision;
  const before = new Map(sources.fields.map((field) => [field, [...field.edits]]));
  await planValues(context, sources);
  revision.stamps = [...(editMarks(sources, of.model).stamp?.edits ?? [])];
  for (const field of sources.fields) {
    const edits = before.get(field);
    for (const row of sources.all()) {
      const edit = field.edits[row];
      if (!edits) revision.keepOwn(field, row);
      else if (edits[row]?.origin === 'own') sources.edit(field, row, edits[row]);
      // The copy keeps the random values that it has, so there is nothing to warn of.
      else if (edit?.isRandom) sources.edit(field, row, { ...edit, isRandom: false });
    }
  }
}

async function checkValues(context: Context, { sources, openReferences }: Revision): Promise<void> {
  const { crossesDatabases, request } = context;
  if (crossesDatabases) await checkHoldable(context, sources);
  warnOfEncodings(context, sources);
  warnOfClockChanges(context, sources);
  if (crossesDatabases || request.known.isGiven) await checkParents(context, sources, openReferences);
}

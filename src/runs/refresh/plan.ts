import { buildPlan, type ExtraStages, warningsOf } from '../../engine/plan';
import type { Context } from '../../engine/plan/context';
import { Notices } from '../../engine/plan/data/notices';
import type { Request } from '../../engine/plan/request';
import { forgetPendingValues } from '../../engine/plan/values/unique/pending';
import { entry } from '../../support/collections';
import { failure } from '../../support/errors';
import type { Facts, Warning } from '../../support/notices';
import { ImportStages } from '../archive/import/stages';
import type { Call } from '../copy/call';
import { withContexts } from '../copy/planning';
import type { Sessions } from '../runner/sessions';
import type { Recorded } from '../tracking/recorder';
import { loadTrack } from '../tracking/store';
import type { Track } from '../tracking/types';
import { trackAdopted, withAdopted } from './additions/adopted';
import { type RefreshCall, subjectOf } from './call';
import { compare, type Comparison } from './compare';
import { copyingOf } from './copying';
import { Ledger } from './ledger';
import type { Refreshing } from './refreshing';
import { Resolutions } from './resolutions';
import { planSteps, type Steps } from './steps';
import type { RefreshRows, RefreshSummary } from './types';

/** A stored format, since a queued refresh keeps its fingerprint. */
const FINGERPRINT_VERSION = 'r1';

/** These describe what the copy's call leaves out, and would be repeated by every refresh. */
const OF_THE_WALK: (Facts['reason'] | undefined)[] = [
  'soft_deleted',
  'filtered',
  'parent_skipped',
  'relation_skipped',
  'omitted',
  'omit_unmatched',
];

interface Planning {
  purpose: Context['purpose'];
  signal?: AbortSignal;
  lost?: ReadonlySet<string>;
  rows?: RefreshRows;
}

/** All that a refresh is going to do. A preview is a view of it. */
export interface RefreshPlan {
  refreshing: Pick<Refreshing, 'notices' | 'ledger'>;
  /** Absent if the refresh was blocked before its steps were planned. */
  work?: { refreshing: Refreshing; comparison: Comparison; steps: Steps };
  /** The plans that the steps have made. */
  contexts: Context[];
  fingerprint: string;
}

/** Makes a plan's blockers the refresh's. The first keeps its cause. */
function adoptBlockers({ plan }: Context, notices: Notices): void {
  try {
    plan.notices.throwIfBlocked();
  } catch (first) {
    for (const { facts } of plan.notices.blockers) notices.block(facts as never, (first as Error).cause);
  }
}

/** An archive could otherwise point the copy at a row that the caller's user may not read. */
function listMatched({ outside }: ImportStages, { read }: RefreshRows): void {
  for (const { model, foundKey } of outside) if (foundKey !== null) entry(read, model, () => []).push(foundKey);
}

function joinStages(first: Partial<ExtraStages> | undefined, second: Partial<ExtraStages>): ExtraStages {
  const both =
    <Name extends keyof ExtraStages>(name: Name) =>
    async (...args: Parameters<Required<ExtraStages>[Name]>) => {
      for (const stages of [first, second]) if (stages?.[name]) await Reflect.apply(stages[name], stages, args);
    };
  return {
    afterWalk: both('afterWalk'),
    beforeDroppingLinks: both('beforeDroppingLinks'),
    afterMatch: both('afterMatch'),
    afterValues: both('afterValues'),
  } satisfies Required<ExtraStages>;
}

type NewContext = Parameters<Parameters<typeof withContexts>[3]>[0];

async function planWith(
  shared: Pick<Refreshing, 'session' | 'locks' | 'track'> & { call: RefreshCall; copying: Call },
  newContext: NewContext,
  rows: RefreshRows | undefined,
): Promise<RefreshPlan> {
  const { call, copying, session } = shared;
  const { conflicts, hidden, fingerprint: given } = call.options;
  const found = new Notices();
  if (call.isSchemaUncertain) found.warn({ reason: 'refreshed_schema_uncertain', ...subjectOf(call.copy) });
  const importing = copying.read?.(session);
  const walked = newContext(copying.request, importing?.source);
  const comparison = await compare({ ...shared, walked, notices: found }, rows);
  adoptBlockers(walked, found);
  if (!comparison || found.blockers.length > 0) return blocked(found);

  const planFor = async (ledger: Ledger, notices: Notices) => {
    const contexts: Context[] = [];
    const adopt = (context: Context) => {
      adoptBlockers(context, notices);
      contexts.push(context);
    };
    const plan = async (stages: Partial<ExtraStages>, request: Request = copying.request) => {
      const reading = copying.read?.(session);
      const context = newContext(request, reading?.source);
      await buildPlan(context, joinStages(reading, stages));
      if (rows && reading instanceof ImportStages) listMatched(reading, rows);
      adopt(context);
      return context;
    };
    const { differences, trackedIn } = comparison;
    const refreshing: Refreshing = {
      ...shared,
      walked,
      importing,
      differences,
      trackedIn,
      notices,
      ledger,
      plan,
      adopt,
    };
    forgetPendingValues(session);
    ledger.cover([shared.track.id, comparison.digest]);
    return { refreshing, contexts, steps: await planSteps(refreshing) };
  };

  // The fingerprint is that of the plan with every conflict open, so that choices can be sent with their preview's.
  const needsOpenPlan = conflicts !== undefined && conflicts.length > 0 && (given !== undefined || !shared.locks);
  const open = needsOpenPlan ? new Ledger(new Resolutions(undefined)) : undefined;
  if (open) await planFor(open, new Notices());
  const resolutions = new Resolutions(conflicts);
  const { refreshing, contexts, steps } = await planFor(new Ledger(resolutions, hidden, rows), found);
  if (rows && importing instanceof ImportStages) listMatched(importing, rows);
  for (const { model, key, attribute } of resolutions.unused) {
    const subject = { model, key: typeof key === 'bigint' ? String(key) : key, attribute: attribute ?? undefined };
    found.warn({ reason: 'resolution_unmatched', ...subject });
  }
  const fingerprint = `${FINGERPRINT_VERSION}.${(open ?? refreshing.ledger).covered}`;
  if (given !== undefined && given !== fingerprint) found.blockFirst({ reason: 'stale_refresh_preview' });
  return { refreshing, work: { refreshing, comparison, steps }, contexts, fingerprint };
}

function blocked(notices: Notices): RefreshPlan {
  const ledger = new Ledger(new Resolutions(undefined));
  return { refreshing: { notices, ledger }, contexts: [], fingerprint: `${FINGERPRINT_VERSION}.0` };
}

/** Plans a refresh in these sessions, and hands the plan to `use`. A preview and a refresh both start here. */
export async function withRefreshPlan<T>(
  call: RefreshCall,
  sessions: Sessions,
  { rows, ...planning }: Planning,
  use: (plan: RefreshPlan) => Promise<T>,
): Promise<T> {
  const session = sessions.target;
  const locks = planning.purpose === 'copy';
  const track = await loadTrack(session, call.copy.model, call.head.copyKey, locks);
  if (track?.id !== call.head.id) throw failure({ reason: 'not_tracked', ...subjectOf(call.copy) });
  const copying = await copyingOf(call, session, track);
  if (!copying) {
    const notices = new Notices();
    notices.block({ reason: 'archive_of_other', ...subjectOf(call.copy) });
    return use(blocked(notices));
  }
  return withContexts(copying, sessions, planning, async (newContext) => {
    const planFor = (known: Track) => planWith({ call, copying, session, locks, track: known }, newContext, rows);
    let plan = await planFor(track);
    // Adopted children are compared like tracked rows, which takes another plan for each level of them.
    const adopted: Recorded[] = [];
    for (let levels = plan.work?.refreshing.walked.plan.tables.length ?? 0; plan.work && levels > 0; levels--) {
      const children = plan.work.steps.adopted.filter(({ isPivot }) => !isPivot);
      if (children.length === 0) break;
      adopted.push(...(await trackAdopted(plan.work.refreshing, children, [])));
      if (rows) for (const listed of [rows.read, rows.added, rows.updated, rows.deleted]) listed.clear();
      // A comparison changes its track, so the next one starts from the stored track.
      const stored = await loadTrack(session, call.copy.model, call.head.copyKey, locks);
      plan = await planFor(withAdopted(stored!, adopted));
    }
    return use(plan);
  });
}

export function summaryOf({ refreshing: { ledger, notices }, contexts }: RefreshPlan): RefreshSummary {
  const { added, updated, deleted, conflicts, adjusts } = ledger;
  const all = [...notices.warnings, ...contexts.flatMap(warningsOf)];
  const distinct = new Map<string, Warning>(all.map((warning) => [JSON.stringify(warning), warning]));
  const warnings = [...distinct.values()].filter(({ facts }) => !OF_THE_WALK.includes(facts?.reason));
  return { added, updated, deleted, conflicts, adjusts, warnings };
}

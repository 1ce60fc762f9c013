import { findingsOf } from '../../engine/advice';
import type { Finding } from '../../engine/advice/adviser';
import type { Unread } from '../../engine/advice/sampling';
import { Study } from '../../engine/advice/study';
import { buildPlan, warningsOf } from '../../engine/plan';
import type { Context } from '../../engine/plan/context';
import type { Root } from '../../engine/plan/request';
import type { Choice } from '../../rules/advice';
import type { Blocker, Warning } from '../../support/notices';
import type { AdviceCode } from '../../support/notices/advice';
import type { Call } from '../copy/call';
import { withContexts } from '../copy/planning';
import { withSessions } from '../runner/sessions';
import { PartialSource } from './partial-source';
import { remediesFor } from './remedies';
import { computedKeyWarnings } from './computed-keys';

/** A copy with more rows than this is not planned whole. */
export const MAX_ROWS = 5000;
/** With fewer whole plans than this, parts of the huge copies are planned too. */
const ENOUGH_PLANS = 4;
/** In a part of a copy, the rows that were cut off would look like faults of these kinds. */
const NEED_WHOLE: readonly AdviceCode[] = ['stale_counter', 'other_parent', 'left_behind'];

export interface Examined {
  findings: Finding[];
  blockers: { blocker: Blocker; choices: Choice[] }[];
  warnings: Warning[];
  unread: Unread[];
  /** The number of records that were judged, and by model the rows of their copies. */
  records: number;
  rows: Map<string, number>;
  /** The number of records whose copies are too large to plan, and how many of those were planned in part. */
  huge: number;
  partial: number;
}

function rowsOf(plans: readonly Context[]): Map<string, number> {
  const rows = new Map<string, number>();
  for (const { visits } of plans.flatMap(({ plan }) => plan.tables)) {
    for (const { rules } of visits) rows.set(rules.model.name, (rows.get(rules.model.name) ?? 0) + 1);
  }
  return rows;
}

/** Plans a separate copy of each of the call's records, in one read-only transaction, and judges the plans together. */
export function examine(call: Call): Promise<Examined> {
  const { request } = call;
  const limits = { ...request.limits, rows: Math.min(request.limits.rows, MAX_ROWS) };
  // Where the application's own limit is the lower one, exceeding it is a blocker like any other.
  const isHuge = ({ plan }: Context) =>
    limits.rows < request.limits.rows &&
    plan.notices.blockers.some(({ facts }) => facts?.reason === 'too_large' && facts.limit === 'rows');

  return withSessions(call, { readOnly: true }, (sessions) =>
    withContexts(call, sessions, { purpose: 'preview' }, async (newContext) => {
      const plans: Context[] = [];
      const plan = async (root: Root, source?: PartialSource) => {
        const context = newContext({ ...request, limits, roots: [root], uncounted: true }, source);
        await buildPlan(context);
        return isHuge(context) ? 0 : plans.push(context);
      };
      const huge: Root[] = [];
      for (const root of request.roots) if (!(await plan(root))) huge.push(root);
      const whole = [...plans];
      if (whole.length < ENOUGH_PLANS) for (const root of huge) await plan(root, new PartialSource(sessions.source));

      const judge = async (judged: Context[]) => {
        if (judged.length === 0) return { findings: [], unread: [] };
        const study = new Study(judged, sessions.source, 'check');
        return { findings: await findingsOf(study), unread: study.survey.unread };
      };
      const { findings, unread } = await judge(plans);
      const needsWhole = ({ facts }: Finding) => NEED_WHOLE.includes(facts.code);
      const partial = plans.length - whole.length;
      return {
        findings:
          partial === 0
            ? findings
            : [...findings.filter((each) => !needsWhole(each)), ...(await judge(whole)).findings.filter(needsWhole)],
        blockers: plans.flatMap(({ plan }) =>
          plan.notices.blockers.map((blocker) => ({
            blocker,
            choices: remediesFor(blocker, request.models[blocker.model ?? ''], plan),
          })),
        ),
        warnings: [...plans.flatMap(warningsOf), ...computedKeyWarnings(plans)],
        unread,
        records: plans.length,
        rows: rowsOf(plans),
        huge: huge.length,
        partial,
      };
    }),
  );
}

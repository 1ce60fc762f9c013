import { findingsOf } from '../../engine/advice';
import type { Finding } from '../../engine/advice/adviser';
import { Study } from '../../engine/advice/study';
import { buildPlan } from '../../engine/plan';
import type { Context } from '../../engine/plan/context';
import type { Blocker } from '../../support/notices';
import type { Call } from '../copy/call';
import { withContexts } from '../copy/planning';
import { withSessions } from '../runner/sessions';

export interface Examined {
  findings: Finding[];
  blockers: Blocker[];
}

/** Plans a separate copy of each of the call's records, in one read-only transaction, and judges the plans together. */
export function examine(call: Call): Promise<Examined> {
  return withSessions(call, { readOnly: true }, (sessions) =>
    withContexts(call, sessions, { purpose: 'preview' }, async (newContext) => {
      const plans: Context[] = [];
      for (const root of call.request.roots) {
        const context = newContext({ ...call.request, roots: [root] });
        await buildPlan(context);
        plans.push(context);
      }
      const findings = await findingsOf(new Study(plans, sessions.source, 'check'));
      return { findings, blockers: plans.flatMap(({ plan }) => plan.notices.blockers) };
    }),
  );
}

import { planWithAdvice } from '../../engine/advice';
import { buildPlan } from '../../engine/plan';
import { Context } from '../../engine/plan/context';
import type { Request } from '../../engine/plan/request';
import type { Source } from '../../engine/plan/source/contract';
import { DatabaseSource } from '../../engine/plan/source/database';
import type { Sessions } from '../runner/sessions';
import { whyUntrackable } from '../tracking/checks';
import type { Call } from './call';
import { checkSchemas } from './schemas';
import { withSearchPath } from './search-path';

interface Planning {
  purpose: Context['purpose'];
  signal?: AbortSignal;
  lost?: ReadonlySet<string>;
}

/** Makes a context whose plan is still empty. By default it has the call's request, and reads from the database. */
type NewContext = (request?: Request, source?: Source) => Context;

/** Checks the call's schemas, then runs `use` under its search path with a factory for contexts. */
export async function withContexts<T>(
  call: Call,
  sessions: Sessions,
  { purpose, signal, lost }: Planning,
  use: (newContext: NewContext) => Promise<T>,
): Promise<T> {
  const warnings = await checkSchemas(sessions.source, call);
  const newContext: NewContext = (request = call.request, source = new DatabaseSource(sessions.source)) => {
    const watched = { ...request, options: { ...request.options, signal } };
    const context = new Context(watched, { ...sessions, source }, purpose, lost);
    for (const facts of warnings) context.plan.notices.warn(facts);
    return context;
  };
  return withSearchPath(sessions.source, call.request.options.searchPath, () => use(newContext));
}

/** Plans a call in these sessions, and hands the plan to `use`. A preview and a copy both start here. */
export function withPlan<T>(
  call: Call,
  sessions: Sessions,
  planning: Planning,
  use: (context: Context) => Promise<T>,
): Promise<T> {
  return withContexts(call, sessions, planning, async (newContext) => {
    const plan = async (request: Request) => {
      const stages = call.read?.(sessions.target);
      const context = newContext(request, stages?.source);
      await buildPlan(context, stages);
      return context;
    };
    const context = await planWithAdvice(call.request, call.read ? undefined : sessions.source, plan);
    if (call.request.options.track)
      for (const facts of await whyUntrackable(context)) context.plan.notices.block(facts);
    return use(context);
  });
}

import { buildPlan } from '../plan';
import { Context } from '../plan/context';
import { DatabaseSource } from '../plan/source/database';
import type { Sessions } from '../run/sessions';
import type { Call } from './call';
import { checkSchemas } from './schemas';
import { withSearchPath } from './search-path';

/** Plans a call in these sessions, and hands the plan to `use`. A preview and a copy both start here. */
export async function withPlan<T>(
  call: Call,
  sessions: Sessions,
  { purpose, signal, lost }: { purpose: Context['purpose']; signal?: AbortSignal; lost?: ReadonlySet<string> },
  use: (context: Context) => Promise<T>,
): Promise<T> {
  const { options } = call.request;
  const request = { ...call.request, options: { ...options, signal } };
  const context = new Context(request, { ...sessions, source: new DatabaseSource(sessions.source) }, purpose, lost);
  for (const facts of await checkSchemas(sessions.source, call)) context.plan.notices.warn(facts);
  return withSearchPath(sessions.source, options.searchPath, async () => {
    await buildPlan(context);
    return use(context);
  });
}

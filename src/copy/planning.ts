import { planWithAdvice } from '../advice';
import { Context } from '../plan/context';
import type { Request } from '../plan/request';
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
  const warnings = await checkSchemas(sessions.source, call);
  const contextFor = (planned: Request) => {
    const context = new Context(planned, { ...sessions, source: new DatabaseSource(sessions.source) }, purpose, lost);
    for (const facts of warnings) context.plan.notices.warn(facts);
    return context;
  };
  return withSearchPath(sessions.source, options.searchPath, async () =>
    use(await planWithAdvice(request, sessions.source, contextFor)),
  );
}

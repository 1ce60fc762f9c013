import type { HistoryQuery, Run } from '../../index';
import { MAX_CHECKED } from '../access/access';
import { canCancel, type SeenRun, seeRuns, seeUndo } from '../access/runs';
import { HttpError } from '../http/errors';
import type { RequestContext } from '../http/request-context';

const FIRST_BATCH = 100;
const LARGEST_BATCH = 1000;

export interface LogQuery extends HistoryQuery {
  /** Only runs that were undone. */
  undone?: boolean;
}

export async function openRun(ctx: RequestContext, run?: Run | null): Promise<SeenRun> {
  const found = run === undefined ? await ctx.site.cloner.getRun(ctx.param('run')!) : run;
  if (found?.undoes) return seeUndo(ctx, await openRun(ctx, await ctx.site.cloner.getRun(found.undoes)), found);
  const [seen] = found ? await seeRuns(ctx, [found]) : [];
  if (seen) return seen;
  // An undo may have deleted the run's rows since its entry was read.
  const now = found && !found.undoneAt ? await ctx.site.cloner.getRun(found.id) : null;
  if (now?.undoneAt) return openRun(ctx, now);
  throw HttpError.notFound('There is no such run, or you may not see it.');
}

export async function cancel(ctx: RequestContext, seen: SeenRun): Promise<void> {
  if (!(await canCancel(ctx, seen))) throw HttpError.forbidden('You may not cancel this run.');
  await ctx.site.cloner.cancel(seen.run.id);
}

/** Reads the log, newest first. Each batch has the runs that the actor may see, and the cursor for the next batch. */
export async function* walkLog(ctx: RequestContext, { undone, ...query }: LogQuery, limit: number) {
  const readable = (await ctx.access.readableModels(ctx.site.listed)).map((resource) => resource.name);
  const model = readable.filter((name) => query.model === undefined || query.model === name);
  for (let { before } = query; model.length > 0;) {
    const runs = await ctx.site.cloner.history({ ...query, model, limit, before });
    before = runs.length === limit ? runs.at(-1)!.id : undefined;
    const seen = await seeRuns(ctx, undone ? runs.filter((run) => run.undoneAt) : runs);
    yield { seen, before, read: runs.length };
    if (before === undefined) return;
    if (seen.length < runs.length / 2) limit = Math.min(2 * limit, LARGEST_BATCH);
  }
}

export interface LogPage {
  runs: SeenRun[];
  /** The cursor for the next page of older runs. */
  before?: string;
  /** The search among everyone's runs gave up before the end of the log. */
  cutShort?: boolean;
}

/** Up to `size` visible runs among the latest `most`. The actor's own runs are indexed, so older ones show too. */
export async function pageOfLog(
  ctx: RequestContext,
  query: LogQuery,
  size: number,
  most = MAX_CHECKED,
): Promise<LogPage> {
  const runs: SeenRun[] = [];
  let checked = 0;
  for await (const { seen, before, read } of walkLog(ctx, query, FIRST_BATCH)) {
    runs.push(...seen);
    if (runs.length > size) return { runs: runs.slice(0, size), before: runs[size - 1].run.id };
    checked += read;
    if (checked < most || before === undefined) continue;
    const own = { ...query, actor: String(ctx.actor.id), before };
    const older = query.actor === undefined ? (await pageOfLog(ctx, own, size, most)).runs : [];
    return { runs: [...runs, ...older].slice(0, size), before, cutShort: true };
  }
  return { runs };
}

import { setTimeout as sleep } from 'node:timers/promises';
import type { Model } from 'sequelize';
import { keyOf } from '../../db/sequelize/keys';
import { digestScope } from '../../db/sequelize/scope-digest';
import type { CloneManyOptions, CloneResult, Counts, Run } from '../../index';
import { isCloneError } from '../../support/errors';
import { orRunHere } from '../../support/run-here';
import type { Uploads } from '../attachments/uploads';
import { type Swap, uploadsOf } from '../choices/replacements';
import type { RequestContext } from '../http/request-context';
import { digest } from '../http/signing';
import type { CopyRequest, Review } from './review';

const NOTES_KEPT = 100;

export interface Attempt {
  /** The idempotency key: requests with the same key make one copy. */
  key: string;
  uploads?: Uploads;
  swaps?: Swap[];
}

export function isOver({ status }: Run): boolean {
  return status === 'succeeded' || status === 'failed';
}

/** Scoped to the actor, so that nobody can get at another's run by guessing its key. */
export function attemptKey(ctx: RequestContext, ...parts: unknown[]): string {
  return `admin-${digest(String(ctx.actor.id), ...parts)}`;
}

/** Every option counts unless it is left out here by name, so a new option can't be forgotten. */
export function requestDigest({ resource, records, options }: CopyRequest): string {
  const { actor: _actor, scope: _where, fingerprint: _fingerprint, set = {}, under = {}, into, ...others } = options;
  const sorted = (object: object) => Object.entries(object).sort(([first], [second]) => (first < second ? -1 : 1));
  const places = Object.entries({ ...under, into }).map(([name, record]) => [name, record && keyOf(record as Model)]);
  return digest(resource.name, records.map(keyOf), sorted(others), sorted(set), places.sort());
}

/** The run that an earlier request with this key started. */
export async function earlierRun({ site }: RequestContext, key: string): Promise<Run | null> {
  return site.cloner.audit ? site.cloner.findRun(key) : (site.recent.get(key)?.run ?? null);
}

/** Builds the `Run` that the audit log would hold, since the log may be off. */
function describeRun(
  id: string,
  { resource, records, archive, options }: CopyRequest,
  { preview }: Review,
  results: CloneResult[],
  createdAt: Date,
): Run {
  const { times = 1, into } = options;
  const copies = results.map(({ clone, counts }, index) => ({
    model: resource.name,
    sourceKey: keyOf(records[Math.floor(index / times)]),
    cloneKey: keyOf(clone),
    counts,
  }));
  const counts: Counts = {};
  for (const [model, count] of results.flatMap((result) => Object.entries(result.counts))) {
    counts[model] = (counts[model] ?? 0) + count;
  }
  const finishedAt = new Date();
  return {
    ...copies[0],
    id,
    status: 'succeeded',
    actor: options.actor ?? null,
    records: copies,
    counts,
    adjusts: results[0].adjusts,
    options: { ...(archive && { archive: true }), ...(into && { into: true }) },
    scope: digestScope(resource.model.sequelize!.models, options.scope),
    files: [],
    fileCount: preview.totals.files,
    bytes: preview.totals.bytes,
    warnings: [...new Set(results.flatMap((result) => result.warnings))].slice(0, NOTES_KEPT),
    error: null,
    progress: null,
    createdAt,
    finishedAt,
    undoneAt: null,
    undoneBy: null,
    durationMs: finishedAt.getTime() - createdAt.getTime(),
  };
}

/** Deletes the uploads if the queued run fails. It polls, because the run may be in another process. */
async function undoIfFailed({ site }: RequestContext, id: string, uploads: Uploads): Promise<void> {
  for (let pause = 100; ; pause = Math.min(pause * 1.5, 5000)) {
    await sleep(pause, undefined, { ref: false });
    const run = await site.cloner.getRun(id);
    if (run?.status === 'failed') await uploads.undo();
    if (!run || isOver(run)) return;
  }
}

async function start(ctx: RequestContext, request: CopyRequest, reviewed: Review, attempt: Attempt): Promise<Run> {
  const { cloner, recent } = ctx.site;
  const { key, uploads, swaps = [] } = attempt;
  const { archive } = request;
  const options: CloneManyOptions = { ...request.options, allowModels: reviewed.allowModels };
  if (uploads?.count) options.uploads = uploadsOf(request, uploads, swaps);
  if (cloner.audit) options.idempotencyKey = key;

  if (reviewed.background) {
    const run = await (archive ? archive.enqueue(options) : cloner.enqueue(request.records, orRunHere(options)));
    if (uploads?.count) undoIfFailed(ctx, run.id, uploads).catch((error) => ctx.report(error));
    return run;
  }
  const createdAt = new Date();
  const results = await (archive ? archive.import(options) : cloner.duplicateMany(request.records, options));
  const [{ runId, replayed }] = results;
  if (replayed) await uploads?.undo();
  const run = describeRun(runId ?? key, request, reviewed, results, createdAt);
  if (!cloner.audit) recent.remember(key, { run, request: requestDigest(request) });
  return run;
}

/** Makes or queues the copy. If that fails, the uploads are deleted. */
export async function perform(
  ctx: RequestContext,
  request: CopyRequest,
  reviewed: Review,
  attempt: Attempt,
): Promise<Run> {
  try {
    await attempt.uploads?.write();
    return await start(ctx, request, reviewed, attempt);
  } catch (error) {
    // After a database error the commit may still have succeeded, and then the copy needs its uploads.
    const unsure = isCloneError(error) && error.code === 'database_failed';
    if (!unsure || !(await earlierRun(ctx, attempt.key).catch(() => true))) await attempt.uploads?.undo();
    throw error;
  }
}

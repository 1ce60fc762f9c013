import { isCloneError } from '../../support/errors';
import { CloneError, type Run } from '../../index';
import { requireDuplicable } from '../access/copies';
import { isOtherTenants } from '../access/runs';
import { readChoices } from '../choices/api-body';
import { type Note, redactNotes } from '../messages/notes';
import { attemptKey, earlierRun, perform, requestDigest } from '../duplicate/perform';
import { previewJson } from '../preview/json';
import { refusalOf } from '../messages/refusals';
import { type CopyRequest, copyRequest, review, reviewInTime } from '../duplicate/review';
import { runJson } from '../log/run-views';
import { cancel as cancelSeen, openRun } from '../log/runs';
import { readJson } from '../http/body';
import { HttpError } from '../http/errors';
import { sendJson } from '../http/render';
import { randomToken } from '../http/signing';
import type { Visit } from '../http/request-context';

async function readRequest(visit: Visit): Promise<CopyRequest> {
  const { resource, record } = await visit.record();
  await requireDuplicable(visit, resource, [record]);
  const choices = await readChoices(visit, resource, record, await readJson(visit.req, visit.res));
  return copyRequest(visit, resource, [record], choices);
}

function readKey(visit: Visit): string {
  const given = visit.req.headers['idempotency-key'];
  if (given !== undefined && (given.length === 0 || given.length > 255)) {
    throw HttpError.badRequest('An Idempotency-Key has 1 to 255 characters.');
  }
  return attemptKey(visit, 'api', given ?? randomToken());
}

async function refusal(visit: Visit, note: Note): Promise<HttpError> {
  const [{ message }] = await redactNotes(visit, [note], 1);
  return new HttpError(refusalOf(note.code).status, note.code, message);
}

/** The run that holds the key, once it is certain that it was started with the same arguments. */
async function repeatedRun(visit: Visit, request: CopyRequest, key: string): Promise<Run | null> {
  const { cloner, recent } = visit.site;
  const run = await earlierRun(visit, key);
  if (!run) return null;
  const isOthers = await isOtherTenants(visit, run);
  if (cloner.audit && !isOthers) {
    // The cloner compares them. Should the run have failed just now, the empty list keeps an unchecked one from writing.
    return cloner.enqueue(request.records, { ...request.options, idempotencyKey: key, allowModels: [] });
  }
  if (!isOthers && recent.get(key)?.request === requestDigest(request)) return run;
  throw new CloneError('idempotency_mismatch', refusalOf('idempotency_mismatch').message);
}

async function runFor(visit: Visit, request: CopyRequest, key: string): Promise<{ run: Run; accepted: boolean }> {
  const repeated = await repeatedRun(visit, request, key);
  if (repeated) return { run: repeated, accepted: repeated.status !== 'succeeded' };
  const reviewed = await reviewInTime(visit, request);
  const [blocker] = reviewed.blockers;
  if (!blocker) return { run: await perform(visit, request, reviewed, { key }), accepted: reviewed.background };
  // The same request may have reached another process, whose copy now holds the values that this one wants.
  if (await earlierRun(visit, key)) return runFor(visit, request, key);
  throw await refusal(visit, blocker);
}

export async function preview(visit: Visit): Promise<void> {
  sendJson(visit.res, 200, await previewJson(visit, await review(visit, await readRequest(visit))));
}

export async function duplicate(visit: Visit): Promise<void> {
  const { site, res, urls } = visit;
  const request = await readRequest(visit);
  const key = readKey(visit);
  try {
    const { run, accepted } = await site.recent.inTurn(key, () => runFor(visit, request, key));
    const id = site.cloner.audit ? run.id : null;
    if (id !== null) res.setHeader('Location', urls.path('api', 'clones', id));
    const { status, cloneKey, records, counts } = run;
    const several = request.options.times && {
      cloneKeys: cloneKey === null ? null : records.map((each) => each.cloneKey),
    };
    sendJson(res, accepted ? 202 : 201, { id, status, cloneKey, ...several, counts });
  } catch (error) {
    if (!isCloneError(error) || refusalOf(error.code).status >= 500) throw error;
    throw await refusal(visit, error);
  }
}

export async function run(visit: Visit): Promise<void> {
  sendJson(visit.res, 200, await runJson(visit, await openRun(visit)));
}

export async function cancel(visit: Visit): Promise<void> {
  const seen = await openRun(visit);
  await readJson(visit.req, visit.res);
  await cancelSeen(visit, seen);
  sendJson(visit.res, 202, await runJson(visit, await openRun(visit)));
}

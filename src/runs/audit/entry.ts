import { createHash, randomBytes } from 'node:crypto';
import type { ScopeDigest } from '../../db/sequelize/scope-digest';
import { sumCounts } from '../../support/counts';
import { CloneError, failure, messageOf } from '../../support/errors';
import { type Facts, inWordsOf, isKnown, subjectOf, withFacts, withoutValues, wordsFor } from '../../support/notices';
import type { Progress } from '../../support/progress';
import type { Actor, Key, Subject } from '../../support/terms';
import { OWNER } from './owner';
import type { Run, RunError, RunRecord, RunStatus } from './types';

/** A stored format: later releases may add to it, and must read it as it is. */
export type Details = Pick<
  Run,
  'actor' | 'records' | 'options' | 'files' | 'fileCount' | 'bytes' | 'warnings' | 'error' | 'durationMs'
> &
  Partial<Pick<Run, 'adjusts' | 'undoes' | 'parents' | 'refreshes' | 'updated' | 'deleted' | 'conflicts'>> & {
    /** Absent if the call had no scope, and in the runs of earlier releases. */
    scope?: ScopeDigest;
    /** Compared, along with the arguments' hash, when a call repeats an idempotency key. */
    repeat?: { dictionary: string; store?: string };
    /** The names of the stores that the run wrote files to. */
    stores?: string[];
  };

/** A run as it is stored. Times are milliseconds since 1970. */
export interface Entry {
  id: string;
  status: RunStatus;
  /** The kind of queue that it went through. */
  queue: 'process' | 'durable' | null;
  /** The process that made the entry. */
  owner: string;
  /** Cleared by a failure, so that the key can be used again. */
  idempotencyHash: string | null;
  argumentsHash: string | null;
  createdAt: number;
  aliveAt: number;
  finishedAt: number | null;
  details: Details;
  /** `undefined` before the migration that adds its columns. */
  undone?: { at: number; by: Actor | null; scope?: ScopeDigest } | null;
}

let lastStamp = 0n;

/** Ids sort by creation time, even within one millisecond. */
export function newRunId(): string {
  const now = BigInt(Date.now()) << 16n;
  lastStamp = now > lastStamp ? now : lastStamp + 1n;
  return lastStamp.toString(16).padStart(16, '0') + randomBytes(8).toString('hex');
}

export const isRunId = (id: unknown): id is string => typeof id === 'string' && /^[0-9a-f]{32}$/.test(id);
export const isOpen = ({ status }: Entry) => status === 'queued' || status === 'running';
export const hashOf = (text: string) => createHash('sha256').update(JSON.stringify(text)).digest('hex');

/** The form of a text for an indexed column: short printable ASCII is stored as is, and anything else as a hash. */
export function indexed(text: string): string {
  return /^[!-~]{1,100}$/.test(text) ? text : ` ${hashOf(text)}`;
}

export function keyText(key: Key): string {
  if (typeof key !== 'object') return String(key);
  const names = Object.keys(key).sort();
  return names.length === 1 ? String(key[names[0]]) : JSON.stringify(names.map((name) => String(key[name])));
}

/** The description of a call that a new entry records. */
export interface Asked {
  actor?: Actor;
  idempotency?: { key: string; argumentsHash: string; repeat: Details['repeat'] };
  scope: ScopeDigest | undefined;
  records: Pick<RunRecord, 'model' | 'sourceKey'>[];
  options: Run['options'];
  undoes?: string;
  refreshes?: Run['refreshes'];
  parents?: Run['parents'];
}

/** Keeps only the id and the name, because an actor is often the application's whole user record. */
export function plainActor({ id, name }: Actor): Actor {
  return { id, ...(typeof name === 'string' && { name }) };
}

export function newEntry(asked: Asked, queue: Entry['queue']): Entry {
  const { actor, idempotency, scope, records, options, undoes, refreshes, parents } = asked;
  const now = Date.now();
  return {
    id: newRunId(),
    status: queue ? 'queued' : 'running',
    queue,
    owner: OWNER,
    idempotencyHash: idempotency ? hashOf(idempotency.key) : null,
    argumentsHash: idempotency?.argumentsHash ?? null,
    createdAt: now,
    aliveAt: now,
    finishedAt: null,
    details: {
      actor: actor ? plainActor(actor) : null,
      ...(undoes && { undoes }),
      ...(refreshes && { refreshes }),
      ...(parents && { parents }),
      scope,
      repeat: idempotency?.repeat,
      records: records.map((record) => ({ ...record, cloneKey: null, counts: {} })),
      options,
      files: [],
      fileCount: 0,
      bytes: 0,
      warnings: [],
      error: null,
      durationMs: null,
    },
  };
}

/** Prepares a notice for the log: redacts stored values, and makes `facts` enumerable so that JSON keeps it. */
export function forLog<Code>(notice: Subject & { code: Code; message: string; count?: number; facts?: Facts }) {
  const { code, count } = notice;
  const facts = notice.facts && withoutValues(notice.facts);
  return { code, message: facts ? wordsFor(facts) : notice.message, ...subjectOf(notice), count, facts };
}

/** Restores a notice from the log. Facts with a reason that only a later release knows are dropped. */
export function fromLog<T extends { facts?: Facts }>(stored: T): T {
  return withFacts({ ...stored }, isKnown(stored.facts) ? stored.facts : undefined);
}

export function runErrorOf(error: unknown): RunError {
  if (error instanceof CloneError) {
    return forLog(error);
  }
  // The messages of Sequelize and its drivers quote values, and whole statements.
  const name = String((error as Error | null)?.name);
  const message = name.startsWith('Sequelize')
    ? `A hook's query failed with a ${name}.`
    : messageOf(error).slice(0, 2000);
  return { code: 'hook_failed', message };
}

export function failed(entry: Entry, cause: RunError, durationMs: number | null = null): Entry {
  const { undoes, refreshes } = entry.details;
  const facts = (undoes || refreshes) && inWordsOf(undoes ? 'undo' : 'refresh', cause.facts);
  const error = facts ? runErrorOf(failure(facts)) : cause;
  const records = entry.details.records.map((record) => ({ ...record, cloneKey: null, counts: {} }));
  const { updated: _updated, deleted: _deleted, conflicts: _conflicts, ...asked } = entry.details;
  const details = { ...asked, records, adjusts: {}, files: [], fileCount: 0, bytes: 0, error, durationMs };
  return { ...entry, status: 'failed', idempotencyHash: null, finishedAt: Date.now(), details };
}

export function toRun(
  { id, status, createdAt, finishedAt, details, undone }: Entry,
  progress: Progress | null = null,
): Run {
  const { scope, parents, repeat: _repeat, stores: _stores, ...shown } = details;
  const { records } = details;
  const run: Run = {
    id,
    status,
    ...records[0],
    counts: sumCounts(records.map(({ counts }) => counts)),
    ...shown,
    adjusts: details.adjusts ?? {},
    warnings: details.warnings.map(fromLog),
    error: details.error && fromLog(details.error),
    progress,
    createdAt: new Date(createdAt),
    finishedAt: finishedAt === null ? null : new Date(finishedAt),
    undoneAt: undone ? new Date(undone.at) : null,
    undoneBy: undone?.by ?? null,
  };
  return Object.defineProperties(run, {
    scope: { value: scope },
    parents: { value: parents },
    undoScope: { value: undone?.scope },
  });
}

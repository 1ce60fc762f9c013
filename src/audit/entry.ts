import { createHash, randomBytes } from 'node:crypto';
import { CloneError, messageOf, withoutValues } from '../errors';
import type { Key } from '../errors';
import { sumCounts } from '../plan/plan';
import type { Progress } from '../types';
import type { Run, RunError, RunStatus } from './types';

/** A stored format: later releases may add to it, and must read it as it is. */
export type Details = Pick<
  Run,
  'actor' | 'records' | 'options' | 'files' | 'fileCount' | 'bytes' | 'warnings' | 'error' | 'durationMs'
>;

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
}

let lastStamp = 0n;

/** Ids sort by age, also within one millisecond. */
export function newRunId(): string {
  const now = BigInt(Date.now()) << 16n;
  lastStamp = now > lastStamp ? now : lastStamp + 1n;
  return lastStamp.toString(16).padStart(16, '0') + randomBytes(8).toString('hex');
}

export const isRunId = (id: unknown): id is string => typeof id === 'string' && /^[0-9a-f]{32}$/.test(id);
export const isOpen = ({ status }: Entry) => status === 'queued' || status === 'running';
export const hashOf = (text: string) => createHash('sha256').update(JSON.stringify(text)).digest('hex');

/** A text as an indexed column holds it: itself where every database compares it exactly, or else its hash. */
export function indexed(text: string): string {
  return /^[!-~]{1,100}$/.test(text) ? text : ` ${hashOf(text)}`;
}

export function keyText(key: Key): string {
  if (typeof key !== 'object') return String(key);
  const names = Object.keys(key).sort();
  return names.length === 1 ? String(key[names[0]]) : JSON.stringify(names.map((name) => String(key[name])));
}

export function runErrorOf(error: unknown): RunError {
  if (error instanceof CloneError) {
    const { code, model, key, attribute } = error;
    return { code, message: withoutValues(error.message), model, key, attribute };
  }
  // The messages of Sequelize and its drivers quote values, and whole statements.
  const name = String((error as Error | null)?.name);
  const message = name.startsWith('Sequelize')
    ? `A hook's query failed with a ${name}.`
    : messageOf(error).slice(0, 2000);
  return { code: 'hook_failed', message };
}

export function failed(entry: Entry, error: RunError, durationMs: number | null = null): Entry {
  const records = entry.details.records.map((record) => ({ ...record, cloneKey: null, counts: {} }));
  const details = { ...entry.details, records, files: [], fileCount: 0, bytes: 0, error, durationMs };
  return { ...entry, status: 'failed', idempotencyHash: null, finishedAt: Date.now(), details };
}

export function toRun({ id, status, createdAt, finishedAt, details }: Entry, progress: Progress | null = null): Run {
  const { records } = details;
  return {
    id,
    status,
    ...records[0],
    counts: sumCounts(records.map(({ counts }) => counts)),
    ...details,
    progress,
    createdAt: new Date(createdAt),
    finishedAt: finishedAt === null ? null : new Date(finishedAt),
  };
}

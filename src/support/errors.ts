import { inspect, types } from 'node:util';
import { blockerOf, subjectOf, withFacts } from './notices';
import type { ErrorFacts, Facts } from './notices';
import type { CloneErrorCode } from './notices/kind';
import type { Key, Subject } from './terms';

export class CloneError extends Error implements Subject {
  override readonly name = 'CloneError';
  readonly code: CloneErrorCode;
  declare readonly model?: string;
  declare readonly key?: Key;
  declare readonly attribute?: string;
  /** What the message was made from. An error that the application makes has none. */
  declare readonly facts?: Facts;

  constructor(code: CloneErrorCode, message: string, { cause, ...subject }: Subject & { cause?: unknown } = {}) {
    super(message, cause === undefined ? undefined : { cause });
    this.code = code;
    Object.assign(this, subjectOf(subject));
  }
}

/** The error for these facts. */
export function failure(facts: ErrorFacts, cause?: unknown): CloneError {
  const { code, message } = blockerOf(facts);
  return withFacts(new CloneError(code, message, { ...subjectOf(facts), cause }), facts);
}

/** A mistake in the calling code. Each check words its own, since only a developer ever reads it. */
export function invalidRules(problem: string, subject: Subject = {}, cause?: unknown): CloneError {
  return failure({ reason: 'misuse', problem, ...subject }, cause);
}

/** By name, since a linked install has two copies of the class. */
export function isCloneError(error: unknown, code?: CloneErrorCode): error is CloneError {
  const found = Object(error) as Partial<CloneError>;
  return found.name === 'CloneError' && typeof found.code === 'string' && (!code || found.code === code);
}

export function messageOf(error: unknown): string {
  const message = (error as { message?: unknown } | null)?.message;
  return typeof message === 'string' ? message : String(error);
}

const LONGEST_QUOTE = 200;

function textOf(value: unknown): string {
  if (types.isDate(value)) return value.toJSON() ?? 'Invalid Date';
  return typeof value === 'object' && !Buffer.isBuffer(value)
    ? inspect(value, { breakLength: Infinity })
    : String(value);
}

/** Stored values as the facts of a notice hold them. */
export function shown(...values: unknown[]): string[] {
  return values.map(textOf).map((text) => {
    const short = text.length > LONGEST_QUOTE ? `${[...text.slice(0, LONGEST_QUOTE)].slice(0, -1).join('')}…` : text;
    return short.replace(/[“”]/g, '"');
  });
}

export function abortError(signal: AbortSignal): CloneError {
  return failure({ reason: 'cancelled' }, signal.reason);
}

export function throwIfAborted(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw abortError(signal);
}

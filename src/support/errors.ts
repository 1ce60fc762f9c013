import { inspect, types } from 'node:util';
import { blockerOf, type ErrorFacts, type Facts, subjectOf, withFacts } from './notices';
import type { CloneErrorCode } from './notices/kind';
import type { Key, Subject } from './terms';

export class CloneError extends Error implements Subject {
  override readonly name = 'CloneError';
  readonly code: CloneErrorCode;
  declare readonly model?: string;
  declare readonly key?: Key;
  declare readonly attribute?: string;
  /** The data behind the message. It is absent from errors that the application constructs. */
  declare readonly facts?: Facts;

  constructor(code: CloneErrorCode, message: string, { cause, ...subject }: Subject & { cause?: unknown } = {}) {
    super(message, cause === undefined ? undefined : { cause });
    this.code = code;
    Object.assign(this, subjectOf(subject));
  }
}

export function failure(facts: ErrorFacts, cause?: unknown): CloneError {
  const { code, message } = blockerOf(facts);
  return withFacts(new CloneError(code, message, { ...subjectOf(facts), cause }), facts);
}

/** A mistake in the calling code. Only developers read these, so each check supplies its own message. */
export function invalidRules(problem: string, subject: Subject = {}, cause?: unknown): CloneError {
  return failure({ reason: 'misuse', problem, ...subject }, cause);
}

/** Checks the name instead of `instanceof`, because a linked install has two copies of the class. */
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

/** Formats stored values for the `values` of a notice, and truncates long ones. */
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

import { inspect, types } from 'node:util';
import { formatKey } from './text';

export type CloneErrorCode =
  | 'invalid_rules'
  | 'not_cloneable'
  | 'not_found'
  | 'unique_conflict'
  | 'validation_failed'
  | 'missing_file'
  | 'storage_failed'
  | 'limit_exceeded'
  | 'stale_preview'
  | 'idempotency_mismatch'
  | 'forbidden'
  | 'aborted'
  | 'database_failed'
  | 'not_migrated'
  | 'queue_full';

/** A primary key: one value, or one value per attribute of a composite key. */
export type Key = string | number | { [attribute: string]: string | number | null };

/** What an error or a warning is about. */
export interface Subject {
  model?: string;
  /** The primary key of the source row. */
  key?: Key;
  attribute?: string;
}

export class CloneError extends Error implements Subject {
  override readonly name = 'CloneError';
  readonly code: CloneErrorCode;
  declare readonly model?: string;
  declare readonly key?: Key;
  declare readonly attribute?: string;

  constructor(
    code: CloneErrorCode,
    message: string,
    { cause, model, key, attribute }: Subject & { cause?: unknown } = {},
  ) {
    super(message, cause === undefined ? undefined : { cause });
    this.code = code;
    if (model !== undefined) this.model = model;
    if (key !== undefined) this.key = key;
    if (attribute !== undefined) this.attribute = attribute;
  }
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

/** Every stored value in a message goes through here, so that `withoutValues` can find it again. */
export function quoteValue(value: unknown): string {
  const text = textOf(value);
  const short = text.length > LONGEST_QUOTE ? `${[...text.slice(0, LONGEST_QUOTE)].slice(0, -1).join('')}…` : text;
  return `“${short.replace(/[“”]/g, '"')}”`;
}

export function withoutValues(message: string): string {
  return message.replace(/“[^”]*”/g, '“…”');
}

export function nameRow({ model, key }: Subject): string {
  if (key === undefined) return String(model);
  return `${model} ${typeof key === 'object' ? `(${formatKey(key)})` : key}`;
}

export function abortError(signal: AbortSignal): CloneError {
  return new CloneError('aborted', 'The copy was cancelled, and nothing of it was kept.', { cause: signal.reason });
}

export function throwIfAborted(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw abortError(signal);
}

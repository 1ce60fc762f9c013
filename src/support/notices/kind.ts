import type { Subject } from '../terms';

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
  | 'invalid_archive'
  | 'queue_full'
  | 'in_use'
  | 'edited'
  | 'not_undoable'
  | 'not_tracked';

export type WarningCode =
  | 'renamed'
  | 'soft_deleted'
  | 'filtered'
  | 'already_copied'
  | 'dropped'
  | 'left_out'
  | 'missing_file'
  | 'shared_file'
  | 'split_file'
  | 'ignored_rule'
  | 'ambiguous_reference'
  | 'uncertain_source'
  | 'assumed_same'
  | 'repeated_record'
  | 'clock_change'
  | 'encoded_value'
  | 'secret_exported'
  | 'listener_failed'
  | 'cleanup_failed'
  | 'advice_incomplete'
  // Warnings of an undo.
  | 'edited'
  | 'edits_unknown'
  | 'hidden_rows'
  | 'kept'
  // A warning of a refresh's preview.
  | 'irreversible'
  // Blockers that a hook may still remove.
  | 'not_found'
  | 'unique_conflict'
  | 'validation_failed';

/** The fields that any notice's facts may have, in addition to those of its reason. */
export interface CommonFacts extends Subject {
  /** The stored values that the message quotes. No other field may hold one, because the log redacts only these. */
  values?: readonly string[];
  /** The number of rows, when it is about several. */
  count?: number;
  /** The notice would be a blocker, but a hook may still change the value. */
  unlessHookHelps?: boolean;
  /** With `times`: the copies that the notice is about, counted from 1. */
  series?: { copies: readonly number[]; times: number };
}

const MAX_COPIES_NAMED = 5;

/** A sentence that names the copies of a series, after a space. It is empty if the notice is true of them all. */
export function whichCopies({ series }: CommonFacts): string {
  if (!series || series.copies.length === series.times) return '';
  const { copies, times } = series;
  const named = copies.slice(0, MAX_COPIES_NAMED);
  const last = copies.length > named.length ? `${copies.length - named.length} more` : named.pop();
  return ` This is about ${named.length > 0 ? `copies ${named.join(', ')} and` : 'copy'} ${last} of ${times}.`;
}

export interface Kind<Code, Facts> {
  code: Code;
  words(facts: Facts): string;
}

/** Defines one reason for a notice: its code, the type of its facts, and its message for developers. */
export function kind<Code extends CloneErrorCode | WarningCode, Own = object>(
  code: Code,
  words: (facts: Own & CommonFacts) => string,
): Kind<Code, Own & CommonFacts> {
  return { code, words };
}

/** Facts with stored values. */
export interface Quoting extends CommonFacts {
  values: readonly string[];
}

/** Facts about some rows of one relation. */
export interface Counting extends CommonFacts {
  count: number;
  path: string;
}

/** A model's name with its article: a Course, an Article, a User, an Upload. */
export function one(name: string | undefined, article: 'a' | 'A' = 'a'): string {
  return `${article}${/^([AEIOaeio]|[Uu][b-df-hj-np-tv-z]{2})/.test(name ?? '') ? 'n' : ''} ${name}`;
}

/** Takes the place of each stored value where none may be shown, as in the log. */
export const BLANK = '…';

/** The value in quotation marks, or `instead` if it was redacted. */
export function quote(value: string, instead = 'a value'): string {
  return value === BLANK ? instead : `“${value}”`;
}

/** A quotation that its sentence can do without, together with the words that lead to it. */
export function aside(value: string, before = ' ', after = ''): string {
  return value === BLANK ? '' : before + quote(value) + after;
}

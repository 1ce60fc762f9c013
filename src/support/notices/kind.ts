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
  | 'not_undoable';

export type WarningCode =
  | 'renamed'
  | 'soft_deleted'
  | 'filtered'
  | 'already_copied'
  | 'dropped'
  | 'left_out'
  | 'missing_file'
  | 'shared_file'
  | 'ignored_rule'
  | 'ambiguous_reference'
  | 'uncertain_source'
  | 'assumed_same'
  | 'repeated_record'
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

export function quote(value: string): string {
  return `“${value}”`;
}

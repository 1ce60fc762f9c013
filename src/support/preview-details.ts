import type { Key } from './terms';

// What a preview tells our own front ends beyond its public fields.

/** Asks a preview for the rows of each relation. It is a symbol, because it is for the admin and no public option. */
export const LIST_ROWS = Symbol('list rows');

export interface ListedRow {
  /** The key of the child, or of a link's target. */
  key: Key;
  /** The key that makes `omit` leave this row out, under the relation's `omitAs`. */
  omitKey: Key;
  /** The row through which it was reached, and the path of that row's relation. */
  owner: { path: string[]; key: Key };
  isCopied: boolean;
}

/** The rows of one relation, with those that `omit` names but without the rows below them. */
export interface ListedRelation {
  path: string[];
  /** For links this is the pivot, since omitting a target would drop every link to it, and the target's own copy. */
  omitAs: string;
  /** The part of the node's `skipped` that `omit` leaves out. */
  omitted: number;
  rows: ListedRow[];
}

/** For the node of a relation that is off: how many of its rows other relations copy. Absent where that is unknown. */
export const copiedAnyway = new WeakMap<object, number>();

/** For a node that counts links: how many different rows they lead to. */
export const linkedRows = new WeakMap<object, number>();

/** A row that references another. `model` is absent for a table without one, and `attribute` is then a column. */
export interface Referrer {
  model?: string;
  table: string;
  attribute: string;
  key?: Key;
}

/** For an `in_use` conflict: one row that keeps it in use. It may be outside the scope, so check before showing it. */
export const referrerOf = new WeakMap<object, Referrer>();

/** For a refresh's preview or result: how many files it deletes. */
export const deletedFilesOf = new WeakMap<object, number>();

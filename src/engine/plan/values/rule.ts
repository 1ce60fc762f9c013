import type { Context } from '../context';
import type { Field } from '../data/field';
import { traitsOf } from '../data/origins';
import type { RowSet, RuledRows } from '../data/row-set';

type Step<Args extends unknown[]> = (context: Context, ...args: Args) => void | Promise<void>;

/** The points at which a rule can plan values, in their order. Neither may write, since a preview runs them too. */
export interface RulePoints {
  /** Gives rows the edits that depend on nothing but their sources. */
  choose?: Step<[ruled: RuledRows]>;
  /**
   * Gives a table's rows the edits that depend on where they go. It runs when all tables have their values and keys,
   * and `again` when hooks or made values may have sent rows elsewhere.
   */
  finalize?: Step<[rows: RowSet, again: boolean]>;
}

/** Whether the application has said what the copy holds here. */
export function isGiven({ edits }: Field, row: number): boolean {
  return Boolean(traitsOf(edits[row])?.given);
}

export function isGivenByRule(field: Field, row: number): boolean {
  return isGiven(field, row) && field.edits[row]?.origin !== 'hook';
}

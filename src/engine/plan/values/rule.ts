import type { Context } from '../context';
import type { Field } from '../data/field';
import { traitsOf } from '../data/origins';
import type { RowSet, RuledRows } from '../data/row-set';

type Step<Args extends unknown[]> = (context: Context, ...args: Args) => void | Promise<void>;

/** The points at which a rule can plan values, in their order. Neither may write, since a preview runs them too. */
export interface RulePoints {
  /** Makes the edits that depend only on the source rows. */
  choose?: Step<[ruled: RuledRows]>;
  /**
   * Makes the edits that depend on where a table's rows go. It runs once all tables have their values and keys, and a
   * second time, with `again`, if hooks or generated values may have moved rows.
   */
  finalize?: Step<[rows: RowSet, again: boolean]>;
}

/** Whether the application chose the copy's value for this field. */
export function isGiven({ edits }: Field, row: number): boolean {
  return Boolean(traitsOf(edits[row])?.given);
}

export function isGivenByRule(field: Field, row: number): boolean {
  return isGiven(field, row) && field.edits[row]?.origin !== 'hook';
}

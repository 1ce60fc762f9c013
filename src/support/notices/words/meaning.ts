import type { Subject } from '../../terms';
import { countOf, nameRow } from '../../text';
import { BLANK, kind, type Quoting } from '../kind';

const timeOr = (time: string, instead: string) => (time === BLANK ? instead : time);

/** The `values` are the wall-clock time that was meant and the one that the copy gets, such as `2027-03-28 02:30`. */
export type Clocks = Quoting & { timeZone: string };

/** Positions, counters, trees and dates. */
export const MEANING_NOTICES = {
  adjustment_ignored: kind(
    'database_failed',
    ({ model, column }: { column: string; model?: string }) =>
      `The column "${column}" of other ${model} rows must change, and a trigger or a row security policy kept it from that. Nothing was changed. Let this user update those rows, or remove the "order" or "counters" rule.`,
  ),
  adjustment_refused: kind(
    'validation_failed',
    ({ model, attribute, values }: Quoting) =>
      `The copy must change ${attribute} of other ${model} rows, and the database refuses that${values[0] === BLANK ? '' : `: ${values[0]}`}. Check that the rule agrees with the table's constraints.`,
  ),
  no_position_fits: kind(
    'validation_failed',
    (facts) =>
      `${nameRow(facts)}: no value that ${facts.attribute} can hold was found between the copy's neighbours. Renumber the list, widen the column, or choose another "place".`,
  ),
  position_not_understood: kind(
    'validation_failed',
    (facts) =>
      `${nameRow(facts)}: the values of ${facts.attribute} in the copy's list are not all fractional indexes, lexoranks or digits of one width. Other numbers need a numeric column, because as text "10" sorts before "9". Correct them, or give "order" a "between" function.`,
  ),
  path_not_understood: kind(
    'ignored_rule',
    (facts: Subject & { separator: string }) =>
      `${nameRow(facts)}: ${facts.attribute} is no path of keys that leads to it with "${facts.separator}" between them, or its parent is missing, so "tree" leaves it as it is. Correct the row, or the rule's "separator".`,
  ),
  date_not_moved: kind(
    'ignored_rule',
    ({ model, attribute, count }: Subject & { count: number }) =>
      `${model}.${attribute} is no point in time in ${countOf(count, 'row')}, so "shift" leaves it as it is there.`,
  ),
  time_skipped: kind(
    'clock_change',
    (facts: Clocks) =>
      `${nameRow(facts)}: the clocks in ${facts.timeZone} skip ${timeOr(facts.values[0], 'the intended time')}, so the copy's ${facts.attribute} becomes ${timeOr(facts.values[1], 'a later one')}.`,
  ),
  time_repeated: kind(
    'clock_change',
    (facts: Clocks) =>
      `${nameRow(facts)}: ${timeOr(facts.values[0], 'the intended time')} occurs twice in ${facts.timeZone}, and the copy's ${facts.attribute} is the first, before the clocks go back.`,
  ),
  no_date_to_shift: kind(
    'validation_failed',
    (facts) =>
      `${nameRow(facts)} has no date in ${facts.attribute}, so "shift" can't tell how far to move the others. Give { days } instead.`,
  ),
};

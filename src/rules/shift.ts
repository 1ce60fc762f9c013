import { types } from 'node:util';
import { invalidRules } from '../support/errors';
import { type Warning, warningOf } from '../support/notices';
import { isTimeZone, isWrittenDate } from '../support/text';
import type { Shift } from './options';
import type { ResolvedRules } from './resolved';
import type { RuleBook } from './rule-book';
import { checkShape, OBJECT, type Shapes, TEXT, wholeNumber } from './shapes';

const isDate = (value: unknown) => isWrittenDate(types.isDate(value) ? value.toJSON() : value);

const SPAN: Shapes = {
  days: wholeNumber(-3_000_000, 3_000_000),
  months: wholeNumber(-100_000, 100_000),
  years: wholeNumber(-9000, 9000),
};

const SHIFT: Shapes = {
  ...SPAN,
  step: OBJECT,
  attribute: TEXT,
  to: [isDate, 'a valid Date, or a date such as "2027-03-01"'],
  timeZone: [isTimeZone, 'the name of a time zone, such as "Europe/Berlin"'],
};

export function checkShift(shift: Shift): void {
  checkShape(shift, SHIFT, '"shift"');
  if (shift.step) checkShape(shift.step, SPAN, '"shift.step"');
  const { attribute, to, days, months, years } = shift;
  const hasSpan = (days ?? months ?? years) !== undefined;
  const isRight = hasSpan ? (attribute ?? to) === undefined : attribute !== undefined && to !== undefined;
  if (!isRight) throw invalidRules('"shift" takes either { days, months, years } or { attribute, to }.');
}

/** `roots` holds the rules of the root records, with any advice that has been followed. */
export function checkShiftedAttribute({ attribute }: Shift, roots: readonly ResolvedRules[]): void {
  for (const { model, dates } of roots) {
    if (attribute === undefined || dates.has(attribute)) continue;
    const problem = `"shift" names ${model.name}.${attribute}, which is not among its "dates". List it there.`;
    throw invalidRules(problem, { model: model.name, attribute });
  }
}

/** Pass the rule book that the plan was built with, because followed advice may add `dates`. */
export function shiftWarnings(shift: Shift | undefined, book: RuleBook): Warning[] {
  if (!shift || [...book.reached].some(({ dates }) => dates.size > 0)) return [];
  const problem =
    '"shift" has no effect, since no model of this copy has "dates". List the attributes that it should move.';
  return [warningOf({ reason: 'ignored_rule', problem })];
}

import type { Cell } from '../../../db/dialects/schema';
import { attributeOf, type ModelClass, typeKey } from '../../../db/sequelize/metadata';
import { timeFormOf } from '../../../db/sequelize/time-forms';
import type { Shift } from '../../../rules/options';
import { entry, groupBy } from '../../../support/collections';
import { invalidRules } from '../../../support/errors';
import { letOthersRun } from '../../../support/pace';
import {
  addToDay,
  addToInstant,
  clockChangeFacts,
  dayOf,
  daysBetween,
  type Span,
  spanOf,
} from '../../../support/calendar';
import { type Instant, parseInstant } from '../../../support/instants';
import { cellInstant, columnZone, instantCell } from '../../cells/time';
import type { Context } from '../context';
import type { Edit, Field } from '../data/field';
import type { Position, RowSet } from '../data/row-set';
import { resultPlaces } from '../request';
import { load } from '../source/cells';
import { targetAttribute, writableField } from './edits';
import type { RulePoints } from './rule';

/** `dates`: the attributes that the `shift` option moves. */
export const DATES: RulePoints = {
  async choose(context, { rows, ids, rules: { model, dates } }) {
    const fields = [...dates].map((name) => dateField(rows, model, name)).filter(({ dropped }) => !dropped);
    const { shift } = context.request.options;
    if (!shift || fields.length === 0) return;
    const spans = await spansOf(context, shift);
    await load(context.source, rows, fields, ids);

    for (const field of fields) {
      // Cached, because many rows share a date and time zone look-ups are slow.
      const edits = new Map<string, Edit | undefined>();
      let unreadable = 0;
      for (const row of ids) {
        const [cell, span] = [field.stored(row) ?? null, spans[rows.roots[row]]];
        if (cell === null || !span) continue;
        const edit = entry(edits, `${span.months}/${span.days}/${cell}`, () =>
          shifted(context, rows, field, model, cell, span),
        );
        if (edit) rows.edit(field, row, edit);
        else unreadable++;
        if (row % 1024 === 1023) await letOthersRun();
      }
      context.plan.notices.tally({
        reason: 'date_not_moved',
        model: model.name,
        attribute: rows.nameOf(field, ids[0]),
        count: unreadable,
      });
    }
  },
};

function dateField(rows: RowSet, model: ModelClass, attribute: string): Field {
  const field = writableField(rows, model, attribute, 'dates');
  const isDeclared =
    field.source.kind === 'text' && ['DATE', 'DATEONLY'].includes(typeKey(attributeOf(model, attribute)) ?? '');
  if (isDeclared || ['date', 'datetime'].includes(field.source.kind)) return field;
  const problem = `${model.name}.${attribute} is of type ${field.source.type}, so "dates" can't move it. Change it with "transform".`;
  throw invalidRules(problem, { model: model.name, attribute });
}

const isDay = (text: string) => /^\d{4}-\d\d-\d\d$/.test(text);
const zoneOf = ({ request }: Context) => request.options.shift?.timeZone ?? 'Z';

/** Returns `undefined` for a value that is not a point in time, such as infinity. */
function shifted(
  context: Context,
  rows: RowSet,
  field: Field,
  model: ModelClass,
  cell: Cell,
  span: Span,
): Edit | undefined {
  const { format } = rows.target;
  const text = String(cell);
  const instant = cellInstant(cell, format.timezone, timeFormOf(rows.attributesFor(model).get(field)));
  if (!instant) return undefined;
  const moved = isDay(text) ? addToDay(text, span) : addToInstant(instant, span, zoneOf(context));
  if (!moved)
    return { origin: 'shift', cell: null, value: text, invalid: '"shift" takes it out of the years 1 to 9999' };
  const zone = columnZone(format, field.target);
  const form = timeFormOf(targetAttribute(context, rows, field, model));
  if (typeof moved === 'string') return { origin: 'shift', cell: moved };
  return {
    origin: 'shift',
    cell: instantCell(moved, zone, form),
    clockChange: clockChangeFacts(moved, zoneOf(context)),
  };
}

/** Warns of shifted times that the clocks skip or repeat. It runs after all rules, since others win over a shift. */
export function warnOfClockChanges(
  { request, plan }: Context,
  rows: RowSet,
  fields: readonly Field[] = rows.fields,
): void {
  const timeZone = request.options.shift?.timeZone;
  if (timeZone === undefined) return;
  for (const field of fields.filter((each) => each.hasEdit(({ clockChange }) => clockChange))) {
    for (const [row, edit] of field.edits.entries()) {
      if (edit?.clockChange)
        plan.notices.warn({ ...edit.clockChange, ...rows.subject(row, field), ...rows.seriesAt(row), timeZone });
    }
  }
}

/** For each result, how far its dates move. */
export async function spansOf(context: Context, shift: Shift): Promise<(Span | undefined)[]> {
  const { plan, source } = context;
  const { attribute, to } = shift;
  const steps = resultPlaces(context.request).map(({ index }) => spanOf(shift.step ?? shift, index));
  if (attribute === undefined) {
    const first = spanOf(shift);
    return steps.map(({ days, months }) => ({ days: first.days + days, months: first.months + months }));
  }

  const dayIn = (text: string, instant: Instant | undefined) =>
    instant && (isDay(text) ? text : dayOf(instant, zoneOf(context)));
  const written = typeof to === 'string' ? to : to.toISOString();
  const goal = dayIn(written, parseInstant(written, zoneOf(context)))!;
  const fieldOf = ({ rows, row }: Position) => dateField(rows, rows.modelAt(row), attribute);
  const roots = plan.roots.filter((root) => root !== undefined);
  for (const [field, group] of groupBy(roots, fieldOf)) {
    await load(
      source,
      group[0].rows,
      [field],
      group.map(({ row }) => row),
    );
  }
  return plan.roots.map((root, at) => {
    if (!root) return undefined;
    const field = fieldOf(root);
    const [cell, form] = [field.cells[root.row], timeFormOf(root.rows.attributeAt(field, root.row))];
    const start = dayIn(String(cell), cellInstant(cell, source.format.timezone, form));
    if (!start) plan.notices.block({ reason: 'no_date_to_shift', ...root.rows.subject(root.row, field) });
    // Past the year 9999 there is no such day. Moving by the whole span then gives each date its own blocker.
    const day = addToDay(goal, steps[at]);
    if (!start) return undefined;
    return day
      ? { months: 0, days: daysBetween(start, day) }
      : { ...steps[at], days: steps[at].days + daysBetween(start, goal) };
  });
}

import { managedAttributes, type ModelClass } from '../../../db/sequelize/metadata';
import { timeFormOf } from '../../../db/sequelize/time-forms';
import { entry, groupBy } from '../../../support/collections';
import { toDate } from '../../../support/instants';
import { cellInstant, columnZone, fractionDigits, instantCell } from '../../cells/time';
import type { Context } from '../context';
import type { Edit, Field } from '../data/field';
import type { RowSet, RuledRows } from '../data/row-set';
import { load } from '../source/cells';
import { editTo, targetAttribute } from './edits';

/** Timestamps that are spread out to keep the rows' order lie at most this long after the time of the copy. */
const SPREAD_MS = 1000;
/** The units per second of a numeric timestamp: seconds, milliseconds, microseconds and nanoseconds. */
const PER_SECOND = [1n, 1000n, 1_000_000n, 1_000_000_000n];

const times = new WeakMap<Context, Map<unknown, Map<string, Edit>>>();

/** A copy is a new row, so its timestamps are set to the time of the copy, and its version restarts at 0. */
export async function applyTimestamps(context: Context, ruled: RuledRows): Promise<void> {
  const { rows, ids, rules } = ruled;
  const { model, values } = rules;
  const fieldsOf = (...names: (string | undefined)[]) =>
    names.flatMap((name) => {
      const isOwn = name === undefined || ['keep', 'transform'].includes(values.get(name)?.kind ?? '');
      return isOwn ? [] : (rows.findField(model, name) ?? []);
    });
  const { createdAt, updatedAt, version } = managedAttributes(model);
  for (const field of fieldsOf(version)) rows.editAll(field, ids, editTo(context, rows, field, model, 0, 'stamp'));

  const age = fieldsOf(createdAt).find((field) => field === ageField(rows, model));
  const ranks = age && ranksByAge(ruled, age);
  for (const field of fieldsOf(createdAt, updatedAt)) {
    const isNumber = field.target.kind === 'integer' || field.target.kind === 'decimal';
    const edit = isNumber
      ? editTo(context, rows, field, model, await asNumber(context, ruled, field), 'stamp')
      : asTime(context, ruled, field);
    // If the column uses a custom timestamp format, the application has to supply the value.
    rows.editAll(field, ids, edit.invalid ? { ...edit, origin: 'default', value: undefined } : edit);
    if (ranks && !isNumber && !edit.invalid) stampApart(context, ruled, field, ranks);
  }
}

/** Without a serial key, applications order rows by `createdAt`, so the walk reads it together with the key. */
export function ageField(rows: RowSet, model: ModelClass): Field | undefined {
  const { createdAt } = managedAttributes(model);
  const field = createdAt && rows.findField(model, createdAt);
  const isCounted = rows.keyFields.length > 1 || rows.keyFields[0].source.serial;
  return field && field.source.kind === 'datetime' && !isCounted ? field : undefined;
}

/** Groups the rows by creation time, oldest first. Returns `undefined` if all have the same time. */
function ranksByAge({ rows, ids, rules }: RuledRows, field: Field): number[][] | undefined {
  const form = timeFormOf(rows.attributesFor(rules.model).get(field));
  const ages = [...groupBy(ids, (row) => field.cells[row])].map(([cell, group]) => ({
    group,
    ...(cellInstant(cell, rows.format.timezone, form) ?? { seconds: 0, fraction: '' }),
  }));
  ages.sort((a, b) => a.seconds - b.seconds || Number(`0.${a.fraction}`) - Number(`0.${b.fraction}`));
  return ages.length > 1 ? ages.map(({ group }) => group) : undefined;
}

/** Spreads timestamps to keep the rows' order, if the column has fractions. Prefers milliseconds, as in a Date. */
function stampApart(context: Context, { rows, rules }: RuledRows, field: Field, ranks: readonly number[][]): void {
  const { format } = rows.target;
  const digits = fractionDigits(format, field.target);
  if (digits === 0) return;
  const finest = 10 ** (6 - digits);
  const stepMicros = ranks.length <= SPREAD_MS ? Math.max(finest, 1000) : finest;
  const zone = columnZone(format, field.target);
  const form = timeFormOf(targetAttribute(context, rows, field, rules.model));
  ranks.forEach((ids, rank) => {
    const micros = +context.now * 1000 + Math.min(rank * stepMicros, SPREAD_MS * 1000);
    const fraction = String(micros % 1e6)
      .padStart(6, '0')
      .replace(/0+$/, '');
    const instant = { seconds: Math.floor(micros / 1e6), fraction };
    rows.editAll(field, ids, { origin: 'stamp', cell: instantCell(instant, zone, form), value: toDate(instant) });
  });
}

/** Sequelize is slow to format a time, so attributes of the same type share the result. */
function asTime(context: Context, { rows, rules: { model } }: RuledRows, field: Field): Edit {
  const attribute = targetAttribute(context, rows, field, model);
  const type = attribute?.type;
  const make = () => editTo(context, rows, field, model, context.now, 'stamp');
  if (typeof type !== 'object' || type.key !== 'DATE' || timeFormOf(attribute)) return make();
  const ofClass = entry(
    entry(times, context, () => new Map()),
    type.constructor,
    () => new Map<string, Edit>(),
  );
  return entry(ofClass, `${String(type)} in ${field.target.type}`, make);
}

/** The current time in the sources' unit: the coarsest unit in which no source value is far in the future. */
async function asNumber(context: Context, { rows, ids }: RuledRows, field: Field): Promise<string | Date> {
  await load(context.source, rows, [field], ids);
  const latest = ids.reduce((most, row) => Math.max(most, Number(field.cells[row])), 0);
  const isNarrow = (field.target.range?.[1] ?? Infinity) < 2 ** 40;
  const units = latest === 0 && !isNarrow ? PER_SECOND.slice(1) : PER_SECOND;
  const now = units.map((unit) => (BigInt(+context.now) * unit) / 1000n).find((each) => latest < Number(each) * 2);
  // Digits such as 20240131120000 aren't a Unix time: in the next finer unit, they would be a date in 1970.
  const isCount = now !== undefined && (latest < 2 ** 32 || latest > Number(now) / 10);
  return isCount ? String(now) : context.now;
}

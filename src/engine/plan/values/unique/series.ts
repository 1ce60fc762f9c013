import { isInteger } from '../../../../db/dialects/common';
import type { Cell, Column } from '../../../../db/dialects/schema';
import { columnSql, COUNT, subqueryKeySql } from '../../../../db/sessions/columns';
import { chunks, groupBy } from '../../../../support/collections';
import type { Context } from '../../context';
import type { Field } from '../../data/field';
import type { RowSet } from '../../data/row-set';
import { comparedRows, type Constraint, plannedCell } from './probe';
import type { Namer } from './suffix';

const SERIES_PER_QUERY = 10_000;

/** Splits a value into its last number and the text before and after it. */
function split(value: string, { kind }: Column) {
  if (kind === 'integer') return { prefix: '', digits: value, suffix: '' };
  const end = value.search(/\d\D*$/) + 1;
  let start = end;
  while (start > 0 && /\d/.test(value[start - 1])) start--;
  return end > 0
    ? { prefix: value.slice(0, start), digits: value.slice(start, end), suffix: value.slice(end) }
    : undefined;
}

/**
 * For each row whose value contains a number, a namer that counts on from the highest number of its series. A series is
 * the values that differ only in their last number, among the rows that the narrowest constraint compares.
 */
export async function seriesNamers(
  context: Context,
  rows: RowSet,
  field: Field,
  ids: readonly number[],
  [constraint]: readonly Constraint[],
): Promise<Map<number, Namer>> {
  const { index } = constraint;
  const within = index.parts.flatMap(({ column }) => (column && column !== field.target && rows.writing(column)) || []);
  const numbered = ids.flatMap((row) => {
    const parts = split(String(field.value(row)), field.target);
    return parts ? [{ row, ...parts, group: within.map((other) => plannedCell(other, row)) }] : [];
  });
  const all = [...groupBy(numbered, ({ prefix, suffix, group }) => JSON.stringify([prefix, suffix, group])).values()];

  const namers = new Map<number, Namer>();
  const byLength = [...groupBy(all, ([{ prefix }]) => [...prefix].length).values()];
  for (const batch of byLength.flatMap((alike) => [...chunks(alike, SERIES_PER_QUERY)])) {
    const firsts = batch.map(([first]) => first);
    const stored = await highestOf(context, rows, constraint, field, within, firsts);
    batch.forEach((series, at) => {
      const highest = series.reduce(
        (most, { digits }) => (BigInt(digits) > most ? BigInt(digits) : most),
        stored.get(at) ?? 0n,
      );
      for (const { row, prefix, digits, suffix } of series) {
        const width = digits.startsWith('0') ? digits.length : 0;
        namers.set(row, (attempt) => prefix + String(highest + BigInt(attempt)).padStart(width, '0') + suffix);
      }
    });
  }
  return namers;
}

/** The highest stored number of each series. All prefixes must be equally long, so that one GROUP BY covers them. */
async function highestOf(
  context: Context,
  rows: RowSet,
  constraint: Constraint,
  { target: column }: Field,
  within: readonly Field[],
  series: readonly { prefix: string; suffix: string; group: Cell[] }[],
): Promise<Map<number, bigint>> {
  const { dialect } = context.target;
  const { alias, where } = comparedRows(context, rows, constraint);
  const value = columnSql(dialect, column, alias);
  const keys = within.map(({ target }, i) => ({
    sql: columnSql(dialect, target, alias),
    column: target,
    cells: series.map(({ group }) => group[i]),
  }));
  let number = value;
  if (column.kind !== 'integer') {
    // These string functions behave the same in every dialect, unlike regular expressions.
    const withoutDigits = (sql: string) =>
      [...'0123456789'].reduce((inner, digit) => `replace(${inner}, '${digit}', '')`, sql);
    const { length } = [...series[0].prefix];
    const rest = `substr(${value}, ${length + 1})`;
    const digits = `replace(${rest}, ${withoutDigits(rest)}, '')`;
    keys.push(
      { sql: `substr(${value}, 1, ${length})`, column, cells: series.map(({ prefix }) => prefix) },
      { sql: withoutDigits(rest), column, cells: series.map(({ suffix }) => suffix) },
    );
    number = `CASE WHEN ${digits} <> '' AND ${withoutDigits(digits)} = '' THEN CAST(${digits} AS DECIMAL(65, 0)) END`;
  }

  const wanted = keys
    .slice(0, Math.max(within.length, 1))
    .map((key) => dialect.among([key.sql], [{ ...key, cells: [...new Set(key.cells)] }]));
  const selected = [...keys.map(({ sql }, i) => `${sql} AS _key${i}`), `max(${number}) AS _highest`];
  const grouping = keys.length > 0 ? ` GROUP BY ${keys.map((_, i) => i + 1).join(', ')}` : '';
  const stored = `SELECT ${selected.join(', ')} FROM ${rows.target.table.sql} AS ${alias} WHERE ${[...wanted, where].join(' AND ')}${grouping}`;
  const patch = dialect.patch(keys.length > 0 ? keys : [{ column: COUNT, cells: [0] }]);
  const on =
    keys.map((_, i) => `${subqueryKeySql(dialect, `_stored._key${i}`)} = ${patch.values[i]}`).join(' AND ') || '1 = 1';
  const [positions, numbers] = await dialect.cells(
    context.target,
    [patch.position, dialect.read(COUNT, '_stored._highest')],
    `FROM ${dialect.join(patch, `(${stored}) AS _stored`, on)}`,
  );
  return new Map(
    positions.flatMap((position, i) => (isInteger(numbers[i]) ? [[Number(position) - 1, BigInt(numbers[i]!)]] : [])),
  );
}

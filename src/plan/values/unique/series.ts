import { chunks, groupBy } from '../../../database/batches';
import { columnSql, COUNT, joinSql, ROW } from '../../../database/columns';
import type { Session } from '../../../database/session';
import { isInteger } from '../../../dialects/common';
import type { Cell, Column } from '../../../dialects/schema';
import type { Context } from '../../context';
import type { Field } from '../../data/field';
import type { RowSet } from '../../data/row-set';
import { plannedCell } from './probe';
import type { Constraint } from './probe';
import type { Namer } from './suffix';

const SERIES_PER_QUERY = 1000;

/** A value's last number, and what stands around it. */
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
 * For each row whose value has a number: the values that follow the highest of its series. A series is the values
 * that differ only in their last number, among the rows that the narrowest of the constraints compares.
 */
export async function seriesNamers(
  context: Context,
  rows: RowSet,
  field: Field,
  ids: readonly number[],
  [{ index }]: readonly Constraint[],
): Promise<Map<number, Namer>> {
  const within = index.parts.flatMap(({ column }) => (column && column !== field.target && rows.writing(column)) || []);
  const numbered = ids.flatMap((row) => {
    const parts = split(String(field.value(row)), field.target);
    return parts ? [{ row, ...parts, group: within.map((other) => plannedCell(other, row)) }] : [];
  });
  const all = [...groupBy(numbered, ({ prefix, suffix, group }) => JSON.stringify([prefix, suffix, group])).values()];

  const namers = new Map<number, Namer>();
  for (const batch of chunks(all, SERIES_PER_QUERY)) {
    const stored = await highestOf(
      context.target,
      rows,
      field,
      within,
      batch.map(([first]) => first),
    );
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

async function highestOf(
  session: Session,
  rows: RowSet,
  { target: column }: Field,
  within: readonly Field[],
  series: readonly { prefix: string; suffix: string; group: Cell[] }[],
): Promise<Map<number, bigint>> {
  const { dialect } = session;
  const isText = column.kind !== 'integer';
  const columns = within.map(({ target }) => target);
  const patch = dialect.patch([
    ...columns.map((each, i) => ({ column: each, cells: series.map(({ group }) => group[i]) })),
    { column: COUNT, cells: series.map(({ prefix }) => [...prefix].length) },
    ...(isText ? (['prefix', 'suffix'] as const) : []).map((part) => ({
      column,
      cells: series.map((each) => each[part]),
    })),
  ]);
  const [length, prefix, suffix] = patch.values.slice(columns.length);
  const value = columnSql(dialect, column);
  const conditions = [joinSql(dialect, columns, patch) || '1 = 1', `${value} IS NOT NULL`];
  let number = value;
  if (isText) {
    // These few functions mean the same in every dialect, which regular expressions don't.
    const withoutDigits = (sql: string) =>
      [...'0123456789'].reduce((inner, digit) => `replace(${inner}, '${digit}', '')`, sql);
    const count = dialect.name === 'postgres' ? `${length}::int` : length;
    const rest = `substr(${value}, ${count} + 1)`;
    const digits = `replace(${rest}, ${suffix}, '')`;
    conditions.push(`substr(${value}, 1, ${count}) = ${prefix}`, `${withoutDigits(rest)} = ${suffix}`);
    conditions.push(`${digits} <> ''`, `${withoutDigits(digits)} = ''`);
    number = `CAST(${digits} AS DECIMAL(65, 0))`;
  }
  const from = dialect.join(patch, `${rows.target.table.sql} AS ${ROW}`, conditions.join(' AND '));
  const highest = dialect.read(COUNT, `max(${number})`);
  const [positions, numbers] = await dialect.cells(
    session,
    [patch.position, highest],
    `FROM ${from} GROUP BY ${patch.position}`,
  );
  return new Map(
    positions.flatMap((position, i) => (isInteger(numbers[i]) ? [[Number(position) - 1, BigInt(numbers[i]!)]] : [])),
  );
}

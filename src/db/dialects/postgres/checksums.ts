// The log stores these checksums, so the text that is hashed must never change.
import { aliased, doubleQuote } from '../common';
import type { Dialect, Executor } from '../contract';
import type { Cell, Column } from '../schema';
import { cells } from './cells';
import { text } from './sql';

/** The settings that decide how a range, an interval, an array or a composite value is printed. */
const OUTPUT_SETTINGS = {
  TimeZone: 'UTC',
  DateStyle: 'ISO, MDY',
  IntervalStyle: 'postgres',
  bytea_output: 'hex',
  extra_float_digits: '1',
  lc_monetary: 'C',
};

const PRINTED_ALIKE = /^((text|character varying|smallint|integer|bigint|uuid|boolean)\[\]|inet|cidr|tsvector)$/;

const dependsOnSettings = ({ kind, baseType }: Column) =>
  (kind === 'array' || kind === 'other') && !PRINTED_ALIKE.test(baseType);

/** An expression whose text is the same for equal values of a type and of its wider types. */
function canonical({ kind, baseType }: Column, sql: string): string {
  switch (kind) {
    case 'boolean':
      return `${sql}::int`;
    case 'decimal':
      return `CASE WHEN scale(${sql}) > 0 THEN rtrim(rtrim(${sql}::text, '0'), '.') ELSE ${sql}::text END`;
    case 'float':
      return `CASE WHEN abs(${sql}) < 1e15 AND ${sql} = trunc(${sql}) THEN ${sql}::bigint::text
        ELSE encode(float8send(${sql}::float8), 'hex') END`;
    // Both types are sent as microseconds since 2000, in UTC where the type has a zone.
    case 'datetime':
      return `encode(${baseType.includes('without') ? 'timestamp' : 'timestamptz'}_send(${sql}), 'hex')`;
    case 'date':
      return `encode(CASE WHEN ${sql} < '294000-01-01' THEN timestamp_send(${sql}::timestamp) ELSE date_send(${sql}) END, 'hex')`;
    case 'binary':
      return `encode(sha256(${sql}), 'hex')`;
    // `jsonb` refuses some escapes and exponents that `json` accepts.
    case 'json':
      return baseType === 'jsonb'
        ? `${sql}::text`
        : `CASE WHEN ${sql}::text ~ ${text(String.raw`\\u|\d[eE][+-]?\d{4}`)} THEN ${sql}::text ELSE ${sql}::jsonb::text END`;
    default:
      return `${sql}::text`;
  }
}

function setAll(executor: Executor, values: readonly string[]): Promise<void> {
  const calls = Object.keys(OUTPUT_SETTINGS).map((name, i) => `set_config('${name}', ${text(values[i])}, true)`);
  return executor.run(`SELECT ${aliased(calls)}`);
}

/** A failure needs no clean-up: rolling back the transaction, or its savepoint, restores the settings. */
async function withOutputSettings(executor: Executor, read: () => Promise<Cell[][]>): Promise<Cell[][]> {
  const names = Object.keys(OUTPUT_SETTINGS);
  const [before] = await executor.select<Record<string, string>>(
    `SELECT ${aliased(names.map((name) => `current_setting('${name}')`))}`,
  );
  await setAll(executor, Object.values(OUTPUT_SETTINGS));
  const result = await read();
  await setAll(
    executor,
    names.map((_, i) => before[`c${i}`]),
  );
  return result;
}

export const checksums: Dialect['checksums'] = (executor, { alias, columns, expressions, rest }) => {
  const row = `ROW(${columns.map((column) => canonical(column, `${alias}.${doubleQuote(column.name)}`)).join(', ')})`;
  const checksum = `('x' || encode(substr(sha256(convert_to(${row}::text, 'UTF8')), 1, 6), 'hex'))::bit(48)::bigint`;
  const read = () => cells(executor, [checksum, ...expressions], rest);
  return columns.some(dependsOnSettings) ? withOutputSettings(executor, read) : read();
};

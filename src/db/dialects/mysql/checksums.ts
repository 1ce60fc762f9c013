// The log stores these checksums, so the text that is hashed must never change.
import type { Dialect } from '../contract';
import type { Column } from '../schema';
import { cells } from './cells';
import { quote } from './sql';

/** A longer value is replaced by its hash in the row's text, because CONCAT returns NULL past `max_allowed_packet`. */
const MAX_INLINE_BYTES = 1024;

const withSixDigits = (sql: string, type: string) =>
  `RPAD(CONCAT(${sql}, '${/\([1-6]\)/.test(type) ? '' : '.'}'), 26, '0')`;

/** An expression whose bytes are the same for equal values of a type and of its wider types. */
function canonical({ kind, type, baseType, charset }: Column, sql: string): string {
  switch (kind) {
    case 'integer':
    case 'boolean':
      return `${sql} + 0`;
    case 'decimal':
      return /,[1-9]/.test(type) ? `TRIM(TRAILING '.' FROM TRIM(TRAILING '0' FROM ${sql} + 0))` : `${sql} + 0`;
    case 'float':
      return `${sql} + 0e0`;
    // A TIMESTAMP is printed in the session's time zone.
    case 'datetime':
      return baseType === 'timestamp'
        ? `CAST(TIMESTAMP'1970-01-01 00:00:00' + INTERVAL IFNULL(UNIX_TIMESTAMP(${sql}), 0) * 1000000 MICROSECOND AS DATETIME(6))`
        : withSixDigits(sql, type);
    case 'date':
      return `CONCAT(${sql}, ' 00:00:00.000000')`;
    case 'time':
      return `CAST(${sql} AS TIME(6))`;
    default: {
      // MariaDB's UUID and INET types have no character set, and would be cast to their packed bytes.
      const isPacked = !charset && (kind === 'uuid' || kind === 'enum');
      const value = baseType === 'char' ? `RTRIM(${sql})` : sql;
      return isPacked || (charset && !/^(utf8|ascii)/.test(charset)) ? `CONVERT(${value} USING utf8mb4)` : value;
    }
  }
}

/** A function that fails returns NULL, which makes the row's checksum NULL. A stored NULL is encoded as 'N'. */
function part(column: Column, sql: string): string {
  const value = canonical(column, sql);
  const [inline, hashed] = [`HEX(CAST(${value} AS BINARY))`, `CONCAT('#', SHA2(${value}, 256))`];
  const mayBeLong = ['text', 'enum', 'json', 'binary', 'other'].includes(column.kind);
  const any = mayBeLong ? `IF(LENGTH(${value}) > ${MAX_INLINE_BYTES}, ${hashed}, ${inline})` : inline;
  // Finding the length of MySQL's JSON takes as long as hashing it.
  return `CAST(IF(${sql} IS NULL, 'N', ${column.baseType === 'json' ? hashed : any}) AS BINARY)`;
}

export const checksums: Dialect['checksums'] = async (executor, { alias, columns, expressions, rest }) => {
  const parts = columns.map((column) => part(column, `${alias}.${quote(column.name)}`));
  const checksum = `CONV(LEFT(SHA2(CONCAT(${parts.join(", _binary',', ")}), 256), 12), 16, 10)`;
  const [sums, ...others] = await cells(executor, [checksum, ...expressions], rest);
  return [sums.map((sum) => (sum === null ? null : Number(sum))), ...others];
};

import { hex } from '../common';
import type { Column, TableName } from '../schema';

/**
 * The SQL mode of our statements, whatever the connection's mode is. A value that doesn't fit is refused instead of
 * truncated, while values that a source row already has, such as a zero date, are accepted.
 */
export const MODE = "sql_mode = 'STRICT_ALL_TABLES,NO_AUTO_VALUE_ON_ZERO'";

export function quote(identifier: string): string {
  return `\`${identifier.replaceAll('`', '``')}\``;
}

export function tableSql({ schema, name }: TableName): string {
  return schema ? `${quote(schema)}.${quote(name)}` : quote(name);
}

/** Hexadecimal is safe under every SQL mode and connection character set. */
export function text(value: string): string {
  // V8 stops optimising patterns in a process that has compiled many. A repeated class then overflows on megabytes.
  const isPlain = value !== '' && !/[^ -&(-[\]-~]/.test(value);
  return isPlain ? `_utf8mb4'${value}'` : `_utf8mb4 X'${hex(value)}'`;
}

/** Starts a statement that runs under settings of its own. MariaDB reads the first comment, and MySQL the second. */
export function withSettings(verb: 'SELECT' | 'INSERT' | 'UPDATE' | 'DELETE', ...settings: string[]): string {
  const hints = settings.map((setting) => `SET_VAR(${setting})`);
  return `/*M! SET STATEMENT ${settings.join(', ')} FOR */ ${verb} /*+ ${hints.join(' ')} */`;
}

/** A suffix that tells `cells` to fetch an expression's value as bytes. */
export const AS_BYTES = ' /* as bytes */';

export function read(column: Column, sql: string): string {
  if (column.kind === 'binary' || column.kind === 'other') return `HEX(${sql})${column.packetBytes ? AS_BYTES : ''}`;
  if (column.kind === 'integer' || column.kind === 'boolean') {
    if (['bigint', 'bit'].includes(column.baseType)) return `CAST(${sql} + 0 AS CHAR)`;
    // An application's `typeCast` often turns every TINYINT(1) into true or false.
    return column.baseType === 'tinyint' ? `(${sql} + 0e0)` : sql;
  }
  const end = column.widerThanConnection ? AS_BYTES : '';
  // PAD_CHAR_TO_FULL_LENGTH would add spaces that aren't stored.
  if (column.baseType === 'char') return `CONVERT(RTRIM(${sql}) USING utf8mb4)${end}`;
  // A FLOAT prints only six digits.
  return `CONVERT(${column.kind === 'float' ? `${sql} + 0e0` : sql} USING utf8mb4)${end}`;
}

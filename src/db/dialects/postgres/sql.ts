import { doubleQuote } from '../common';
import type { Column, TableName } from '../schema';

/** A string literal that is correct under either setting of `standard_conforming_strings`. */
export function text(value: string): string {
  const quoted = `'${value.replaceAll("'", "''")}'`;
  return value.includes('\\') ? `E${quoted.replaceAll('\\', '\\\\')}` : quoted;
}

export function tableSql({ schema, name }: TableName): string {
  return schema ? `${doubleQuote(schema)}.${doubleQuote(name)}` : doubleQuote(name);
}

export function plain(column: Column, cell: string | number): string {
  return column.kind === 'binary' ? `\\x${cell}` : String(cell);
}

export function typed(column: Column, sql: string): string {
  const cast = `(${sql})::${column.baseType}`;
  return column.collation ? `(${cast} COLLATE ${column.collation})` : cast;
}

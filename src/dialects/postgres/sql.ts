import { doubleQuote } from '../common';
import type { TableName } from '../schema';

/** Right under either setting of `standard_conforming_strings`. */
export function text(value: string): string {
  const quoted = `'${value.replaceAll("'", "''")}'`;
  return value.includes('\\') ? `E${quoted.replaceAll('\\', '\\\\')}` : quoted;
}

export function tableSql({ schema, name }: TableName): string {
  return schema ? `${doubleQuote(schema)}.${doubleQuote(name)}` : doubleQuote(name);
}

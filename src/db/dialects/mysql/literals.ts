import { hex } from '../common';
import { quote } from './sql';

/** A string literal as the server and Sequelize print it in every SQL mode: with backslash escapes. */
export const PRINTED_TEXT = String.raw`'(?:[^'\\]|\\[^]|'')*'`;

const TOKENS = new RegExp(String.raw`\x60[^\x60]*\x60|"((?:[^"]|"")*)"|(\b_[a-z\d]+)?(${PRINTED_TEXT})`, 'g');
const ESCAPES: Record<string, string> = {
  0: '\0',
  b: '\b',
  n: '\n',
  r: '\r',
  t: '\t',
  Z: '\x1a',
  '%': '\\%',
  _: '\\_',
};

/** Rewrites printed SQL so that it means the same with and without ANSI_QUOTES and NO_BACKSLASH_ESCAPES. */
export function forEveryMode(sql: string): string {
  return sql.replace(TOKENS, (token, name?: string, _charset?: string, printed?: string) => {
    if (name !== undefined) return quote(name.replaceAll('""', '"'));
    if (!printed?.includes('\\')) return token;
    const value = printed.slice(1, -1).replace(/\\([^])|''/g, (_, sign = "'") => ESCAPES[sign] ?? sign);
    return /[\\\p{Cc}]/u.test(value) ? `_utf8mb4 0x${hex(value)}` : `_utf8mb4'${value.replaceAll("'", "''")}'`;
  });
}

import { escapeRegExp } from '../../../support/text';
import { aliased } from '../common';
import type { Executor } from '../contract';
import type { Column } from '../schema';
import { forEveryMode, PRINTED_TEXT } from './literals';
import { quote, read, text } from './sql';

// Neither server lists a column's default or expression as SQL that could be run as it is.

/** A row of `information_schema`, or of a SHOW statement. */
export type Info = Record<string, string | number | null>;

export interface Definition {
  /** The output of SHOW CREATE TABLE. */
  sql: string;
  isMariadb: boolean;
}

/** A pattern for a name in the definition, where the connection's settings choose the quotes. */
export function namePattern(name: string): string {
  return `(?:${[quote(name), `"${name.replaceAll('"', '""')}"`, name].map(escapeRegExp).join('|')})`;
}

/** MySQL escapes an expression once more, and lists each of its bytes as a character. */
function fromMysql(listed: string): string {
  const unescaped = listed.replace(/\\(['\\])/g, '$1');
  const decoded = Buffer.from(unescaped, 'latin1').toString();
  const wasBytes = Buffer.from(decoded).toString('latin1') === unescaped;
  // The text is sent back in the connection's character set, whichever one it was originally written in.
  return (wasBytes ? decoded : unescaped).replace(/\b_[a-z\d]+(?='[^']*[^\0-\x7f])/g, '_utf8mb4');
}

/** MariaDB lists an emoji as four question marks, but the table's definition has the real character. */
function fromMariadb(listed: string, definition: string): string {
  if (!listed.includes('????')) return listed;
  const pattern = listed
    .split('????')
    .map(escapeRegExp)
    .join(String.raw`(?:[^\0-\uffff]|\?{4})`);
  return new RegExp(pattern, 'u').exec(definition)?.[0] ?? listed;
}

export function expression(listed: unknown, { sql, isMariadb }: Definition): string {
  return forEveryMode(isMariadb ? fromMariadb(String(listed), sql) : fromMysql(String(listed)));
}

export function defaultSql(info: Info, definition: Definition): string | undefined {
  const listed = info.COLUMN_DEFAULT;
  if (listed === null || (definition.isMariadb && listed === 'NULL')) return undefined;
  if (definition.isMariadb || /DEFAULT_GENERATED/.test(String(info.EXTRA))) return expression(listed, definition);
  // MySQL lists a constant without its quotes, cut at a zero byte and without emoji. The definition has it whole.
  const start = `^  ${namePattern(String(info.COLUMN_NAME))} (?:[^'\\n]|${PRINTED_TEXT})*?`;
  const constant = new RegExp(`${start} DEFAULT (0x\\w+|b?${PRINTED_TEXT})`, 'm').exec(definition.sql)?.[1];
  return constant ? forEveryMode(constant) : text(String(listed));
}

/**
 * Floats are printed with a loss of precision. MariaDB and early releases of MySQL 8 also print bytes and emoji as
 * question marks. So such defaults are read from the server with DEFAULT().
 */
export async function restoreDefaults(
  executor: Executor,
  tableSql: string,
  columns: readonly Column[],
  { isMariadb }: Definition,
): Promise<void> {
  const lossy = columns.filter(({ baseType, defaultSql = '' }) => {
    const isConstant = /^(['_]|-?[\d.e-]+$)/.test(defaultSql);
    const hasOddBytes = baseType.endsWith('binary') || (baseType.endsWith('char') && /\?|0x|X'/.test(defaultSql));
    return isConstant && (baseType === 'float' || hasOddBytes);
  });
  if (lossy.length === 0) return;
  const names = lossy.map(({ name }) => quote(name));
  const values = lossy.map((column, i) => read(column, `DEFAULT(${names[i]})`));
  // DEFAULT() needs a row. MariaDB accepts the all-NULL row of an outer join.
  const missing = `(SELECT 1) AS _one LEFT JOIN (SELECT ${names.join(', ')} FROM ${tableSql} LIMIT 0) AS _none ON TRUE`;
  const [row] = await executor.select<Record<string, string>>(
    `SELECT ${aliased(values)} FROM ${isMariadb ? missing : tableSql} LIMIT 1`,
  );
  if (!row) return;
  lossy.forEach((column, i) => {
    column.defaultSql = column.kind === 'binary' ? `X'${row[`c${i}`] ?? ''}'` : text(row[`c${i}`]);
  });
}

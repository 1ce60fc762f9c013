import { isHex } from '../../../support/text';
import { doubleQuote, hex, isInteger } from '../common';
import type { Cell, Column, TableName } from '../schema';

/**
 * Any column can hold any type. A value that is not of its column's type is read as this mark and an SQL literal,
 * so that it is written back as it was. U+FDD0 is reserved for such private use.
 */
const MARK = '\uFDD0sqlite:';
const MARKED = new RegExp(`^${MARK}(X'[0-9A-F]*'|CAST\\(X'[0-9A-F]*' AS TEXT\\)|-?\\d+(\\.\\d+)?(e[+-]?\\d+)?)$`);

export function tableSql({ name }: TableName): string {
  return doubleQuote(name);
}

/** A NUL would end the statement, and Sequelize guesses a statement's type by searching it for these two words. */
export function text(value: string): string {
  return /\0|pragma|temporary/i.test(value) ? `CAST(X'${hex(value)}' AS TEXT)` : `'${value.replaceAll("'", "''")}'`;
}

/** The SQL literal of a value that is not of its column's type. */
export function strayValue(cell: Cell): string | undefined {
  return typeof cell === 'string' && cell[0] === MARK[0] ? MARKED.exec(cell)?.[1] : undefined;
}

export function literal(column: Column, cell: Cell): string {
  if (cell === null) return 'NULL';
  if (typeof cell === 'number') return String(cell);
  const stray = strayValue(cell);
  if (stray) return stray;
  if (column.kind === 'binary' && isHex(cell)) return `X'${cell}'`;
  if (column.kind === 'float' && /^-?Infinity$/.test(cell)) return cell.replace('Infinity', '9e999');
  return column.kind === 'integer' && isInteger(cell) ? cell : text(cell);
}

export function read(column: Column, sql: string): string {
  // Sequelize changes each statement's case several times, which is slow if it contains the non-ASCII mark.
  const marked = (literalSql: string) => `char(${MARK.codePointAt(0)}) || '${MARK.slice(1)}' || ${literalSql}`;
  const numeric = ['integer', 'decimal', 'float'].includes(column.kind);
  const number = `replace(quote(${sql}), 'Inf', '9e999')`;
  const branches = [
    `WHEN 'integer' THEN iif(${sql} BETWEEN -9007199254740991 AND 9007199254740991, ${sql}, ${numeric ? number : marked(number)})`,
    `WHEN 'real' THEN ${numeric ? number : marked(number)}`,
    `WHEN 'blob' THEN ${column.kind === 'binary' ? `hex(${sql})` : marked(`quote(${sql})`)}`,
    column.kind === 'binary' ? `WHEN 'text' THEN ${marked(`'CAST(X''' || hex(${sql}) || ''' AS TEXT)'`)}` : '',
  ];
  // The || keeps a text that came from json() from being nested in the list of cells as JSON.
  const any = `CASE typeof(${sql}) ${branches.join(' ')} ELSE ${sql} || '' END`;
  // Only a safe integer equals its own remainder, and this test is far faster than typeof().
  return column.kind === 'integer' ? `iif(${sql} = ${sql} % 9007199254740992, ${sql}, ${any})` : any;
}

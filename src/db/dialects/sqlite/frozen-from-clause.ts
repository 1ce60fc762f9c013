// Fingerprint 2 hashes the text of this clause, and queued jobs store fingerprints. Changing one character, even a
// space, makes those jobs fail as stale. That is why this file repeats the SQL builders instead of calling them.
import type { Vector } from '../contract';
import type { Cell, Column, Table } from '../schema';
import { strayValue } from './sql';

export const FROZEN_ALIAS = '_s';

/** `FROM …` for the rows with these keys, exactly as it was written when fingerprint 2 was introduced. */
export function frozenFromClause(table: Table, keys: readonly Vector[]): string {
  const quote = (name: string) => `"${name.replaceAll('"', '""')}"`;
  const literal = ({ kind }: Column, cell: Cell) => {
    if (typeof cell !== 'string') return String(cell ?? 'NULL');
    if (strayValue(cell)) return strayValue(cell);
    if (kind === 'binary' && /^([0-9a-f]{2})*$/i.test(cell)) return `X'${cell}'`;
    if (kind === 'float' && /^-?Infinity$/.test(cell)) return cell.replace('Infinity', '9e999');
    if (kind === 'integer' && /^-?\d+$/.test(cell)) return cell;
    if (/\0|pragma|temporary/i.test(cell)) return `CAST(X'${Buffer.from(cell).toString('hex')}' AS TEXT)`;
    return `'${cell.replaceAll("'", "''")}'`;
  };
  const countsUp = (cells: readonly Cell[]) =>
    cells.every((cell, at) => typeof cell === 'number' && cell === Number(cells[0]) + at);

  const [{ column: first, cells }] = keys;
  const source = `${quote(table.name)} AS _s`;
  const names = keys.map(({ column }) => column.pseudo?.('_s') ?? `_s.${quote(column.name)}`);
  const rows = cells.map((_, at) => keys.map((key) => literal(key.column, key.cells[at])).join(','));
  const areIntegers = keys.every(({ column }) => column.kind === 'integer');
  const where = (condition: string) => `FROM ${source} WHERE ${condition}`;
  const join = (list: string, values: string[]) =>
    `FROM ${list} AS _p CROSS JOIN ${source}  ON ${names.map((name, i) => `${name} = ${values[i]}`).join(' AND ')}`;

  if (keys.length === 1) {
    if (areIntegers && first.serial && cells.length > 1 && countsUp(cells))
      return where(`${names[0]} BETWEEN ${cells[0]} AND ${cells.at(-1)}`);
    const isList = areIntegers && cells.every(Number.isSafeInteger);
    return where(`${names[0]} IN (${isList ? `SELECT value FROM json_each('[${rows.join()}]')` : rows.join()})`);
  }
  if (!areIntegers) return where(`(${names.join(', ')}) IN (SELECT * FROM (VALUES (${rows.join('),(')})))`);

  const allCells = keys.flatMap((key) => key.cells);
  if (cells.length >= 50 && allCells.every((cell) => Number.isSafeInteger(cell) && Number(cell) >= 0)) {
    // The keys of a row are packed into one number, each as a digit with a base of its own.
    const packed = cells.map(() => 0);
    let weight = 1;
    const values = keys.map((key) => {
      const numbers = key.cells as number[];
      const [least, ownWeight] = [Math.min(...numbers), weight];
      if (countsUp(numbers)) return `((_p.key + 1) + ${least - 1})`;
      const base = Math.max(...numbers) - least + 1;
      for (const [at, number] of numbers.entries()) packed[at] += (number - least) * ownWeight;
      weight *= base;
      return `(_p.value / ${ownWeight} % ${base} + ${least})`;
    });
    if (Number.isSafeInteger(weight)) return join(`json_each('[${packed.join()}]')`, values);
  }
  if (cells.length >= 50 && keys.length <= 6 && allCells.every((cell) => cell === null || Number.isSafeInteger(cell))) {
    const list = JSON.stringify(cells.map((_, at) => keys.map((key) => key.cells[at])));
    const values = keys.map((_, i) => `json_extract(_p.value, '$[${i}]')`);
    return join(`json_each('${list}')`, values);
  }
  const numbered = rows.map((row, at) => `(${row},${at + 1})`);
  const values = keys.map((_, i) => `_p.column${i + 1}`);
  return join(`(SELECT * FROM (VALUES ${numbered.join()}) LIMIT -1)`, values);
}

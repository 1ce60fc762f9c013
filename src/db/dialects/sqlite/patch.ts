import type { Patch, Vector } from '../contract';
import { packKeys } from '../packed';
import { literal, strayValue, text } from './sql';

/** SQLite reads JSON far faster than it compiles VALUES, but parses a row again for each of its values. */
const [FEWEST_ROWS, MAX_VECTORS] = [50, 6];

const POSITION = '(_p.key + 1)';

export function valuesOf(vectors: readonly Vector[], numbered: boolean): string {
  const rows = vectors[0].cells.map((_, row) => {
    let sql = '(';
    for (let i = 0; i < vectors.length; i++) sql += (i ? ',' : '') + literal(vectors[i].column, vectors[i].cells[row]);
    return numbered ? `${sql},${row + 1})` : `${sql})`;
  });
  return `VALUES ${rows.join(',')}`;
}

/** JSON can't carry blobs, 64-bit integers, a NUL or half a surrogate pair as a literal does. */
function fitsJson({ column, cells }: Vector): boolean {
  const takesText = !['integer', 'float', 'binary'].includes(column.kind);
  return cells.every((cell) =>
    typeof cell === 'string'
      ? takesText && !strayValue(cell) && !/[\0\p{Cs}]/u.test(cell)
      : cell === null || Number.isSafeInteger(cell),
  );
}

export function packed(vectors: readonly Vector[]): Patch | undefined {
  const keys = packKeys(vectors, { number: '_p.value', position: POSITION, divide: '/' });
  return keys && { from: `json_each('[${keys.numbers.join(',')}]') AS _p`, values: keys.values, position: POSITION };
}

/** Sends integers plus one text as a JSON object, with texts as names and packed integers as values: one parse. */
function named(vectors: readonly Vector[]): Patch | undefined {
  const [names, ...others] = vectors.filter(({ column }) => column.kind !== 'integer');
  if (!names || others.length > 0 || !fitsJson(names) || names.cells.some((cell) => typeof cell !== 'string'))
    return undefined;
  const numbers = vectors.filter((vector) => vector !== names);
  const position = '(_p.rowid + 1)';
  const keys = numbers.length > 0 && packKeys(numbers, { number: '_p.value', position, divide: '/' });
  if (!keys) return undefined;
  const members = keys.numbers.map((number, row) => `${JSON.stringify(names.cells[row])}:${number}`);
  return {
    from: `json_each(${text(`{${members.join(',')}}`)}) AS _p`,
    values: vectors.map((vector) => (vector === names ? '_p.key' : keys.values[numbers.indexOf(vector)])),
    position,
  };
}

function asJson(vectors: readonly Vector[]): Patch | undefined {
  if (vectors[0].cells.length < FEWEST_ROWS || vectors.length > MAX_VECTORS || !vectors.every(fitsJson))
    return undefined;
  const rows = vectors[0].cells.map((_, row) => vectors.map(({ cells }) => cells[row]));
  return {
    from: `json_each(${text(JSON.stringify(rows))}) AS _p`,
    values: vectors.map((_, i) => `json_extract(_p.value, '$[${i}]')`),
    position: POSITION,
  };
}

/** Without the LIMIT, SQLite pushes a statement's conditions down into each row, which takes quadratic time. */
function asValues(vectors: readonly Vector[]): Patch {
  return {
    from: `(SELECT * FROM (${valuesOf(vectors, true)}) LIMIT -1) AS _p`,
    values: vectors.map((_, i) => `_p.column${i + 1}`),
    position: `_p.column${vectors.length + 1}`,
  };
}

export function patch(vectors: readonly Vector[]): Patch {
  return packed(vectors) ?? named(vectors) ?? asJson(vectors) ?? asValues(vectors);
}

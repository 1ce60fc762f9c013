import { countsUp, isInteger } from '../common';
import type { Patch, Vector } from '../contract';
import { plain, text, typed } from './sql';

/** To join more keys than this, the planner tends to hash every row of their table. */
const FEW_KEYS = 1000;

/** Values other than integers are sent as text, because there are no arrays of arrays. */
export function array({ column, cells }: Vector): string {
  if (column.kind === 'integer' && cells.every(isInteger)) return `'{${cells.join(',')}}'::${column.baseType}[]`;
  const items = cells.map((cell) => (cell === null ? 'NULL' : `"${plain(column, cell).replace(/["\\]/g, '\\$&')}"`));
  return `${text(`{${items.join(',')}}`)}::text[]`;
}

function narrowing(keys: Vector, isRange: boolean): Patch['narrow'] {
  const { column, cells } = keys;
  if (cells.length <= FEW_KEYS || !['integer', 'uuid'].includes(column.kind)) return undefined;
  if (!isRange) return (sql) => `${sql} = ANY(${array(keys)}::${column.baseType}[])`;
  // The planner would estimate a bare range beyond its statistics at one row, and rescan the patch for each row.
  return (sql) => `CASE WHEN ${sql} BETWEEN ${cells[0]} AND ${cells.at(-1)} THEN true ELSE false END`;
}

/** Consecutive keys are computed from the position, and need no array. */
export function patch(vectors: readonly Vector[]): Patch {
  const { length } = vectors[0].cells;
  const sent = vectors.filter((vector) => length <= FEW_KEYS || !countsUp(vector));
  const valueOf = (vector: Vector) =>
    sent.includes(vector) ? `_p.c${sent.indexOf(vector)}` : `_p.n::bigint + ${Number(vector.cells[0]) - 1}`;
  return {
    from:
      sent.length > 0
        ? `unnest(${sent.map(array).join(', ')}) WITH ORDINALITY AS _p(${sent.map((_, i) => `c${i}`).join(', ')}, n)`
        : `generate_series(1, ${length}) AS _p(n)`,
    values: vectors.map((vector) => typed(vector.column, valueOf(vector))),
    position: '_p.n',
    narrow: narrowing(vectors[0], !sent.includes(vectors[0])),
  };
}

import { chunks, KEYS_PER_QUERY, weighedChunks } from '../database/batches';
import { amongSql, columnSql, readColumns, ROW } from '../database/columns';
import type { Session } from '../database/session';
import { isLarge } from '../dialects/schema';
import type { Cell, Column } from '../dialects/schema';
import { CloneError } from '../errors';
import { inSlices } from '../pace';
import { tokenAt } from '../values/keys';
import type { Field } from './field';
import type { RowSet } from './row-set';

/** How many bytes of rows are in memory at once. */
const BATCH_BYTES = 16 << 20;
export const SMALL_ROW_BYTES = 512;

/** Another transaction got in the way, and a new attempt is likely to succeed. */
export class Interference extends CloneError {
  constructor(what: string) {
    super('database_failed', `${what} while it was being copied. Try again, or copy in a REPEATABLE READ transaction.`);
  }
}

/** `FROM … WHERE …` for some of the source rows. */
export function fromRows({ dialect }: Session, rows: RowSet, ids: readonly number[]): string {
  return `FROM ${rows.table.sql} AS ${ROW} WHERE ${amongSql(dialect, rows.vectors(rows.identity, ids))}`;
}

/** Gives the number of rows that it found. */
async function readByRow(
  session: Session,
  rows: RowSet,
  ids: readonly number[],
  what: { columns?: Column[]; extra?: string[]; where?: string },
  take: (row: number, vectors: Cell[][], at: number) => void,
): Promise<number> {
  const identity = rows.table.identity;
  const rest = fromRows(session, rows, ids) + (what.where ? ` AND ${what.where}` : '');
  const all = await readColumns(session, [...identity, ...(what.columns ?? [])], rest, what);
  const [keys, vectors] = [all.slice(0, identity.length), all.slice(identity.length)];
  await inSlices(keys[0].length, (at) => {
    const row = rows.byIdentity.get(tokenAt(keys, at))!;
    take(row, vectors, at);
    if (rows.twins.size > 0) for (const twin of rows.twins.get(row) ?? []) take(twin, vectors, at);
  });
  return keys[0].length;
}

/** The rough size of each row's large values. It is a query only when there are such columns. */
export async function weigh(session: Session, rows: RowSet, fields: readonly Field[], ids: readonly number[]) {
  const { dialect } = session;
  const large = fields.filter(({ source }) => isLarge(source) && !source.pseudo);
  const sizes = new Map<number, number>();
  if (large.length > 0 && ids.length > 1) {
    const sum = large
      .map(({ source }) => `coalesce(${dialect.size(source, columnSql(dialect, source))}, 0)`)
      .join(' + ');
    // Small rows are bounded by their number alone.
    const what = { extra: [sum], where: `${sum} > ${SMALL_ROW_BYTES}` };
    for (const batch of chunks(ids, KEYS_PER_QUERY)) {
      await readByRow(session, rows, batch, what, (row, [cells], at) => sizes.set(row, Number(cells[at])));
    }
  }
  return (row: number) => sizes.get(row) ?? 0;
}

export function sizedBatches<T>(items: Iterable<T>, size: number, weight: (item: T) => number): Generator<T[]> {
  return weighedChunks(items, size, BATCH_BYTES, weight);
}

/** Reads the cells that haven't been read yet. */
export async function load(session: Session, rows: RowSet, wanted: Iterable<Field>, ids = rows.all()): Promise<void> {
  const fields = [...new Set(wanted)].filter(({ cells }) => ids.some((row) => cells[row] === undefined));
  if (fields.length === 0) return;
  const missing = ids.filter((row) => fields.some(({ cells }) => cells[row] === undefined));
  for (const field of fields) if (field.cells.length < rows.size) field.cells.length = rows.size;
  const columns = fields.map((field) => field.source);
  for (const batch of sizedBatches(missing, KEYS_PER_QUERY, await weigh(session, rows, fields, missing))) {
    const count = await readByRow(session, rows, batch, { columns }, (row, vectors, at) => {
      for (let i = 0; i < fields.length; i++) fields[i].cells[row] = vectors[i][at];
    });
    if (count < batch.length) throw new Interference(`A ${rows.model.name} row was removed`);
  }
}

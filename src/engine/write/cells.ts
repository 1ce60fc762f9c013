import { type Cell, isLarge } from '../../db/dialects/schema';
import { weighedChunks } from '../../support/collections';
import type { Context } from '../plan/context';
import type { Field } from '../plan/data/field';
import type { RowSet } from '../plan/data/row-set';
import { withCells } from '../plan/source/batches';
import { SMALL_ROW_BYTES, weigh, type Weight } from '../plan/source/cells';

const ROWS_PER_STATEMENT = 20_000;
/** Whole rows are copied in memory many times on their way to the driver, so these statements are kept short. */
const MAX_WHOLE_ROW_BYTES = 2 << 20;
/** The most bytes that one insert may read from bulky columns, and a row count too small to be worth measuring. */
const [BULKY_BYTES, FEW_ROWS] = [16 << 20, 32];
/** Quotes, commas and a number's digits. */
const CELL_OVERHEAD = 12;

/** The copy's value if the plan changes it, or `undefined` if the copy keeps the source's value. */
export function changedCell(field: Field, row: number): Cell | undefined {
  const edit = field.edits[row];
  const isChanged = edit !== undefined || field.linkAt(row) !== undefined;
  const cell = isChanged ? field.value(row) : undefined;
  // Falling back on the source's value would attach the copied child to the source's parent.
  if (isChanged && cell === undefined) throw new Error(`The new value of "${field.source.name}" is not known in time`);
  if (field.rewrites.length === 0) return cell;

  const text = cell === undefined ? field.stored(row) : cell;
  if (typeof text !== 'string') return cell;
  const rewritten = field.rewrites.reduce((current, rewrite) => rewrite.apply(row, current), text);
  return rewritten === text ? cell : rewritten;
}

/** `changedCell` for several rows. */
export function changedCells(field: Field, ids: readonly number[]): (Cell | undefined)[] {
  const shared = field.sharedEdit(ids);
  return shared ? new Array(ids.length).fill(shared.cell) : ids.map((row) => changedCell(field, row));
}

/** Splits rows into batches that each fit one statement. A batch's `needed` source cells are loaded while in use. */
export async function* statementBatches(
  context: Context,
  rows: RowSet,
  ids: readonly number[],
  needed: readonly Field[],
  /** The statement sends every value that it writes, and reads no source row. */
  { isWhole = context.crossesDatabases } = {},
): AsyncGenerator<number[]> {
  const limit = Math.min(await context.target.statementBytes(), isWhole ? MAX_WHOLE_ROW_BYTES : Infinity);
  const carried = rows.fields.filter(
    (field) => field.changes || needed.includes(field) || rows.identity.includes(field),
  );
  const texts = carried.filter(({ source }) => source.kind !== 'integer');
  const wide = texts.filter((field) => !field.sharedEdit(ids));
  // A value that all rows share is sent once.
  const once = texts.reduce((sum, field) => sum + (wide.includes(field) ? 0 : String(field.value(ids[0])).length), 0);
  // A value that hasn't been read yet is estimated at the greatest length that doesn't count as large.
  const guesses = wide.map((field) => {
    if (!needed.includes(field)) return 0;
    return isLarge(field.source) ? SMALL_ROW_BYTES : (field.source.maxLength ?? 40);
  });
  const weight = (row: number, sizeInSource: Weight) => {
    let sum = sizeInSource(row) * 2 + carried.length * CELL_OVERHEAD;
    for (let i = 0; i < wide.length; i++) {
      const cell = wide[i].value(row);
      sum += typeof cell === 'string' ? cell.length : guesses[i];
    }
    return sum;
  };

  const bulky = rows.fields.filter(
    (field) => !isWhole && field.written && field.source.bulky && !needed.includes(field),
  );
  const bulk = bulky.length > 0 && ids.length > FEW_ROWS && (await weigh(context.source, rows, bulky, ids));
  yield* withCells(context.source, rows, needed, ids, function* (sizes) {
    for (const batch of weighedChunks(ids, ROWS_PER_STATEMENT, limit - once, (row) => weight(row, sizes))) {
      yield* bulk ? weighedChunks(batch, Infinity, BULKY_BYTES, bulk) : [batch];
    }
  });
}

/** For each field, the new value in each row of the batch. `undefined` means unchanged. */
export type Changes = ((Cell | undefined)[] | undefined)[];

import { chunks, groupBy } from '../database/batches';
import { columnSql, sourceJoin } from '../database/columns';
import type { Patch, Vector } from '../dialects/contract';
import type { Cell, Column } from '../dialects/schema';
import type { Context } from '../plan/context';
import type { Field } from '../plan/data/field';
import type { RowSet } from '../plan/data/row-set';
import { changedCell, changedCells, statementBatches } from './cells';
import type { Changes } from './cells';
import { checkArrival, checkTranslation } from './other-database';
import type { Schedule } from './schedule';
import { insertsSingly, sendInsert } from './send';
import { lockUnchanged, travels } from './unchanged';

const FLAG: Column = {
  name: '',
  kind: 'integer',
  type: 'integer',
  baseType: 'integer',
  nullable: false,
  serial: false,
};

/** Writes the copies of some rows, in that order. */
export async function insertCopies(
  context: Context,
  rows: RowSet,
  ids: readonly number[],
  postponed: Schedule['postponed'],
  onWritten: (count: number) => void,
): Promise<void> {
  const written = rows.fields.filter((field) => field.written);
  const isWhole = travels(context, rows);
  const isReplaced = (field: Field) =>
    !postponed.has(field) && ids.every((row) => field.edits[row] || field.linkAt(row));
  const needed = written.filter((field) => field.rewrites.length > 0 || (isWhole && !isReplaced(field)));
  const awaited = written.find((field) => field.awaitsSerial());
  // Keys that were given go first, so that the database counts on from them.
  const groups = awaited ? groupBy(ids, (row) => awaited.awaitsSerial(row)) : new Map([[false, ids]]);

  const insert = async (batch: number[], serial: Field | undefined) => {
    // PostgreSQL numbers a column that is left out, and the others one that is NULL.
    const fields = context.target.dialect.insertReturning ? written.filter((field) => field !== serial) : written;
    const changes = fields.map((field) => {
      if (field === serial) return batch.map(() => null);
      const standIn = postponed.get(field);
      if (!standIn) return field.changes ? changedCells(field, batch) : undefined;
      const meanwhile = standIn === 'null' ? null : undefined;
      return batch.map((row) => (field.linkAt(row) ? meanwhile : changedCell(field, row)));
    });
    if (context.crossesDatabases) checkTranslation(rows, fields, batch, changes);
    await lockUnchanged(context, rows, batch);
    const [select, patch] = (isWhole ? wholeRows : patchedRows)(context, rows, batch, fields, changes);
    const columns = fields.map((field) => field.target);
    const sql = context.target.dialect.insert(
      rows.target.table,
      columns,
      select,
      patch.position,
      context.target.guard === 'insert',
    );
    await sendInsert(context, { rows, batch, sql, serial });
    if (context.crossesDatabases) await checkArrival(context, rows, fields, batch, changes);
    onWritten(batch.length);
  };

  for (const assigns of [false, true]) {
    const serial = assigns ? awaited : undefined;
    for await (const batch of statementBatches(context, rows, groups.get(assigns) ?? [], needed)) {
      for (const part of serial && insertsSingly(context, serial) ? chunks(batch, 1) : [batch])
        await insert(part, serial);
    }
  }
}

/** A copy is its source row plus a patch. What doesn't change never leaves the database. */
function patchedRows(
  context: Context,
  rows: RowSet,
  batch: number[],
  fields: Field[],
  changes: Changes,
): [string, Patch] {
  const { dialect } = context.target;
  const vectors: Vector[] = rows.vectors(rows.identity, batch);
  const add = (column: Column, cells: Cell[]) => vectors.push({ column, cells }) - 1;

  const values = fields.map((field, i): ((patch: Patch) => string) => {
    const [cells, stored] = [changes[i], columnSql(dialect, field.source)];
    if (!cells) return () => stored;
    const [first] = cells;
    if (cells.every((cell) => cell === first))
      return () => (first === undefined ? stored : dialect.literal(field.target, first));
    if (!cells.includes(undefined)) {
      const at = add(field.target, cells as Cell[]);
      return (patch) => patch.values[at];
    }
    const at = add(
      field.target,
      cells.map((cell) => cell ?? null),
    );
    const flag = add(
      FLAG,
      cells.map((cell) => Number(cell !== undefined)),
    );
    return (patch) => `CASE WHEN ${patch.values[flag]} = 1 THEN ${patch.values[at]} ELSE ${stored} END`;
  });

  const patch = dialect.patch(vectors);
  const from = sourceJoin(dialect, rows.table, patch);
  return [`SELECT ${values.map((value) => value(patch)).join(', ')} FROM ${from}`, patch];
}

/** In another database, the patch is the whole row, but for the new values that all rows share. */
function wholeRows(
  context: Context,
  rows: RowSet,
  batch: number[],
  fields: Field[],
  changes: Changes,
): [string, Patch] {
  const { dialect } = context.target;
  const vectors = fields.map((field, i) => ({
    column: field.target,
    cells: batch.map((row, at) => (changes[i]?.[at] === undefined ? field.stored(row)! : changes[i][at])),
  }));
  const varying = vectors.filter(({ cells }, i) => !changes[i]?.every((cell) => cell === cells[0]));
  // The patch needs a column to have rows.
  const patch = dialect.patch(varying.length > 0 ? varying : vectors.slice(0, 1));
  const values = vectors.map(
    (vector) => patch.values[varying.indexOf(vector)] ?? dialect.literal(vector.column, vector.cells[0]),
  );
  return [`SELECT ${values.join(', ')} FROM ${patch.from}`, patch];
}

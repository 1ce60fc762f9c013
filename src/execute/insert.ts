import { groupBy } from '../database/batches';
import { columnSql, joinSql, ROW } from '../database/columns';
import { concurrentChange } from '../database/concurrent-change';
import type { Patch, Vector } from '../dialects/contract';
import type { Cell, Column } from '../dialects/schema';
import type { Context } from '../plan/context';
import type { Field } from '../plan/data/field';
import type { RowSet } from '../plan/data/row-set';
import { lookUp } from '../plan/source/look-up';
import { changedCell, changedCells, statementBatches } from './cells';
import type { Changes } from './cells';
import { checkArrival, checkTranslation } from './other-database';
import { explainRefusal, keysReplaced } from './refusals';
import type { Schedule } from './schedule';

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
  const fields = rows.fields.filter((field) => field.written);
  // A join can't pick one of several equal rows.
  const travels = context.crossesDatabases || rows.identical.size > 0;
  const needed = travels ? fields : fields.filter(({ rewrites }) => rewrites.length > 0);
  const serial = fields.find((field) => field.awaitsSerial());
  // Keys that were given go first, so that the database counts on from them.
  const groups = serial ? groupBy(ids, (row) => serial.awaitsSerial(row)) : new Map([[false, ids]]);

  for (const assigns of [false, true]) {
    for await (const batch of statementBatches(context, rows, groups.get(assigns) ?? [], needed)) {
      const cellsOf = (field: Field) => {
        if (assigns && field === serial) return batch.map(() => null);
        const standIn = postponed.get(field);
        if (!standIn) return field.changes ? changedCells(field, batch) : undefined;
        return batch.map((row) =>
          field.linkAt(row) ? (standIn === 'null' ? null : undefined) : changedCell(field, row),
        );
      };
      const changes = fields.map(cellsOf);
      if (context.crossesDatabases) checkTranslation(rows, fields, batch, changes);
      const [select, patch] = (travels ? wholeRows : patchedRows)(context, rows, batch, fields, changes);
      const columns = fields.map((field) => field.target);
      const sql = context.target.dialect.insert(rows.target.table, columns, select, patch.position);
      await execute(context, rows, batch, sql, assigns ? serial : undefined);
      if (context.crossesDatabases) await checkArrival(context, rows, fields, batch, changes);
      onWritten(batch.length);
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
  const from = dialect.join(
    patch,
    `${rows.table.sql} AS ${ROW} ${rows.table.identityHint ?? ''}`,
    joinSql(dialect, rows.table.identity, patch),
  );
  return [`SELECT ${values.map((value) => value(patch)).join(', ')} FROM ${from}`, patch];
}

/** In another database, the patch is the whole row. */
function wholeRows(
  context: Context,
  rows: RowSet,
  batch: number[],
  fields: Field[],
  changes: Changes,
): [string, Patch] {
  const patch = context.target.dialect.patch(
    fields.map((field, i) => ({
      column: field.target,
      cells: batch.map((row, at) => (changes[i]?.[at] === undefined ? field.stored(row)! : changes[i][at])),
    })),
  );
  return [`SELECT ${patch.values.join(', ')} FROM ${patch.from}`, patch];
}

async function execute(context: Context, rows: RowSet, batch: number[], sql: string, serial?: Field) {
  const { target } = context;
  const insert = async () => {
    const written = await target.insert(target.guard + sql).catch((error) => {
      throw explainRefusal(context, rows, batch, error);
    });
    if (written.count !== batch.length) throw concurrentChange(rows.model, 'removed_or_dropped');
    return written;
  };
  if (!serial) return insert().then(() => checkKeys(context, rows, batch));
  const keys = await target.dialect.assigned!(target, rows.target.table, serial.target, insert);
  if (!keys) throw concurrentChange(rows.model, 'added');
  if (keys.length < batch.length) throw keysReplaced(rows);
  serial.fill(batch, keys);
}

/** A trigger that puts in keys of its own would leave the children pointing at nothing. */
async function checkKeys(context: Context, rows: RowSet, batch: readonly number[]): Promise<void> {
  const { table } = rows.target;
  const { locator } = rows;
  if (!table.hasTriggers || !locator.some(({ edits }) => edits.length > 0)) return;
  const keys = batch
    .map((row) => locator.map((field) => field.value(row) ?? null))
    .filter((key) => !key.includes(null));
  const columns = locator.map((field) => field.target);
  if ((await lookUp(context.target, table, columns, keys)).includes(undefined)) throw keysReplaced(rows);
}

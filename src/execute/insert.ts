import { groupBy } from '../database/batches';
import { columnSql, joinSql, ROW } from '../database/columns';
import type { Patch, Vector } from '../dialects/contract';
import type { Cell, Column } from '../dialects/schema';
import type { Field } from '../plan/field';
import { lookUp } from '../plan/known-copies';
import type { Plan } from '../plan/plan';
import { Interference } from '../plan/read';
import type { RowSet } from '../plan/row-set';
import { changedCell, changedCells, statementBatches } from './cells';
import { checkArrival, checkTranslation } from './crossing';
import { explainRefusal, keysReplaced } from './refusals';
import type { Schedule } from './schedule';
import { fillSerials } from './serials';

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
  plan: Plan,
  rows: RowSet,
  ids: readonly number[],
  postponed: Schedule['postponed'],
  onWritten: (count: number) => void,
): Promise<void> {
  const fields = rows.fields.filter((field) => field.written);
  // A join can't pick one of several equal rows.
  const travels = plan.crossesDatabases || rows.twins.size > 0;
  const needed = travels ? fields : fields.filter(({ embedded }) => embedded.length > 0);
  const serial = fields.find((field) => field.awaitsSerial());
  // Keys that were given go first, so that the database counts on from them.
  const groups = serial ? groupBy(ids, (row) => serial.awaitsSerial(row)) : new Map([[false, ids]]);

  for (const assigns of [false, true]) {
    for await (const batch of statementBatches(plan, rows, groups.get(assigns) ?? [], needed)) {
      const cellsOf = (field: Field) => {
        if (assigns && field === serial) return batch.map(() => null);
        const standIn = postponed.get(field);
        if (!standIn) return field.changes ? changedCells(field, batch) : undefined;
        return batch.map((row) =>
          field.linkAt(row) ? (standIn === 'null' ? null : undefined) : changedCell(field, row),
        );
      };
      const changes = fields.map(cellsOf);
      if (plan.crossesDatabases) checkTranslation(rows, fields, batch, changes);
      const [select, patch] = (travels ? wholeRows : patchedRows)(plan, rows, batch, fields, changes);
      const columns = fields.map((field) => field.target);
      const sql = plan.target.dialect.insert(rows.target.table, columns, select, patch.position);
      await execute(plan, rows, batch, sql, assigns ? serial : undefined);
      if (plan.crossesDatabases) await checkArrival(plan, rows, fields, batch, changes);
      onWritten(batch.length);
    }
  }
}

/** For each field, what changes in each row of the batch. */
export type Changes = ((Cell | undefined)[] | undefined)[];

/** A copy is its source row plus a patch. What doesn't change never leaves the database. */
function patchedRows(plan: Plan, rows: RowSet, batch: number[], fields: Field[], changes: Changes): [string, Patch] {
  const { dialect } = plan.target;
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
function wholeRows(plan: Plan, rows: RowSet, batch: number[], fields: Field[], changes: Changes): [string, Patch] {
  const patch = plan.target.dialect.patch(
    fields.map((field, i) => ({
      column: field.target,
      cells: batch.map((row, at) => (changes[i]?.[at] === undefined ? field.stored(row)! : changes[i][at])),
    })),
  );
  return [`SELECT ${patch.values.join(', ')} FROM ${patch.from}`, patch];
}

async function execute(plan: Plan, rows: RowSet, batch: number[], sql: string, serial?: Field) {
  const { target } = plan;
  const insert = async () => {
    const written = await target.insert(target.guard + sql).catch((error) => {
      throw explainRefusal(plan, rows, batch, error);
    });
    if (written.count !== batch.length)
      throw new Interference(`A ${rows.model.name} row was removed, or a trigger dropped it,`);
    return written;
  };
  if (!serial) return insert().then(() => checkKeys(plan, rows, batch));
  const keys = await target.dialect.assigned!(target, rows.target.table, serial.target, insert);
  if (!keys) throw new Interference(`Another transaction added ${rows.model.name} rows`);
  if (keys.length < batch.length) throw keysReplaced(rows);
  fillSerials(rows, serial, batch, keys);
}

/** A trigger that puts in keys of its own would leave the children pointing at nothing. */
async function checkKeys(plan: Plan, rows: RowSet, batch: readonly number[]): Promise<void> {
  const { table } = rows.target;
  const { locator } = rows;
  if (!table.hasTriggers || !locator.some(({ edits }) => edits.length > 0)) return;
  const keys = batch
    .map((row) => locator.map((field) => field.value(row) ?? null))
    .filter((key) => !key.includes(null));
  const columns = locator.map((field) => field.target);
  if ((await lookUp(plan.target, table, columns, keys)).includes(undefined)) throw keysReplaced(rows);
}

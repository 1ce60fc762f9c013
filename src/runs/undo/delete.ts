import type { Dialect, Matching } from '../../db/dialects/contract';
import { type Column, takesNull } from '../../db/dialects/schema';
import type { ModelClass } from '../../db/sequelize/metadata';
import { columnSql, joinSql, ROW } from '../../db/sessions/columns';
import { concurrentChange } from '../../db/sessions/concurrent-change';
import { answerOf, isOurStatementError, type Session } from '../../db/sessions/session';
import type { ReferenceGraph } from '../../engine/references';
import { columnsOfKey, keysOf, referencesBetween, type Rows, rowsSql } from '../../engine/references/row-queries';
import type { ReferenceEdge } from '../../engine/references/types';
import { groupBy } from '../../support/collections';
import { failure } from '../../support/errors';
import { letOthersRun } from '../../support/pace';
import { batchesOf, readCells, sizeOf, subset, type RowsByTable, type TableRows } from './data';

interface Deletion {
  toDelete: RowsByTable;
  keys: ReferenceGraph;
}

/** A foreign key constraint between two tables that both have rows to delete. */
interface Tie {
  key: ReferenceEdge;
  from: TableRows;
  to: TableRows;
  fromColumns: Column[];
  toColumns: Column[];
}

async function tiesOf({ toDelete, keys }: Deletion): Promise<Tie[]> {
  const { session } = keys;
  const ties: Tie[] = [];
  for (const to of toDelete.values()) {
    for (const key of await keys.to(to.name)) {
      const columns = key.onDelete && (await columnsOfKey(session, key, to.table));
      const from = columns && toDelete.get(columns.table.id);
      if (columns && from) ties.push({ key, from, to, fromColumns: columns.from, toColumns: columns.to });
    }
  }
  return ties;
}

function isInCycle(tie: Tie, ties: readonly Tie[]): boolean {
  const reached = new Set([tie.to]);
  for (const table of reached) for (const next of ties) if (next.from === table) reached.add(next.to);
  return reached.has(tie.from);
}

/** The tie's column, if it can be set to NULL without violating a constraint or changing the rows' identity. */
function looseColumn(tie: Tie, ties: readonly Tie[]): Column | undefined {
  const { table } = tie.from;
  const isTarget = (column: Column) => ties.some(({ toColumns }) => toColumns.includes(column));
  // Composite keys are skipped, because MATCH FULL would require all of their columns to be NULL.
  const [column, ...more] = tie.fromColumns;
  const isStable = table.identity.every((part) => !part.pseudo && part !== column);
  return more.length === 0 &&
    isStable &&
    !column.insertOnly &&
    !column.generated &&
    !isTarget(column) &&
    takesNull(table, column)
    ? column
    : undefined;
}

export function refusalOf({ database }: Session, cause: unknown, model: ModelClass): unknown {
  if (!isOurStatementError(cause)) return cause;
  const isRefusal = database.classify(cause).kind === 'invalid';
  return isRefusal ? failure({ reason: 'undo_refused', model: model.name, values: answerOf(cause) }, cause) : cause;
}

/** Deletes rows in an order that their constraints allow, so that no cascade has anything left to do. */
class Deleter {
  private readonly dialect: Dialect;

  constructor(
    private readonly session: Session,
    private readonly onDeleted: (count: number) => void,
  ) {
    this.dialect = session.dialect;
  }

  async deleteAll(tables: TableRows[], allTies: Tie[]): Promise<void> {
    let [left, ties] = [tables, allTies];
    while (left.length > 0) {
      const free = left.findLast((rows) => !ties.some(({ to }) => to === rows));
      if (free) {
        await this.delete(free, free);
        left = left.filter((rows) => rows !== free);
        ties = ties.filter(({ from }) => from !== free);
        continue;
      }
      const [loose] = ties
        .filter((tie) => isInCycle(tie, ties) && looseColumn(tie, allTies))
        .sort((a, b) => sizeOf(a.from) - sizeOf(b.from));
      if (!loose) return this.deleteRowByRow(left, ties);
      await this.detach(loose.from, loose.fromColumns[0]);
      ties = ties.filter((tie) => tie !== loose);
    }
  }

  private deletion(rows: Rows): Matching {
    return { table: rows.table, alias: ROW, where: rowsSql(this.dialect, rows, ROW) };
  }

  private async delete(owner: TableRows, rows: Rows): Promise<void> {
    let deleted = 0;
    for (const batch of batchesOf(rows)) {
      await letOthersRun();
      deleted += await this.session.update(this.dialect.delete(this.deletion(batch))).catch((error) => {
        throw refusalOf(this.session, error, owner.model);
      });
      this.onDeleted(sizeOf(batch));
    }
    if (deleted > sizeOf(rows)) throw concurrentChange(owner.model, 'added');
    // A trigger may have deleted them already. But a physical row id can change on update, so it can't prove that.
    const isLost = deleted < sizeOf(rows) && rows.table.identity.some(({ pseudo }) => pseudo);
    if (isLost) throw failure({ reason: 'row_kept', model: owner.model.name });
    if (deleted < sizeOf(rows)) await this.checkGone(owner, rows);
  }

  private async checkGone({ model }: TableRows, rows: Rows): Promise<void> {
    const [kept] = await readCells(this.session, rows, rows.table.identity);
    if (kept.length > 0) throw failure({ reason: 'row_kept', model: model.name });
  }

  private async detach(rows: TableRows, column: Column): Promise<void> {
    const { dialect } = this;
    const { table } = rows;
    for (const batch of batchesOf(rows)) {
      const patch = dialect.patch(keysOf(batch));
      const on = `${joinSql(dialect, table.identity, patch)} AND ${columnSql(dialect, column)} IS NOT NULL`;
      await this.session.update(dialect.update(table, ROW, patch, on, [[column, 'NULL']])).catch((error) => {
        throw refusalOf(this.session, error, rows.model);
      });
    }
  }

  /** The [referencing, referenced] index pairs of the rows that this tie connects. */
  private async pairsOf({ key, from, to }: Tie): Promise<[number, number][]> {
    const pairs: [number, number][] = [];
    for (const batch of batchesOf(from)) {
      const { from: pointing, to: targets } = await referencesBetween(this.session, key, batch, to.table);
      for (const row of pointing[0].keys()) {
        const target = to.find(targets, row);
        if (target !== undefined) pairs.push([from.find(pointing, row)!, target]);
      }
    }
    return pairs;
  }

  /** Repeatedly deletes the unreferenced rows. The rest are in a cycle or referenced from one, and are deleted last. */
  private async deleteRowByRow(tables: TableRows[], ties: Tie[]): Promise<void> {
    interface Node {
      rows: TableRows;
      row: number;
      holders: number;
      targets: Node[];
    }
    const nodes = new Map(
      tables.map((rows) => [rows, rows.identity[0].map((_, row): Node => ({ rows, row, holders: 0, targets: [] }))]),
    );
    for (const tie of ties) {
      for (const [row, at] of await this.pairsOf(tie)) {
        const target = nodes.get(tie.to)![at];
        nodes.get(tie.from)![row].targets.push(target);
        target.holders++;
      }
    }
    const all = [...nodes.values()].flat();
    const byOwner = (some: Node[]) =>
      [...groupBy(some, ({ rows }) => rows)].map(([owner, group]) => ({
        owner,
        rows: subset(
          owner,
          group.map(({ row }) => row),
        ),
      }));

    for (let wave = all.filter(({ holders }) => holders === 0); wave.length > 0;) {
      for (const { owner, rows } of byOwner(wave)) await this.delete(owner, rows);
      wave = wave.flatMap(({ targets }) => targets.filter((target) => --target.holders === 0));
    }

    const cycles = byOwner(all.filter(({ holders }) => holders > 0));
    if (cycles.length === 0) return;
    const deletions = cycles.flatMap(({ rows }) => [...batchesOf(rows)].map((batch) => this.deletion(batch)));
    await this.dialect.deleteCycle(this.session, deletions).catch((error) => {
      throw refusalOf(this.session, error, cycles[0].owner.model);
    });
    for (const { owner, rows } of cycles) {
      await this.checkGone(owner, rows);
      this.onDeleted(sizeOf(rows));
    }
  }
}

export async function deleteRows(session: Session, plan: Deletion, onDeleted: (count: number) => void): Promise<void> {
  await new Deleter(session, onDeleted).deleteAll([...plan.toDelete.values()], await tiesOf(plan));
}

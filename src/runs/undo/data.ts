import type { Cell, Column, Table, TableName } from '../../db/dialects/schema';
import { type ModelClass, tableNameOf } from '../../db/sequelize/metadata';
import { readColumns, ROW } from '../../db/sessions/columns';
import type { Session } from '../../db/sessions/session';
import { pick, pickFrom } from '../../engine/cells/distinct';
import { type Token, tokenAt } from '../../engine/cells/keys';
import type { Notices } from '../../engine/plan/data/notices';
import { type Rows, rowsSql } from '../../engine/references/row-queries';
import { groupBy } from '../../support/collections';
import type { MadeRows } from '../audit/inventory';
import type { UndoCall } from './call';

const ROWS_PER_STATEMENT = 10_000;

/**
 * What became of a row that holds one of the run's keys.
 * - `intact`: it is as the run left it.
 * - `edited`: it is the run's, with other values.
 * - `newer`: it has other values, and the timestamps of a later row. Its neighbours decide between the next two.
 * - `doubtful`: it was edited, or another row has taken its key.
 * - `other`: another row has taken its key.
 */
export type Verdict = 'intact' | 'edited' | 'newer' | 'doubtful' | 'other';

/** Rows of one model that currently have the run's keys. Each list has one item for each row. */
export interface RunRows extends Rows {
  made: MadeRows;
  model: ModelClass;
  /** Each row's index in `made`, or -1. */
  places: number[];
  verdicts: Verdict[];
  /** For a row that is not intact: a text that changes with each further edit. */
  states: string[];
  /** A column that the checksums cover and the table no longer has. */
  lostColumn?: string;
}

/** Separates the run's own rows from those that have only reused one of its keys. */
export function splitByOwner(rows: RunRows): { own: RunRows; others: Rows } {
  const others = rowsWhere(rows, (row) => rows.verdicts[row] === 'other');
  if (others.length === 0) return { own: rows, others: subset(rows, []) };
  const own = rowsWhere(rows, (row) => rows.verdicts[row] !== 'other');
  const [places, verdicts, states] = [
    pickFrom(rows.places, own),
    pickFrom(rows.verdicts, own),
    pickFrom(rows.states, own),
  ];
  return { own: { ...rows, ...subset(rows, own), places, verdicts, states }, others: subset(rows, others) };
}

/** What the steps of planning a deletion share. A refresh uses them too. */
export interface Deleting {
  call: Pick<UndoCall, 'settings' | 'givenStore'> & { options: Pick<UndoCall['options'], 'scope'> };
  session: Session;
  notices: Notices;
  /** False for a preview. Otherwise the rows are locked before anything is decided about them. */
  locks: boolean;
}

/** What the steps of planning an undo share. */
export interface Planning extends Deleting {
  call: UndoCall;
}

export interface ModelRows extends Rows {
  model: ModelClass;
  /** The table that the rows were written to, which the model may no longer name. */
  made?: Pick<MadeRows, 'table'>;
}

export const sizeOf = ({ identity }: Rows) => identity[0].length;

export function subset({ table, identity }: Rows, rows: readonly number[]): Rows {
  return { table, identity: pick(identity, rows) };
}

export function* batchesOf({ table, identity }: Rows, size = ROWS_PER_STATEMENT): Generator<Rows> {
  for (let start = 0; start < identity[0].length; start += size) {
    yield { table, identity: identity.map((cells) => cells.slice(start, start + size)) };
  }
}

/** The positions of the rows that pass the test. */
export function rowsWhere(rows: Rows, test: (row: number) => unknown): number[] {
  const found: number[] = [];
  for (let row = 0, size = sizeOf(rows); row < size; row++) if (test(row)) found.push(row);
  return found;
}

/** The rows to delete from one table, across all of its models. */
export class TableRows implements Rows {
  readonly table: Table;
  readonly name: TableName;
  readonly model: ModelClass;
  readonly identity: Cell[][];
  private index?: Map<Token, number>;

  constructor(groups: readonly ModelRows[]) {
    const [first] = groups;
    this.table = first.table;
    this.name = first.made?.table ?? tableNameOf(first.model);
    this.model = first.model;
    this.identity = first.identity.map((cells, i) =>
      cells.concat(...groups.slice(1).map(({ identity }) => identity[i])),
    );
  }

  /** The index in this set of a row that was read from the table, or `undefined` if it isn't in the set. */
  find(identity: readonly Cell[][], row: number): number | undefined {
    return this.positions.get(tokenAt(identity, row));
  }

  has(identity: Token): boolean {
    return this.positions.has(identity);
  }

  private get positions(): Map<Token, number> {
    if (!this.index) {
      this.index = new Map();
      for (let at = 0; at < sizeOf(this); at++) this.index.set(tokenAt(this.identity, at), at);
    }
    return this.index;
  }
}

/** By the table's id. */
export type RowsByTable = ReadonlyMap<string, TableRows>;

export function byTable(groups: readonly ModelRows[]): RowsByTable {
  const present = groups.filter((group) => sizeOf(group) > 0);
  return new Map([...groupBy(present, ({ table }) => table.id)].map(([id, same]) => [id, new TableRows(same)]));
}

/** Those of the rows that won't be deleted. */
export function staying(toDelete: RowsByTable, rows: Rows): Rows {
  const own = toDelete.get(rows.table.id);
  return own
    ? subset(
        rows,
        rowsWhere(rows, (row) => own.find(rows.identity, row) === undefined),
      )
    : rows;
}

export function joined(table: Table, parts: readonly Rows[]): Rows {
  return {
    table,
    identity: table.identity.map((_, i) => ([] as Cell[]).concat(...parts.map(({ identity }) => identity[i]))),
  };
}

/** What the rows hold in these columns, in any order of rows. */
export async function readCells(session: Session, rows: Rows, columns: readonly Column[]): Promise<Cell[][]> {
  const parts: Cell[][][] = [];
  for (const batch of batchesOf(rows)) {
    parts.push(
      await readColumns(
        session,
        columns,
        `FROM ${rows.table.sql} AS ${ROW} WHERE ${rowsSql(session.dialect, batch, ROW)}`,
      ),
    );
  }
  return columns.map((_, i) => parts.flatMap((part) => part[i]));
}

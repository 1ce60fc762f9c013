import type { Vector } from '../../db/dialects/contract';
import type { Cell, Column, Table } from '../../db/dialects/schema';
import { type ModelClass, tableKey } from '../../db/sequelize/metadata';
import { whereSql } from '../../db/sequelize/sql';
import { liveWhere } from '../../db/sequelize/where';
import { amongSql, columnSql, joinSql, normalize, readSql, ROW, sourceJoin } from '../../db/sessions/columns';
import { type NamedLock, readLocked, requireLocks } from '../../db/sessions/locks';
import type { Session } from '../../db/sessions/session';
import { chunks, groupBy, KEYS_PER_QUERY } from '../../support/collections';
import { type Token, tokenAt } from '../cells/keys';
import { identitySql, looseToken } from './columns';

/** The ordered lists of one table. A list is identified by its values in the `within` columns. */
export interface Lists {
  model: ModelClass;
  table: Table;
  position: Column;
  within: readonly Column[];
}

/** Positions in one list, in ascending order. Duplicates are allowed. */
export interface Places {
  list: readonly Cell[];
  positions: readonly number[];
}

export interface Bounds {
  lowest: number;
  highest: number;
  /** The number of rows. */
  size: number;
}

/** A row of a list. */
export interface Member {
  identity: Cell[];
  token: Token;
  position: number;
}

/**
 * The named lock for changing one list. It ignores case and accents, as the column's collation may. If two different
 * lists share a lock, the only cost is that they are serialised.
 */
export function listLock(model: ModelClass, columns: readonly string[], list: readonly Cell[]): NamedLock {
  const group = `lists of ${tableKey(model).replace(/^public\./, '')}`;
  const parts = columns.map((column, i) => `${column}=${list[i]}`.normalize('NFD').replace(/\p{M}/gu, ''));
  const member = JSON.stringify(parts.map((part) => part.toLowerCase().trimEnd()).sort());
  return columns.length === 0 ? { group } : { group, member };
}

/** Takes the named locks of these lists, on dialects where row locks are not enough. */
export function lockLists(session: Session, { model, within }: Lists, names: readonly (readonly Cell[])[]) {
  const columns = within.map(({ name }) => name);
  return requireLocks(session, session.dialect.namedLocks ? names.map((list) => listLock(model, columns, list)) : []);
}

/** A Map key that identifies one list. */
export function listToken({ within }: Lists, list: readonly Cell[]): string {
  return JSON.stringify(list.map((cell, i) => looseToken(within[i], cell)));
}

/**
 * Batches the items by which of their list's columns are NULL, because a null-safe comparison can't use an index.
 * `vectors` are the non-null columns, and `nulls` are the IS NULL conditions for the rest.
 */
export function* listBatches<T extends { list: readonly Cell[] }>(
  { dialect }: Session,
  { within }: Lists,
  items: readonly T[],
): Generator<{ batch: T[]; vectors: Vector[]; nulls: string[] }> {
  for (const group of groupBy(items, ({ list }) => list.map((cell) => cell === null).join()).values()) {
    const isNull = (i: number) => group[0].list[i] === null;
    const nulls = within.flatMap((column, i) => (isNull(i) ? `${columnSql(dialect, column)} IS NULL` : []));
    for (const batch of chunks(group, KEYS_PER_QUERY)) {
      const vectors = within.flatMap((column, i) =>
        isNull(i) ? [] : { column, cells: batch.map(({ list }) => list[i]) },
      );
      yield { batch, vectors, nulls };
    }
  }
}

/** On InnoDB a plain read sees only the snapshot. A locking read sees the latest rows, and blocks inserts. */
function read(session: Session, expressions: string[], rest: string, lock: boolean): Promise<Cell[][]> {
  const { dialect } = session;
  if (lock && dialect.locksSource) return readLocked(session, expressions, rest, 'update');
  return dialect.cells(session, expressions, rest);
}

interface ListQuery {
  expressions: string[];
  where: string;
  /** The expressions are aggregates over each list. */
  isGrouped?: boolean;
  lock: boolean;
}

/** For each list, the cells of its rows that meet a condition. */
async function readLists(session: Session, lists: Lists, names: readonly (readonly Cell[])[], query: ListQuery) {
  const { dialect } = session;
  const { expressions, where, isGrouped, lock } = query;
  if (lock) await lockLists(session, lists, names);
  const tokens = names.map((list) => listToken(lists, list));
  const distinct = new Map(names.map((list, at) => [tokens[at], { list, found: [] as Cell[][] }]));
  const table = `${lists.table.sql} AS ${ROW}`;

  for (const { batch, vectors, nulls } of listBatches(session, lists, [...distinct.values()])) {
    const columns = vectors.map(({ column }) => column);
    // Without an index, a join may scan the table once per list, so we prefer to assign rows to lists ourselves. That
    // is safe only for integers, where equal values always have equal cells.
    const patch = columns.every(({ kind }) => kind === 'integer') ? undefined : dialect.patch(vectors);
    const from = patch ? dialect.join(patch, table, joinSql(dialect, columns, patch)) : table;
    const among = patch || vectors.length === 0 ? [] : [amongSql(dialect, vectors)];
    const keys = patch ? [patch.position] : columns.map((column) => readSql(dialect, column));
    const groups = patch ? keys : columns.map((column) => columnSql(dialect, column));
    const grouping = isGrouped && groups.length > 0 ? ` GROUP BY ${groups.join(', ')}` : '';
    const rest = `FROM ${from} WHERE ${[...among, ...nulls, where].join(' AND ')}${grouping}`;
    const cells = await read(session, [...expressions, ...keys], rest, lock);

    const keyCells = cells.splice(expressions.length);
    const keyOf = (at: number) => (patch ? String(at + 1) : vectors.map((vector) => vector.cells[at]).join());
    const byKey = new Map(batch.map(({ found }, at) => [keyOf(at), found]));
    for (const row of cells[0].keys())
      byKey.get(keyCells.map((each) => each[row]).join())?.push(cells.map((each) => each[row]));
  }
  return tokens.map((token) => distinct.get(token)!.found);
}

/** The bounds of each list; `undefined` for an empty one. With `lock`, they stay true until the transaction ends. */
export async function boundsOf(
  session: Session,
  lists: Lists,
  names: readonly (readonly Cell[])[],
  { lock = false } = {},
): Promise<(Bounds | undefined)[]> {
  const position = columnSql(session.dialect, lists.position);
  const expressions = [`min(${position})`, `max(${position})`, 'count(*)'];
  const where = `${position} IS NOT NULL`;
  const found = await readLists(session, lists, names, { expressions, where, isGrouped: true, lock });
  return found.map(([cells = []]) => {
    const [lowest, highest, size] = cells.map(Number);
    return size > 0 ? { lowest, highest, size } : undefined;
  });
}

/** All the positions of each list, as text and in no order. With `lock`, they stay true until the transaction ends. */
export async function positionsIn(
  session: Session,
  lists: Lists,
  names: readonly (readonly Cell[])[],
  { lock = false } = {},
): Promise<string[][]> {
  const { dialect } = session;
  const where = `${columnSql(dialect, lists.position)} IS NOT NULL`;
  const found = await readLists(session, lists, names, {
    expressions: [readSql(dialect, lists.position)],
    where,
    lock,
  });
  return found.map((rows) => rows.map(([cell]) => String(cell)));
}

export interface ListRow {
  identity: Cell[];
  position: Cell;
  /** The row is not soft-deleted. */
  isLive: boolean;
}

/** All the rows of each list, in no order. With `lock`, they stay true until the transaction ends. */
export async function rowsOfLists(
  session: Session,
  lists: Lists,
  names: readonly (readonly Cell[])[],
  { lock = false } = {},
): Promise<ListRow[][]> {
  const { dialect } = session;
  const { model, table, position } = lists;
  const live = liveWhere(model);
  const isLive = live ? `CASE WHEN ${whereSql(model, live)} THEN 1 ELSE 0 END` : '1';
  const expressions = [readSql(dialect, position), isLive, ...identitySql(dialect, table)];
  const found = await readLists(session, lists, names, { expressions, where: '1 = 1', lock });
  return found.map((rows) =>
    rows.map(([cell, flag, ...identity]) => ({
      identity: identity.flatMap((part, i) => normalize(table.identity[i], [part])),
      position: cell,
      isLive: Number(flag) === 1,
    })),
  );
}

/** For each list, the rows at or after the first of the given positions. */
export async function membersFrom(
  session: Session,
  lists: Lists,
  places: readonly Places[],
  { lock = false } = {},
): Promise<Member[][]> {
  const { dialect } = session;
  const { table } = lists;
  const position = columnSql(dialect, lists.position);
  const lowest = places.reduce((least, { positions }) => Math.min(least, positions[0]), Infinity);
  const query = { expressions: [position, ...identitySql(dialect, table)], where: `${position} >= ${lowest}`, lock };
  const found = await readLists(
    session,
    lists,
    places.map(({ list }) => list),
    query,
  );
  return found.map((rows, at) => {
    const later = rows.filter(([cell]) => Number(cell) >= places[at].positions[0]);
    const vectors = table.identity.map((_, i) => later.map((cells) => cells[i + 1]));
    const tokens = later.map((_, row) => tokenAt(vectors, row));
    vectors.forEach((cells, i) => normalize(table.identity[i], cells));
    return later.map(([cell], row) => ({
      identity: vectors.map((cells) => cells[row]),
      token: tokens[row],
      position: Number(cell),
    }));
  });
}

/** The current positions of the rows with these identities. Call it while holding the list's lock. */
export async function positionsOf(session: Session, { table, position }: Lists, keys: readonly Vector[]) {
  const { dialect } = session;
  const patch = dialect.patch(keys);
  const expressions = [patch.position, readSql(dialect, position)];
  const [places, positions] = await read(session, expressions, `FROM ${sourceJoin(dialect, table, patch)}`, true);
  return new Map(places.map((place, i) => [Number(place) - 1, positions[i]]));
}

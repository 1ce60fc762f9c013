import { chunks, groupBy, KEYS_PER_QUERY } from '../database/batches';
import { columnSql, COUNT, joinSql, ROW } from '../database/columns';
import { requireLock } from '../database/locks';
import type { Session } from '../database/session';
import type { Patch, Vector } from '../dialects/contract';
import { columnsOfIndex } from '../dialects/schema';
import type { Cell, Column, Table } from '../dialects/schema';
import type { ModelClass } from '../model/metadata';
import { tokenAt } from '../values/keys';
import type { Token } from '../values/keys';
import { identitySql, looseToken } from './columns';

/** The ordered lists of one table. A list is named by its cells in the `within` columns. */
export interface Lists {
  model: ModelClass;
  table: Table;
  position: Column;
  within: readonly Column[];
}

/** Some positions of one list, in rising order. One may repeat. */
export interface Places {
  list: readonly Cell[];
  positions: readonly number[];
}

export interface Bounds {
  lowest: number;
  highest: number;
}

/** The rows of a list that stand `from` one position `to` another, and how far they move. */
interface Move {
  list: readonly Cell[];
  from: number;
  to: number;
  by: number;
}

const END = Number.MAX_SAFE_INTEGER;

/** The lock under which a table's lists change. A run that knows it beforehand names it among its task's `locks`. */
export function listLock(model: ModelClass): string {
  return `lists of ${model.tableName}`;
}

/** Equal for the cells of one list. */
export function listToken({ within }: Lists, list: readonly Cell[]): string {
  return JSON.stringify(list.map((cell, i) => looseToken(within[i], cell)));
}

/**
 * The items as patches, each with the condition that joins it to the rows of its lists, and with the items' numbers.
 * Lists that have NULL in the same places go together, so that an index can serve the join.
 */
function* joined<T extends { list: readonly Cell[] }>(
  { dialect }: Session,
  { within }: Lists,
  items: readonly T[],
  numbersOf: (item: T) => number[],
): Generator<{ patch: Patch; on: string; numbers: string[] }> {
  for (const group of groupBy(items, ({ list }) => list.map((cell) => cell === null).join()).values()) {
    const given = within.filter((_, i) => group[0].list[i] !== null);
    const nulls = within
      .filter((column) => !given.includes(column))
      .map((column) => `${columnSql(dialect, column)} IS NULL`);
    for (const batch of chunks(group, KEYS_PER_QUERY)) {
      const numbers = batch.map(numbersOf);
      const patch = dialect.patch([
        ...given.map((column) => ({ column, cells: batch.map(({ list }) => list[within.indexOf(column)]) })),
        ...numbers[0].map((_, i) => ({ column: COUNT, cells: numbers.map((each) => each[i]) })),
      ]);
      const on = [joinSql(dialect, given, patch) || '1 = 1', ...nulls].join(' AND ');
      yield { patch, on, numbers: patch.values.slice(given.length) };
    }
  }
}

/** Where a plain read sees only the snapshot, this ending sees the newest rows, and keeps others from adding any. */
function newest({ dialect }: Session, isLocking: boolean): string {
  return isLocking && dialect.locksSource ? ` ${dialect.lock('update')}` : '';
}

/** The bounds of each list; `undefined` for an empty one. With `lock`, they stay true until the transaction ends. */
export async function boundsOf(
  session: Session,
  lists: Lists,
  names: readonly (readonly Cell[])[],
  { lock = false } = {},
): Promise<(Bounds | undefined)[]> {
  const { dialect } = session;
  if (lock && names.length > 0) await requireLock(session, listLock(lists.model));
  const bounds = new Array<Bounds | undefined>(names.length).fill(undefined);
  const position = columnSql(dialect, lists.position);
  const items = names.map((list, at) => ({ list, at }));
  for (const { patch, on, numbers } of joined(session, lists, items, ({ at }) => [at])) {
    const from = dialect.join(patch, `${lists.table.sql} AS ${ROW}`, `${on} AND ${position} IS NOT NULL`);
    const [places, lowest, highest] = await dialect.cells(
      session,
      [`min(${numbers[0]})`, `min(${position})`, `max(${position})`],
      `FROM ${from} GROUP BY ${patch.position}${newest(session, lock)}`,
    );
    places.forEach((at, i) => (bounds[Number(at)] = { lowest: Number(lowest[i]), highest: Number(highest[i]) }));
  }
  return bounds;
}

/** Where some rows stand now, by their identities. Ask under the lock of `boundsOf`. */
export async function positionsOf(session: Session, { table, position }: Lists, keys: readonly Vector[]) {
  const { dialect } = session;
  const patch = dialect.patch(keys);
  const from = dialect.join(
    patch,
    `${table.sql} AS ${ROW} ${table.identityHint ?? ''}`,
    joinSql(dialect, table.identity, patch),
  );
  const [places, positions] = await dialect.cells(
    session,
    [patch.position, columnSql(dialect, position)],
    `FROM ${from}${newest(session, true)}`,
  );
  return new Map(places.map((place, i) => [Number(place) - 1, Number(positions[i])]));
}

/** The identities of the rows that stand at or after the first of each list's places. */
export async function rowsFrom(
  session: Session,
  lists: Lists,
  places: readonly Places[],
  { lock = false } = {},
): Promise<Token[]> {
  const { dialect } = session;
  const { table, position } = lists;
  const tokens: Token[] = [];
  for (const { patch, on, numbers } of joined(session, lists, places, ({ positions }) => [positions[0]])) {
    const from = dialect.join(
      patch,
      `${table.sql} AS ${ROW}`,
      `${on} AND ${columnSql(dialect, position)} >= ${numbers[0]}`,
    );
    const vectors = await dialect.cells(session, identitySql(dialect, table), `FROM ${from}${newest(session, lock)}`);
    for (const at of vectors[0].keys()) tokens.push(tokenAt(vectors, at));
  }
  return tokens;
}

/** The identities of the rows that stand at these places, each with its place's number. */
export async function rowsAt(
  session: Session,
  lists: Lists,
  places: readonly { list: readonly Cell[]; position: number }[],
) {
  const { dialect } = session;
  const found: { at: number; token: Token }[] = [];
  const items = places.map((place, at) => ({ ...place, at }));
  for (const { patch, on, numbers } of joined(session, lists, items, ({ at, position }) => [at, position])) {
    const from = dialect.join(
      patch,
      `${lists.table.sql} AS ${ROW}`,
      `${on} AND ${columnSql(dialect, lists.position)} = ${numbers[1]}`,
    );
    const [ats, ...identity] = await dialect.cells(
      session,
      [numbers[0], ...identitySql(dialect, lists.table)],
      `FROM ${from}${session.lock}`,
    );
    ats.forEach((at, row) => found.push({ at: Number(at), token: tokenAt(identity, row) }));
  }
  return found;
}

/** Moves rows up, so that there is one free position just before each of the places, as they are numbered now. */
export function makeRoom(session: Session, lists: Lists, places: readonly Places[]): Promise<void> {
  const moves = places.flatMap(({ list, positions }) =>
    positions.map((from, i) => ({ list, from, to: (positions[i + 1] ?? END) - 1, by: i + 1 })),
  );
  return move(session, lists, moves);
}

/** Moves rows down over the positions that deleted rows have left. No position may repeat, or still be held. */
export function closeGaps(session: Session, lists: Lists, gaps: readonly Places[]): Promise<void> {
  const moves = gaps.flatMap(({ list, positions }) =>
    positions.map((gap, i) => ({ list, from: gap + 1, to: (positions[i + 1] ?? END) - 1, by: -(i + 1) })),
  );
  return move(session, lists, moves);
}

async function move(session: Session, lists: Lists, wanted: readonly Move[]): Promise<void> {
  const { table, position } = lists;
  const byList = [...groupBy(wanted, ({ list }) => list)];
  const names = byList.map(([list]) => list);
  const bounds = await boundsOf(session, lists, names, { lock: true });
  const isUnique = table.uniques.some((index) => columnsOfIndex(index, table).includes(position));

  const [first, second]: Move[][] = [[], []];
  byList.forEach(([list, moves], at) => {
    const { lowest, highest } = bounds[at] ?? { lowest: 0, highest: -END };
    const real = moves
      .map((each) => ({ ...each, to: Math.min(each.to, highest) }))
      .filter(({ from, to }) => from <= to);
    if (real.length === 0) return;
    // A unique index is checked row by row, so the rows first go to where none stands or will, and then come back.
    const [start, end] = [real[0].from + real[0].by, highest + real[real.length - 1].by];
    const above = Math.max(highest, end) + 1 - start;
    const hasRoomAbove = !position.range || BigInt(end + above) <= position.range[1];
    const aside = hasRoomAbove ? above : Math.min(lowest, start) - 1 - end;
    const detour = isUnique ? aside : 0;
    for (const each of real) first.push({ ...each, by: each.by + detour });
    if (detour !== 0) second.push({ list, from: start + detour, to: end + detour, by: -detour });
  });
  // The highest first: a later statement must not meet rows that an earlier one has moved up.
  await update(session, lists, wanted[0]?.by > 0 ? first.reverse() : first);
  await update(session, lists, second);
}

async function update(session: Session, lists: Lists, moves: readonly Move[]): Promise<void> {
  const { dialect } = session;
  const position = columnSql(dialect, lists.position);
  const table = { ...lists.table, identityHint: undefined };
  for (const { patch, on, numbers } of joined(session, lists, moves, ({ from, to, by }) => [from, to, by])) {
    const [from, to, by] = numbers;
    const inRange = `${on} AND ${position} BETWEEN ${from} AND ${to}`;
    await session.update(dialect.update(table, ROW, patch, inRange, [[lists.position, `${position} + ${by}`]]));
  }
}

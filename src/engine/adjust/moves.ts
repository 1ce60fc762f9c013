import { isDeepStrictEqual } from 'node:util';
import { type Cell, columnsOfIndex } from '../../db/dialects/schema';
import { columnSql, COUNT, joinSql, ROW } from '../../db/sessions/columns';
import type { Session } from '../../db/sessions/session';
import { chunks, KEYS_PER_QUERY } from '../../support/collections';
import { type Bounds, boundsOf, listBatches, type Lists, membersFrom, type Places } from './lists';
import { ignoredAdjustment, mayAlterUpdates } from './refusals';

const END = Number.MAX_SAFE_INTEGER;
/** Each row is compared with each range. With more ranges than this, or several lists, rows are moved by key. */
const MAX_RANGES = 4;

/** The rows at positions `from` to `to`, inclusive, and how far they move. */
interface Range {
  from: number;
  to: number;
  by: number;
}

/** The changes to one list. The ranges are ascending and don't overlap. */
interface Move {
  list: readonly Cell[];
  ranges: Range[];
  /** A unique index is checked row by row, so the rows are first parked at this extra offset, in unused positions. */
  detour: number;
}

/** Moves rows up, so that there is one free position just before each of the places, as they are numbered now. */
export function makeRoom(session: Session, lists: Lists, places: readonly Places[]): Promise<void> {
  return move(session, lists, places, (from, next, i) => ({ from, to: next - 1, by: i + 1 }));
}

/** Moves rows down to close the gaps left by deleted rows. The positions must be distinct and unoccupied. */
export function closeGaps(session: Session, lists: Lists, gaps: readonly Places[]): Promise<void> {
  return move(session, lists, gaps, (gap, next, i) => ({ from: gap + 1, to: next - 1, by: -(i + 1) }));
}

async function move(
  session: Session,
  lists: Lists,
  places: readonly Places[],
  rangeAfter: (position: number, next: number, index: number) => Range,
): Promise<void> {
  const { table, position } = lists;
  const names = places.map(({ list }) => list);
  const allBounds = await boundsOf(session, lists, names, { lock: true });
  const isUnique = table.uniques.some((index) => columnsOfIndex(index, table).includes(position));

  const moves = places.flatMap(({ list, positions }, at): Move[] => {
    const bounds = allBounds[at];
    if (!bounds) return [];
    const ranges = positions
      .map((each, i) => rangeAfter(each, Math.min(positions[i + 1] ?? END, bounds.highest + 1), i))
      .filter(({ from, to }) => from <= to);
    return ranges.length === 0 ? [] : [{ list, ranges, detour: isUnique ? detourOf(lists, bounds, ranges) : 0 }];
  });
  const isFew = moves.length <= 1 && moves.every(({ ranges }) => ranges.length <= MAX_RANGES);
  const hasKey = table.identity.every(({ pseudo }) => !pseudo);
  const readPositions = async () =>
    (await membersFrom(session, lists, places, { lock: session.dialect.locksSource })).map((members) =>
      members.map((row) => row.position).sort(ascending),
    );
  const before = moves.length > 0 && mayAlterUpdates(session, table) ? await readPositions() : undefined;
  await (isFew || !hasKey ? moveRanges : moveRows)(session, lists, moves);
  if (!before) return;
  const byList = new Map(moves.map(({ list, ranges }) => [list, ranges]));
  const expected = before.map((positions, at) => shifted(positions, byList.get(places[at].list) ?? []));
  if (!isDeepStrictEqual(await readPositions(), expected)) throw ignoredAdjustment(lists.model, position);
}

const ascending = (a: number, b: number) => a - b;

/** Applies the ranges to positions, which must be in ascending order. */
function shifted(positions: readonly number[], ranges: readonly Range[]): number[] {
  let next = 0;
  return positions.map((position) => {
    while (next < ranges.length && ranges[next].to < position) next++;
    const range = ranges.at(next);
    return range && range.from <= position ? position + range.by : position;
  });
}

/** The positions between which the moved rows end up. */
function spanOf(ranges: readonly Range[]): [number, number] {
  const [first, last] = [ranges[0], ranges[ranges.length - 1]];
  return [first.from + first.by, last.to + last.by];
}

function detourOf({ position }: Lists, { lowest, highest }: Bounds, ranges: readonly Range[]): number {
  const [start, end] = spanOf(ranges);
  const above = Math.max(highest, end) + 1 - start;
  const hasRoomAbove = !position.range || BigInt(end + above) <= position.range[1];
  return hasRoomAbove ? above : Math.min(lowest, start) - 1 - end;
}

async function moveRanges(session: Session, lists: Lists, moves: readonly Move[]): Promise<void> {
  const { dialect } = session;
  const position = columnSql(dialect, lists.position);
  const table = { ...lists.table, identityHint: undefined };
  const update = async (ranges: (Range & Pick<Move, 'list'>)[]) => {
    for (const { batch, vectors, nulls } of listBatches(session, lists, ranges)) {
      const numbers = (['from', 'to', 'by'] as const).map((name) => batch.map((range) => range[name]));
      const patch = dialect.patch([...vectors, ...numbers.map((cells) => ({ column: COUNT, cells }))]);
      const [from, to, by] = patch.values.slice(vectors.length);
      const columns = vectors.map(({ column }) => column);
      const on = [joinSql(dialect, columns, patch) || '1 = 1', ...nulls, `${position} BETWEEN ${from} AND ${to}`];
      await session.update(
        dialect.update(table, ROW, patch, on.join(' AND '), [[lists.position, `${position} + ${by}`]]),
      );
    }
  };

  const out = moves.flatMap(({ list, ranges, detour }) =>
    ranges.map((range) => ({ ...range, list, by: range.by + detour })),
  );
  // Move the highest range first, so that a later statement doesn't match rows that were already moved up.
  await update(moves[0]?.ranges[0].by > 0 ? out.reverse() : out);
  await update(
    moves.flatMap(({ list, ranges, detour }) => {
      const [start, end] = spanOf(ranges);
      return detour === 0 ? [] : { list, from: start + detour, to: end + detour, by: -detour };
    }),
  );
}

async function moveRows(session: Session, lists: Lists, moves: readonly Move[]): Promise<void> {
  const { dialect } = session;
  const { table, position } = lists;
  const places = moves.map(({ list, ranges }) => ({ list, positions: [ranges[0].from] }));
  const rows = (await membersFrom(session, lists, places, { lock: true })).flatMap((members, at) => {
    const { ranges, detour } = moves[at];
    const sorted = members.toSorted((a, b) => a.position - b.position);
    const after = shifted(
      sorted.map((row) => row.position),
      ranges,
    );
    return sorted.flatMap(({ identity, position: from }, i) =>
      after[i] === from ? [] : { identity, to: after[i], detour },
    );
  });

  const update = async (moved: { identity: Cell[]; to: number }[]) => {
    for (const batch of chunks(moved, KEYS_PER_QUERY)) {
      const patch = dialect.patch([
        ...table.identity.map((column, i) => ({ column, cells: batch.map(({ identity }) => identity[i]) })),
        { column: COUNT, cells: batch.map(({ to }) => to) },
      ]);
      const on = joinSql(dialect, table.identity, patch);
      await session.update(dialect.update(table, ROW, patch, on, [[position, patch.values[table.identity.length]]]));
    }
  };
  await update(rows.map(({ identity, to, detour }) => ({ identity, to: to + detour })));
  // The position may be a part of the key.
  const keyPart = table.identity.indexOf(position);
  await update(
    rows.flatMap(({ identity, to, detour }) =>
      detour === 0 ? [] : { identity: keyPart < 0 ? identity : identity.with(keyPart, to + detour), to },
    ),
  );
}

import type { CopyList, Member } from './gather';
import { mergeOrder } from './merge';
import type { Numbering } from './numbering';

/** A row that the source has moved within its list. Places count from 1, and a row without a position has none. */
export interface Move {
  member: Member;
  from: number | null;
  to: number | null;
}

export interface Arrangement {
  moves: Move[];
  /** The position that each row of the list ends up with. */
  positions: Map<Member, string | null>;
  /** The list has the rows, the order and the positions of its source. */
  mirrorsSource: boolean;
}

export const positionsOf = (members: readonly Member[]) => members.flatMap(({ position }) => position ?? []);

/** The rows that have a position, in its order. Rows that tie keep the order that the source had. */
export function inCopyOrder(members: readonly Member[], { compare }: Numbering): Member[] {
  return members
    .filter(({ position }) => position !== null)
    .sort((a, b) => compare(a.position!, b.position!) || (a.baseRank ?? 0) - (b.baseRank ?? 0));
}

function isMirror(items: readonly Member[]): boolean {
  const first = items.at(0)?.source;
  return (
    first?.listSize === items.length &&
    items.every(
      ({ source, rank, renumbered }, at) =>
        source?.list === first.list && !renumbered?.copy && (at === 0 || items[at - 1].rank! <= rank!),
    )
  );
}

/** An empty list starts where the source's does, if that one seems to count from 0 or 1 without gaps. */
function startOf(items: readonly Member[]): string[] {
  const starts = new Set(items.map(({ source }) => Number(source?.position) - Number(source?.rank) + 1));
  return starts.size === 1 && (starts.has(0) || starts.has(1)) ? [...starts].map(String) : [];
}

/** The rows of `before` that pass another of them, or are passed, on the way to `after`. */
function reordered(before: readonly Member[], after: readonly Member[]): Member[] {
  const places = new Map(before.map((member, at) => [member, at]));
  let highest = -1;
  return after
    .filter((member) => places.has(member))
    .filter((member, at) => {
      highest = Math.max(highest, places.get(member)!);
      return places.get(member) !== at || highest > at;
    });
}

const placesOf = (members: readonly Member[]) => new Map(members.map((member, at) => [member, at + 1]));

/** Merges one list. Returns `undefined` if the column can't hold the positions that this needs. */
export function arrange(list: CopyList, numbering: Numbering): Arrangement | undefined {
  const positions = new Map<Member, string | null>();
  // A row whose source has gained or lost its position joins or leaves the list, without changing its parent.
  const switches = new Set(
    list.members.filter(
      ({ source, position, renumbered }) =>
        source && renumbered?.source && !renumbered.copy && (source.position === null) !== (position === null),
    ),
  );
  const arrivals: Member[] = [];
  for (const member of [...list.arrivals, ...switches]) {
    if ((member.source ?? member).position === null) positions.set(member, null);
    else arrivals.push(member);
  }
  const members = inCopyOrder(
    list.members.filter((member) => !switches.has(member)),
    numbering,
  );
  const { items, placed } = mergeOrder(members, arrivals);
  const before = positionsOf([...list.members, ...list.deleted, ...list.departures]).sort(numbering.compare);

  const mirrored = isMirror(items) ? numbering.fitting(items.map(({ source }) => source!.position!)) : undefined;
  const numbered = items.map((item) => ({
    present: placed.has(item) ? undefined : item.position!,
    wanted: item.source?.position ?? item.edit?.cell?.toString() ?? item.position ?? undefined,
  }));
  const isUnchanged = placed.size === 0 && before.length === items.length;
  const numbers =
    mirrored ??
    (isUnchanged
      ? positionsOf(items)
      : numbering.number(numbered, before.length > 0 ? before : startOf(items), positionsOf(list.hidden)));
  if (!numbers) return undefined;
  items.forEach((item, at) => positions.set(item, numbers[at]));
  const from = placesOf(inCopyOrder([...list.members, ...list.deleted, ...list.departures], numbering));
  const to = placesOf(items);
  const moved = [...reordered(members, items).filter((member) => placed.has(member)), ...switches];
  const moves = moved.map((member) => ({ member, from: from.get(member) ?? null, to: to.get(member) ?? null }));
  return { positions, moves, mirrorsSource: mirrored !== undefined };
}

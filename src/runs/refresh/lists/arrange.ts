import type { CopyList, Member } from './gather';
import { mergeOrder } from './merge';
import type { Numbering } from './numbering';

export interface Arrangement {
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
  return { positions, mirrorsSource: mirrored !== undefined };
}

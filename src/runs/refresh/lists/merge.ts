/** A row of one list, as the merge sees it. */
export interface Item {
  /** The row's rank in the source now. It has none if it doesn't follow the source. */
  rank?: number;
  /** The row's rank in the source as of the last refresh. It has none if it wasn't in the source's list then. */
  baseRank?: number;
  /** Whether each side has changed the row's position since. */
  renumbered?: { source: boolean; copy: boolean };
}

const follows = ({ rank, baseRank }: Item) => rank !== undefined && baseRank !== undefined;

/**
 * The fewest rows that must have been moved to give this order. They are those outside the longest subsequence that is
 * still in the base's order. Among equally long ones, it prefers the rows whose positions are unchanged.
 */
function movedIn<T extends Item>(items: readonly T[], side: 'source' | 'copy'): Set<T> {
  const bases = [...new Set(items.map(({ baseRank }) => baseRank!))].sort((a, b) => a - b);
  const slots = new Map(bases.map((rank, at) => [rank, at + 1]));
  // This Fenwick tree holds, for each range of base ranks, the item that ends the best subsequence.
  const best = new Array<number>(bases.length + 1).fill(-1);
  const [scores, previous]: number[][] = [[], []];
  const better = (a: number, b: number) => (b >= 0 && (a < 0 || scores[b] > scores[a]) ? b : a);
  const bestUpTo = (slot: number) => {
    let found = -1;
    for (let at = slot; at > 0; at -= at & -at) found = better(found, best[at]);
    return found;
  };
  for (const [i, { baseRank, renumbered }] of items.entries()) {
    const slot = slots.get(baseRank!)!;
    previous[i] = bestUpTo(slot);
    scores[i] = (scores[previous[i]] ?? 0) + items.length + (renumbered?.[side] ? 0 : 1);
    for (let at = slot; at < best.length; at += at & -at) best[at] = better(best[at], i);
  }
  const moved = new Set(items);
  for (let at = bestUpTo(bases.length); at >= 0; at = previous[at]) moved.delete(items[at]);
  return moved;
}

/** The rows that the copy has moved within their list. `members` are in the copy's order. */
export function movedByCopy<T extends Item>(members: readonly T[]): Set<T> {
  return movedIn(
    members.filter(({ baseRank }) => baseRank !== undefined),
    'copy',
  );
}

const inSourceOrder = (a: Item, b: Item) => a.rank! - b.rank! || (a.baseRank ?? 0) - (b.baseRank ?? 0);

/**
 * Merges the source's order into a list whose `members` are in the copy's order. The `arrivals`, and the rows that only
 * the source has moved, are `placed`: each goes just before the next of its siblings that neither side has moved.
 */
export function mergeOrder<T extends Item>(members: readonly T[], arrivals: readonly T[]) {
  const followers = members.filter(follows);
  const byCopy = movedIn(followers, 'copy');
  const bySource = movedIn(followers.toSorted(inSourceOrder), 'source');
  const placed = new Set([...arrivals, ...[...bySource].filter((item) => !byCopy.has(item))]);
  const anchors = followers.filter((item) => !byCopy.has(item) && !bySource.has(item));

  const before = new Map<T, T[]>();
  let waiting: T[] = [];
  for (const item of [...anchors, ...placed].filter(({ rank }) => rank !== undefined).sort(inSourceOrder)) {
    if (placed.has(item)) {
      waiting.push(item);
    } else {
      before.set(item, waiting);
      waiting = [];
    }
  }
  const staying = members.filter((item) => !placed.has(item));
  const unranked = arrivals.filter(({ rank }) => rank === undefined);
  return {
    items: [...staying.flatMap((item) => [...(before.get(item) ?? []), item]), ...waiting, ...unranked],
    placed,
  };
}

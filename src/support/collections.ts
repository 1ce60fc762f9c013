/** How many keys one statement looks up. */
export const KEYS_PER_QUERY = 20_000;

/** Returns `[0, 1, …, count - 1]`. */
export function positions(count: number): number[] {
  const numbers = new Array<number>(count);
  for (let at = 0; at < count; at++) numbers[at] = at;
  return numbers;
}

export function* chunks<T>(items: readonly T[], size: number): Generator<T[]> {
  for (let start = 0; start < items.length; start += size) yield items.slice(start, start + size);
}

/** Batches of at most `size` items and, unless one item alone is bigger, at most `bytes`. */
export function* weighedChunks<T>(
  items: readonly T[],
  size: number,
  bytes: number,
  weigh: (item: T) => number,
): Generator<T[]> {
  const endOf = (start: number) => {
    const last = Math.min(start + size, items.length);
    let [end, total] = [start, 0];
    while (end < last && (total += weigh(items[end])) <= bytes) end++;
    return Math.max(end, start + 1);
  };
  for (let start = 0, end; start < items.length; start = end) {
    end = endOf(start);
    yield items.slice(start, end);
  }
}

export function groupBy<T, K>(items: Iterable<T>, keyOf: (item: T) => K): Map<K, T[]> {
  const groups = new Map<K, T[]>();
  let lastKey: K | undefined;
  let group: T[] | undefined;
  for (const item of items) {
    const key = keyOf(item);
    if (!group || key !== lastKey) group = entry(groups, key, (): T[] => []);
    lastKey = key;
    group.push(item);
  }
  return groups;
}

/** Returns the map's value for `key`, and creates it with `make` if there is none yet. */
export function entry<K, V>(
  map: Pick<Map<K, V>, 'get'> & { set(key: K, value: V): unknown },
  key: K,
  make: () => V,
): V {
  const known = map.get(key);
  if (known !== undefined) return known;
  const made = make();
  map.set(key, made);
  return made;
}

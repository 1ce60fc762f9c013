import type { Executor } from '../contract';

const WANTED_KB = 16_384;
const MANY_ROWS = 2000;

/** The size of the connection's cache. A positive `cache_size` counts pages, and a negative one kilobytes. */
export const CACHE_KB =
  '(SELECT iif(cache_size < 0, -cache_size, cache_size * page_size / 1024) FROM pragma_cache_size, pragma_page_size)';

/** Sessions whose connection is known to have a smaller cache than a large copy needs. */
const small = new WeakSet<Executor>();

export function noteCache(executor: Executor, kb: number): void {
  if (kb < WANTED_KB) small.add(executor);
  else small.delete(executor);
}

/**
 * Without WAL, readers are locked out once changed pages spill from the cache to the file, by default after 2 MB.
 * `cache_spill` alone would delay that too, but changed pages would then evict all the pages that are being read.
 */
export async function enlargeCache(executor: Executor, rows: number): Promise<void> {
  if (rows > MANY_ROWS && small.has(executor)) await executor.run(`PRAGMA cache_size = -${WANTED_KB}`);
}

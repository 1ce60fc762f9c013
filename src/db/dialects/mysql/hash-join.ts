/** MariaDB compares every pair of rows where it can't index a subquery, unless it may hash them. */
const SETTINGS = [
  'join_cache_level = 4',
  'join_buffer_size = 4194304',
  'join_buffer_space_limit = 8388608',
  "optimizer_switch = 'optimize_join_buffer_size=off'",
].join(', ');

const OPENING = '/*!80000 COALESCE( */';

/** MySQL would index only a subquery's short columns and filter by the rest. Wrapped in a function, all are hashed. */
export function subqueryKey(sql: string): string {
  return `${OPENING} ${sql} /*!80000 ) */`;
}

/** The start of a SELECT, with MariaDB's settings for a hash join if the rest of it has a `subqueryKey`. */
export function allowingHashJoin(select: string, rest: string): string {
  return rest.includes(OPENING) ? select.replace('SET STATEMENT ', `$&${SETTINGS}, `) : select;
}

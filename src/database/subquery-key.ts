import type { Dialect } from '../dialects/contract';

/**
 * A column of a stored subquery, for the condition that joins it. MySQL would index only the short columns, and filter by
 * the others row by row; with a function around each, it hashes them all. MariaDB skips these comments, and indexes all.
 */
export function subqueryKeySql({ name }: Dialect, sql: string): string {
  return name === 'mysql' ? `/*!80000 COALESCE( */ ${sql} /*!80000 ) */` : sql;
}

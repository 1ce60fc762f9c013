// Handles the session variables that would affect our statements.
import type { IdleLimit } from '../contract';
import { withSettings } from './sql';

/** `sql_select_limit` silently truncates every result that has no LIMIT. */
export const ALL_ROWS = 'sql_select_limit = 18446744073709551615';

/** Matches the prefix that `withSettings` gives a statement, or a bare verb. */
const START = /^(?:\/\*M! SET STATEMENT (.*?) FOR \*\/ )?(SELECT|INSERT|UPDATE|DELETE)\b(?: \/\*\+ .*? \*\/)?/;

const NEEDED = { SELECT: [ALL_ROWS], INSERT: [], UPDATE: ['sql_safe_updates = 0'], DELETE: ['sql_safe_updates = 0'] };

export function withOwnSettings(sql: string, readsNewest: boolean): string {
  const match = START.exec(sql);
  if (!match) return sql;
  const verb = match[2] as keyof typeof NEEDED;
  const given = match[1]?.split(', ') ?? [];
  const settings = new Set([...given, ...NEEDED[verb], ...(readsNewest ? ['innodb_snapshot_isolation = OFF'] : [])]);
  return settings.size > given.length ? withSettings(verb, ...settings) + sql.slice(match[0].length) : sql;
}

/** The variables, in seconds, that end an idle transaction. */
export function idleSettings(isMariadb: boolean): string[] {
  const ofMariadb = ['', 'write_', 'readonly_'].map((kind) => `idle_${kind}transaction_timeout`);
  return ['wait_timeout', ...(isMariadb ? ofMariadb : [])];
}

export function shortestLimit(settings: readonly string[], seconds: Record<string, unknown>): IdleLimit | undefined {
  const limits = settings.map((setting) => ({ setting, ms: Number(seconds[setting]) * 1000 }));
  return limits.filter(({ ms }) => ms > 0).sort((a, b) => a.ms - b.ms)[0];
}

/** The setting that causes each of these errors. The server's message doesn't name it. */
export const SETTINGS_BEHIND: Record<number, string | undefined> = {
  1568: 'autocommit or completion_type',
  1792: 'transaction_read_only',
  3024: 'max_execution_time',
};

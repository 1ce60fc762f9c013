// Handles the connection settings that would affect our statements.
import type { IdleLimit } from '../contract';

/** Each entry has a setting, a test for harmless values, and the value to set if the test fails. */
const NEEDED = [
  // With fewer digits, a float would lose precision as text.
  ['extra_float_digits', '::int > 0', '1'],
  // In another style, 01/02 may be read back with day and month swapped. 'ISO' alone keeps the input order.
  ['DateStyle', " LIKE 'ISO%'", 'ISO'],
  // Without it, a NULL in a list of values would be the text "NULL".
  ['array_nulls', '::boolean', 'on'],
];

/** A condition that is always true, and that corrects these settings until the transaction ends. */
export const EXACT_VALUES = NEEDED.map(
  ([name, test, value]) => `(current_setting('${name}')${test} OR set_config('${name}', '${value}', true) <> '')`,
).join(' AND ');

const IDLE_SETTING = 'idle_in_transaction_session_timeout';
const UNIT_MS: Record<string, number> = { ms: 1, s: 1000, min: 60_000, h: 3_600_000, d: 86_400_000 };

export const IDLE_LIMIT = `current_setting('${IDLE_SETTING}')`;

/** Parses the setting as the server shows it, such as `90s`, or `0` for no limit. */
export function idleLimitOf(shown: string): IdleLimit | undefined {
  const [, count, unit] = /^(\d+)([a-z]+)$/.exec(shown) ?? [];
  return unit ? { setting: IDLE_SETTING, ms: Number(count) * UNIT_MS[unit] } : undefined;
}

/** An interval as text. `sql_standard` prints one minus for both days and hours, which other styles would misread. */
export function intervalText(sql: string): string {
  return `regexp_replace((${sql})::text, '(-[0-9]+) ([0-9]+:)', E'\\\\1 -\\\\2', 'g')`;
}

// What a connection's settings would do to our statements.
import type { IdleLimit } from '../contract';

/** Each setting, the test of a value that does no harm, and the value that takes the place of any other. */
const NEEDED = [
  // With fewer digits, the text of a float is not its value.
  ['extra_float_digits', '::int > 0', '1'],
  // In another style, 01/02 may be read back as the other month. This keeps the order in which input is read.
  ['DateStyle', " LIKE 'ISO%'", 'ISO'],
  // Without it, a NULL in a list of values would be the text "NULL".
  ['array_nulls', '::boolean', 'on'],
];

/** A condition that always holds, and puts these settings right until the transaction ends. */
export const EXACT_VALUES = NEEDED.map(
  ([name, test, value]) => `(current_setting('${name}')${test} OR set_config('${name}', '${value}', true) <> '')`,
).join(' AND ');

const IDLE_SETTING = 'idle_in_transaction_session_timeout';
const UNIT_MS: Record<string, number> = { ms: 1, s: 1000, min: 60_000, h: 3_600_000, d: 86_400_000 };

export const IDLE_LIMIT = `current_setting('${IDLE_SETTING}')`;

/** From the setting as the server shows it, such as `90s`. Without a limit that is `0`. */
export function idleLimitOf(shown: string): IdleLimit | undefined {
  const [, count, unit] = /^(\d+)([a-z]+)$/.exec(shown) ?? [];
  return unit ? { setting: IDLE_SETTING, ms: Number(count) * UNIT_MS[unit] } : undefined;
}

/** The text of intervals. Under `sql_standard` one minus stands for days and hours, which no other style reads so. */
export function intervalText(sql: string): string {
  return `regexp_replace((${sql})::text, '(-[0-9]+) ([0-9]+:)', E'\\\\1 -\\\\2', 'g')`;
}

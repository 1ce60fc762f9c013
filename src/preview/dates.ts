import type { Context } from '../plan/context';
import { parseInstant, toDate } from '../values/time';
import type { ShiftedDates } from './types';

/** How many dates `shift` moves, and between which two they come to lie. */
export function shiftedDates({ plan }: Context): ShiftedDates {
  let count = 0;
  let first: { seconds: number; value: Date | string } | undefined;
  let last = first;
  for (const rows of plan.tables) {
    for (const edit of rows.fields.flatMap(({ edits }) => edits)) {
      const text = edit?.origin === 'shift' ? String(edit.cell) : undefined;
      const instant = text && parseInstant(text, rows.target.format.timezone);
      if (!instant) continue;
      count++;
      const date = { seconds: instant.seconds, value: text.includes(':') ? toDate(instant) : text };
      if (!first || date.seconds < first.seconds) first = date;
      if (!last || date.seconds > last.seconds) last = date;
    }
  }
  return { count, first: first?.value ?? null, last: last?.value ?? null };
}

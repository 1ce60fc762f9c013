import { parseInstant, toDate } from '../cells/time';
import type { Context } from '../plan/context';
import type { ShiftedDate, ShiftedDates } from './types';

/** How many dates `shift` moves, and the earliest and latest of the new dates. */
export function shiftedDates({ plan }: Context): ShiftedDates {
  let count = 0;
  let first: { seconds: number; date: ShiftedDate } | undefined;
  let last = first;
  for (const rows of plan.written) {
    for (const field of rows.fields) {
      field.edits.forEach((edit, row) => {
        const text = edit?.origin === 'shift' ? String(edit.cell) : undefined;
        const instant = text && parseInstant(text, rows.target.format.timezone);
        if (!instant) return;
        count++;
        const { seconds } = instant;
        const end = () => ({
          seconds,
          date: { ...rows.subject(row, field), value: text.includes(':') ? toDate(instant) : text },
        });
        if (!first || seconds < first.seconds) first = end();
        if (!last || seconds > last.seconds) last = end();
      });
    }
  }
  return { count, first: first?.date ?? null, last: last?.date ?? null };
}

import { timeFormOf } from '../../db/sequelize/time-forms';
import { toDate } from '../../support/instants';
import { cellInstant } from '../cells/time';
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
        if (edit?.origin !== 'shift') return;
        const text = String(edit.cell);
        const instant = cellInstant(edit.cell, rows.target.format.timezone, timeFormOf(rows.attributeAt(field, row)));
        if (!instant) return;
        count++;
        const { seconds } = instant;
        const end = () => ({
          seconds,
          date: { ...rows.subject(row, field), value: /^\d{4}-\d\d-\d\d$/.test(text) ? text : toDate(instant) },
        });
        if (!first || seconds < first.seconds) first = end();
        if (!last || seconds > last.seconds) last = end();
      });
    }
  }
  return { count, first: first?.date ?? null, last: last?.date ?? null };
}

import type { Cell, Column } from '../../db/dialects/schema';
import { type TimeForm, writeTime } from '../../db/sequelize/time-forms';
import type { CellFormat } from '../../db/sessions/database';
import { formatInstant, type Instant, parseInstant, toDate } from '../../support/instants';

/** `parseInstant` for a cell of an attribute that may have a form of its own. */
export function cellInstant(cell: Cell | undefined, zone: string, form: TimeForm | undefined): Instant | undefined {
  if (typeof cell !== 'number' || !form || !('msPerUnit' in form)) return parseInstant(String(cell), zone);
  return parseInstant(new Date(cell * form.msPerUnit).toJSON() ?? '', zone);
}

/** `formatInstant` for a cell of an attribute that may have a form of its own. */
export function instantCell(instant: Instant, zone: string | undefined, form: TimeForm | undefined): Cell {
  return form ? writeTime(form, toDate(instant), instant.fraction) : formatInstant(instant, zone);
}

/** The zone in which the column's times are written, or `undefined` when they hold an offset of their own. */
export function columnZone({ dialect, timezone }: CellFormat, column: Column): string | undefined {
  return dialect.types.isDynamic || column.baseType === 'timestamp with time zone' ? undefined : timezone;
}

/** How many digits of a second the column keeps. */
export function fractionDigits({ dialect: { types } }: CellFormat, { kind, type }: Column): number {
  if (types.isDynamic) return types.fractionDigits;
  return kind === 'datetime' ? Number(/\((\d)\)/.exec(type)?.[1] ?? types.fractionDigits) : 0;
}

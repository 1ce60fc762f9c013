import type { Sequelize } from 'sequelize';
import type { ColumnOutline, TableOutline } from '../../db/dialects/outline';
import { isReflected } from '../../db/sequelize/reflected';
import type { TimeForm } from '../../db/sequelize/time-forms';
import { parseZonelessTimes } from '../../db/sequelize/zoneless-times';
import { Database } from '../../db/sessions/database';
import { groupBy } from '../../support/collections';
import { parseInstant, toDate } from '../../support/instants';

export type TimeForms = (column: ColumnOutline) => TimeForm | undefined;

const TEXT = /^\d{4}-\d\d-\d\d([ T])\d\d:\d\d:\d\d(?:\.(\d+))?( ?(?:Z|[+-]\d\d:\d\d))?$/;
/** As milliseconds, these are the years 1973 and 5138. As seconds, the first is already 5138. */
const [MIN_MS, MAX_MS] = [1e11, 1e14];

function formOf(sample: ColumnOutline['sample']): TimeForm | undefined {
  if (typeof sample === 'number') {
    return Math.abs(sample) < MAX_MS ? { msPerUnit: Math.abs(sample) < MIN_MS ? 1000 : 1 } : undefined;
  }
  const [, separator, fraction = '', offset = ''] = TEXT.exec(sample ?? '') ?? [];
  if (!separator) return undefined;
  return { separator, digits: fraction.length, suffix: offset.replace(/[+-].*/, '+00:00') };
}

/**
 * The form of each column's times, as its stored values show it. A column without values gets the database's most
 * common form, for which a migration table's times count too.
 */
export function timeFormsIn(tables: readonly TableOutline[]): TimeForms {
  const forms = tables.flatMap(({ columns }) => columns.flatMap(({ sample }) => formOf(sample) ?? []));
  const usual = [...groupBy(forms, (form) => JSON.stringify(form)).values()].sort(
    (a, b) => b.length - a.length,
  )[0]?.[0];
  const usesMs = forms.some((form) => 'msPerUnit' in form && form.msPerUnit === 1);
  return ({ kind, sample }) => {
    if (kind !== 'datetime') return undefined;
    const form = formOf(sample) ?? usual;
    // Beside milliseconds, a small number is a date near 1970, such as a birthday.
    return usesMs && 'msPerUnit' in form ? { msPerUnit: 1 } : form;
  };
}

/** Makes reflected models read a time without a zone in the zone that Sequelize writes it in. */
export function readTimesAsWritten(sequelize: Sequelize, tables: readonly TableOutline[]): void {
  const isZoneless = (column: ColumnOutline) => (column.element ?? column).baseType === 'timestamp without time zone';
  if (!tables.some(({ columns }) => columns.some(isZoneless))) return;
  const { timezone } = Database.of(sequelize);
  parseZonelessTimes(sequelize, isReflected, (text) => {
    const instant = parseInstant(text, timezone);
    return instant && toDate(instant);
  });
}

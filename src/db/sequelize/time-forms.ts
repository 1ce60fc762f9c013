import type { Sequelize } from 'sequelize';
import { type Attribute, type ModelClass, storedAttributes } from './metadata';

/**
 * SQLite has no type for times, so each framework stores them in a form of its own, and compares them in that form:
 * a count since 1970, or a text in UTC.
 */
export type TimeForm = { msPerUnit: number } | { separator: string; digits: number; suffix: string };

export function timeFormOf(attribute: Attribute | undefined): TimeForm | undefined {
  return attribute && 'timeForm' in attribute ? (attribute.timeForm as TimeForm | undefined) : undefined;
}

/** `fraction` is the digits after the point, where they are more precise than the date's. */
export function writeTime(form: TimeForm, date: Date, fraction?: string): string | number {
  if ('msPerUnit' in form) return Math.floor(+date / form.msPerUnit);
  const [day, time, ms] = date.toISOString().split(/[T.Z]/);
  const digits = (fraction ?? ms).padEnd(form.digits, '0').slice(0, form.digits);
  return `${day}${form.separator}${time}${digits && `.${digits}`}${form.suffix}`;
}

/** Returns a value that is not a time as it is. */
function readTime(form: TimeForm, value: unknown): unknown {
  if (typeof value === 'number') return 'msPerUnit' in form ? new Date(value * form.msPerUnit) : value;
  if (typeof value !== 'string') return value;
  const date = new Date(/:\d\d(\.\d+)?$/.test(value) && !/[+-]\d\d:\d\d$/.test(value) ? `${value}Z` : value);
  return Number.isNaN(+date) ? value : date;
}

/** Makes records read and write times in their attributes' forms. Sequelize undoes this in `refreshAttributes`. */
export function applyTimeForms(model: ModelClass): void {
  const { _dataTypeSanitizers: sanitizers } = model as unknown as { _dataTypeSanitizers: Record<string, unknown> };
  for (const attribute of storedAttributes(model)) {
    const form = timeFormOf(attribute);
    if (!form) continue;
    sanitizers[attribute.fieldName] = (value: unknown) => readTime(form, value);
    Object.assign(attribute.type, {
      _stringify(value: unknown) {
        const date = new Date(readTime(form, value) as Date);
        return Number.isNaN(+date) ? 'Invalid date' : writeTime(form, date);
      },
    });
  }
}

type QueryClass = new (...args: never[]) => { model?: ModelClass; applyParsers(type: string, value: unknown): unknown };

const taught = new WeakSet<Sequelize>();

/**
 * Sequelize parses SQLite's values by their columns' declared types. It throws on a time that is a number, misreads a
 * time that ends in `Z`, and doesn't know JSONB. This corrects that for some models of one instance.
 */
export function parseOtherForms(sequelize: Sequelize, appliesTo: (model: ModelClass) => boolean): void {
  if (taught.has(sequelize)) return;
  taught.add(sequelize);
  const { dialect } = sequelize as unknown as { dialect: { Query: QueryClass } };
  dialect.Query = class extends dialect.Query {
    override applyParsers(type: string, value: unknown): unknown {
      if (!this.model || !appliesTo(this.model)) return super.applyParsers(type, value);
      if (/^jsonb$/i.test(type)) return typeof value === 'string' ? super.applyParsers('JSON', value) : value;
      const isMisread = /^datetime/i.test(type) && (typeof value !== 'string' || /Z$|-\d\d:\d\d$/.test(value));
      return isMisread ? value : super.applyParsers(type, value);
    }
  };
}

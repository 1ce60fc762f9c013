import type { Model } from 'sequelize';
import { keyText } from '../../db/sequelize/keys';
import { isTimeZone } from '../../support/text';
import { keysInside } from '../attachments/inside-json';
import { digest } from '../http/signing';
import type { ResourceField } from '../models/fields';
import { indentJson } from '../models/json';
import { mask } from '../models/masks';
import { storedJsonOf } from '../models/rows';
import { momentText } from './moments';
import { canonical, fits, isDate, parseText, toText } from './values';

/** A field of a form, with the text that it holds until somebody edits it. */
export interface Slot {
  field: ResourceField;
  /** A time is in UTC here. `shownText` has it in the editor's zone. */
  text: string;
  /** The original text, if `text` has a secret masked. */
  unmasked?: string;
  /** Left empty, the field gets the database's default. */
  isDefaulted?: boolean;
  hint?: string;
  /** The storage keys inside its JSON. */
  fileKeys?: string[];
}

/** With a getter and a setter, the edited value may not have the column's type: cents may be edited as 12.5. */
function betweenAccessors(field: ResourceField, value: unknown): ResourceField {
  const free = { ...field, maxLength: undefined, range: undefined, precision: undefined, scale: undefined };
  if (typeof value === 'object' && value !== null && !isDate(value)) return { ...free, kind: 'json' };
  if (typeof value === 'boolean') return { ...free, kind: 'boolean' };
  if (typeof value === 'number' || (value == null && field.kind === 'integer')) return { ...free, kind: 'float' };
  return value == null || fits(free, toText(free, value)) ? free : { ...free, kind: 'text' };
}

function maskedSlot(field: ResourceField, whole: string): Slot {
  const text = field.masked ? mask(whole) : whole;
  return text === whole ? { field, text } : { field, text, unmasked: whole };
}

export function slotOf(field: ResourceField, record: Model): Slot {
  const stored: unknown = record.getDataValue(field.name);
  if (field.reference) return { field, text: stored == null ? '' : keyText(stored) };
  if (field.accessors) {
    const value = stored == null ? null : record.get(field.name);
    const edited = betweenAccessors(field, value);
    return { ...maskedSlot(edited, toText(edited, value)), fileKeys: keysInside(field, value) };
  }
  const json = storedJsonOf(record, field.name);
  const slot = maskedSlot(field, json === undefined ? toText(field, stored) : indentJson(json));
  return { ...slot, fileKeys: keysInside(field, stored) };
}

/** A new record's field shows its default, unless the default is computed on save. */
export function blankSlot(field: ResourceField): Slot {
  const { defaultValue: value, accessors } = field;
  const plain =
    typeof value !== 'function' &&
    (typeof value !== 'object' || /^(Object|Array)$/.test(`${value?.constructor?.name}`));
  return {
    field: accessors ? betweenAccessors(field, null) : field,
    text: plain && !accessors ? toText(field, value) : '',
    isDefaulted: field.hasDatabaseDefault,
  };
}

export function isZoned({ kind, reference }: ResourceField): boolean {
  return kind === 'datetime' && !reference;
}

export function shownText({ field, text }: Slot, timeZone: string): string {
  return isZoned(field) && fits(field, text) ? momentText(parseText(field, text) as Date, timeZone) : text;
}

/**
 * A hash of an input's original text. The form sends it back, so that the server can tell what was edited. For a time it
 * also names the zone, because the actor's zone may change while the form is open.
 */
export function inputDigest(field: ResourceField, text: string, timeZone: string): string {
  const hash = digest(canonical(field, text)).slice(0, 16);
  return isZoned(field) && timeZone !== 'UTC' ? `${hash}@${timeZone}` : hash;
}

/** The zone in which the input with this digest was shown, or `undefined` if the digest names no real zone. */
export function zoneOfDigest(stamp: string): string | undefined {
  const [, timeZone] = stamp.split('@');
  if (timeZone === undefined) return 'UTC';
  return isTimeZone(timeZone) ? timeZone : undefined;
}

/** Files and BLOBs are uploaded, not typed. */
export function isTyped({ kind }: ResourceField): boolean {
  return kind !== 'file' && kind !== 'binary';
}

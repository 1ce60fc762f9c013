import type { Model } from 'sequelize';
import { checkKeys } from '../access/keys';
import { checkKeysInside } from '../attachments/inside-json';
import { fieldName, type FormBody } from '../http/body';
import { HttpError } from '../http/errors';
import type { RequestContext } from '../http/request-context';
import { isBinary } from '../models/fields';
import { keyValue } from '../models/keys';
import { MASK, unmask } from '../models/masks';
import type { Resource } from '../models/resource';
import { BadValue } from './bad-value';
import { inputDigest, shownText, type Slot, zoneOfDigest } from './slots';
import { type DecimalMark, decimalMarkOf } from './typed-numbers';
import { canonical, parseInput } from './values';

/** What somebody changed in a form. */
export class Edits {
  readonly values: Record<string, unknown> = {};
  /** The text of each edited input, the hash of the text that the form first showed, and the zone it was in. */
  readonly typed = new Map<string, { text: string; stamp: string; timeZone: string }>();
  /** Keyed by attribute or relation name. */
  readonly errors = new Map<string, string>();
}

function parse(
  { field, text: before, unmasked, fileKeys }: Slot,
  text: string,
  mark: DecimalMark,
  timeZone: string,
): unknown {
  if (field.reference && isBinary(field) && text !== '') return keyValue(field, text) ?? parseInput(field, '');
  // Browsers send every line break as CRLF, whichever kind the text had.
  const typed = text.replace(/\r\n?|\n/g, before.includes('\r\n') ? '\r\n' : '\n');
  const whole = unmasked === undefined ? typed : unmask(typed, unmasked);
  if (whole === undefined) throw new BadValue(`Leave each ${MASK} where it was, or type what it stands for.`);
  const value = parseInput(field, whole, mark, timeZone);
  checkKeysInside(field, whole, fileKeys);
  return value;
}

/**
 * Reads only the inputs that differ from what the form showed. All other attributes keep their exact stored value, even
 * if someone else has changed it in the meantime.
 */
export async function readEdits(
  ctx: RequestContext,
  form: FormBody,
  slots: Slot[],
  resource: Resource,
  record?: Model,
): Promise<Edits> {
  const edits = new Edits();
  const mark = decimalMarkOf(ctx.req.acceptsLanguages()[0]);
  for (const slot of slots) {
    const { field } = slot;
    const text = form.get(fieldName('value', field.name));
    const stamp =
      form.get(fieldName('was', field.name)) ?? inputDigest(field, shownText(slot, ctx.timeZone), ctx.timeZone);
    const timeZone = zoneOfDigest(stamp);
    if (!timeZone) throw HttpError.badRequest('This form names an unknown time zone. Open it again.');
    if (text === undefined || inputDigest(field, text, timeZone) === stamp) continue;
    edits.typed.set(field.name, { text, stamp, timeZone });
    try {
      edits.values[field.name] = parse(slot, text, mark, timeZone);
    } catch (error) {
      if (!(error instanceof BadValue)) throw error;
      edits.errors.set(field.name, error.message);
    }
  }
  for (const [name, problem] of await checkKeys(ctx, resource, record, edits.values)) {
    edits.errors.set(name, problem);
    delete edits.values[name];
  }
  return edits;
}

/** Flags edits to values that someone else changed while the form was open. Saving again overwrites them. */
export function flagConflicts(edits: Edits, slots: Slot[]): boolean {
  let hasConflicts = false;
  for (const slot of slots) {
    const { field } = slot;
    const typed = edits.typed.get(field.name);
    if (!typed) continue;
    const text = shownText(slot, typed.timeZone);
    const stamp = inputDigest(field, text, typed.timeZone);
    if (typed.stamp === stamp || canonical(field, typed.text) === canonical(field, text)) continue;
    typed.stamp = stamp;
    hasConflicts = true;
    edits.errors.set(
      field.name,
      'Someone else changed this while you were editing. Save again to replace their value.',
    );
  }
  return hasConflicts;
}

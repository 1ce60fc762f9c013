import type { Model } from 'sequelize';
import { checkKeys } from '../access/keys';
import { checkKeysInside } from '../attachments/inside-json';
import { fieldName, type FormBody } from '../http/body';
import type { RequestContext } from '../http/request-context';
import { isBinary } from '../models/fields';
import { keyValue } from '../models/keys';
import { MASK, unmask } from '../models/masks';
import type { Resource } from '../models/resource';
import { BadValue } from './bad-value';
import { inputDigest, type Slot } from './slots';
import { type DecimalMark, decimalMarkOf } from './typed-numbers';
import { canonical, parseInput } from './values';

/** What somebody changed in a form. */
export class Edits {
  readonly values: Record<string, unknown> = {};
  /** The text of each edited input, and the hash of the text that the form first showed. */
  readonly typed = new Map<string, { text: string; stamp: string }>();
  /** Keyed by attribute or relation name. */
  readonly errors = new Map<string, string>();
}

function parse({ field, text: before, unmasked, fileKeys }: Slot, text: string, mark: DecimalMark): unknown {
  if (field.reference && isBinary(field) && text !== '') return keyValue(field, text) ?? parseInput(field, '');
  // Browsers send every line break as CRLF, whichever kind the text had.
  const typed = text.replace(/\r\n?|\n/g, before.includes('\r\n') ? '\r\n' : '\n');
  const whole = unmasked === undefined ? typed : unmask(typed, unmasked);
  if (whole === undefined) throw new BadValue(`Leave each ${MASK} where it was, or type what it stands for.`);
  const value = parseInput(field, whole, mark);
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
    const stamp = form.get(fieldName('was', field.name)) ?? inputDigest(field, slot.text);
    if (text === undefined || inputDigest(field, text) === stamp) continue;
    edits.typed.set(field.name, { text, stamp });
    try {
      edits.values[field.name] = parse(slot, text, mark);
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
  const conflicts = slots.filter(({ field, text }) => {
    const typed = edits.typed.get(field.name);
    return typed && typed.stamp !== inputDigest(field, text) && canonical(field, typed.text) !== canonical(field, text);
  });
  for (const { field, text } of conflicts) {
    edits.typed.get(field.name)!.stamp = inputDigest(field, text);
    edits.errors.set(
      field.name,
      'Someone else changed this while you were editing. Save again to replace their value.',
    );
  }
  return conflicts.length > 0;
}

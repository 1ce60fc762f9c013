import { fieldName, type FormBody } from '../http/body';
import type { RequestContext } from '../http/request-context';
import { isNumeric, isTextual, type Kind } from '../models/fields';
import { MASK } from '../models/masks';
import type { Edits } from './edits';
import { isRepeated } from './moments';
import { type Choice, type Finder, referenceChoices } from './pickers';
import { inputDigest, isZoned, shownText, type Slot } from './slots';
import { choicesOf, fits, isRequired } from './values';

/** The view model for `views/partials/input.ejs`. */
export interface Input {
  id: string;
  name: string;
  label: string;
  control: 'input' | 'textarea' | 'select' | 'checkbox';
  text: string;
  stamp: { name: string; value: string };
  required: boolean;
  code: boolean;
  /** The input takes the form's full width. */
  wide: boolean;
  type?: string;
  step?: string;
  choices?: Choice[];
  finder?: Finder;
  hint?: string;
  placeholder?: string;
  error?: string;
}

/** Numbers avoid `type="number"`, where a browser drops separators that its locale doesn't use: 1,5 becomes 15. */
const TYPES: Partial<Record<Kind, { type: string; step?: string }>> = {
  date: { type: 'date' },
  datetime: { type: 'datetime-local', step: '1' },
  time: { type: 'time', step: '1' },
};
const HINTS: Partial<Record<Kind, string>> = {
  json: 'As JSON.',
  bytes: 'As text, or as hexadecimal digits after 0x.',
};

export function inputId(name: string): string {
  return `field-${name.replace(/\W/g, (character) => `-${character.charCodeAt(0)}`)}`;
}

function selectOf({ field, isDefaulted }: Slot, text: string, choices: Choice[]): Partial<Input> {
  const label = isDefaulted ? 'Default' : field.nullable ? 'None' : 'Choose…';
  const blank = field.nullable || isDefaulted || text === '' ? [{ value: '', label }] : [];
  const all = [...blank, ...choices];
  // Offer the current value even if it is not among the choices, so that saving doesn't lose it.
  const current = all.some((choice) => choice.value === text) ? [] : [{ value: text, label: text }];
  return { control: 'select', choices: [...current, ...all] };
}

function controlOf(slot: Slot, text: string, timeZone: string): Partial<Input> {
  const { field, text: before } = slot;
  if (field.kind === 'enum') return selectOf(slot, text, choicesOf(field));
  if (field.kind === 'boolean') {
    const twoStates = !slot.isDefaulted && fits(field, text) && (!field.nullable || field.defaultValue != null);
    return twoStates ? { control: 'checkbox' } : selectOf(slot, text, choicesOf(field));
  }
  // A one-line input would drop line breaks, and a date or time input would drop text that it can't parse.
  if (field.kind === 'longtext' || field.kind === 'json' || /[\r\n]/.test(before + text))
    return { control: 'textarea' };
  const readable = text === '' || (!isTextual(field) && text === text.trim() && fits(field, text));
  // A browser's input for a time has no room for the offset that tells the two readings of a repeated hour apart.
  if (readable && isZoned(field) && (/(Z|[+-]\d\d:\d\d)$/.test(text) || isRepeated(text, timeZone)))
    return { type: 'text' };
  return (readable && TYPES[field.kind]) || { type: 'text' };
}

export async function inputOf(ctx: RequestContext, form: FormBody, slot: Slot, edits: Edits): Promise<Input> {
  const { field } = slot;
  const shown = shownText(slot, ctx.timeZone);
  const { text, stamp, timeZone } = edits.typed.get(field.name) ?? {
    text: shown,
    stamp: inputDigest(field, shown, ctx.timeZone),
    timeZone: ctx.timeZone,
  };
  const hint = isZoned(field) ? ctx.clock.hint(timeZone) : HINTS[field.kind];
  const choices = () => referenceChoices(ctx, form, field, [text, slot.text]);
  const picker = field.reference && (await ctx.orElse(undefined, choices));
  const control = picker
    ? { ...selectOf(slot, text, picker.choices), code: false, finder: picker.finder }
    : controlOf(slot, text, timeZone);
  return {
    id: inputId(field.name),
    name: fieldName('value', field.name),
    label: field.label,
    control: 'input',
    text,
    stamp: { name: fieldName('was', field.name), value: stamp },
    // The browser must not insist on a value where an empty one is stored already.
    required: isRequired(field) && slot.text !== '',
    code: field.kind === 'json' || field.kind === 'uuid',
    wide: control.control === 'textarea' || Boolean(control.finder) || (control.type === 'text' && !isNumeric(field)),
    hint: slot.unmasked === undefined ? (slot.hint ?? hint) : `${MASK} is a secret, which stays unless you replace it.`,
    placeholder: slot.isDefaulted ? 'Default' : undefined,
    error: edits.errors.get(field.name),
    ...control,
  };
}

import { baseName } from '../files/stored';
import { validatorText } from '../forms/problems';
import type { Visit } from '../http/visit';
import { linkTo, type Shown } from '../models/display';
import type { Resource } from '../models/resource';
import { capitalize, inSentence } from '../words';
import { type Note, redactNotes } from './notes';
import { refusalOf } from './refusals';

const NOTES_SHOWN = 20;

export interface Explanation extends Pick<Note, 'attribute'> {
  text: string;
  wayOut?: string;
  record?: Shown;
}

export interface Explained {
  items: Explanation[];
  more: number;
}

/** The cloner speaks to developers, of attributes and rules. An editor knows labels, and can change no rule. */
function inEditorsWords({ code, message, attribute }: Note, resource: Resource | undefined, named: boolean): string {
  const field = attribute === undefined ? undefined : resource?.field(attribute);
  const values: string[] = message.match(/“[^”]*”/g) ?? [];
  const known = values.length > 0 && !values.includes('“…”');
  if (field && code === 'unique_conflict' && known && values.length === 1) {
    return `${field.label} ${values[0]} is taken, and must be unique.`;
  }
  if (field && code === 'missing_file' && known) {
    return `The file “${baseName(values[0].slice(1, -1))}” (${field.label}) is missing from the storage.`;
  }
  if (field && code === 'renamed' && !known) return `${field.label} was changed to keep it unique.`;
  const validator = /: Validation (\w+) on \S+ failed/.exec(message)?.[1];
  if (field && validator) {
    const rule = resource!.model.getAttributes()[field.name].validate?.[validator];
    return `${field.label} ${values[0] ?? ''} is not valid. ${validatorText(validator, (rule as { args?: unknown })?.args ?? rule)}`;
  }
  // Values are set aside, so that nothing in them is taken for a name or the end of a sentence.
  const sentences = message.replace(/“[^”]*”/g, '“”').split(/(?<=\.) /);
  const advice = /"(set|transform|keep|except|mode)"|cloneable\(|missing:|"limits"/;
  let text = sentences.filter((sentence, index) => index === 0 || !advice.test(sentence)).join(' ');
  if (named) text = text.replace(/^\S+ (\(.*?\)|\S+): /, '');
  if (field) text = text.replace(`the copy's ${field.name}`, () => `the copy’s ${inSentence(field.label)}`);
  return capitalize(text.replace(/“”/g, () => values.shift()!));
}

/** Blockers and errors come with the way out. Warnings need none. */
export async function explainNotes(visit: Visit, notes: Note[], kind: 'blockers' | 'warnings'): Promise<Explained> {
  const items = (await redactNotes(visit, notes, NOTES_SHOWN)).map((note) => {
    const { code, model, attribute, row } = note;
    const resource = visit.site.find(model ?? '');
    return {
      attribute,
      text: inEditorsWords(note, resource, row !== undefined),
      wayOut: kind === 'blockers' ? refusalOf(code).wayOut : undefined,
      record: row && linkTo(visit, resource!, row),
    };
  });
  return { items, more: Math.max(0, notes.length - NOTES_SHOWN) };
}

import { baseName } from '../files/stored';
import { validatorText } from '../forms/problems';
import type { Visit } from '../http/visit';
import { linkTo, type Shown } from '../models/display';
import type { Resource } from '../models/resource';
import { capitalize, inSentence } from '../words';
import { type Note, redactNotes } from './notes';
import { refusalOf } from './refusals';

const NOTES_SHOWN = 20;

export interface Explanation extends Pick<Note, 'code' | 'attribute'> {
  text: string;
  wayOut?: string;
  record?: Shown;
}

export interface Explained {
  items: Explanation[];
  more: number;
}

/** The cloner speaks to developers, of attributes and rules. An editor knows labels, and can change no rule. */
function inEditorsWords(note: Note, resource: Resource | undefined, named: boolean): string {
  const { code, message, attribute, count } = note;
  if (code === 'stale_preview') return refusalOf(code).message;
  if (code === 'not_cloneable' && resource) return `${resource.plural} must never be copied.`;
  if (code === 'forbidden' && resource && !message.startsWith('You')) return `You may not create ${resource.nouns}.`;
  if (resource && count !== undefined) {
    const rows = resource.count(count);
    if (message.startsWith('The same goes')) return `The same goes for another ${rows}.`;
    if (code === 'soft_deleted') return `Left out, because ${count === 1 ? 'it is' : 'they are'} deleted: ${rows}.`;
    if (code === 'filtered')
      return message.includes('"if"') ? `The rules skip a relation of ${rows}.` : `The rules leave out ${rows}.`;
  }
  const field = attribute === undefined ? undefined : resource?.field(attribute);
  const values: string[] = message.match(/“[^”]*”/g) ?? [];
  const known = values.length > 0 && !values.includes('“…”');
  if (field && code === 'unique_conflict' && values.length === 1) {
    return `${field.label} ${known ? `${values[0]} ` : ''}is taken, and must be unique.`;
  }
  if (field && code === 'missing_file') {
    const name = known ? ` “${baseName(values[0].slice(1, -1))}”` : '';
    const outcome = message.endsWith('goes without it.') ? ', so the copy goes without it' : '';
    return `The ${inSentence(field.label)}${name} is missing from the storage${outcome}.`;
  }
  if (field && code === 'renamed' && !known) return `${field.label} was changed to keep it unique.`;
  const validator = /: Validation (\w+) on \S+ failed/.exec(message)?.[1];
  if (field && validator) {
    const rule = resource!.model.getAttributes()[field.name].validate?.[validator];
    return `${field.label} ${known ? `${values[0]} ` : ''}is not valid. ${validatorText(validator, (rule as { args?: unknown })?.args ?? rule)}`;
  }
  // Values are set aside, so that nothing in them is taken for a name or the end of a sentence.
  const sentences = message.replace(/“[^”]*”/g, '“”').split(/(?<=\.) /);
  const advice = /"(set|transform|keep|except|mode)"|cloneable\(|missing:|\blimits[."]/;
  let text = sentences.filter((sentence, index) => index === 0 || !advice.test(sentence)).join(' ');
  if (named) text = text.replace(/^\S+ (\(.*?\)|\S+): /, '');
  if (field) text = text.replace(`the copy's ${field.name}`, () => `the copy’s ${inSentence(field.label)}`);
  return capitalize(text.replace(/“”/g, () => values.shift()!));
}

/** Only a single source has inputs, and no source can be switched off. */
const WAYS_OUT: Record<string, Record<'only' | 'ticked' | 'child', string>> = {
  unique_conflict: {
    only: 'Enter another value below.',
    ticked: 'Duplicate it on its own, where you can enter another value.',
    child: 'Switch off the relation that holds it, or ask a developer for a rule that gives the copy its own value.',
  },
  validation_failed: {
    only: 'Correct the value below.',
    ticked: 'Duplicate it on its own, where you can correct the value.',
    child: 'Switch off the relation that holds it, or ask a developer to correct the rules.',
  },
  storage_failed: {
    only: 'Try again, or replace the file or leave it out below.',
    ticked: 'Try again. If it happens again, edit that record and upload its file again.',
    child: 'Try again, or switch off the relation that holds it.',
  },
  missing_file: {
    only: 'Upload a replacement below.',
    ticked: 'Upload a replacement below.',
    child: 'Upload a replacement below, or switch off the relation that holds it.',
  },
};

/** Narrows the way out to what the preview of these sources offers for the row in question. */
export function withOwnWayOut(
  blocker: Explanation,
  sourceHrefs: (string | undefined)[],
  background: boolean,
): Explanation {
  if (!blocker.record || !WAYS_OUT[blocker.code]) return blocker;
  const place = !sourceHrefs.includes(blocker.record.href) ? 'child' : sourceHrefs.length === 1 ? 'only' : 'ticked';
  if (background && blocker.code === 'missing_file' && place !== 'only') {
    return { ...blocker, wayOut: 'Edit that record and upload its file again: a copy this large can’t replace it.' };
  }
  return { ...blocker, wayOut: WAYS_OUT[blocker.code][place] };
}

/** Blockers and errors come with the way out. Warnings need none. */
export async function explainNotes(visit: Visit, notes: Note[], kind: 'blockers' | 'warnings'): Promise<Explained> {
  const items = (await redactNotes(visit, notes, NOTES_SHOWN)).map((note) => {
    const { code, model, attribute, row } = note;
    const resource = visit.site.find(model ?? '');
    return {
      code,
      attribute,
      text: inEditorsWords(note, resource, row !== undefined),
      wayOut: kind === 'blockers' ? refusalOf(code).wayOut : undefined,
      record: row && linkTo(visit, resource!, row),
    };
  });
  return { items, more: Math.max(0, notes.length - NOTES_SHOWN) };
}

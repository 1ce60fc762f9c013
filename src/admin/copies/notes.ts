import type { Model } from 'sequelize';
import { withoutValues } from '../../errors';
import type { Key } from '../../index';
import type { Visit } from '../http/visit';
import { idOfKey } from '../models/keys';
import type { Resource } from '../models/resource';
import { refusalOf } from './refusals';

/** A blocker, a warning or an error of the cloner. */
export interface Note {
  code: string;
  message: string;
  model?: string;
  key?: Key;
  attribute?: string;
  count?: number;
}

/** Messages that may hold the words of the database, a store or the host's code, which can quote anything. */
const FOREIGN = new Set([
  'database_failed',
  'storage_failed',
  'hook_failed',
  'invalid_rules',
  'listener_failed',
  'cleanup_failed',
]);

const PLAIN_WARNINGS: Record<string, string> = {
  renamed: 'A value is changed to keep it unique.',
  soft_deleted: 'Deleted records are left out.',
  filtered: 'The rules leave some records out.',
  already_copied: 'Some records have a copy already.',
  dropped: 'Some links or values are dropped.',
  shared_file: 'A file is shared with the source.',
  ignored_rule: 'A rule doesn’t apply and is ignored.',
  ambiguous_reference: 'A reference could mean several records, and keeps its value.',
  listener_failed: 'The copy was made, but a step that follows it failed.',
  cleanup_failed: 'Some temporary files could not be removed.',
};

/** Finds the rows that notes, files or changes are about, as far as the actor may read them. */
export async function readableRows(visit: Visit, subjects: { model?: string; key?: Key }[]) {
  const rows = new Map<string, Map<string, Model>>();
  for (const model of new Set(subjects.map((subject) => subject.model))) {
    const resource = model === undefined ? undefined : visit.site.find(model);
    if (!resource) continue;
    const keys = subjects.flatMap(({ key, ...subject }) => (subject.model === model && key !== undefined ? [key] : []));
    rows.set(
      resource.name,
      await visit.access.byIds(
        resource,
        keys.map((key) => idOfKey(resource, key)),
      ),
    );
  }
  return (model: string | undefined, key: Key | undefined): Model | undefined => {
    const found = model === undefined || key === undefined ? undefined : rows.get(model);
    return found?.get(idOfKey(visit.site.resource(model!), key!));
  };
}

function mentionsHidden(resource: Resource, { message, attribute }: Note): boolean {
  const attributes = resource.model.getAttributes();
  const words = new Set(withoutValues(message).match(/[\p{L}\d_$]+/gu));
  return [...resource.hidden].some(
    (name) => name === attribute || words.has(name) || words.has(attributes[name]?.field ?? name),
  );
}

function redact(note: Note, resource: Resource | undefined, row: Model | undefined): Note {
  const { code, model, key, attribute, count } = note;
  const hidden = resource !== undefined && mentionsHidden(resource, note);
  if (FOREIGN.has(code) || hidden || (key !== undefined && !row)) {
    const message = PLAIN_WARNINGS[code] ?? refusalOf(code).message;
    const about = resource ? ` (${resource.label})` : '';
    return { code, message: message.replace(/\.$/, () => `${about}.`), model, key: row && key, count };
  }
  // Only with a readable row and a visible attribute do we know whose value a message quotes.
  const message = row && attribute !== undefined ? note.message : withoutValues(note.message);
  return { code, message, model, key, attribute, count };
}

/** The notes as this actor may see them: no row that they may not read, and nothing of a hidden attribute. */
export async function redactNotes(visit: Visit, notes: Note[], most: number): Promise<(Note & { row?: Model })[]> {
  const first = notes.slice(0, most);
  const rowOf = await readableRows(visit, first);
  const redacted = first.map((note) => {
    const row = rowOf(note.model, note.key);
    return { ...redact(note, visit.site.find(note.model ?? ''), row), row };
  });
  return [...new Map(redacted.map((note) => [JSON.stringify([note.message, note.key]), note])).values()];
}

export function withoutRow<T extends { row?: Model }>({ row, ...note }: T): Omit<T, 'row'> {
  return note;
}

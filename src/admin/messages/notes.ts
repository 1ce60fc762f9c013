import type { Model } from 'sequelize';
import type { Key } from '../../index';
import { type Facts, withFacts, withoutValues, wordsFor } from '../../support/notices';
import type { CloneErrorCode, WarningCode } from '../../support/notices/kind';
import type { ArchiveRows, SourceArchive } from '../choices/sources';
import type { RequestContext } from '../http/request-context';
import { jsonOf } from '../models/json';
import { idOf, idOfKey } from '../models/keys';
import { mask } from '../models/masks';
import type { Resource } from '../models/resource';
import { DONE, refusalOf, type Work } from './refusals';

/** A blocker, a warning or an error of the cloner. */
export interface Note {
  code: string;
  message: string;
  model?: string;
  key?: Key;
  attribute?: string;
  count?: number;
  /** Absent for errors of the application or the admin, and for runs logged by the first release. */
  facts?: Facts;
}

/** The operation that notes belong to. With `archive`, their keys identify rows of that archive. */
export interface Occasion {
  work: Work;
  archive?: SourceArchive;
}

/** The codes whose messages may include text from the database, storage or host, which could leak any value. */
const FOREIGN = new Set([
  'database_failed',
  'storage_failed',
  'hook_failed',
  'invalid_rules',
  'listener_failed',
  'cleanup_failed',
  'advice_incomplete',
]);

/** A warning whose code is also an error's has that error's words, and `undo/notes.ts` words those of an undo. */
type PlainWarning = Exclude<WarningCode, CloneErrorCode | 'edits_unknown' | 'hidden_rows' | 'kept'>;

const plainWarnings = (work: Work): Record<PlainWarning, string> => ({
  renamed: 'A value is changed to keep it unique.',
  soft_deleted: 'Deleted records are left out.',
  filtered: 'The rules leave some records out.',
  already_copied: 'Some records have a copy already.',
  dropped: 'Some links or values are dropped.',
  irreversible: 'This can’t be undone.',
  left_out: 'Some related records can’t be copied, and are left out.',
  shared_file: 'A file is shared with the source.',
  split_file: 'A file is copied twice.',
  ignored_rule: 'A rule doesn’t apply and is ignored.',
  ambiguous_reference: 'A reference could mean several records, and keeps its value.',
  listener_failed: `The ${work} was made, but a step that follows it failed.`,
  advice_incomplete: 'Not all of the copy’s values could be checked.',
  assumed_same: 'Some links stay as they are, and may lead to other records here.',
  uncertain_source: 'The source may have been read from the wrong place.',
  repeated_record: `A record was chosen again, and is ${DONE[work]} once.`,
  clock_change: 'A time falls where the clocks change, and may be off by that much.',
  encoded_value: 'A changed value may not be readable.',
  secret_exported: 'The archive holds a private value.',
  cleanup_failed: 'Some temporary files could not be removed.',
});

/** A generic message that contains no stored values. */
export function plainWords(code: string, resource: Resource | undefined, work: Work): string {
  const message = plainWarnings(work)[code as PlainWarning] ?? refusalOf(code, work).message;
  return resource && code !== 'stale_preview' ? `${message.slice(0, -1)} (${resource.label}).` : message;
}

/** Loads the readable rows that notes, files or changes refer to. All rows of the actor's own upload are readable. */
export async function readableRows(
  ctx: RequestContext,
  subjects: { model?: string; key?: Key }[],
  archive?: ArchiveRows,
) {
  const rows = new Map<string, Map<string, Model>>();
  for (const model of new Set(subjects.map((subject) => subject.model))) {
    const resource = model === undefined ? undefined : ctx.site.find(model);
    if (!resource) continue;
    const keys = subjects.flatMap(({ key, ...subject }) => (subject.model === model && key !== undefined ? [key] : []));
    const ids = keys.map((key) => idOfKey(resource, key));
    const found = archive
      ? new Map((await archive.rows(resource, keys)).map((row) => [idOf(resource, row), row]))
      : await ctx.access.byIds(resource, ids);
    rows.set(resource.name, found);
  }
  return (model: string | undefined, key: Key | undefined): Model | undefined => {
    const found = model === undefined || key === undefined ? undefined : rows.get(model);
    return found?.get(idOfKey(ctx.site.resource(model!), key!));
  };
}

/** Whether a note may name or quote a hidden attribute. A note without facts is assumed to. */
function mentionsHidden(resource: Resource, { attribute, facts, code }: Note): boolean {
  if (!facts) return code !== 'forbidden' && resource.hidden.size > 0;
  const names = new Set([attribute]);
  if (facts.reason === 'taken') for (const name of facts.conditions) names.add(name);
  if ('attributes' in facts) for (const name of facts.attributes) names.add(name);
  if (facts.reason === 'has_one_already') names.add(facts.path);
  // A custom validator's message could name any attribute.
  if (facts.reason === 'validator') for (const word of facts.said.match(/[\p{L}\d_$]+/gu) ?? []) names.add(word);
  if ('column' in facts) names.add(facts.column);
  const attributes = resource.model.getAttributes();
  return [...resource.hidden].some((name) => names.has(name) || names.has(attributes[name]?.field ?? name));
}

/** Checks the row's value as well as the message, because truncation can make a secret unrecognisable. */
function mayQuoteSecret(resource: Resource, row: Model, { attribute = '', facts, message }: Note): boolean {
  const names = facts?.reason === 'taken' ? facts.attributes : [attribute];
  return names
    .filter((name) => resource.field(name)?.masked)
    .flatMap((name) => [message, jsonOf(row.getDataValue(name) ?? null)])
    .some((text) => mask(text) !== text);
}

function redact(note: Note, resource: Resource | undefined, row: Model | undefined, work: Work): Note {
  const { code, model, key, attribute, count } = note;
  const hidden = resource !== undefined && mentionsHidden(resource, note);
  if (FOREIGN.has(code) || hidden || (key !== undefined && !row)) {
    const isWithheld = hidden && work === 'import' && note.facts?.reason === 'no_default';
    const why = isWithheld ? ' It needs a hidden value, and archives leave those out.' : '';
    return { code, message: plainWords(code, resource, work) + why, model, key: row && key, count };
  }
  // A value may be quoted only if it is known to come from a readable row and a visible attribute.
  const mayQuote = resource && row && attribute !== undefined && !mayQuoteSecret(resource, row, note);
  const facts = note.facts && (mayQuote ? note.facts : withoutValues(note.facts));
  return withFacts({ code, message: facts ? wordsFor(facts) : note.message, model, key, attribute, count }, facts);
}

/** Redacts notes for this actor, so that they reveal no unreadable row and no hidden attribute. */
export async function redactNotes(
  ctx: RequestContext,
  notes: Note[],
  most: number,
  { work, archive }: Occasion = { work: 'copy' },
): Promise<(Note & { row?: Model })[]> {
  const first = notes.slice(0, most);
  const rowOf = await readableRows(ctx, first, archive);
  const redacted = first.map((note) => {
    const row = rowOf(note.model, note.key);
    return Object.assign(redact(note, ctx.site.find(note.model ?? ''), row, work), { row });
  });
  return [...new Map(redacted.map((note) => [JSON.stringify([note.message, note.key]), note])).values()];
}

export function withoutRow<T extends { row?: Model }>({ row, ...note }: T): Omit<T, 'row'> {
  return note;
}

import type { Reason } from '../../support/notices';
import type { NotUndoable, UNDO_NOTICES } from '../../support/notices/words/undo';
import { countOf } from '../../support/text';
import { nounOfRun, type SeenRun } from '../access/runs';
import type { RequestContext } from '../http/request-context';
import type { Note } from '../messages/notes';
import type { Shown } from '../models/display';
import type { Resource } from '../models/resource';
import { type NoteSubject, subjectsOf } from './subjects';

type SubjectOf = Awaited<ReturnType<typeof subjectsOf>>;

interface Words {
  text: string;
  wayOut?: string;
}

/** A blocker or warning of an undo, redacted so that it reveals no row that the actor may not read. */
export interface UndoNote extends Words, Pick<Note, 'code' | 'model' | 'key'> {
  record?: Shown;
}

const unseenWords = (noun: string): Record<string, string> => ({
  in_use: `Records that aren’t shown here refer to the ${noun}.`,
  edited: `Records that aren’t shown here have been edited since the ${noun} was made.`,
});

const WHY_NOT: Record<NotUndoable, string> = {
  overwrote: 'It replaced values of an existing record, and the old ones weren’t kept.',
  other_database: 'It was made in another database.',
  view: 'Some of its records can’t be deleted safely.',
  keyless: 'Some of its records can’t be told from others.',
  earlier_release: 'It was made before copies could be undone.',
  later_release: 'It was made by a newer version of the application.',
  unfinished: 'It isn’t complete yet.',
  failed: 'It failed, so nothing of it was kept.',
  is_refresh: 'It is an update from a source, and the old values weren’t kept.',
  refreshed: 'The copy has been updated from its source since.',
  is_undo: 'This is an undo itself.',
};

/** Returns `undefined` for a note that matters only to developers. */
function wordsOfNote(
  { code, facts, count = 0 }: Note,
  resource: Resource | undefined,
  noun: string,
): string | undefined {
  switch (facts?.reason) {
    case 'not_undoable':
      return WHY_NOT[facts.why];
    case 'schema_changed':
    case 'store_unknown':
      return `The application has changed since the ${noun} was made.`;
    case 'more_rows':
      return 'The same goes for further records.';
    case 'edits_unknown':
    case 'edits_unchecked':
      return `If ${resource?.nouns ?? 'records'} of the ${noun} have been edited, those edits go too.`;
    case 'rows_replaced':
      return `Some ${resource?.nouns ?? 'records'} are no longer as the ${noun} made them, and stay.`;
    case 'files_held':
      return `Other records use ${countOf(count, 'file')} of the ${noun}, which will stay.`;
    case 'files_replaced':
      return `Someone has replaced ${countOf(count, 'file')} of the ${noun}, which will stay.`;
    case 'files_spared':
      return `Someone has put ${countOf(count, 'file')} of the ${noun} to use meanwhile, which will stay.`;
    case 'files_holders_hidden':
    case 'files_holders_unknown':
      return `Records that can’t be checked here may use ${countOf(count, 'file')} of the ${noun}, which will stay.`;
    case 'stale_undo_preview':
      return `The ${noun} has changed since the undo was confirmed.`;
    case 'rows_hidden':
      return `Some ${resource?.nouns ?? 'records'} of the ${noun} were not found, and the database may be hiding them. A developer can undo it.`;
    case 'rows_unseen':
    case 'tables_unseen':
      return `The database may hide records from this page. If any of them refer to the ${noun}, they are deleted or changed too.`;
    case 'edits_uncheckable':
      return `The application has changed, so nothing shows whether the ${resource?.nouns ?? 'records'} of the ${noun} have been edited.`;
    case 'other_search_path':
    case 'other_time_zone':
      return `The ${noun} was made with other settings of the database. A developer can undo it.`;
    case 'row_kept':
      return `The database refused to delete a record of the ${noun}.`;
    case 'undo_unanswered':
      return `The database didn’t say whether the ${noun} was undone. Undo it again.`;
    // The code says enough of these, or else the page's own heading does.
    case 'in_use':
    case 'same_as_other':
    case 'undo_refused':
    case 'edited':
    case 'moved':
    case 'edited_or_replaced':
    case 'edits_lost':
    case 'no_such_run':
    case 'undo_not_migrated':
    case 'undo_outside_scope':
    case 'undo_stopped':
    case 'files_left':
    case 'undone_listener_failed':
      return unseenWords(noun)[code];
    default:
      // A new reason of an undo doesn't compile until it has a case above.
      facts satisfies { reason: Exclude<Reason, keyof typeof UNDO_NOTICES> } | undefined;
      return unseenWords(noun)[code];
  }
}

/** Says what a finished undo kept, and why. It names no row, since the reader may not be the undo's actor. */
function wordsOfLeftover(
  { site }: RequestContext,
  { code, facts, model, count = 0 }: Note,
  noun: string,
): string | undefined {
  const files = `${countOf(count, 'file')} of the ${noun}`;
  switch (facts?.reason) {
    case 'files_held':
      return `${files} stayed, because other records use ${count === 1 ? 'it' : 'them'}.`;
    case 'files_replaced':
      return `${files} stayed, because someone has replaced ${count === 1 ? 'it' : 'them'}.`;
    case 'files_holders_hidden':
    case 'files_holders_unknown':
      return `${files} stayed, because records that can’t be checked here may use ${count === 1 ? 'it' : 'them'}.`;
    case 'rows_replaced':
      return `Some ${site.find(model ?? '')?.nouns ?? 'records'} stayed, because they were no longer as the ${noun} made them.`;
    default:
      return code === 'kept' ? PLAIN.kept : undefined;
  }
}

/** These warnings arise after the commit and are not logged, so the result page receives them in its URL. */
const LATE_LEFTOVERS = new Map([
  ['files_spared', 'Some files stayed, because someone began to use them during the undo.'],
  ['files_left', 'The files could not be removed yet. A later clean-up removes them.'],
]);

export const lateLeftovers = (warnings: Note[]): string[] =>
  warnings.flatMap(({ facts }) => (facts && LATE_LEFTOVERS.has(facts.reason) ? [facts.reason] : []));

/** What the undo of this run did not delete. The log stores that in the undo's own entry. */
export async function leftoverNotes(ctx: RequestContext, { run }: SeenRun): Promise<{ text: string }[]> {
  if (!run.undoneAt) return [];
  const undos = await ctx.site.cloner.history({ undoes: run.id, status: 'succeeded' });
  const texts = undos
    .flatMap(({ warnings }) => warnings)
    .flatMap((note) => wordsOfLeftover(ctx, note, nounOfRun(run)) ?? []);
  const late = ctx.query.getAll('left').flatMap((reason) => LATE_LEFTOVERS.get(reason) ?? []);
  return [...new Set([...texts, ...late])].map((text) => ({ text }));
}

const PLAIN: Record<string, string> = {
  ...unseenWords('copy'),
  edited: 'Records have been edited since the copy was made.',
  edits_unknown: 'Some records don’t show whether they have been edited.',
  hidden_rows: 'The database may have hidden records that referred to the copy.',
  stale_preview: 'The copy has changed since the undo was confirmed.',
  kept: 'Some records or files stay.',
  ignored_rule: 'Some rules could not be read.',
  aborted: 'The undo was cancelled.',
};

/** Generic wording for an undo run's notes, which were produced under its actor's scope and not the reader's. */
export const plainUndoWords = (code: string) => PLAIN[code] ?? 'The undo did not go through.';

const lossOf = (resource: Resource, name: string) =>
  `now belongs to the ${resource.noun} “${name}”, which would lose it`;

/** What to say of a row that refers to the copy. */
function wordsOfUse({ resource, isSoftDeleted, wayOut }: NoteSubject, noun: string): Words {
  const what = resource.isLink ? 'link' : resource.noun;
  if (isSoftDeleted) {
    return {
      text: `This ${what} has been deleted, but is kept so that it can be restored, and still refers to the ${noun}.`,
      wayOut: `Ask a developer to delete it for good, and then come back. Or delete the ${noun} on its own page instead.`,
    };
  }
  if (!resource.isLink) return { text: `This ${what} is not part of the ${noun}, and refers to it.` };
  return {
    text: `This link was added after the ${noun} was made.`,
    wayOut: wayOut ?? 'Ask someone who may edit these records to remove it.',
  };
}

/** The end of the sentence about an edited row. */
function deedOf({ site }: RequestContext, { facts }: Note, subject: NoteSubject, noun: string, subjectOf: SubjectOf) {
  if (subject.isSoftDeleted) return `has been deleted since the ${noun} was made, and could no longer be restored`;
  const edited = `has been edited since the ${noun} was made`;
  if (facts?.reason === 'edited_or_replaced') return `${edited}, or is another record that has taken its place`;
  if (facts?.reason !== 'moved') {
    return subject.newParent ? `${edited}, and ${lossOf(subject.newParent.resource, subject.newParent.name)}` : edited;
  }
  const parent = subjectOf(facts.parent);
  if (parent) return `${edited}, and ${lossOf(parent.resource, parent.record.text)}`;
  return `${edited}, and now belongs to another ${site.find(facts.parent.model)?.noun ?? 'record'}, which would lose it`;
}

export async function undoNotes(ctx: RequestContext, seen: SeenRun, notes: Note[]): Promise<UndoNote[]> {
  const noun = nounOfRun(seen.run);
  const subjectOf = await subjectsOf(ctx, seen, notes);
  const all = notes.flatMap((note): UndoNote[] => {
    const { code, model, key } = note;
    const subject = subjectOf(note);
    if (!subject) {
      const text = wordsOfNote(note, ctx.site.find(model ?? ''), noun);
      return text ? [{ code, text }] : [];
    }
    const words =
      code === 'edited'
        ? { text: `This ${subject.resource.noun} ${deedOf(ctx, note, subject, noun, subjectOf)}.` }
        : wordsOfUse(subject, noun);
    return [{ code, model, key, ...words, record: subject.record }];
  });
  return [...new Map(all.map((note) => [JSON.stringify([note.text, note.key]), note])).values()];
}

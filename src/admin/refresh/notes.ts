import { isCloneError } from '../../support/errors';
import { withFacts } from '../../support/notices';
import { HttpError } from '../http/errors';
import type { RequestContext } from '../http/request-context';
import { type Explained, explainNotes } from '../messages/explain';
import { type Note, redactNotes, withoutRow } from '../messages/notes';
import { refusalOf } from '../messages/refusals';

const MAX_LISTED = 1000;
const OCCASION = { work: 'update' } as const;

/** An update has no inputs and no switches, so the remedies of a copy's preview don't apply. */
const WAYS_OUT: Record<string, string | undefined> = {
  unique_conflict: 'Change that value in the source or in the record that has it, and come back.',
  validation_failed: 'Correct it in the source, and come back.',
  missing_file: 'Upload the file to the source again, and come back.',
  invalid_archive: 'Upload an archive of the same record.',
  not_cloneable: 'Tell a developer.',
  limit_exceeded: 'Tell a developer.',
  forbidden: undefined,
};

/** A note may carry a key from an archive, which would identify an unrelated row here. */
const keyless = (note: Note): Note => withFacts({ ...note, message: note.message, key: undefined }, note.facts);

/** Words an update's notes for a page. That it can't be undone is said beside the button instead. */
export async function refreshNotes(
  ctx: RequestContext,
  notes: Note[],
  kind: 'blockers' | 'warnings',
  isFromArchive: boolean,
): Promise<Explained> {
  const shown = notes
    .filter(({ code }) => code !== 'irreversible')
    .map((note) => (isFromArchive ? keyless(note) : note));
  const { items, more } = await explainNotes(ctx, shown, kind, OCCASION);
  const hasOwnWayOut = (code: string) => kind === 'blockers' && Object.hasOwn(WAYS_OUT, code);
  return {
    items: items.map((item) => (hasOwnWayOut(item.code) ? { ...item, wayOut: WAYS_OUT[item.code] } : item)),
    more,
  };
}

export async function notesJson(ctx: RequestContext, notes: Note[]) {
  return (await redactNotes(ctx, notes, MAX_LISTED, OCCASION)).map(withoutRow);
}

/** Converts the cloner's errors for an update, because the admin's usual messages describe copies. */
export function refreshFailure(ctx: RequestContext, error: unknown): never {
  if (!isCloneError(error)) throw error;
  const { status, message } = refusalOf(error.code, OCCASION.work);
  if (status >= 500) ctx.report(error);
  throw new HttpError(status, error.code, message);
}

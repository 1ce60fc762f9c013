import type { Facts } from '../../support/notices';
import { isOneCopy } from '../choices/replacements';
import type { Sources } from '../choices/sources';
import type { CopyRequest } from '../duplicate/review';
import type { RequestContext } from '../http/request-context';
import { describeMixed } from '../models/describe';
import { linkTo } from '../models/display';
import { idOf } from '../models/keys';
import { inEditorsWords } from './editors-words';
import { type Note, type Occasion, plainWords, redactNotes } from './notes';
import { isForDevelopers } from './reasons';
import { refusalOf } from './refusals';
import { type Explanation, withCountsAdded, withoutRepeats } from './repeats';

const NOTES_SHOWN = 20;
/** More notes are worded than are shown, because many of them turn out to say the same. */
const MAX_WORDED = 200;

export interface Explained {
  items: Explanation[];
  more: number;
}

/** The remedy depends on the row: only a single source has inputs, and only a child can be switched off. */
const WAYS_OUT: Record<string, Record<'only' | 'ticked' | 'child', string>> = {
  unique_conflict: {
    only: 'Enter another value.',
    ticked: 'Duplicate it on its own, where you can enter another value.',
    child: 'Switch off the relation that holds it, or ask a developer for a rule that gives it a value of its own.',
  },
  validation_failed: {
    only: 'Correct the value.',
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

const ADD_IT_THERE = 'Add it there first, or choose another place.';
const UNLINK = 'To copy without a link, untick the box under “Later changes”.';
/** Remedies for particular reasons, which override the general remedy for the error code. */
const BY_REASON: Partial<Record<Facts['reason'], string>> = {
  no_match: ADD_IT_THERE,
  key_not_droppable: ADD_IT_THERE,
  several_matches: 'Rename or delete all but one of them, or choose another place.',
  tracking_not_migrated: UNLINK,
  untrackable_rows: UNLINK,
  untrackable_shared: UNLINK,
  has_one_already: 'Switch off that relation, or choose another place.',
};

const TELL_A_DEVELOPER = 'Tell a developer.';
/** Faults of a table, which may be the record's own, so that there is no relation to switch off. */
const BY_TABLE_FAULT: typeof BY_REASON = {
  no_rollback: 'Ask a developer to change that.',
  key_ambiguous: TELL_A_DEVELOPER,
  in_heir_table: TELL_A_DEVELOPER,
  row_dropped: TELL_A_DEVELOPER,
  key_replaced: TELL_A_DEVELOPER,
  copy_gone: TELL_A_DEVELOPER,
};

function wayOutOf({ code, facts, attribute }: Note, work: Occasion['work']): string | undefined {
  // The note was redacted, so the page has no input in which to correct the value.
  if (work === 'import' && code === 'validation_failed' && !facts && !attribute) return TELL_A_DEVELOPER;
  const own = facts && (BY_TABLE_FAULT[facts.reason] ?? (work === 'copy' ? BY_REASON[facts.reason] : undefined));
  return own ?? refusalOf(code).wayOut;
}

const EXPORT_AGAIN = 'Put that right where the archive came from, and export it again.';

export function isAboutSource({ about }: Explanation, { resource, records }: Sources): boolean {
  return about?.model === resource.name && records.some((record) => idOf(resource, record) === about.id);
}

/** Adapts a blocker's remedy to what this preview page lets the editor do with the row. */
export function withOwnWayOut(blocker: Explanation, sources: CopyRequest): Explanation {
  if (!blocker.record || !WAYS_OUT[blocker.code] || blocker.wayOut !== refusalOf(blocker.code).wayOut) return blocker;
  const place = !isAboutSource(blocker, sources) ? 'child' : sources.records.length === 1 ? 'only' : 'ticked';
  const isOfFile = blocker.code === 'missing_file' || blocker.code === 'storage_failed';
  if (sources.archive && (isOfFile || place === 'ticked')) return { ...blocker, wayOut: EXPORT_AGAIN };
  const { options } = sources;
  if (
    !isOneCopy(options) &&
    blocker.code === 'unique_conflict' &&
    Object.hasOwn(options.set ?? {}, blocker.attribute ?? '')
  ) {
    return { ...blocker, wayOut: 'Several copies can’t share it. Keep the suggested value, and each gets its own.' };
  }
  return { ...blocker, wayOut: WAYS_OUT[blocker.code][place] };
}

/** The first release logged no facts. The admin's own blockers have none either, but they name no row. */
function hasOnlyDevelopersWords({ facts, key }: Note, kind: 'blockers' | 'warnings'): boolean {
  return !facts && (kind === 'warnings' || key !== undefined);
}

/** Words the notes for a page. Blockers and errors also get a remedy (`wayOut`). */
export async function explainNotes(
  ctx: RequestContext,
  notes: Note[],
  kind: 'blockers' | 'warnings',
  { work, archive }: Occasion,
): Promise<Explained> {
  const all = withCountsAdded(notes.filter((note) => kind === 'blockers' || !isForDevelopers(note))).map((note) =>
    hasOnlyDevelopersWords(note, kind)
      ? { ...note, message: plainWords(note.code, ctx.site.find(note.model ?? ''), work) }
      : note,
  );
  const redacted = await redactNotes(ctx, all, MAX_WORDED, { work, archive });
  const named = redacted.flatMap(({ model, row }) => (row ? { resource: ctx.site.resource(model!), row } : []));
  const descriptions = await describeMixed(ctx, named, { archive, uniform: true });
  const names = new Map(named.map(({ row }, at) => [row, descriptions[at].text]));
  const explained = redacted.map((note) => {
    const { code, model, attribute, row } = note;
    const resource = ctx.site.find(model ?? '');
    const line = {
      code,
      attribute,
      text: inEditorsWords(note, resource, work),
      wayOut: kind === 'blockers' ? wayOutOf(note, work) : undefined,
      record: row && { ...(!archive && linkTo(ctx, resource!, row)), text: names.get(row)! },
      about: row && { model: resource!.name, id: idOf(resource!, row) },
    };
    return { note, line };
  });
  const items = withoutRepeats(explained);
  const more = Math.max(0, items.length - NOTES_SHOWN) + Math.max(0, all.length - MAX_WORDED);
  return { items: items.slice(0, NOTES_SHOWN), more };
}

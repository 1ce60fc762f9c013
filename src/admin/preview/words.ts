import type { Sources } from '../choices/sources';
import type { Occasion } from '../messages/notes';
import { DONE } from '../messages/refusals';

const WORDS = {
  duplicate: {
    action: 'Duplicate',
    lead: 'Nothing has been written yet, and the source will not change.',
    verb: 'copy',
    one: 'A copy',
    from: 'Source',
    to: 'Copy',
    done: DONE.copy,
    later: 'Made while copying',
    blocked: 'This can’t be duplicated yet',
    stale: 'The source has changed since your preview',
  },
  import: {
    action: 'Import',
    lead: 'Nothing has been written yet. The import adds what is in the archive.',
    verb: 'import',
    one: 'An import',
    from: 'Archive',
    to: 'Here',
    done: DONE.import,
    later: 'Made while importing',
    blocked: 'This can’t be imported yet',
    stale: 'The import is no longer as its preview showed it',
  },
} as const;

/** The wording that differs between the preview of a copy and that of an import. */
export const wordsOf = ({ archive }: Sources) => WORDS[archive ? 'import' : 'duplicate'];

export const occasionOf = (sources: Sources): Occasion => ({ work: wordsOf(sources).verb, archive: sources.archive });

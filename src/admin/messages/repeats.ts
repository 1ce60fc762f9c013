import { groupBy } from '../../support/collections';
import { withFacts } from '../../support/notices';
import { formatNumber } from '../../support/text';
import type { Shown } from '../models/display';
import { MASK } from '../models/masks';
import { listOf } from '../words';
import type { Note } from './notes';

export interface Explanation extends Pick<Note, 'code' | 'attribute'> {
  text: string;
  wayOut?: string;
  record?: Shown;
  /** Further records of which the same is true, and the number of those that aren't named. */
  also?: Shown[];
  unnamed?: number;
  /** The model and the id of that record. */
  about?: { model: string; id: string };
}

const MAX_NAMED = 3;

const isRemainder = ({ facts }: Note) => facts?.reason === 'more_rows';

/** Adds up the notes that count rows of one model for one reason. They differ only in a path, which no page shows. */
export function withCountsAdded(notes: Note[]): Note[] {
  const kindOf = (note: Note, at: number) =>
    note.facts?.count === undefined || note.key !== undefined || isRemainder(note)
      ? at
      : JSON.stringify({ ...note.facts, count: 0, path: '', rule: '', place: '', target: '' });
  return [...groupBy([...notes.entries()], ([at, note]) => kindOf(note, at)).values()].map((group) => {
    const [[, first]] = group;
    if (group.length === 1) return first;
    const count = group.reduce((sum, [, note]) => sum + note.facts!.count!, 0);
    return withFacts({ ...first, count }, { ...first.facts!, count });
  });
}

/**
 * Makes one line of those that say the same, with the first few of their records. "The same goes for…" stays only
 * below lines that differ: one line takes its count, and below no line it says nothing.
 */
export function withoutRepeats(explained: { note: Note; line: Explanation }[]): Explanation[] {
  const groups = new Map<string, { note: Note; line: Explanation; records: Shown[]; unnamed: number }>();
  for (const { note, line } of explained) {
    if (isRemainder(note)) {
      const above = [...groups.values()].filter(
        ({ note: { code, model, attribute = note.attribute } }) =>
          code === note.code && model === note.model && attribute === note.attribute,
      );
      if (above.length === 1) above[0].unnamed += note.count ?? 0;
      if (above.length <= 1) continue;
    }
    const subject = isRemainder(note) && [note.code, note.attribute];
    const key = JSON.stringify([line.text, line.wayOut, line.record !== undefined && note.model, subject]);
    const group = groups.get(key) ?? { note, line, records: [], unnamed: 0 };
    if (line.record) group.records.push(line.record);
    groups.set(key, group);
  }
  return [...groups.values()].map(({ line, records, unnamed }) => {
    if (records.length === 0) return line;
    return { ...line, also: records.slice(1, MAX_NAMED), unnamed: unnamed + Math.max(records.length - MAX_NAMED, 0) };
  });
}

interface ShownChange {
  record: string;
  label: string;
  before: { text: string };
  after: { text: string };
}

/** Leaves out what changes nothing, and lists a change that several records share once. */
export function distinctChanges<C extends ShownChange>(changes: C[]): C[] {
  // Two texts that are shortened or masked may still differ where that can't be seen.
  const isPartial = (text: string) => text.endsWith('…') || text.includes(MASK);
  const visible = changes.filter(({ before, after }) => before.text !== after.text || isPartial(after.text));
  const groups = groupBy(visible, ({ label, before, after }) => JSON.stringify([label, before.text, after.text]));
  return [...groups.values()].map((group) => {
    const named = [...new Set(group.map(({ record }) => record))].slice(0, MAX_NAMED);
    const unnamed = group.filter(({ record }) => !named.includes(record)).length;
    return { ...group[0], record: listOf(unnamed > 0 ? [...named, `${formatNumber(unnamed)} more`] : named) };
  });
}

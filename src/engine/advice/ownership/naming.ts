import { groupBy } from '../../../support/collections';
import { nounsOf, phraseOf } from '../names';
import type { Sample, Values } from './sample';

/** A pattern for a phrase that has one of these words. */
export const anyWord = (words: string) => new RegExp(`(^| )(${words.trim().split(/\s+/).join('|')})( |$)`);

const MARKER = /^(id|fk|key|ref|uuid|guid|uid|pk)$/;
const CLASS_WORD = /^(model|entity|record|domain|object|class|impl)$/;
export const ACTOR = anyWord('by user author creator actor sender voter editor reporter owner assignee uid');
const MEASURE = anyWord(`count total sum amount price cost qty quantity number num size length width height weight age
  year month day hour minute second duration position pos order sort rank index level depth priority rating score point
  version status state type kind flag percent rate limit max min is has`);

export const isMeasure = ({ attribute }: Values) => MEASURE.test(phraseOf(attribute));

const joined = (words: readonly string[]) => phraseOf(words.join(''));

/** A column's words without those that only say "key", and whether it had such a word. */
export function stemOf({ attribute }: Values): { words: string[]; isMarked: boolean } {
  const all = phraseOf(attribute).split(' ');
  const words = all.filter((word) => !MARKER.test(word));
  if (words.length < all.length) return { words, isMarked: true };
  const glued = /^(.+)id$/.exec(attribute.toLowerCase()) && all.at(-1)!.slice(0, -2);
  return glued ? { words: [...all.slice(0, -1), phraseOf(glued)], isMarked: true } : { words, isMarked: false };
}

/** What the names of one schema's tables and columns say. */
export class Naming {
  private readonly nouns = new Map<Sample, string[][]>();
  private readonly spellings = new Map<Sample, { whole: Set<string>; endings: Set<string> }>();

  constructor(samples: readonly Sample[]) {
    const phrases = new Map(samples.map((sample) => [sample, nounsOf(sample.model)]));
    const all = new Set([...phrases.values()].flat());
    const byFirstWord = groupBy(all, (phrase) => phrase.split(' ')[0]);
    const isPrefix = (word: string) =>
      !all.has(word) && (word.length <= 3 || byFirstWord.get(word)!.length >= Math.max(3, 0.6 * all.size));
    for (const [sample, own] of phrases) {
      const nouns = own.flatMap((phrase) => {
        const words = phrase.replace(/^tbl ?(?=.)/, '').split(' ');
        return words.length > 1 && isPrefix(phrase.split(' ')[0]) ? [words.slice(1), words] : [words];
      });
      this.nouns.set(sample, nouns);
      const endings = nouns.flatMap((words) => words.map((_, at) => joined(words.slice(at))));
      this.spellings.set(sample, { whole: new Set(nouns.map(joined)), endings: new Set(endings) });
    }
  }

  /** The table's name in the singular, without a prefix such as `tbl` or `wp_`. */
  phrase(sample: Sample): string {
    return this.nouns.get(sample)![0].join(' ');
  }

  /** Whether the child's name begins with the parent's, as in `order_items`. */
  isNamedAfter(child: Sample, parent: Sample): boolean {
    const [own, theirs] = [child, parent].map((sample) => [...this.spellings.get(sample)!.whole]);
    return own.some((name) => theirs.some((start) => name !== start && name.startsWith(start)));
  }

  /**
   * The table that a polymorphic type, such as `App\Models\Post` or `blog_post`, names. Words that all of the column's
   * types have, or that only say "class", may stand around the name, as in `PostEntity`.
   */
  tableOfType(type: string, types: readonly string[]): Sample | undefined {
    const wordsIn = (text: string) => phraseOf(text.split(/[\\/:.]/).at(-1)!).split(' ');
    const [words, all] = [wordsIn(type), types.map(wordsIn)];
    const isCommon = (word: string) => all.length > 1 && all.every((each) => each.includes(word));
    const named = (kept: string[]) => [...this.spellings].find(([, { whole }]) => whole.has(joined(kept)))?.[0];
    const withoutClass = words.filter((word, at) => at === 0 || !CLASS_WORD.test(word));
    return named(words) ?? named(withoutClass) ?? named(words.filter((word) => !isCommon(word)));
  }

  /** For a column, how clearly its name says a table: from 0, not at all, to 4, exactly. */
  affinityOf(child: Sample, values: Values): (parent: Sample, to: Values) => number {
    const { words, isMarked } = stemOf(values);
    const tails = words.map((_, at) => joined(words.slice(at)));
    const [stem = ''] = tails;
    const own = values.attribute.toLowerCase();
    return (parent, to) => {
      const { whole, endings } = this.spellings.get(parent)!;
      const keyName = to.attribute.toLowerCase();
      if (to !== parent.id) return [...whole].some((noun) => own.replaceAll('_', '') === noun + keyName) ? 3 : 0;
      if (stem === '') return 0;
      // `max_users` counts rows, where `last_user` names one.
      if (!isMarked && !own.endsWith(words.at(-1)!)) return 0;
      if (whole.has(stem)) return isMarked ? 4 : 2;
      if (parent === child && stem === 'parent') return 3;
      if (isMarked && own === keyName && (to.column.kind !== 'text' || words[0].length > 1)) return 3.5;
      const tail = tails.findIndex((each) => whole.has(each));
      if (tail > 0) return (isMarked ? 3 : 1.5) - tail / 10;
      if (!isMarked) return 0;
      const isRelative = this.phrase(parent).split(' ')[0] === this.phrase(child).split(' ')[0];
      if (endings.has(stem)) return isRelative ? 2.5 : 2;
      const initials = this.nouns.get(parent)!.map((noun) => noun.map((word) => word[0]).join(''));
      return [...whole].some((noun) => noun.startsWith(stem)) || initials.includes(stem) ? 1 : 0;
    };
  }
}

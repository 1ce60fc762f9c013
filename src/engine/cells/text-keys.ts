import type { Cell } from '../../db/dialects/schema';

/** A range of a text, and the text that replaces it. */
export interface Replacement {
  offset: number;
  length: number;
  text: string;
}

/** Applies the replacements. If two overlap, the earlier one wins; if they start together, the longer one. */
export function splice(text: string, replacements: Replacement[]): string {
  let result = '';
  let at = 0;
  for (const next of replacements.sort((a, b) => a.offset - b.offset || b.length - a.length)) {
    if (next.offset < at) continue;
    result += text.slice(at, next.offset) + next.text;
    at = next.offset + next.length;
  }
  return result + text.slice(at);
}

type Spelling = (value: string) => string;

const plain: Spelling = (value) => value;
const inHtml: Spelling = (value) => value.replaceAll('&', '&amp;');
const inAddress: Spelling = (value) => value.split('/').map(encodeURIComponent).join('/');

/** Adjacent text that makes a match part of a longer key. `/2-intro` and `/2.json` still match the key 2. */
const GOES_ON = {
  number: { after: /^([\p{L}\p{N}_]|[.-]\d)/u, before: /([\p{L}\p{N}_]|\d[.-])$/u },
  text: { after: /^([\p{L}\p{M}\p{N}_%]|[.-]+[\p{L}\p{N}])/u, before: /([\p{L}\p{N}_-]|[\p{L}\p{N}]\.)$/u },
  word: { after: /^[\p{L}\p{N}_]/u, before: /[\p{L}\p{N}_]$/u },
};

/** A pattern that starts with this is not found in a URL that names a host. */
export const RELATIVE = 'relative:';
const HOST = /\/\/|^[^/]*[\w-]\.[a-z]{2,}(:\d+)?\//i;
const LONGEST_URL = 2000;

/** Whether the character at `offset` belongs to a URL with a host. */
function followsHost(text: string, offset: number): boolean {
  let start = offset;
  while (start > 0 && offset - start < LONGEST_URL && !/[\s"'<>(]/.test(text[start - 1])) start--;
  return HOST.test(text.slice(start, offset + 1));
}

interface Known {
  /** The copy's values, which may only be known when the text is written. */
  copy(): readonly (Cell | undefined)[];
  spelling: Spelling;
}

/**
 * Finds a pattern such as `/lessons/{id}` in texts, for the rows passed to `add`. Each candidate is looked up in a map
 * by its whole text, so the time doesn't grow with the number of rows, and a key may hold any character.
 */
export class Mentions {
  private readonly known = new Map<string, Known>();
  /** The distinct lengths of the known mentions, longest first. */
  private lengths: number[] = [];
  /** The first characters of the known keys, which rule out most positions quickly. */
  private readonly initials = new Set<string>();
  private readonly parts: readonly string[];
  private readonly isRelative: boolean;
  private readonly spellings: Spelling[];
  private readonly before?: RegExp;
  private readonly after?: RegExp;

  /** `parts` are the literal texts around the keys, and `areNumbers` says whether each key is an integer. */
  constructor([first, ...rest]: readonly string[], areNumbers: readonly boolean[]) {
    this.isRelative = first.startsWith(RELATIVE);
    const parts = [this.isRelative ? first.slice(RELATIVE.length) : first, ...rest];
    this.parts = parts;
    // If several encodings give the same text for the source's key, the copy's key uses the first of them.
    this.spellings = parts[0].endsWith('/') ? [inAddress, plain, inHtml] : [plain, inAddress, inHtml];
    const edge = (literal: string | undefined, isNumber: boolean) => {
      if (literal === undefined) return isNumber ? GOES_ON.number : GOES_ON.text;
      return GOES_ON.word.after.test(literal) ? GOES_ON.word : undefined;
    };
    this.before = edge(parts[0].at(0), areNumbers[0])?.before;
    this.after = edge(parts[parts.length - 1].at(-1), areNumbers[areNumbers.length - 1])?.after;
  }

  add(source: readonly (Cell | undefined)[], copy: Known['copy']): void {
    const isPlain = source.every((cell) => typeof cell === 'number');
    for (const spelling of isPlain ? this.spellings.slice(0, 1) : this.spellings) {
      const mention = this.write(source, spelling);
      if (mention === undefined || this.known.has(mention)) continue;
      this.known.set(mention, { copy, spelling });
      this.initials.add(mention[this.parts[0].length]);
      if (!this.lengths.includes(mention.length))
        this.lengths = [...this.lengths, mention.length].sort((a, b) => b - a);
    }
  }

  /** Each mention of a known row, with the mention of its copy. */
  find(text: string): Replacement[] {
    const found: Replacement[] = [];
    const [start] = this.parts;
    for (let offset = text.indexOf(start); offset >= 0 && offset < text.length;) {
      const replacement = this.at(text, offset);
      if (replacement) found.push(replacement);
      offset = text.indexOf(start, offset + (replacement?.length ?? 1));
    }
    return found;
  }

  private at(text: string, offset: number): Replacement | undefined {
    if (!this.initials.has(text[offset + this.parts[0].length])) return undefined;
    if (this.before?.test(text.slice(Math.max(offset - 2, 0), offset))) return undefined;
    for (const length of this.lengths) {
      const end = offset + length;
      if (end > text.length || this.after?.test(text.slice(end, end + 4))) continue;
      const mention = text.slice(offset, end);
      const known = this.known.get(mention);
      if (known && this.isRelative && followsHost(text, offset)) return undefined;
      if (known) return { offset, length, text: this.write(known.copy(), known.spelling) ?? mention };
    }
    return undefined;
  }

  /** Fills the pattern with a row's values. Returns `undefined` if one of them is missing or empty. */
  private write(cells: readonly (Cell | undefined)[], spelling: Spelling): string | undefined {
    let text = this.parts[0];
    for (let at = 0; at < cells.length; at++) {
      const cell = cells[at];
      if (cell === undefined || cell === null || cell === '') return undefined;
      text += (typeof cell === 'number' ? cell : spelling(cell)) + this.parts[at + 1];
    }
    return text;
  }
}

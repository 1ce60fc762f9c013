import type { Held } from '../profile';
import { isRandom, type Sighting } from './odds';

const MAX_TOKENS = 20_000;
const NUMBER = /(?<![\d.]|\d[-,])[1-9]\d{0,18}(?![\p{L}\p{N}_]|[.-]\d)/gu;
const WORD = /[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}|[\p{L}\p{N}][\p{L}\p{N}_-]*/giu;
const UUID = /[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}/gi;
const ENDS_IN_DIGITS = /\b[a-z\d]{7,200}\d\b/gi;
/** What introduces a key: a name with its punctuation (`{field:`, `/pages/`, `data-id="`), or only brackets (`{{`). */
const LEAD = /(?:(?:[[{<]{1,3}|[/#@$%])?\p{L}[\p{L}_-]{0,40}(?:(?:: ?|=|\(|\[)["']?|:\/\/|[/#.])?|[[{<#@$%]{1,3})$/u;
const CLOSERS: Record<string, string> = { '[': ']', '{': '}', '<': '>', '(': ')', '"': '"', "'": "'" };
const BREAK = /[\s"'<>()[\]]/;
const ASSET = /\.(?!html?$|php$|json$|aspx?$)[a-z][a-z\d]{1,4}$/i;
const REACH = 500;

/** A number or a word inside a text, with its surroundings. */
export interface Token extends Sighting {
  lead: string;
  /** The brackets and quotes that follow it, as far as they close those of the lead. */
  closing: string;
  /** In an absolute URL: all of it up to the token. */
  url?: string;
  isInAddress: boolean;
  /** It is part of a file's path. The file doesn't move, so the path must not change. */
  isInFile: boolean;
  /** It is part of a path without a leading slash, which is more often a storage key than a link. */
  isInKey: boolean;
}

function tokenAt(item: Held, start: number, text: string): Token {
  const end = start + text.length;
  const lead = LEAD.exec(item.text.slice(Math.max(start - 50, 0), start))?.[0] ?? '';
  const expected = [...lead]
    .flatMap((character) => CLOSERS[character] ?? [])
    .reverse()
    .join('');
  const before = item.text
    .slice(Math.max(start - REACH, 0), start)
    .split(BREAK)
    .pop()!;
  const [after] = item.text.slice(end, end + REACH).split(BREAK, 1);
  const url = /(?:[a-z]+:)?\/\/.*|^[\w.-]+\.[a-z]{2,}\/.*/i.exec(before)?.[0];
  const isInAddress = url !== undefined || /^(?:\w+=)?\.{0,2}[/?]/.test(before);
  const whole = (before + text + after).replace(/[?#].*|[.,;:!]+$/s, '');
  const isInFile = ASSET.test(whole) && (whole.includes('/') || whole === item.text);
  const isInKey = !isInAddress && /^[\w.-]+(\/[\w.-]+)+$/.test(whole);
  return {
    text,
    item,
    lead,
    closing: item.text.startsWith(expected, end) ? expected : '',
    url,
    isInAddress,
    isInFile,
    isInKey,
  };
}

/** The numbers and words that follow a lead, and the random values for which `isKnown` holds, wherever they stand. */
export function tokensIn(
  items: readonly Held[],
  isKnown: ((item: Held, text: string) => boolean) | undefined,
): Token[] {
  const tokens: Token[] = [];
  for (const item of items) {
    const add = (start: number, text: string, isFree = false) => {
      const isLed = start > 0 && !/(?<!:)\s$/.test(item.text.slice(Math.max(start - 2, 0), start));
      if (tokens.length >= MAX_TOKENS || !(isFree || isLed)) return;
      const token = tokenAt(item, start, text);
      if (isFree || token.lead !== '') tokens.push(token);
    };
    const withoutUuids = item.text.replace(UUID, (uuid) => ' '.repeat(uuid.length));
    // The last digits of a checksum or a token are no number.
    const withoutRandom = withoutUuids.replace(ENDS_IN_DIGITS, (word) =>
      isRandom(word) ? ' '.repeat(word.length) : word,
    );
    for (const { 0: text, index } of withoutRandom.matchAll(NUMBER)) add(index, text);
    if (!isKnown) continue;
    for (const { 0: word, index } of item.text.matchAll(WORD)) {
      // A random id may follow a prefix, as in `field_<id>`.
      const id = [word, word.replace(/^\p{L}+[_-]/u, '')].find(
        (text) => text.length >= 8 && isKnown(item, text) && isRandom(text),
      );
      if (id) add(index + word.length - id.length, id, true);
      else if (/\D/.test(word)) add(index, word);
    }
  }
  return tokens;
}

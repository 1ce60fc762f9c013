/** The keys that a list in text may hold. A key of any other kind, such as a name, could contain a separator itself. */
export type ListOf = 'integers' | 'random ids';

interface Part {
  offset: number;
  length: number;
  text: string;
}

const KEY: Record<ListOf, RegExp> = { integers: /^-?\d+$/, 'random ids': /^(?=.*(\d|[a-z][A-Z]))[\w-]{8,}$/ };
/** A space or a brace alone may be part of a text key, such as a name or a GUID. */
const SIGN_OF_LIST: Record<ListOf, RegExp> = { integers: /[\s,;|[{]/, 'random ids': /[,;|[]/ };
const ITEM = /[^\s,;|[\]{}"']+/g;

/** The parts of a text between the usual separators. */
export function partsOf(text: string): Part[] {
  return Array.from(text.matchAll(ITEM), ({ 0: part, index }) => ({ offset: index, length: part.length, text: part }));
}

/** The items of a list such as `5,6`, `|5|6|` or `["5", "6"]`. A single key, or any other text, gives `undefined`. */
export function listItems(cell: unknown, listOf: ListOf | undefined): Part[] | undefined {
  if (!listOf || typeof cell !== 'string' || !SIGN_OF_LIST[listOf].test(cell.trim())) return undefined;
  const items = partsOf(cell);
  return items.every(({ text }) => KEY[listOf].test(text)) ? items : undefined;
}

/** The keys in a text that is a list, or else the text as one key. */
export function keysIn(text: string, listOf: ListOf | undefined): string[] {
  return listItems(text, listOf)?.map((item) => item.text) ?? [text];
}

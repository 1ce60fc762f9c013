import { distance } from 'fastest-levenshtein';
import type { Key, Subject } from './terms';

export function formatNumber(value: number): string {
  return value.toLocaleString('en-US');
}

export function countOf(count: number, one: string, many = `${one}s`): string {
  return `${formatNumber(count)} ${count === 1 ? one : many}`;
}

export function formatBytes(bytes: number): string {
  if (bytes < 1024) return countOf(bytes, 'byte');
  const power = Math.min(Math.floor(Math.log2(bytes) / 10), 4);
  return `${Number((bytes / 1024 ** power).toFixed(1))} ${['KB', 'MB', 'GB', 'TB'][power - 1]}`;
}

export function formatKey(key: Key, separator = ', '): string {
  return typeof key === 'object' ? Object.values(key).join(separator) : String(key);
}

/** Writes a bigint as its digits, where `JSON.stringify` throws. */
export function toJson(value: unknown, indent?: number): string {
  return JSON.stringify(value, (_name, item: unknown) => (typeof item === 'bigint' ? String(item) : item), indent);
}

/** A run's progress from 0 to 1, with rows and bytes weighted equally. `undefined` until a total is known. */
export function shareDone({ rows, bytes }: Record<'rows' | 'bytes', { done: number; total: number }>) {
  const shares = [rows, bytes].filter(({ total }) => total > 0).map(({ done, total }) => Math.min(1, done / total));
  return shares.length > 0 ? shares.reduce((sum, share) => sum + share) / shares.length : undefined;
}

/** Holds the name of a row whose key is only its address in the table. It is a symbol, so that JSON leaves it out. */
export const ROW_NAME = Symbol('row name');

export type NamedRow = Subject & { [ROW_NAME]?: string };

export function nameRow({ model, key, [ROW_NAME]: name }: NamedRow): string {
  if (name !== undefined) return name;
  if (key === undefined) return String(model);
  return `${model} ${typeof key === 'object' ? `(${formatKey(key)})` : key}`;
}

export function isTimeZone(timeZone: unknown): boolean {
  try {
    return typeof timeZone === 'string' && Boolean(new Intl.DateTimeFormat('en', { timeZone }));
  } catch {
    return false;
  }
}

/** Whether the text is a valid ISO 8601 date, with or without a time. */
export function isWrittenDate(text: unknown): boolean {
  const written = /^(\d{4}-\d\d-\d\d)(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:\d\d)?)?$/;
  if (typeof text !== 'string' || !written.test(text) || Number.isNaN(Date.parse(text))) return false;
  // Date accepts 30 February and rolls it over into March, so check that the day survives a round trip.
  const day = text.slice(0, 10);
  return new Date(day).toJSON().startsWith(day);
}

export function wordsOf(name: string): string[] {
  return name
    .replace(/(\p{Ll}|\d)(\p{Lu})/gu, '$1 $2')
    .replace(/(\p{Lu})(\p{Lu}\p{Ll}{2})/gu, '$1 $2')
    .toLowerCase()
    .split(/[\s_.-]+/)
    .filter(Boolean);
}

/** Whether the text is hex-encoded bytes. A regex that repeats a pair would overflow the stack on large input. */
export function isHex(text: string): boolean {
  return text.length % 2 === 0 && !/[^\da-f]/i.test(text);
}

/** A pattern that matches exactly this text. */
export function escapeRegExp(text: string): string {
  return text.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&');
}

const CHOICES_SHOWN = 50;

/** The edit distance between two names, ignoring case. Two swapped letters count as one edit. */
function slipsBetween(one: string, other: string): number {
  const [a, b] = [one.toLowerCase(), other.toLowerCase()];
  const letters = (text: string) => [...text].sort().join('');
  const edits = distance(a, b);
  return edits === 2 && letters(a) === letters(b) ? 1 : edits;
}

/** A hint for an unknown name: the closest known name, or else the list of choices. */
export function suggest(name: string, known: readonly string[]): string {
  const [nearest] = known
    .map((choice) => ({ choice, slips: slipsBetween(name, choice) }))
    .filter(({ choice, slips }) => slips <= Math.min(2, Math.max(name.length, choice.length) / 3))
    .sort((a, b) => a.slips - b.slips);
  if (nearest) return `Did you mean "${nearest.choice}"?`;
  if (known.length === 0) return 'There are none.';
  if (known.length === 1) return `The only choice is ${known[0]}.`;
  return `The choices are ${known.slice(0, CHOICES_SHOWN).join(', ')}${known.length > CHOICES_SHOWN ? ' and more' : ''}.`;
}

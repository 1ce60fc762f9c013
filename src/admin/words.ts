import { offsetOf } from '../support/instants';
import { wordsOf } from '../support/text';

const ACRONYMS = new Set(['id', 'url', 'uri', 'uuid', 'sku', 'isbn', 'html', 'json', 'pdf', 'api', 'seo', 'ip', 'faq']);

export function capitalize(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

function spell(word: string): string {
  const stem = word.replace(/s$/, '');
  return ACRONYMS.has(stem) ? stem.toUpperCase() + word.slice(stem.length) : word;
}

/** `coverUrl` becomes "Cover URL". */
export function humanize(name: string): string {
  return capitalize(wordsOf(name).map(spell).join(' ')) || name;
}

/** A label as it stands inside a sentence. An acronym keeps its capitals. */
export function inSentence(label: string): string {
  return /^\p{Lu}\p{Lu}/u.test(label) ? label : label.charAt(0).toLowerCase() + label.slice(1);
}

export function shorten(text: string, length: number): string {
  return text.length > length ? `${[...text.slice(0, length)].slice(0, -1).join('').trimEnd()}…` : text;
}

export function listOf(parts: string[]): string {
  return new Intl.ListFormat('en-GB').format(parts);
}

const DAY = new Intl.DateTimeFormat('en-GB', { dateStyle: 'medium', timeZone: 'UTC' });

export function formatDay(date: Date): string {
  return DAY.format(date);
}

export function zoneLabel(timeZone: string): string {
  return timeZone.replaceAll('_', ' ');
}

/** A Date whose UTC fields are what the clocks in `timeZone` show at `date`. */
export function wallTime(date: Date, timeZone: string): Date {
  return new Date(date.getTime() + offsetOf(timeZone, date.getTime() / 1000) * 1000);
}

/** Pages call this through `ctx.clock.format`, so that they also name the zone. */
export function formatMoment(date: Date, timeZone: string): string {
  const wall = wallTime(date, timeZone);
  return `${formatDay(wall)}, ${wall.toISOString().slice(-13, -8)}`;
}

export function formatDuration(ms: number): string {
  if (ms < 1000) return `${Math.round(ms)} ms`;
  return ms < 120_000 ? `${(ms / 1000).toFixed(1)} s` : `${Math.round(ms / 60_000)} min`;
}

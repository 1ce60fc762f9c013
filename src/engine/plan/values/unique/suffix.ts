import type { Suffixes } from '../../../../rules/options';

export type Style = keyof Suffixes;

/** Gives the nth new value, counted from 1; `undefined` when the column has no room for it. */
export type Namer = (attempt: number) => string | undefined;

const DEFAULTS: Required<Suffixes> = {
  text: (attempt) => (attempt === 1 ? ' (copy)' : ` (copy ${attempt})`),
  slug: (attempt) => (attempt === 1 ? '-copy' : `-copy-${attempt}`),
};

export function isSlugName(attribute: string): boolean {
  return /slug|handle|permalink/i.test(attribute);
}

export function isLabelName(attribute: string): boolean {
  return /^(name|title|label|subject)$/i.test(attribute);
}

/** Whether the value looks like a code. Unlike a title, a code loses its meaning when it is truncated. */
export function isCode(attribute: string, value: string): boolean {
  if (isSlugName(attribute) || isLabelName(attribute) || !/^[\w-]+$/.test(value)) return false;
  return (
    /(code|token|key|sku|number|ref|hash|serial)$/i.test(attribute) || /\d[A-Za-z]|^[A-Z_-]*\d[A-Z\d_-]*$/.test(value)
  );
}

/** The suffix styles to try, best first. There are none for an email address or a URL, which a suffix would break. */
export function stylesFor(attribute: string, value: string): Style[] {
  if (/^[^\s@]+@[^\s@]+\.[^\s@]+$|^[a-z][a-z\d+.-]*:\/\/\S+$/i.test(value)) return [];
  if (isSlugName(attribute)) return ['slug'];
  if (/^[a-z\d]+(-[a-z\d]+)+$/.test(value) && !isLabelName(attribute)) return ['slug', 'text'];
  return /^[\w-]+$/.test(value) ? ['text', 'slug'] : ['text'];
}

/** Strips an existing suffix, so that a copy of a copy gets the next number instead of a second suffix. */
function withoutSuffix(value: string, suffix: (attempt: number) => string): string {
  const number = Number(/(\d{1,9})\D*$/.exec(value)?.[1] ?? 1);
  const ending = [number, number - 1, 1].flatMap((n) => (n >= 1 ? suffix(n) : [])).find((text) => value.endsWith(text));
  return ending && ending.length < value.length ? value.slice(0, -ending.length) : value;
}

/** Cuts between graphemes, so that no letter loses its accent and no emoji is split. */
function cut(text: string, room: number): string {
  if (text.length <= room) return text;
  let kept = '';
  for (const { segment } of new Intl.Segmenter().segment(text)) {
    room -= [...segment].length;
    if (room < 0) return kept.replace(/[\s-]+$/, '');
    kept += segment;
  }
  return kept;
}

export function namer(value: string, style: Style, suffixes: Suffixes, maxLength = Infinity, mayCut = true): Namer {
  const suffix = suffixes[style] ?? DEFAULTS[style];
  const base = withoutSuffix(value, suffix);
  const cuts = new Map<number, string>();
  return (attempt) => {
    const ending = suffix(attempt);
    const room = maxLength - [...ending].length;
    if (!cuts.has(room)) cuts.set(room, cut(base, room));
    const start = cuts.get(room);
    return room >= 0 && (start === base || (mayCut && start)) ? start + ending : undefined;
  };
}

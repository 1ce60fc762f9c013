import { groupBy } from '../../../support/collections';
import { areRandom, endsLikeFile, isSealed, looksRandom, randomParts, shareOf } from '../../cells/random-column';
import type { Place } from '../copied';
import { type Item, nameOfItem } from '../inside';
import { phraseOf } from '../names';
import type { Values } from '../survey';
import { isCredentialName, isVariable, mayBeSecret } from './credentials';
import { areIdsOfParts, UUID } from './local-ids';

export interface Seen extends Item {
  values: Values;
}

/** Why the values at one location should not be shared. */
export interface Verdict {
  /** `link` and `text` have a random part. With `some_rows`, the other rows hold ordinary values. */
  form: 'credential' | 'random' | 'sealed' | 'link' | 'text' | 'some_rows';
  /** The random value or part of an item, if the verdict is about that item. */
  secretOf: (item: Seen) => string | undefined;
}

const ID_NAME = /(^| )(id|uid|uuid|guid|key|pin|otp|nonce|salt|ref|(access|invite|join|share|door|secret) code)$/;
const MEASURE_OR_ADDRESS =
  /(^| )(phone|mobile|tel|telephone|fax|zip|postal|postcode|isbn|ean|gtin|upc|barcode|sku|iban|vin|size|byte|price|amount|total|cent|salary|budget|revenue|population|count|duration|millisecond|colou?r|seed|geohash|position|rank|order|sort)( |$)/;
/** Published media, which any number of records may embed. */
const MEDIA =
  /youtu\.?be|vimeo|unsplash|gravatar|giphy|spotify|soundcloud|loom\.com|imgur|(docs|drive|maps)\.google|video id$/;
const LINK = /^([a-z][a-z\d+.-]*:\/\/|\/)\S+$|^[^\s@]+@[^\s@]+$/i;
export const SECRET_IN_LINK =
  /:\/\/[^\s/:@]*:([^\s/@]{4,})@|[?&][\w-]*(?:token|secret|password|pwd|api_?key)=([\w.%-]{8,})/i;
/** JSON that the application composes itself, unlike a stored answer of another service. */
const DOCUMENT = /(^| )(config|configuration|setting|option|layout|content|definition|schema|prop|property)$/;
/** A link with such a name admits whoever has it. */
export const ADMITTING = /(^| )(share|invite|invitation|webhook|hook|join)( |$)/;
const GROUPED_CODE = /^\w{2,8}( \w{2,8})+$/;
const LONGEST_SEARCHED = 5000;

/** A random value that many rows share groups them on purpose. A few repeats are what earlier copies left. */
function areDistinct(items: readonly Seen[], textOf: (item: Seen) => string | undefined): boolean {
  const rowsByText = [...groupBy(items, textOf).values()].map((same) => new Set(same.map(({ row }) => row)).size);
  return rowsByText.length > 0.7 * rowsByText.reduce((sum, count) => sum + count, 0);
}

/** The ids of blocks or options mean something only inside their document, so a copy of the document may keep them. */
function areLocal(place: Place, items: readonly Seen[]): boolean {
  if (items[0].path.length <= (place.column.kind === 'array' ? 1 : 0)) return false;
  const recurs = ({ text, values }: Seen) => String(values[place.name]).split(text).length > 2;
  if (shareOf(items.slice(0, 20), recurs) > 0.5) return true;
  const isOwnId = ({ path, text }: Seen) => path.join() === 'id' && UUID.test(text);
  if (DOCUMENT.test(phraseOf(place.name)) && items.every(isOwnId)) return true;
  return areIdsOfParts(place, items);
}

/** A random part that follows the same text in row after row, like the token of an invitation's link. */
function judgeParts(items: readonly Seen[], isNamed: boolean): Verdict | undefined {
  const form = items.every(({ text }) => LINK.test(text)) ? 'link' : 'text';
  const login = ({ text }: Seen) => SECRET_IN_LINK.exec(text.slice(0, LONGEST_SEARCHED))?.slice(1).find(Boolean);
  if (items.some((item) => login(item) && !endsLikeFile(item.text))) return { form, secretOf: login };

  const parts = items.flatMap((item) =>
    (item.text.slice(0, LONGEST_SEARCHED).match(/[^\s"'<>()]{8,}/g) ?? [])
      .filter((word) => !endsLikeFile(word) && !MEDIA.test(word) && !word.startsWith('data:'))
      .filter((word) => item.text.length < 200 || word.includes('://'))
      .flatMap((word) => randomParts(word).slice(-1))
      .filter((part) => part !== item.text)
      .map((part) => ({ item, part, lead: item.text.slice(0, item.text.indexOf(part)).slice(-6).replace(/\d/g, '0') })),
  );
  for (const same of groupBy(parts, ({ lead }) => lead).values()) {
    const secrets = new Map(same.map(({ item, part }) => [item, part]));
    const isEnough = secrets.size >= 3 || (isNamed && form === 'link');
    if (!isEnough || secrets.size < items.length * 0.6 || same.length > 1.2 * secrets.size) continue;
    if (areDistinct([...secrets.keys()], (item) => secrets.get(item)))
      return { form, secretOf: (item) => secrets.get(item) };
  }
  return undefined;
}

const isLabel = (cell: unknown) => typeof cell === 'string' && /^[\w.:-]{3,60}$/.test(cell) && isCredentialName(cell);

/** Whether another value of the item's row is the name of a credential. */
export const isLabelled = ({ text, values, path }: Seen) =>
  path.length === 0 && mayBeSecret(text) && !isLabel(text) && Object.values(values).some(isLabel);

/** A table of settings holds its secrets among ordinary values, and says which is which in another column. */
function judgeSomeRows(place: Place, items: readonly Seen[]): Verdict | undefined {
  if (/(^| )(value|val|data|content)$/.test(phraseOf(place.name)) && items.some(isLabelled))
    return { form: 'some_rows', secretOf: (item) => (isLabelled(item) ? item.text : undefined) };
  const isLong = ({ text }: Seen) => text.length >= 20 && looksRandom(text);
  const random = items.filter(isLong);
  if (random.length < 3 || random.length > items.length * 0.6 || !areDistinct(random, ({ text }) => text))
    return undefined;
  return { form: 'some_rows', secretOf: (item) => (isLong(item) ? item.text : undefined) };
}

/** A sentence or markup may have a random part, but replacing all of it would destroy the rest. */
const isProse = (text: string) => /[\s<>]/.test(text.trim()) && !GROUPED_CODE.test(text) && !looksRandom(text);

/** Whether the whole values are distinct and random. */
export function areIdentifiers(place: Place, name: string, texts: readonly string[]): boolean {
  const phrase = phraseOf(name);
  if (MEASURE_OR_ADDRESS.test(phrase) && !/ (id|key)$/.test(phrase)) return false;
  const isNumber = ['integer', 'json'].includes(place.column.kind);
  const isMedia = MEDIA.test(phrase) || shareOf(texts, (text) => MEDIA.test(text)) > 0.5;
  if (isMedia || shareOf(texts, isProse) > 0.5) return false;
  return areRandom([...new Set(texts)], { isNumber, isHinted: ID_NAME.test(phrase) });
}

function judgeBytes(items: readonly Seen[]): Verdict | undefined {
  const { length } = items[0].text;
  const isNoise = ({ text }: Seen) => text.length === length && new Set(text.match(/../g)).size >= length * 0.35;
  // Files of one type start alike.
  const isRandom =
    length >= 16 &&
    length <= 256 &&
    shareOf(items, isNoise) > 0.8 &&
    areDistinct(items, ({ text }) => text.slice(0, 12));
  return isRandom ? { form: 'random', secretOf: ({ text }) => text } : undefined;
}

/** Whether the item is a binary value that is no text. */
export const isRaw = ({ name, column }: Place, { text, values }: Seen) =>
  column.kind === 'binary' && text === String(values[name]).toLowerCase();

/** Judges all the known values at one location. */
export function judge(place: Place, items: readonly Seen[]): Verdict | undefined {
  const name = nameOfItem(place, items[0]);
  const whole = ({ text }: Seen) => text;
  const isInside = items[0].path.length > 0;
  if (isCredentialName(name) && place.column.kind !== 'integer') {
    const isSecret = ({ text }: Seen) =>
      mayBeSecret(text) && !isVariable(name, text) && !(isInside && /^[\d.]{1,5}$/.test(text));
    const form = items.some(({ text }) => isSealed(text)) ? 'sealed' : 'credential';
    return { form, secretOf: (item) => (isSecret(item) ? item.text : undefined) };
  }
  if (isRaw(place, items[0])) return judgeBytes(items);
  if (areIdentifiers(place, name, items.map(whole))) {
    if (!areDistinct(items, whole) || areLocal(place, items)) return undefined;
    return { form: items.some(({ text }) => isSealed(text)) ? 'sealed' : 'random', secretOf: whole };
  }
  if (place.column.kind === 'integer' || MEASURE_OR_ADDRESS.test(phraseOf(name))) return undefined;
  const isNamed = ADMITTING.test(phraseOf(name));
  return judgeParts(items, isNamed) ?? (areLocal(place, items) ? undefined : judgeSomeRows(place, items));
}

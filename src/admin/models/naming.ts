import { wordsOf } from '../../support/text';
import { isShortText, isTextual, type ResourceField } from './fields';

const TITLES = ['title', 'name', 'full name', 'display name', 'label', 'subject', 'headline', 'heading', 'caption'];
const HANDLES = ['username', 'login', 'nickname', 'handle', 'email', 'email address', 'code', 'slug', 'number', 'sku'];
/** These name a record only in a column that is too short for prose. */
const SHORT_TEXTS = ['summary', 'question', 'text', 'description', 'body', 'key', 'path', 'url'];
const LONGEST_SHORT_TEXT = 500;
/** Unique, but meaningless to a reader. */
const OPAQUE = /(^| )(id|uid|uuid|guid|ulid|hash|digest|checksum|fingerprint|etag|key)$/;
/** Many records share these. */
const STATE =
  /(^| )(type|kind|status|state|role|action|event|level|category|currency|country|locale|language|code|colou?r|address|ip|provider|method)$/;

/** What names a person who has given neither a first nor a last name. */
export function handleField(naming: ResourceField[], fields: ResourceField[]): ResourceField | undefined {
  if (!/^(first|given)_?name$/i.test(naming[0]?.name ?? '')) return undefined;
  const called = (words: string) =>
    fields.filter((field) => isTextual(field) && wordsOf(field.name).join(' ') === words);
  return HANDLES.flatMap(called)[0];
}

/**
 * The attributes whose values name a record; none if "Invoice 7" is the best name. `fields` are the visible ones, so a
 * credential is never among them. Many schemas use TEXT for every string, so a column's name counts before its type.
 */
export function namingFields(label: string, fields: ResourceField[]): ResourceField[] {
  const texts = fields.filter((field) => (isTextual(field) || isShortText(field)) && !field.reference);
  const own = wordsOf(label);
  const spelt = (field: ResourceField) => wordsOf(field.name).join(' ');
  const called = (words: string) => {
    const joined = words.replaceAll(' ', '');
    return texts.filter((field) => spelt(field).replaceAll(' ', '') === joined).slice(0, 1);
  };
  const plainOrPrefixed = (words: string) => [words, `${own.join(' ')} ${words}`, `${own.at(-1)} ${words}`].map(called);
  const first = (test: (field: ResourceField) => boolean) => texts.filter(test).slice(0, 1);
  const isShort = ({ type, maxLength = 0 }: ResourceField) => !type.endsWith('TEXT') && maxLength <= LONGEST_SHORT_TEXT;
  const person = (given: string, family: string) => called(given).flatMap((field) => [field, ...called(family)]);

  const leading = fields.find(({ primary, reference, automatic }) => !primary && !reference && !automatic);

  const candidates = [
    person('first name', called('last name').length > 0 ? 'last name' : 'surname'),
    person('given name', 'family name'),
    ...TITLES.flatMap(plainOrPrefixed),
    // As in `city.city`.
    called(own.join(' ')).filter(isShort),
    ...HANDLES.flatMap(plainOrPrefixed),
    first((field) => /(name|title)$/.test(spelt(field))),
    first((field) => field.unique && !OPAQUE.test(spelt(field))),
    first((field) => /(email|slug)$/.test(spelt(field))),
    ...SHORT_TEXTS.map((words) => called(words).filter(isShort)),
    // In any language, a table tends to start with the name.
    first((field) => field === leading && isShort(field) && !OPAQUE.test(spelt(field)) && !STATE.test(spelt(field))),
  ];
  return candidates.find((found) => found.length > 0) ?? [];
}

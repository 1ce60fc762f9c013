import { shareOf } from '../../cells/random-column';
import { isLabelName, stylesFor } from '../../plan/values/unique/suffix';
import type { Finding } from '../adviser';
import { phraseOf } from '../names';
import type { Values } from '../survey';
import type { Clash } from './column';

const SLUG = /^[a-z\d]+(-[a-z\d]+)*$/;
export const TEXT_SUFFIX = / \(copy( \d+)?\)$/;
/** One value may be a double name, or equal another text by chance. */
const MIN_SIGNS = 2;

const withoutSuffix = (cell: unknown) => String(cell ?? '').replace(TEXT_SUFFIX, '');

const slugOf = (text: string) =>
  text
    .normalize('NFD')
    .replace(/\p{M}/gu, '')
    .toLowerCase()
    .replace(/[^a-z\d]+/g, '-')
    .replace(/^-|-$/g, '');

/** Whether most values are another text of their rows in the form of a slug, as "buro" is for "Büro". */
function spellTitles({ copied, place }: Clash, rows: readonly Values[]): boolean {
  // A name in lower case, which is kept for searching, is still a name.
  if (/(^| )(name|title|label)( |$)/.test(phraseOf(place.name))) return false;
  return copied.places.some(({ name }) => {
    const pairs = rows.map((values) => [withoutSuffix(values[name]), withoutSuffix(values[place.name])]);
    const spelt = pairs.filter(([title, slug]) => slugOf(title) === slug);
    const changed = new Set(spelt.filter(([title, slug]) => title !== slug).map(([, slug]) => slug));
    return changed.size >= MIN_SIGNS && spelt.length >= rows.length * 0.7;
  });
}

/**
 * A unique column of slugs, some of which would get the suffix of a text. A copy judges each value alone, and only the
 * whole column shows that a single word is a slug.
 */
export function slugColumn(clash: Clash, known: readonly Values[]): Finding | undefined {
  const { copied, place, row, suffixed } = clash;
  const { name } = place;
  if (suffixed === undefined || isLabelName(name)) return undefined;
  const rows = known.filter((values) => (values[name] ?? '') !== '');
  const texts = [...new Set(rows.map((values) => withoutSuffix(values[name])))];
  const slugs = texts.filter((text) => SLUG.test(text));
  if (slugs.length < texts.length * 0.9 || !slugs.some((text) => stylesFor(name, text)[0] === 'text')) return undefined;

  const isJoined = (text: string) => /[a-z]-[a-z]/.test(text);
  const joinWords = slugs.filter(isJoined).length >= MIN_SIGNS && shareOf(slugs, isJoined) >= 0.25;
  if (!joinWords && !spellTitles(clash, rows)) return undefined;
  const facts = { code: 'shared_identifier', ...copied.about(name, row), form: 'unique' } as const;
  return { model: copied.model, facts, rules: { unique: { [name]: 'slug' } } };
}

import type { Choice } from '../../../rules/advice';
import { shareOf } from '../../cells/random-column';
import { isLabelName } from '../../plan/values/unique/suffix';
import type { Finding } from '../adviser';
import { nounsOf, phraseOf } from '../names';
import type { Survey, Values } from '../survey';
import { type Clash, clearing, keeping, renewing } from './column';
import { knownKeys } from './known-keys';
import { seriesOf } from './series';

/** Fewer values than this are often distinct by chance. */
const MIN_VALUES = 5;
const KEYS_ASKED = 8;
const SLUG = /^[a-z\d_-]*[a-z][a-z\d_-]*$/;
const CODE = /^[A-Z\d_-]*[A-Z][A-Z\d_-]*$/;
const LONGEST = 100;
const OWN_NAME = /^(identifier|slug|code|key|handle|alias|permalink|subdomain|sku|short (name|code)|url (key|name))$/;

const signsOf = (cell: unknown) =>
  String(cell ?? '')
    .normalize('NFD')
    .toLowerCase()
    .replace(/[^a-z\d]/g, '');

/** Of addresses at one domain, the part before it. Other values stay whole. */
function codesOf(texts: readonly string[]): string[] {
  const domain = /@.+$/.exec(texts[0])?.[0];
  return texts.map((text) => (domain && text.endsWith(domain) ? text.slice(0, -domain.length) : text));
}

/** `code` and `project_code` identify a project, whereas `country_code` describes it. */
function isNamedAsOwn({ copied, place }: Clash): boolean {
  const phrase = phraseOf(place.name);
  const noun = nounsOf(copied.model).find((each) => phrase.startsWith(`${each} `));
  return OWN_NAME.test(noun ? phrase.slice(noun.length + 1) : phrase);
}

/** Whether the codes abbreviate or spell one of their rows' texts, perhaps with a number that tells them apart. */
function areMadeFromTitle({ copied, place }: Clash, rows: readonly Values[], codes: readonly string[]): boolean {
  const stems = codes.map((code) => signsOf(code).replace(/\d+$/, ''));
  const isWords = (name: string) => rows.some((values) => /\s/.test(String(values[name])));
  const matches = (name: string) =>
    stems.filter((stem, at) => stem.length > 1 && signsOf(rows[at][name]).startsWith(stem)).length;
  return copied.places.some(({ name }) => name !== place.name && isWords(name) && matches(name) >= rows.length * 0.7);
}

/** A record's own code, slug or address, which the application keeps unique without an index. */
export async function unguardedCode(at: Clash, known: readonly Values[], survey: Survey): Promise<Finding[]> {
  const { copied, place, row } = at;
  const { name } = place;
  // A child's code usually has to be unique only under its parent, and the copy has a new parent.
  const isChild = copied.places.some(({ field }) => field.linkAt(row));
  if (isChild || place.column.kind !== 'text' || isLabelName(name)) return [];
  const rows = known.filter((values) => (values[name] ?? '') !== '');
  const texts = rows.map((values) => String(values[name]));
  const hits = new Set(texts).size;
  if (hits < MIN_VALUES || hits < rows.length * 0.95) return [];

  const codes = codesOf(texts);
  const form = [SLUG, CODE].find((signs) => shareOf(codes, (code) => code.length <= LONGEST && signs.test(code)) > 0.9);
  if (!form || !(isNamedAsOwn(at) || areMadeFromTitle(at, rows, codes))) return [];
  if (seriesOf(at, known, texts[0], false)) return [];
  const asked = texts.slice(0, KEYS_ASKED);
  if ((await knownKeys(copied, survey, asked, [name])).size >= asked.length / 2) return [];

  const isOptional = rows.length < known.length;
  const suffixing: Choice[] =
    form === SLUG && !isOptional && codes[0] === texts[0]
      ? [{ label: 'with "-copy"', rules: { unique: { [name]: 'slug' } } }]
      : [];
  const facts = {
    code: 'shared_identifier',
    ...copied.about(name, row),
    form: 'unguarded',
    evidence: { hits, total: rows.length, unit: 'row' },
  } as const;
  const choices = [...(isOptional ? clearing(place, false) : suffixing), renewing(name), keeping(name)];
  return [{ model: copied.model, facts, choices }];
}

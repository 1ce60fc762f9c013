import { columnsOfIndex } from '../../../db/dialects/schema';
import type { Choice } from '../../../rules/advice';
import { looksRandom, randomParts, shareOf } from '../../cells/random-column';
import { isAddress } from '../../plan/values/unique/random';
import { isLabelName } from '../../plan/values/unique/suffix';
import type { Finding } from '../adviser';
import { distinct, type Values } from '../survey';
import { bySafety, type Clash, clearing, keeping, numbering, renewing } from './column';
import { isCredentialName } from './credentials';
import { areIdentifiers, SECRET_IN_LINK } from './judge';
import { TEXT_SUFFIX } from './slugs';

/** Whether a value ends in letters and digits that alternate. Too short to prove chance, it is still no counter. */
function isScrambled(text: string): boolean {
  const [tail = ''] = /[a-z\d]{6,}$/i.exec(text) ?? [];
  const runs = tail.match(/\d+|\D+/g)?.length ?? 0;
  return runs >= (/^[\da-f]{8,}$/.test(tail) ? 3 : 4);
}

/** Whether the values are URLs without a token. A random one would look real, and may be somebody else's. */
function areOrdinaryUrls({ place }: Clash, value: string, column: readonly string[]): boolean {
  if (!/^[a-z][a-z\d+.-]*:\/\/\S+$/i.test(value) || isCredentialName(place.name)) return false;
  const holdsToken = (url: string) => randomParts(url).length > 0 || SECRET_IN_LINK.test(url);
  return !holdsToken(value) && shareOf(column, holdsToken) <= 0.5 && !areIdentifiers(place, place.name, column);
}

/** Both ways leave a URL as it is wherever it is free. */
const waysForUrl = (name: string): Choice[] => [
  { label: 'the same if it is free, or else with "-copy"', rules: { unique: { [name]: 'slug' } } },
  { ...keeping(name), label: 'the same if it is free, or else the copy is refused' },
];

/** The ways to a free value of the same form. There are none for a name or a title, which a suffix suits. */
function waysFor({ place, suffixed }: Clash, value: string, column: readonly string[]): Choice[] {
  const { name } = place;
  const isRandom =
    isCredentialName(name) || areIdentifiers(place, name, column) || (!isLabelName(name) && looksRandom(value));
  if (isRandom) return [renewing(name)];
  if (place.column.kind !== 'text' || shareOf(column, (text) => /\s/.test(text)) > 0.1 || /\s/.test(value)) return [];
  if (isAddress(value) && !(isLabelName(name) && column.length < 3)) return [renewing(name)];
  if (suffixed !== undefined && !/\s/.test(suffixed)) return [];

  const isComposed = (text: string) => /_|[a-z]-?\d|\d-?[a-z]|^[\d-]+$/i.test(text);
  const isInOneCase = [/^[a-z\d_.-]+$/, /^[A-Z\d_.-]+$/].some((signs) => column.every((text) => signs.test(text)));
  const isEnough = !isLabelName(name) || column.length >= 3 || value.includes('_');
  if (!isEnough || !(shareOf(column, isComposed) > 0.6 || (isInOneCase && column.length >= 5))) return [];
  if (shareOf(column, isScrambled) >= 0.5) return [renewing(name)];
  return [
    ...(/\d$/.test(value) ? [{ label: 'the next free number', rules: numbering(name) }] : []),
    ...(suffixed && /[a-z]/.test(value)
      ? [{ label: 'with "-copy"', rules: { unique: { [name]: 'slug' } } } as const]
      : []),
    renewing(name),
  ];
}

/** Whether other copied values refer to rows by this attribute. Clearing it would cut those references. */
function isReferenced({ copied, place: { field } }: Clash): boolean {
  return copied.context.plan.tables
    .flatMap(({ fields }) => fields)
    .some(
      ({ links, rewrites }) =>
        links.some(({ targetField }) => targetField === field) || rewrites.some(({ needs }) => needs.includes(field)),
    );
}

/** A foreign key that every unique index of the attribute includes, so that the value is free under another parent. */
function parentKeyOf({ copied: { rows, model }, place: { field } }: Clash): string | undefined {
  const { table } = rows.target;
  const indexes = table.uniques
    .map((index) => columnsOfIndex(index, table))
    .filter((columns) => columns.includes(field.target));
  if (indexes.length === 0) return undefined;
  for (const [key, { references, fieldName }] of rows.attributesFor(model)) {
    if (references && key !== field && indexes.every((columns) => columns.includes(key.target))) return fieldName;
  }
  return undefined;
}

/** A unique code, address or token, which a suffix would spoil or which can't take one. */
export function unfitSuffix(clash: Clash, known: readonly Values[]): Finding[] {
  const { copied, place, row } = clash;
  const value = String(place.field.cells[row] ?? '');
  const column = [...new Set([value, ...distinct(known, place.name).map(String)])].filter(
    (text) => !TEXT_SUFFIX.test(text),
  );
  if (value === '' || column.length === 0) return [];
  const isUrl = areOrdinaryUrls(clash, value, column);
  const ways = isUrl ? waysForUrl(place.name) : waysFor(clash, value, column);
  if (ways.length === 0) return [];
  const revealsSecret = clash.suffixed !== undefined && isCredentialName(place.name);
  // Keeping a secret is no way out.
  const parentKey = isCredentialName(place.name) ? undefined : parentKeyOf(clash);
  const facts = {
    code: 'shared_identifier',
    ...copied.about(place.name, row),
    form: 'unique',
    ...(isUrl && { isUrl }),
    ...(revealsSecret && { revealsSecret }),
    ...(parentKey && { parentKey }),
  } as const;
  const clearings = isReferenced(clash) ? [] : clearing(place, true);
  const choices = isUrl ? [...ways, ...clearings] : bySafety(place.name, value, ways, clearings);
  return [{ model: copied.model, facts, choices }];
}

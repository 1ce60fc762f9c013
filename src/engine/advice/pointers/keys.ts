import type { Cell } from '../../../db/dialects/schema';
import type { Reference } from '../../../rules/types';
import { groupBy } from '../../../support/collections';
import { listItems } from '../../../support/key-lists';
import { nameOfItem } from '../inside';
import { endsWithNoun, phraseOf } from '../names';
import type { Profile } from '../profile';
import { distinct } from '../survey';
import { areKeys, hitsOf, type Inquiry, judge } from './judge';
import { hintsOf, isProvenance } from './naming';
import { isRandom, isRemainder, mayBeCoincidence, type Sighting } from './odds';
import type { Pointer } from './pointer';
import { bestSplit, type Split } from './splits';
import { isInteger, type Target } from './targets';

const LONGEST_KEY = 200;
const LONGEST_LIST = 20_000;
const isNone = (text: string) => ['', '0', '-1'].includes(text);

/** The entries of a list that `references` can rewrite. `{{5}}` is a formula, which needs a pattern. */
const listed = (text: string) =>
  /\{\{|\[\[/.test(text) ? undefined : (listItems(text, 'integers') ?? listItems(text, 'random ids'));

/** The text itself, or the entries of a list such as `5,6`, `|5|6|` or `intro,outro`. */
function entriesOf(text: string): string[] {
  if (text.length > LONGEST_LIST) return [];
  const words = /^[\w-]*(?:[,;|] ?[\w-]*)+$/.test(text) ? text.split(/[\s,;|]+/) : [text];
  const entries = listed(text)?.map((entry) => entry.text) ?? words;
  return entries.filter((entry) => !isNone(entry) && entry.length <= LONGEST_KEY);
}

export const isRewritable = ({ text, item }: Sighting) => text === item.text || listed(item.text) !== undefined;

export const isOwnKey = ({ text, item: { copied, row } }: Sighting) => String(copied.rows.keyCells(row)[0]) === text;

/** Whether a column repeats its own row's key or slug, as a position, a legacy id or a title often does. */
function echoes(sightings: readonly Sighting[], targets: readonly Target[]): boolean {
  const own = sightings.filter(
    ({ text, item: { copied, row } }) =>
      !isRandom(text) &&
      targets.some((target) => {
        const found = target.find(copied.context, text);
        return found?.rows === copied.rows && found.row === row;
      }),
  );
  const areDistinct = new Set(sightings.map(({ text }) => text)).size === sightings.length;
  return own.length >= sightings.length * (areDistinct ? 0.4 : 0.75);
}

const ruleFor = ({ model, isPrimary, attribute }: Target) => ({
  model: model.name,
  ...(!isPrimary && { key: attribute }),
});
const plainRule = (target: Target): Reference => (target.isPrimary ? target.model.name : ruleFor(target));

function splitRule(
  { items: [{ copied }] }: Profile,
  { by, verdicts }: Split,
  choose: (targets: Target[]) => Target,
): Reference {
  const pairs = [...verdicts].map(([value, { target, rivals }]) => ({ value, target: choose([target, ...rivals]) }));
  if (pairs.every(({ value, target }) => target.isPrimary && endsWithNoun(phraseOf(String(value)), target.nouns))) {
    const models = Object.fromEntries(pairs.map(({ value, target }) => [value, target.model.name]));
    return pairs.every(({ value, target }) => value === target.model.name)
      ? { type: by.name }
      : { type: by.name, models };
  }
  const isFlag = copied.place(by.name)?.column.kind === 'boolean';
  const valueOf = (cell: Cell) => (isFlag && cell !== null ? Boolean(cell) : cell);
  const entries = [...groupBy(pairs, ({ target }) => target)].map(([target, same]) => {
    const values = same.map(({ value }) => valueOf(value));
    return { ...ruleFor(target), where: { [by.name]: values.length === 1 ? values[0] : values } };
  });
  return (entries.length === 1 ? entries[0] : entries) as Reference;
}

/** Finds a location whose values, or the entries of whose lists, are identities of copied rows. */
export async function wholeKeys(given: Inquiry, profile: Profile): Promise<Pointer | undefined> {
  const { place, items } = profile;
  const all = items.flatMap((item) => (item.isUnpacked ? [] : entriesOf(item.text).map((text) => ({ text, item }))));
  const sightings = isProvenance(profile) ? all.filter((sighting) => !isOwnKey(sighting)) : all;
  const inquiry = { ...given, targets: given.targets.filter((target) => hitsOf(sightings, target).length > 0) };
  if (inquiry.targets.length === 0) return undefined;

  const isList = sightings.some(({ text, item }) => text !== item.text);
  const isColumn = items[0].path.length === 0 && !isList;
  const hintOf = hintsOf(profile, isList);
  const isEcho = isColumn && (isRemainder(sightings) || echoes(sightings, given.targets));
  const whole = judge(inquiry, sightings, (target) =>
    isEcho && hintOf(target) !== 'strong' ? 'against' : hintOf(target),
  );

  const certain = inquiry.targets.flatMap((target) => {
    const verdict = whole?.isCertain ? judge({ ...inquiry, targets: [target] }, sightings, hintOf) : undefined;
    return verdict?.isCertain && (target === whole?.target || hitsOf(verdict.hits, whole!.target).length === 0)
      ? verdict
      : [];
  });
  const isForeign = inquiry.targets.every((target) => hintOf(target) === 'against');
  const split =
    certain.length === 1 || (isForeign && !whole) ? undefined : bestSplit(inquiry, profile, sightings, whole, isEcho);
  if (split?.by.isAttribute) {
    const verdicts = [...split.verdicts.values()];
    const isSure = verdicts.every(({ rivals }) => rivals.length === 0);
    const rules = [
      splitRule(profile, split, ([first]) => first),
      splitRule(profile, split, (fitting) => fitting.at(-1)!),
    ];
    return { verdicts, references: rules.slice(0, isSure ? 1 : 2), isSure };
  }
  if (certain.length > 1) {
    const references =
      place.column.kind === 'uuid'
        ? []
        : [certain.map(({ target }) => ({ model: target.model.name, pattern: `{${target.key}}` }))];
    return { verdicts: certain, references, isSure: true };
  }
  if (split) {
    // A rule can't test the property beside a key, so it fits only where no other kind of object holds a number.
    const verdicts = [...split.verdicts.values()];
    const others = sightings.filter((sighting) => !split.verdicts.has(split.by.of(sighting)));
    const isAlone =
      verdicts.every(({ target }) => target === verdicts[0].target) && !others.some(({ text }) => isInteger(text));
    return { verdicts, references: isAlone ? [plainRule(verdicts[0].target)] : [], isSure: true };
  }
  if (!whole) return undefined;

  const usual =
    isColumn && !whole.isProven ? distinct(await given.survey.usual(items[0].copied.model), place.name) : [];
  const texts = [...sightings.map(({ text }) => text), ...usual.map(String).filter((text) => !isNone(text))];
  const fits = whole.isCertain || (await areKeys(inquiry, whole, texts));
  if (!fits && !(whole.isProven && isInteger(whole.hits[0].text))) return undefined;
  const isNamed = hintOf(whole.target) !== undefined || /(^| )id$/.test(phraseOf(nameOfItem(place, items[0])));
  const isSure = fits && whole.rivals.length === 0 && (isNamed || !mayBeCoincidence(whole.hits));
  // A question is worth asking only if most of the values, or the name, speak for it.
  if (!isSure && whole.hits.length <= whole.total / 2 && hintOf(whole.target) !== 'strong') return undefined;
  return { verdicts: [whole], references: [whole.target, ...whole.rivals].map(plainRule), isSure };
}

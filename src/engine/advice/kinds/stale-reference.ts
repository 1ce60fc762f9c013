import type { Reference } from '../../../rules/types';
import { groupBy } from '../../../support/collections';
import { wordsOf } from '../../../support/text';
import type { Position } from '../../plan/data/row-set';
import type { Adviser, Finding } from '../adviser';
import type { Copied, Place } from '../copied';
import { holders, type Item, itemsOf, nameOfItem } from '../inside';
import { byLocation } from '../locations';
import { linksIn } from '../links';
import { endsWithNoun, phraseOf } from '../names';
import { distinct, type Sampled, type Survey } from '../survey';
import { type Target, targetsOf, UUID } from '../targets';

const KEYS_ASKED = 200;
/** Keys with such names are meant to keep referencing the source, or belong to another system. */
const NOT_OURS =
  /(^| )(source|original|origin|copied|cloned|forked|from|template|external|legacy|old|remote|import|imported)( |$)/;
const RELATIVE = /^(parent|next|previous|prev)$/;
const PAGING = /^(per ?page|page size|limit|size|total|offset)$/;

/** The `references` rule to suggest for one location, with an example row and the row that it references. */
interface Found {
  location: string;
  reference: Reference;
  row: number;
  target: Position;
}

const isUuid = (text: string) => text.match(UUID)?.[0] === text;

/** Whether the item is named after the target: `lessonId`, `lessonIds`, or in JSON `lesson` and `lesson.id`. */
function isNamedFor(copied: Copied, place: Place, item: Item, { nouns, rows }: Target): boolean {
  const own = nameOfItem(place, item);
  const outer = { ...item, path: item.path.slice(0, item.path.lastIndexOf(own)) };
  const name = own === 'id' && item.path.length > 0 ? `${nameOfItem(place, outer)} id` : own;
  const phrase = phraseOf(name);
  const noun = phrase.replace(/ id$/, '');
  if (noun !== phrase)
    return endsWithNoun(noun, nouns) || (rows === copied.rows && item.path.length === 0 && RELATIVE.test(noun));
  // Without "id", `lessons: 3` is a count, and `page: 1` next to `perPage` is pagination.
  const isOne = item.path.at(-1) === '[]' || wordsOf(name).join(' ') === phrase;
  return (
    item.path.length > 0 &&
    isOne &&
    nouns.includes(noun) &&
    ![...item.beside.keys()].some((other) => PAGING.test(phraseOf(other)))
  );
}

/** Whether at least two thirds of the values are existing keys of the target. Unrelated numbers rarely are. */
async function areKeys(survey: Survey, { model }: Target, texts: readonly string[]): Promise<boolean> {
  const asked = [...new Set(texts)].filter((text) => text !== '0').slice(0, KEYS_ASKED);
  const key = model.primaryKeyAttribute;
  return (await survey.rows({ model, among: [key, asked] }, [key], KEYS_ASKED)).length >= asked.length * (2 / 3);
}

async function wholeKeys(copied: Copied, survey: Survey, place: Place, items: readonly Item[]): Promise<Found[]> {
  const found: Found[] = [];
  const short = items.filter((item) => item.text.length <= 64 && !NOT_OURS.test(phraseOf(nameOfItem(place, item))));
  for (const [location, here] of byLocation(place, short)) {
    // The longest name wins: `coursePageId` is a CoursePage before it is a Page.
    const targets = targetsOf(copied.context).filter(({ isPrimary }) => isPrimary);
    const uuids = here.filter(({ text }) => isUuid(text));
    for (const target of targets.sort((a, b) => b.model.name.length - a.model.name.length)) {
      const isNamed = isNamedFor(copied, place, here[0], target);
      const item = (isNamed ? here : uuids).find(({ text }) => target.find(text) !== undefined);
      if (!item) continue;
      const usual =
        item.path.length === 0 && !isUuid(item.text) ? distinct(await survey.usual(copied.model), place.name) : [];
      if (
        !isUuid(item.text) &&
        !(await areKeys(survey, target, [...here.map(({ text }) => text), ...usual.map(String)]))
      )
        continue;
      found.push({
        location,
        reference: target.model.name,
        row: item.row,
        target: { rows: target.rows, row: target.find(item.text) ?? 0 },
      });
      break;
    }
  }
  return found;
}

/** Finds a polymorphic key, such as `heroId` next to a `heroType` that names a model. */
function typedKey(copied: Copied, { name }: Place, sample: readonly Sampled[]): Found[] {
  const type = copied.places.find(
    (other) => / id$/.test(phraseOf(name)) && phraseOf(other.name) === phraseOf(name).replace(/id$/, 'type'),
  )?.name;
  if (type === undefined || NOT_OURS.test(phraseOf(name))) return [];
  const hits = sample.flatMap(({ row, values }) =>
    targetsOf(copied.context).flatMap((target) => {
      const at =
        target.isPrimary && target.nouns.includes(phraseOf(String(values[type])))
          ? target.find(String(values[name]))
          : undefined;
      return at === undefined ? [] : { row, value: String(values[type]), target: { rows: target.rows, row: at } };
    }),
  );
  const models = Object.fromEntries(hits.map(({ value, target }) => [value, target.rows.model.name]));
  const areNames = Object.entries(models).every(([value, model]) => value === model);
  return hits
    .slice(0, 1)
    .map(({ row, target }) => ({ location: name, reference: areNames ? { type } : { type, models }, row, target }));
}

function links(copied: Copied, { name, column }: Place, items: readonly Item[]): Found[] {
  const found = linksIn(copied.context, items);
  const patterns = [...groupBy(found, ({ target, pattern }) => `${target.rows.model.name} ${pattern}`).values()].map(
    ([{ target, pattern }]) => ({ model: target.rows.model.name, pattern }),
  );
  return found.slice(0, 1).map(({ item, target }) => ({
    location: item.path.length > 0 && column.kind !== 'array' ? `${name}.**` : name,
    reference: patterns.length === 1 ? patterns[0] : patterns,
    row: item.row,
    target,
  }));
}

/** Finds an undeclared reference to a copied row in a column, in JSON or in a text. */
export const staleReference: Adviser = {
  seesOverwritten: true,
  async fromData(copied, survey) {
    const findings: Finding[] = [];
    for (const place of holders(copied)) {
      const sample = await survey.sample(copied);
      const items = itemsOf(place, sample);
      const typed = typedKey(copied, place, sample);
      const keys = typed.length > 0 ? typed : await wholeKeys(copied, survey, place, items);
      const isColumn = keys.some(({ location }) => location === place.name);
      const found = [
        ...keys,
        ...(isColumn
          ? []
          : links(
              copied,
              place,
              items.filter(({ text }) => !isUuid(text)),
            )),
      ];
      if (found.length === 0) continue;
      const [{ row, target }] = found;
      findings.push({
        model: copied.model,
        facts: { code: 'stale_reference', ...copied.about(place.name, row), other: target.rows.subject(target.row) },
        rules: { references: Object.fromEntries(found.map(({ location, reference }) => [location, reference])) },
      });
    }
    return findings;
  },
};

import { entry } from '../../../support/collections';
import { PROPERTY_NAMES } from '../../../support/terms';
import { shareOf } from '../../cells/random-column';
import type { Place } from '../copied';
import { type Item, nameOfItem, partsOf } from '../inside';
import { byLocation, isProperty } from '../locations';
import { phraseOf } from '../names';
import type { Study } from '../study';
import { isCredentialName } from './credentials';

export const UUID = /^[\da-f-]{36}$/i;
/** Shorter ids could equal an unrelated word by chance. */
const ID = /^[\w-]{6,64}$/;

/** Whether the values at a location are the ids of a document's parts, such as its blocks or options. */
export function areIdsOfParts(place: Place, items: readonly Item[]): boolean {
  if (!items.some(({ path }) => path.includes('[]') || path.includes('*'))) return false;
  if (/^(id|uid|uuid|guid|key|ref)$/.test(phraseOf(nameOfItem(place, items[0])))) return true;
  const isShortOrUuid = ({ text }: Item) => text.length <= 24 || UUID.test(text);
  return items.length > 1.2 * new Set(items.map(({ row }) => row)).size && items.every(isShortOrUuid);
}

/** A part is an object with an id of its own. A bare list, or a value that the parts repeat, only mentions ids. */
function definesIds(place: Place, items: readonly Item[]): boolean {
  const [{ path }] = items;
  if (path.at(-1) === PROPERTY_NAMES) return true;
  if (!isProperty(path.at(-1) ?? '[]') || isCredentialName(nameOfItem(place, items[0]))) return false;
  return (
    new Set(items.map(({ row, text }) => `${row} ${text}`)).size > items.length * 0.9 && areIdsOfParts(place, items)
  );
}

async function findLocalIds({ cohorts, survey }: Study): Promise<Set<string>> {
  const ids = new Set<string>();
  for (const copied of cohorts.flatMap(({ groups }) => groups)) {
    const places = copied.places.filter(({ column }) => ['json', 'array', 'text'].includes(column.kind));
    for (const place of places) {
      const items = partsOf(place, await survey.sample(copied)).filter(({ text }) => ID.test(text));
      for (const found of byLocation(place, items).values())
        if (definesIds(place, found)) for (const { text } of found) ids.add(text);
    }
  }
  return ids;
}

const known = new WeakMap<Study, Promise<Set<string>>>();

/** Whether most of the texts name parts of a document that is copied too. Changing one side would break the link. */
export async function nameLocalIds(study: Study, texts: readonly string[]): Promise<boolean> {
  const ids = await entry(known, study, () => findLocalIds(study));
  return shareOf(texts, (text) => text.match(/[\w-]+/g)?.some((word) => ids.has(word))) >= 0.5;
}

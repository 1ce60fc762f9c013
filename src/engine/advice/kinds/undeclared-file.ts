import type { FileRule } from '../../../rules/types';
import { isUsableKey } from '../../file-journal/keys';
import type { Adviser, Finding } from '../adviser';
import type { Place } from '../copied';
import { holders, type Item, itemsOf, nameOfItem } from '../inside';
import { byLocation } from '../locations';
import { phraseOf } from '../names';
import { isStored, variantsBeside } from '../stored';

const KEYS_ASKED = 3;
const PLACES_ASKED = 20;
const HOLDS_FILES = /(^| )(key|file|path|image|photo|picture|avatar|cover|logo|attachment|upload|blob|object)$/;
const NAMES_FILES = /(^| )(name|filename|title|label|caption|alt)$/;

/** A cheap filter, so that the store is only asked about plausible keys. */
function mayBeKey(place: Place, item: Item): boolean {
  const { text } = item;
  if (
    !isUsableKey(text) ||
    /^\/|^\w+:|[\n<>]|^\S+@\S+\.\w+$(?<!@\dx\.\w+)|^[\d.]+$/.test(text) ||
    text === place.attribute.defaultValue
  )
    return false;
  return /\.[a-z][a-z\d]{1,4}$|^\S+\/\S+$/i.test(text) || HOLDS_FILES.test(phraseOf(nameOfItem(place, item)));
}

/** Finds a storage key that source and copy would share, so that deleting one would delete the other's file. */
export const undeclaredFile: Adviser = {
  seesOverwritten: true,
  async fromData(copied, survey) {
    const { context, model } = copied;
    const stores = context.request.stores.all();
    const places = holders(copied).filter(({ column }) => column.kind !== 'integer');
    if (stores.length === 0 || places.length === 0) return [];
    const sample = await survey.sample(copied);
    const candidates = places.map((place) => ({
      place,
      items: itemsOf(place, sample).filter((item) => mayBeKey(place, item)),
    }));

    // A file name often equals the storage key. In that case, advise on the key's attribute and not the name's.
    const isName = (place: Place, item: Item) => NAMES_FILES.test(phraseOf(nameOfItem(place, item)));
    const keys = new Set(
      candidates.flatMap(({ place, items }) => items.flatMap((item) => (isName(place, item) ? [] : item.text))),
    );
    for (const { from } of context.plan.fileCopies) keys.add(from);

    const findings: Finding[] = [];
    for (const { place, items } of candidates) {
      const files: Record<string, FileRule | true> = {};
      let row: number | undefined;
      const own = items.filter((item) => !isName(place, item) || !keys.has(item.text));
      for (const [location, found] of [...byLocation(place, own)].slice(0, PLACES_ASKED)) {
        const asked = [...new Map(found.map((item) => [item.text, item])).values()].slice(0, KEYS_ASKED);
        for (const { name, storage } of stores) {
          const answers = await Promise.all(asked.map(({ text }) => isStored(context, storage, text)));
          const stored = asked.filter((_, at) => answers[at]);
          if (stored.length === 0 || stored.length < asked.length / 2) continue;
          const variants = await variantsBeside(context, storage, stored[0].text, keys);
          const rule: FileRule = {
            ...(name !== undefined && { storage: name }),
            ...(stored.length < asked.length && { missing: 'keep' }),
            ...(variants.length > 0 && { variants }),
          };
          files[place.column.kind === 'array' ? place.name : location] = Object.keys(rule).length > 0 ? rule : true;
          row ??= stored[0].row;
          break;
        }
      }
      if (row !== undefined)
        findings.push({
          model,
          facts: { code: 'undeclared_file', ...copied.about(place.name, row) },
          rules: { files },
        });
    }
    return findings;
  },
};

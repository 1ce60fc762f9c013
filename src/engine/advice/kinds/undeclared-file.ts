import type { FileRule } from '../../../rules/types';
import type { Storage } from '../../../storage/contract';
import { endsLikeFile, shareOf } from '../../cells/random-column';
import { randomFormOf } from '../../cells/random-form';
import { isUsableKey } from '../../file-journal/keys';
import { addressing } from '../../file-journal/value';
import type { Context } from '../../plan/context';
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

/** A URL without a login, which a rule's prefix would repeat, or a path from the site's root. */
const FILE_URL = /^(https?:\/\/[^\s/@]+|\/\/[^\s/@]+)?(\/[^\n<>?#]+)([?#]\S*)?$/;
const PREFIXES_ASKED = 4;

/** The prefixes that may stand before a key in the URL, shortest first. */
function prefixesOf(text: string): string[] {
  const [, origin = '', path] = FILE_URL.exec(text) ?? [];
  if (!path || !(/\.[a-z][a-z\d]{1,4}$/i.test(path) || randomFormOf(path.slice(path.lastIndexOf('/') + 1)))) return [];
  const folders = [...path.matchAll(/\//g)].map(({ index }) => path.slice(0, index + 1));
  return folders.slice(0, PREFIXES_ASKED).map((folder) => origin + folder);
}

const looksLikeKey = (text: string) =>
  /\.[a-z][a-z\d]{1,4}$|^\S+\/\S+$/i.test(text) || randomFormOf(text) !== undefined;

/** A cheap filter, so that the store is only asked about plausible keys. */
function mayBeKey(place: Place, item: Item): boolean {
  const { text } = item;
  if (prefixesOf(text).length > 0) return true;
  if (
    !isUsableKey(text) ||
    /^\/|^\w+:|[\n<>]|^\S+@\S+\.\w+$(?<!@\dx\.\w+)|^[\d.]+$/.test(text) ||
    text === place.attribute.defaultValue
  )
    return false;
  return looksLikeKey(text) || HOLDS_FILES.test(phraseOf(nameOfItem(place, item)));
}

/** The rule under which at least half of the items are files of the store, with the first of these files. */
async function ruleFor(context: Context, storage: Storage, items: readonly Item[], others: ReadonlySet<string>) {
  const urls = [...new Set(items.slice(0, KEYS_ASKED).flatMap(({ text }) => prefixesOf(text)))];
  for (const url of [undefined, ...urls.slice(0, 2 * PREFIXES_ASKED)]) {
    const { toKey } = addressing({ url });
    const asked = items
      .flatMap(({ text, row }) => {
        const key = url === undefined && FILE_URL.test(text) ? null : toKey(text);
        // The URL of a file that another attribute holds is a reference to that file.
        return key && isUsableKey(key) && !(url && others.has(key)) ? { key, row } : [];
      })
      .slice(0, KEYS_ASKED);
    const answers = await Promise.all(asked.map(({ key }) => isStored(context, storage, key)));
    const stored = asked.filter((_, at) => answers[at]);
    if (stored.length === 0 || stored.length < asked.length / 2) continue;
    const variants = await variantsBeside(context, storage, stored[0].key, others);
    const hasOthers = url === undefined && items.some(({ text }) => FILE_URL.test(text));
    const rule: FileRule = {
      ...(url !== undefined && { url }),
      ...((stored.length < asked.length || hasOthers) && { missing: 'keep' }),
      ...(variants.length > 0 && { variants }),
    };
    return { rule, row: stored[0].row };
  }
  return undefined;
}

/** Whether some values are words such as 'pending', which stand in place of a key and name no file. */
async function hasMarkers(context: Context, storage: Storage, items: readonly Item[]): Promise<boolean> {
  const words = [...new Set(items.map(({ text }) => text))].filter((text) => isUsableKey(text) && !looksLikeKey(text));
  const answers = await Promise.all(words.slice(0, KEYS_ASKED).map((word) => isStored(context, storage, word)));
  return !answers.every(Boolean);
}

/** Finds a storage key that source and copy would share, so that deleting one would delete the other's file. */
export const undeclaredFile: Adviser = {
  seesOverwritten: true,
  async fromData(copied, survey) {
    const { context, model } = copied;
    const stores = context.request.stores.all();
    const places = holders(copied).filter(({ column }) => column.kind !== 'integer');
    if ((stores.length === 0 && survey.depth === 'preview') || places.length === 0) return [];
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
        const distinct = [...new Map(found.map((item) => [item.text, item])).values()];
        const isFileLike = (item: Item) =>
          !isName(place, item) &&
          (endsLikeFile(item.text) || (HOLDS_FILES.test(phraseOf(nameOfItem(place, item))) && item.text.includes('/')));
        if (stores.length === 0 && shareOf(distinct, isFileLike) >= 0.5)
          survey.noteUnread({ model: model.name, attribute: place.name, reason: 'no_store' });
        for (const { name, storage } of stores) {
          const match = await ruleFor(context, storage, distinct, keys);
          if (!match) continue;
          const rule: FileRule = { ...(name !== undefined && { storage: name }), ...match.rule };
          const all = byLocation(place, itemsOf(place, sample)).get(location) ?? [];
          if (!rule.url && !rule.missing && (await hasMarkers(context, storage, all))) rule.missing = 'keep';
          files[place.column.kind === 'array' ? place.name : location] = Object.keys(rule).length > 0 ? rule : true;
          row ??= match.row;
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

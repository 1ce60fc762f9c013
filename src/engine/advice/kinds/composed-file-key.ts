import { looksRandom } from '../../cells/random-column';
import { isUsableKey } from '../../file-journal/keys';
import type { Adviser, Finding } from '../adviser';
import { keeping } from '../identifiers/column';
import type { Held } from '../profile';
import { isStored } from '../stored';

const KEYS_ASKED = 3;
const MAX_PARTNERS = 4;

/** The ways in which another attribute completes a key: as its extension, or as its folder. */
const JOINS = [
  { form: /^\.?[a-z][a-z\d]{1,4}$/i, join: (own: string, other: string) => `${own}.${other.replace(/^\./, '')}` },
  { form: /^[\w./-]+$/, join: (own: string, other: string) => `${other.replace(/\/$/, '')}/${own}` },
];

/** For each attribute that could complete the items, the keys that it would give. */
function candidatesFor(items: readonly Held[], names: readonly string[]): { partner: string; keys: string[] }[] {
  return JOINS.flatMap(({ form, join }) =>
    names
      .filter((name) => items.every(({ values }) => form.test(String(values[name] ?? ''))))
      .slice(0, MAX_PARTNERS)
      .map((partner) => ({ partner, keys: items.map(({ text, values }) => join(text, String(values[partner]))) })),
  ).filter(({ keys }) => keys.every(isUsableKey));
}

/** Finds a random value that is only part of a stored file's key. Renewing it as a token would lose the file. */
export const composedFileKey: Adviser = {
  async fromStudy(cohort, study) {
    const [context] = study.records;
    const stores = context.request.stores.all();
    if (study.depth === 'preview' || stores.length === 0) return [];
    const findings: Finding[] = [];
    for (const { place, location, items } of await study.profiles(cohort)) {
      const asked = items.slice(0, KEYS_ASKED);
      if (location !== place.name || !asked.some(({ text }) => looksRandom(text))) continue;
      const [{ copied, row }] = asked;
      const names = copied.places.flatMap(({ name, column }) =>
        name !== place.name && ['text', 'enum'].includes(column.kind) ? name : [],
      );
      for (const { partner, keys } of candidatesFor(asked, names)) {
        const answers = stores.flatMap(({ storage }) => keys.map((key) => isStored(context, storage, key)));
        if (!(await Promise.all(answers)).includes(true)) continue;
        const facts = { code: 'undeclared_file', ...copied.about(place.name, row), partner } as const;
        findings.push({ model: cohort.model, facts, choices: [keeping(place.name)] });
        break;
      }
    }
    return findings;
  },
};

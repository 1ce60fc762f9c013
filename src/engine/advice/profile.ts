import { groupBy } from '../../support/collections';
import type { Copied, Place } from './copied';
import { type Form, type Item, partsOf } from './inside';
import { byLocation } from './locations';
import type { Survey, Values } from './survey';

/** An item that a copy would hold, with the record's rows that it was found in. */
export interface Held extends Item {
  copied: Copied;
  /** The other values of the item's row. */
  values: Values;
}

/** All the sampled values at one location: a column, or a path into its JSON. */
export interface Profile {
  place: Place;
  /** As a rule would write it, if the form lets a rule reach it. */
  location: string;
  form: Form;
  items: Held[];
}

/** Reads the values that no rule handles, and groups them by location. */
export async function profilesOf(groups: readonly Copied[], survey: Survey): Promise<Profile[]> {
  const found: { place: Place; items: Held[] }[] = [];
  for (const copied of groups) {
    const sample = await survey.sample(copied);
    const byRow = new Map(sample.map(({ row, values }) => [row, values]));
    for (const place of copied.open) {
      const items = partsOf(place, sample).map((item) => ({ ...item, copied, values: byRow.get(item.row) ?? {} }));
      found.push({ place, items });
    }
  }
  return [...groupBy(found, ({ place }) => place.name).values()].flatMap((same) => {
    const [{ place }] = same;
    const all = same.flatMap(({ items }) => items);
    return [...byLocation(place, all)].flatMap(([location, here]) =>
      [...groupBy(here, ({ form }) => form)].map(([form, items]) => ({ place, location, form, items })),
    );
  });
}

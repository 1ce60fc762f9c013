import { groupBy } from '../../support/collections';
import type { Cell } from '../../db/dialects/schema';
import { cellToken } from '../cells/keys';
import type { Copied, Place } from './copied';
import { ownersOf } from './dependents';
import { phraseOf } from './names';
import type { Sampled, Survey, Values } from './survey';

const LISTS = 12;
const ROWS = 1000;

/** One way in which a table's rows may fall into lists of siblings, with some of those lists. */
export interface Grouping {
  within: Place[];
  lists: Values[][];
  /** No list is cut short. */
  isWhole: boolean;
}

/** The keys that may lead to a parent, each with the type that goes with a polymorphic one. */
function parentKeys(copied: Copied): Place[][] {
  const { places, rows } = copied;
  const types = places.filter(({ field, name }) => field.structural && /(type|kind|model)$/i.test(name));
  const isOwnKey = ({ field }: Place) => rows.keyFields.length === 1 && rows.keyFields[0] === field;
  const scopes = ownersOf(copied).map(({ key, association }) => ({
    key,
    scope: association.through?.scope ?? association.scope ?? {},
  }));
  return places
    .filter(
      (place) =>
        (place.field.structural || / id$/.test(phraseOf(place.name))) && !isOwnKey(place) && !types.includes(place),
    )
    .map((place) => [
      place,
      ...types.filter(({ name }) => scopes.some(({ key, scope }) => key === place.name && Object.hasOwn(scope, name))),
    ]);
}

function groupingOf(within: Place[], rows: readonly Values[], isWhole: boolean): Grouping {
  const lists = groupBy(rows, (values) => JSON.stringify(within.map(({ name }) => values[name])));
  return { within, lists: [...lists.values()], isWhole };
}

/** The likely groupings, simplest first: by each parent, by none, by all, and by a parent and a kind. One statement for each parent. */
export async function groupingsOf(copied: Copied, survey: Survey, wanted: readonly Place[]): Promise<Grouping[]> {
  const { model } = copied;
  const keys = parentKeys(copied);
  const kinds = copied.places.filter(
    ({ column, name }) =>
      column.kind === 'enum' || /^(status|state|kind|type|group|category|purpose|locale)$/.test(phraseOf(name)),
  );
  const names = [...new Set([...keys.flat(), ...kinds, ...wanted].map(({ name }) => name))];
  const known = [...(await survey.sample(copied)).map(({ values }) => values), ...(await survey.usual(model))];

  const found: { key: Place[]; rows: Values[] }[] = [];
  for (const key of [...keys, []]) {
    const name = key.at(0)?.name;
    const cells = name === undefined ? [] : [...new Set(known.map((values) => values[name] ?? null))].slice(0, LISTS);
    found.push({
      key,
      rows: await survey.rows({ model, among: name === undefined ? undefined : [name, cells] }, names, ROWS),
    });
  }
  const by = (within: Place[], rows: Values[]) => groupingOf([...new Set(within)], rows, rows.length < ROWS);
  return [
    ...found.map(({ key, rows }) => by(key, rows)),
    ...(keys.length > 1 ? [by(keys.flat(), found[0].rows)] : []),
    ...found.flatMap(({ key, rows }) => kinds.map((kind) => by([...key, kind], rows))),
  ];
}

/** What the row's copy will hold in a key, which `under`, `into` or `match` may have led elsewhere. */
export function keyInCopy({ row, values }: Sampled, { field, name }: Place): Cell {
  const isLed = ['under', 'mapped'].includes(field.edits[row]?.origin ?? '');
  return (isLed ? field.value(row) : values[name]) ?? null;
}

/** Whether the row's copy goes into another list than the row's own. */
export function isMoved(sampled: Sampled, within: readonly Place[]): boolean {
  return within.some((place) => cellToken(keyInCopy(sampled, place)) !== cellToken(sampled.values[place.name] ?? null));
}

/** Whether the row's copy comes to stand among rows that exist, and not below a parent that is copied too. */
export function joinsExisting({ row }: Sampled, within: readonly Place[]): boolean {
  return within.every(({ field }) => !field.linkAt(row));
}

import type { Cell } from '../../db/dialects/schema';
import { groupBy } from '../../support/collections';
import { cellToken } from '../cells/keys';
import { traitsOf } from '../plan/data/origins';
import type { Copied, Place } from './copied';
import { ownersOf } from './dependents';
import { phraseOf } from './names';
import type { Sampled, Survey, Values } from './survey';

const LISTS = 12;
const ROWS = 1000;

/** One candidate way to group a table's rows into lists of siblings, with a sample of those lists. */
export interface Grouping {
  within: Place[];
  lists: Values[][];
  /** No list was truncated by the row limit. */
  isWhole: boolean;
}

/** The possible parent keys. A polymorphic key is paired with its type column. */
export function parentKeys(copied: Copied): Place[][] {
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

/** Whether the column's type or name says that it sorts rows into kinds. */
export function isKind({ column, name }: Place): boolean {
  return column.kind === 'enum' || /^(status|state|kind|type|group|category|purpose|locale)$/.test(phraseOf(name));
}

function groupingOf(within: Place[], rows: readonly Values[], isWhole: boolean): Grouping {
  const lists = groupBy(rows, (values) => JSON.stringify(within.map(({ name }) => values[name])));
  return { within, lists: [...lists.values()], isWhole };
}

/** Candidate groupings, simplest first: by each parent, by none, by all, and by a parent and a kind. */
export async function groupingsOf(copied: Copied, survey: Survey, wanted: readonly Place[]): Promise<Grouping[]> {
  const { model } = copied;
  const keys = parentKeys(copied);
  const kinds = copied.places.filter(isKind);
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

/** The value that the copy will have in a foreign key, which `under`, `into` or `match` may have changed. */
export function keyInCopy({ row, values }: Sampled, { field, name }: Place): Cell {
  return (traitsOf(field.edits[row])?.existing ? field.value(row) : values[name]) ?? null;
}

/** Whether the row's copy goes into another list than the row's own. */
export function isMoved(sampled: Sampled, within: readonly Place[]): boolean {
  return within.some((place) => cellToken(keyInCopy(sampled, place)) !== cellToken(sampled.values[place.name] ?? null));
}

/** Whether the copy joins existing siblings, instead of belonging to a parent that is copied too. */
export function joinsExisting({ row }: Sampled, within: readonly Place[]): boolean {
  return within.every(({ field }) => !field.linkAt(row));
}

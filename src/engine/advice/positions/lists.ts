import { Op } from 'sequelize';
import { columnSql, readColumns, ROW } from '../../../db/sessions/columns';
import { groupBy } from '../../../support/collections';
import type { Copied, Place } from '../copied';
import { phraseOf } from '../names';
import { isKind, parentKeys } from '../siblings';
import { distinct, type Survey, type Values } from '../survey';

const ROWS = 1000;
const LISTS = 20;
/** A key may have no index, so whole lists are looked for only among this many of the table's first rows. */
const SEARCHED_ROWS = 50_000;
const [MAX_KEYS, MAX_DIVIDERS, MAX_PAIRED] = [8, 16, 5];

/** One way to divide a table into lists, with a sample of those lists. */
export interface Division {
  within: Place[];
  lists: Values[][];
  /** The number of its columns that only their values suggest. Each is one more chance of a coincidence. */
  guesses: number;
  /** The fraction of rows that follow a sibling in the table, since a list's rows are often made together. */
  together: number;
}

/** The other columns of a unique index on the position define the lists. */
export function withinByIndex({ rows, places }: Copied, { column }: Place): Place[] | undefined {
  const index = rows.table.uniques.find(({ parts }) => parts.some((part) => part.column === column));
  return (
    index &&
    places.filter((place) => place.column !== column && index.parts.some((part) => part.column === place.column))
  );
}

/** How many of the column's values several rows share. */
function repeatedIn(rows: readonly Values[], name: string): number {
  return [...groupBy(rows, (values) => values[name])].filter(([cell, same]) => cell != null && same.length > 1).length;
}

/**
 * Whether a column is mostly NULL, and has fewer than `least` values that make a list. Such a column can set aside the
 * rows that tie by chance. A tree's parent key, and the key by which the rows were reached, are known to make lists.
 */
export function isSparse({ rows }: Copied, { name, field }: Place, sample: readonly Values[], least: number): boolean {
  if (/(^| )parent( |$)/.test(phraseOf(name)) || rows.everyVisit.some(({ ties }) => ties.includes(field))) return false;
  return (
    sample.filter((values) => values[name] === null).length > sample.length / 2 && repeatedIn(sample, name) < least
  );
}

/** Whether a text column holds notes instead of a few labels: most of its texts occur once, or are sentences. */
function isFreeText(place: Place, usual: readonly Values[]): boolean {
  if (place.column.kind !== 'text' || isKind(place)) return false;
  const texts = usual.map((values) => String(values[place.name] ?? '')).filter(Boolean);
  return new Set(texts).size > texts.length * 0.7 || texts.some((text) => text.split(/\s+/).length > 4);
}

/** Columns with repeated values, which may be undeclared keys, types or statuses. */
function dividersOf({ places }: Copied, usual: readonly Values[]): Place[] {
  return places.filter((place) => {
    const { name, column, field } = place;
    if (!field.written || !['integer', 'text', 'uuid', 'enum', 'boolean', 'date'].includes(column.kind)) return false;
    if (isFreeText(place, usual)) return false;
    const cells = new Set(usual.map((values) => values[name]));
    return cells.size > 1 && cells.size <= usual.length * 0.7 && [...cells].every((cell) => String(cell).length <= 64);
  });
}

/** The condition for the rows that may be searched, or `undefined` if the table has no key to limit them by. */
async function searchable({ rows: { table }, places }: Copied, { session }: Survey) {
  const key = places.find(({ column }) => column === table.identity[0]);
  if (!key || !['integer', 'text', 'uuid'].includes(key.column.kind)) return undefined;
  const rest = `FROM ${table.sql} AS ${ROW} ORDER BY ${columnSql(session.dialect, key.column)} LIMIT 1 OFFSET ${SEARCHED_ROWS}`;
  const [[end]] = await readColumns(session, [key.column], rest, { lock: '' });
  return end === undefined ? [] : [{ where: { [key.name]: { [Op.lt]: end } } }];
}

/** The table's first rows in key order, and the ways to divide the table, simplest first. */
export async function divisionsOf(copied: Copied, survey: Survey, wanted: readonly Place[]) {
  const { model } = copied;
  const keys = parentKeys(copied).slice(0, MAX_KEYS);
  const others = dividersOf(copied, await survey.usual(model)).filter((place) => !keys.flat().includes(place));
  const dividers = others.toSorted((a, b) => Number(isKind(b)) - Number(isKind(a))).slice(0, MAX_DIVIDERS);
  const indexed = wanted.map((place) => withinByIndex(copied, place) ?? []);
  const names = [...new Set([...keys.flat(), ...dividers, ...indexed.flat(), ...wanted].map(({ name }) => name))];
  const first = await survey.rows({ model }, names, ROWS);

  // The first rows of a large table may hold only a part of each list.
  const byKey = new Map<Place, Values[]>();
  const where = first.length === ROWS && keys.length > 0 ? await searchable(copied, survey) : undefined;
  for (const [key] of where ? keys : []) {
    const cells = distinct(first, key.name).slice(0, LISTS);
    const rows = await survey.rows({ model, among: [key.name, cells], where }, names, ROWS);
    if (rows.length > 0 && rows.length < ROWS) byKey.set(key, rows);
  }

  const isTelling = ([place]: Place[]) => !isSparse(copied, place, byKey.get(place) ?? first, 1);
  const parents = keys.filter(isTelling);
  const singles = [...parents, ...dividers.map((place) => [place]).filter(isTelling)];
  const pairs = singles
    .slice(0, parents.length + MAX_PAIRED)
    .flatMap((one, at) => singles.slice(at + 1).map((other) => [...one, ...other]));
  const all = [...parents, [], ...indexed, ...singles, ...pairs, parents.flat()].map((within) => [...new Set(within)]);
  const divisions = [...groupBy(all, (within) => JSON.stringify(within.map(({ name }) => name).sort())).values()].map(
    ([within]): Division => {
      const listOf = (values: Values) => JSON.stringify(within.map(({ name }) => values[name]));
      const rows = within.map((place) => byKey.get(place)).find(Boolean) ?? first;
      const tokens = first.map(listOf);
      return {
        within,
        lists: [...groupBy(rows, listOf).values()],
        guesses: within.filter((place) => dividers.includes(place) && !isKind(place)).length,
        together: tokens.filter((token, at) => token === tokens[at - 1]).length / Math.max(first.length, 1),
      };
    },
  );
  return { first, divisions };
}

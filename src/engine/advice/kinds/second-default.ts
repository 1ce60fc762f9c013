import { columnsUnder } from '../../../db/dialects/schema';
import { cellToken } from '../../cells/keys';
import type { Adviser, Finding } from '../adviser';
import type { Copied, Place } from '../copied';
import { bitsOfPicking } from '../derived/chance';
import { type Drawn, drawnFrom } from '../derived/rows';
import { phraseOf } from '../names';
import { type Grouping, groupingsOf, isMoved, joinsExisting, keyInCopy } from '../siblings';
import { flagValue, isBoolean, isFlag } from '../state/start';
import type { Sampled, Survey, Values } from '../survey';

const MAX_SIBLINGS = 1000;
/** Without a telling name, chance must give the pattern less than once in 30 tries, and for a rule in 500. */
const [BITS_TO_ASK, BITS_TO_RULE] = [5, 9];
const FLAG = /^(is )?(default|primary|main)( |$)/;
const BARE_FLAG = /^(is )?(default|primary|main)( flag)?$/;

/** The flag's scope, taken from a unique index whose predicate or expressions use the flag. */
function withinByIndex({ rows: { table }, places }: Copied, { column }: Place): Place[] | undefined {
  for (const { parts, predicate = '' } of table.uniques) {
    const columns = [predicate, ...parts.map(({ sql }) => sql)].flatMap((sql) => columnsUnder(sql, table));
    if (columns.includes(column))
      return places.filter((place) => place.column !== column && columns.includes(place.column));
  }
  return undefined;
}

const isOn = (values: Values, name: string) => Number(values[name]) === 1;
const isNamed = (name: string) => FLAG.test(phraseOf(name));
const flagsIn = (lists: Values[][], name: string) => lists.map((list) => list.filter((row) => isOn(row, name)).length);

/** How unlikely it is, in bits, that flags which are scattered over the rows fall into different lists. */
function bitsOfOneEach({ lists, within }: Grouping, name: string): number {
  const long = lists.filter((list) => list.length > 1);
  const flagged = long.filter((list) => list.some((row) => isOn(row, name)));
  if (within.length === 0 || flagged.length < long.length * 0.8) return 0;
  const ways = flagged.reduce(
    (bits, list) => bits + Math.log2(list.length),
    bitsOfPicking(flagged.length, long.length),
  );
  return bitsOfPicking(flagged.length, long.flat().length) - ways;
}

/** `defaultOpen` may be a setting that happens to be on once, so such a name needs two lists with one flag each. */
function hasOneEach(grouping: Grouping, name: string): boolean {
  const { lists } = grouping;
  const flagged = flagsIn(lists, name);
  if (flagged.some((count) => count > 1)) return false;
  if (!isNamed(name)) return bitsOfOneEach(grouping, name) >= BITS_TO_ASK;
  return BARE_FLAG.test(phraseOf(name)) || lists.filter((list, at) => list.length > 1 && flagged[at] === 1).length >= 2;
}

/** Whether the copy's list already has a flagged row. If the copy stays in its list, the source is that row. */
async function meetsFlag({ model }: Copied, survey: Survey, sampled: Sampled, within: Place[], flag: string) {
  if (!isMoved(sampled, within)) return true;
  const [parent] = within;
  const names = [flag, ...within.map(({ name }) => name)];
  const rows = await survey.rows({ model, among: [parent.name, [keyInCopy(sampled, parent)]] }, names, MAX_SIBLINGS);
  return rows.some(
    (values) =>
      isOn(values, flag) &&
      within.every((place) => cellToken(values[place.name]) === cellToken(keyInCopy(sampled, place))),
  );
}

/** The flags that are worth the queries for siblings, each with the copied rows that have it. */
async function candidatesOf(groups: readonly Copied[], survey: Survey): Promise<[Place, Drawn[]][]> {
  const [first] = groups;
  const places = first.open.filter((place) => isBoolean(place) || place.column.kind === 'integer');
  if (places.length === 0 || first.context.crossesDatabases) return [];
  const [drawn, usual] = [await drawnFrom(survey, groups), await survey.usual(first.model)];
  const candidates = places.map((place): [Place, Drawn[]] => {
    const { name } = place;
    const flagged = isFlag(place, usual) ? drawn.filter(({ values }) => isOn(values, name)) : [];
    if (isNamed(name)) return [place, flagged];
    const [count] = flagsIn([usual], name);
    if (count < 4 || count > usual.length * 0.8) return [place, []];
    // A child's list is nearly always copied with it, so a preview doesn't look.
    return [place, flagged.filter(({ copied, row }) => survey.depth === 'check' || !copied.rows.visits[row].isChild)];
  });
  return candidates.filter(([, flagged]) => flagged.length > 0);
}

/** The first flagged copy that would share its list with another flagged row. */
async function secondAmong(flagged: readonly Drawn[], survey: Survey, likely: Place[][], flag: string) {
  // Each record's plan has fields of its own.
  const placesIn = ({ copied }: Drawn, within: Place[]) => within.map(({ name }) => copied.place(name)!);
  // When the whole parent is copied, its default child stays the default.
  const second = flagged.find((each) => likely.every((within) => joinsExisting(each, placesIn(each, within))));
  if (!second) return undefined;
  const within = placesIn(second, likely[0]);
  const joinsIt = (other: Drawn) =>
    other.copied === second.copied &&
    joinsExisting(other, within) &&
    within.every((key) => keyInCopy(other, key) === keyInCopy(second, key));
  const comeTogether = flagged.filter(joinsIt).length > 1;
  return comeTogether || (await meetsFlag(second.copied, survey, second, within, flag)) ? second : undefined;
}

/** Finds a flag such as `isDefault` that only one sibling should have, and that the copy would have too. */
export const secondDefault: Adviser = {
  async fromStudy({ model, groups }, { survey }) {
    const candidates = await candidatesOf(groups, survey);
    const flags = candidates.map(([place]) => place);
    const findings: Finding[] = [];
    let groupings: Grouping[] | undefined;
    for (const [place, flagged] of candidates) {
      const { name } = place;
      // An index with another flag, such as one over the active rows, is there to keep some other value unique.
      const indexed = isNamed(name) ? withinByIndex(groups[0], place) : undefined;
      if (!indexed) groupings ??= await groupingsOf(groups[0], survey, flags);
      const fitting = indexed ? [] : groupings!.filter((each) => hasOneEach(each, name));
      const likely = indexed ? [indexed] : fitting.map(({ within }) => within);
      const second = likely.length > 0 && (await secondAmong(flagged, survey, likely, name));
      if (!second) continue;
      // With a plain unique index, the unflagged rows hold null instead of false.
      const others = (await survey.usual(model)).map((values) => values[name]);
      const off = indexed && others.includes(null) && !others.includes(0) ? null : flagValue(place, false);
      const counts = flagsIn(fitting.at(0)?.lists ?? [], name);
      const facts = {
        code: 'second_default',
        ...second.copied.about(name, second.row),
        within: likely[0].map((each) => each.name),
        ...(!indexed && {
          evidence: { hits: counts.filter(Boolean).length, total: counts.length, unit: 'list' as const },
        }),
      } as const;
      const rules = { set: { [name]: off } };
      const isCertain = indexed || isNamed(name) || bitsOfOneEach(fitting[0], name) >= BITS_TO_RULE;
      const choices = [
        { label: 'switched off', rules },
        { label: 'the same as the source', rules: { keep: [name] } },
      ];
      findings.push({ model, facts, ...(isCertain ? { rules } : { choices }) });
    }
    return findings;
  },
};

import { columnsUnder } from '../../../db/dialects/schema';
import { typeKey } from '../../../db/sequelize/metadata';
import { cellToken } from '../../cells/keys';
import type { Adviser, Finding } from '../adviser';
import type { Copied, Place } from '../copied';
import { phraseOf } from '../names';
import { type Grouping, groupingsOf, isMoved, joinsExisting, keyInCopy } from '../siblings';
import type { Sampled, Survey } from '../survey';

const MAX_SIBLINGS = 1000;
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

/** `defaultOpen` may be a setting that happens to be on once, so such a name needs two lists with one flag each. */
function hasOneEach({ lists }: Grouping, name: string): boolean {
  const flagged = lists.map((list) => list.filter((values) => Number(values[name]) === 1).length);
  if (flagged.some((count) => count > 1)) return false;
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
      Number(values[flag]) === 1 &&
      within.every((place) => cellToken(values[place.name]) === cellToken(keyInCopy(sampled, place))),
  );
}

/** Finds a flag such as `isDefault` that only one sibling should have, and that the copy would have too. */
export const secondDefault: Adviser = {
  async fromData(copied, survey) {
    const { context, model } = copied;
    const flags = copied.open.filter(
      ({ name, column, attribute }) =>
        (column.kind === 'boolean' || typeKey(attribute) === 'BOOLEAN') && FLAG.test(phraseOf(name)),
    );
    const findings: Finding[] = [];
    for (const place of context.crossesDatabases ? [] : flags) {
      const { name } = place;
      const flagged = (await survey.sample(copied)).filter(({ values }) => Number(values[name]) === 1);
      if (flagged.length === 0) continue;
      const indexed = withinByIndex(copied, place);
      const groupings = indexed ? [] : await groupingsOf(copied, survey, [place]);
      const likely = indexed
        ? [indexed]
        : groupings.filter((each) => hasOneEach(each, name)).map(({ within }) => within);
      // When the whole parent is copied, its default child stays the default.
      const second = flagged.find((each) => likely.length > 0 && likely.every((within) => joinsExisting(each, within)));
      if (!second) continue;
      const joinsIt = (other: Sampled) => likely[0].every((key) => keyInCopy(other, key) === keyInCopy(second, key));
      const comeTogether = flagged.filter((other) => joinsExisting(other, likely[0]) && joinsIt(other)).length > 1;
      if (!comeTogether && !(await meetsFlag(copied, survey, second, likely[0], name))) continue;
      // With a plain unique index, the unflagged rows hold null instead of false.
      const others = (await survey.usual(model)).map((values) => values[name]);
      const off = indexed && others.includes(null) && !others.includes(0) ? null : false;
      const facts = {
        code: 'second_default',
        ...copied.about(name, second.row),
        within: likely[0].map((each) => each.name),
      } as const;
      findings.push({ model, facts, rules: { set: { [name]: off } } });
    }
    return findings;
  },
};

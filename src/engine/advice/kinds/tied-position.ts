import { managedAttributes } from '../../../db/sequelize/metadata';
import type { Adviser, Finding } from '../adviser';
import type { Copied, Place } from '../copied';
import { phraseOf } from '../names';
import { type Grouping, groupingsOf, isMoved, joinsExisting } from '../siblings';
import { distinct } from '../survey';

const POSITION =
  /(^| )(position|pos|ordinal|ordering|sort|sorting|sequence|seq|(sort|order|display|list|menu) (order|index|key|rank|weight))$|^(order|rank|index|idx)$/;
const NUMBERING = /(^| )(number|no|nr|num|step|order|rank|index|idx|weight|priority|slot)$/;
/** A key to a person, such as the author, rarely defines which list a row is in. */
const PERSON = /(^| )(user|author|owner|creator|assignee|editor|by)( id)?$/;

interface Fit {
  grouping: Grouping;
  /** The fraction of positions that are distinct within their list. */
  apart: number;
  /** The fraction of rows whose list counts up from 0 or 1 without a gap. */
  counting: number;
  /** The sizes of the lists with several rows. */
  sizes: number[];
}

function fitOf(grouping: Grouping, name: string): Fit {
  const lists = grouping.lists.map((list) =>
    list.flatMap((values) => (values[name] === null ? [] : Number(values[name]))),
  );
  const size = (some: number[][]) => some.reduce((sum, list) => sum + list.length, 0);
  const several = lists.filter((list) => list.length > 1);
  const isCounting = (list: number[]) => {
    const first = Math.min(...list);
    return (
      (first === 0 || first === 1) &&
      new Set(list).size === list.length &&
      Math.max(...list) === first + list.length - 1
    );
  };
  return {
    grouping,
    apart: several.length > 0 ? size(several.map((list) => [...new Set(list)])) / size(several) : 1,
    counting: grouping.isWhole && size(lists) > 0 ? size(lists.filter(isCounting)) / size(lists) : 0,
    sizes: several.map((list) => list.length),
  };
}

/** The vaguer the name, the more the numbers must look like positions. Earlier copies may have left a few ties. */
function convinces(name: string, { apart, counting, sizes }: Fit): boolean {
  const longest = Math.max(0, ...sizes);
  if (POSITION.test(phraseOf(name))) return apart >= 0.75 && (sizes.length > 0 || counting === 1);
  if (NUMBERING.test(phraseOf(name))) return counting >= 0.9 && longest >= 3;
  return counting === 1 && sizes.length >= 3 && longest >= 4;
}

/** The other columns of a unique index on the position define the lists. */
function withinByIndex({ rows, places }: Copied, { column }: Place): Place[] | undefined {
  const index = rows.table.uniques.find(({ parts }) => parts.some((part) => part.column === column));
  return (
    index &&
    places.filter((place) => place.column !== column && index.parts.some((part) => part.column === place.column))
  );
}

/** Picks the grouping that fits best. If several parent keys fit equally well, all of them are used. */
function bestOf(fits: readonly Fit[]): Place[] {
  const score = ({ apart, counting, grouping }: Fit) => apart * 2 + counting - (grouping.within.length > 1 ? 0.01 : 0);
  const highest = Math.max(...fits.map(score));
  const best = fits.filter((fit) => score(fit) === highest).map(({ grouping }) => grouping.within);
  const parents = best.filter((within) => within.length > 0 && !PERSON.test(phraseOf(within[0].name)));
  return parents.length > 0 && parents.every((within) => within.length === 1)
    ? parents.flat()
    : (parents[0] ?? best[0]);
}

/** A position that the copy would share with its source. */
export const tiedPosition: Adviser = {
  async fromData(copied, survey) {
    const { context, model, rules } = copied;
    if (context.crossesDatabases || rules.mentions.rules.has('order')) return [];
    const integers = copied.open.filter(
      ({ name, column }) =>
        column.kind === 'integer' &&
        name !== managedAttributes(model).version &&
        !/(^| )(id|version|revision|depth|level)$/.test(phraseOf(name)),
    );
    const usual = integers.length > 0 ? await survey.usual(model) : [];
    const suspects = integers.filter(
      ({ name }) => POSITION.test(phraseOf(name)) || [1, 2].every((number) => distinct(usual, name).includes(number)),
    );
    if (suspects.length === 0) return [];

    const [groupings, sample] = [await groupingsOf(copied, survey, suspects), await survey.sample(copied)];
    const findings: Finding[] = [];
    for (const place of suspects.toSorted(
      (a, b) => Number(POSITION.test(phraseOf(b.name))) - Number(POSITION.test(phraseOf(a.name))),
    )) {
      const { name, field } = place;
      const fits = groupings.map((grouping) => fitOf(grouping, name)).filter((fit) => convinces(name, fit));
      if (fits.length === 0) continue;
      const places = withinByIndex(copied, place) ?? bestOf(fits);
      const tied = sample.find(
        (each) => each.values[name] !== null && !field.edits[each.row] && joinsExisting(each, places),
      );
      if (!tied) continue;
      const within = places.map((each) => each.name);
      const order = { attribute: name, ...(within.length > 0 && { within }) };
      findings.push({
        model,
        facts: { code: 'tied_position', ...copied.about(name, tied.row), within, isMoved: isMoved(tied, places) },
        rules: { order },
      });
    }
    // A model can have only one `order` rule.
    return findings.slice(0, 1);
  },
};

import { managedAttributes } from '../../../db/sequelize/metadata';
import { holdsPositions } from '../../adjust/columns';
import type { Adviser, Finding } from '../adviser';
import type { Copied, Place } from '../copied';
import { phraseOf } from '../names';
import { type Fit, judge, mayBePosition, onlyCountsUp } from '../positions/judge';
import { divisionsOf, isSparse, withinByIndex } from '../positions/lists';
import { isReferenced, ownedLists, readOwned, splits } from '../positions/owners';
import { isMoved, joinsExisting } from '../siblings';
import type { Survey } from '../survey';

const NUMBER = /(^| )(number|no|nr|num)$/;

type RowTest = (copied: Copied, row: number) => boolean;

/** The first of the wanted rows that brings its position into a list of existing rows. */
async function findTied(
  groups: readonly Copied[],
  survey: Survey,
  name: string,
  names: readonly string[],
  isWanted: RowTest,
) {
  for (const copied of groups) {
    const [place, ...within] = [name, ...names].map((each) => copied.place(each)!);
    const tied = (await survey.sample(copied)).find(
      (each) =>
        isWanted(copied, each.row) &&
        each.values[name] !== null &&
        !place.field.edits[each.row] &&
        joinsExisting(each, within),
    );
    if (tied) return { ...copied.about(name, tied.row), isMoved: isMoved(tied, within) };
  }
  return undefined;
}

function evidenceOf({ lists, run }: Fit) {
  const apart = lists.filter((list) => new Set(list).size === list.length).length;
  return {
    hits: run && run.evidence > 0 ? Math.min(run.hits, apart) : apart,
    total: lists.length,
    unit: 'list' as const,
  };
}

/** A position that the copy would share with its source. */
export const tiedPosition: Adviser = {
  async fromStudy({ model, rules, groups: all }, { survey }) {
    const groups = all.filter(
      ({ context, rows }) => !context.crossesDatabases && rows !== context.plan.receiver?.sources,
    );
    if (groups.length === 0 || rules.mentions.rules.has('order')) return [];
    const [copied] = groups;
    const open = copied.open.filter(
      ({ name, column }) => holdsPositions(column) && !column.serial && name !== managedAttributes(model).version,
    );
    const usual = open.length > 0 ? await survey.usual(model) : [];
    const suspects = open.filter((place) => mayBePosition(place, usual));
    if (suspects.length === 0) return [];

    const { first, divisions } = await divisionsOf(copied, survey, suspects);
    const owned = await ownedLists(groups, survey);
    const divisionsFor = (place: Place) =>
      readOwned(owned, place).mayBeLists && !withinByIndex(copied, place)
        ? divisions.filter(({ within }) => !splits(owned, within))
        : divisions;
    const positions = suspects
      .flatMap((place) => judge(place, divisionsFor(place), first) ?? [])
      .sort(
        (a, b) =>
          Number(b.isEvident) - Number(a.isEvident) ||
          a.fit.division.guesses - b.fit.division.guesses ||
          b.fit.division.together - a.fit.division.together ||
          b.fit.score - a.fit.score,
      );
    // An undeclared key also counts up among the rows that share a position, so the likelier reading excludes the other.
    const listKeys = new Set<Place>();
    for (const { place, fit, isEvident, within: judged } of positions) {
      if (listKeys.has(place)) continue;
      const indexed = withinByIndex(copied, place);
      const places = indexed ?? judged;
      for (const key of places) listKeys.add(key);
      const isSeries = indexed && NUMBER.test(phraseOf(place.name)) && onlyCountsUp(fit);
      const [attribute, within] = [place.name, places.map(({ name }) => name)];
      if (isSeries) continue;
      // Where a row's owner is in another table, the owner's rows may be the list, and then the list is copied whole.
      // One such list is evidence enough only if the table's own columns explain the positions badly.
      const isWhole = readOwned(owned, place).alike >= (fit.apart < 1 || fit.division.guesses > 0 ? 1 : 2);
      const find = (isWanted: RowTest) => findTied(groups, survey, attribute, within, isWanted);
      const certain = await find((group, row) => indexed !== undefined || !isReferenced(group, row));
      const tied = certain ?? (isWhole ? undefined : await find(isReferenced));
      if (!tied) continue;

      const facts: Finding['facts'] = { code: 'tied_position', ...tied, within, evidence: evidenceOf(fit) };
      const order = { attribute, ...(within.length > 0 && { within }) };
      // A model can have only one `order` rule. A single list that was never reordered may be a scale of amounts.
      const isPosition = isEvident || fit.lists.length > 1 || !onlyCountsUp(fit);
      const isListKnown = certain && !places.some((key) => isSparse(copied, key, fit.division.lists.flat(), 2));
      if (indexed || (isPosition && isListKnown)) return [{ model, facts, rules: { order } }];
      const choices = [
        { label: 'the same value', rules: { keep: [attribute] } },
        { label: 'the last position', rules: { order } },
      ];
      return [{ model, facts, choices }];
    }
    return [];
  },
};

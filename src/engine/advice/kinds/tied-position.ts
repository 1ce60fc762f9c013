import { managedAttributes } from '../../../db/sequelize/metadata';
import { holdsPositions } from '../../adjust/columns';
import type { Adviser, Finding } from '../adviser';
import type { Copied, Place } from '../copied';
import { phraseOf } from '../names';
import { type Fit, judge, mayBePosition, onlyCountsUp } from '../positions/judge';
import { divisionsOf, withinByIndex } from '../positions/lists';
import { isMoved, joinsExisting } from '../siblings';
import type { Survey } from '../survey';

const NUMBER = /(^| )(number|no|nr|num)$/;

/** The first copied row that brings its position into a list of existing rows. */
async function findTied(groups: readonly Copied[], survey: Survey, name: string, names: readonly string[]) {
  for (const copied of groups) {
    const [place, ...within] = [name, ...names].map((each) => copied.place(each)!);
    const tied = (await survey.sample(copied)).find(
      (each) => each.values[name] !== null && !place.field.edits[each.row] && joinsExisting(each, within),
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
    const positions = suspects
      .flatMap((place) => judge(place, divisions, first) ?? [])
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
      const tied = !isSeries && (await findTied(groups, survey, attribute, within));
      if (!tied) continue;

      const facts: Finding['facts'] = { code: 'tied_position', ...tied, within, evidence: evidenceOf(fit) };
      const order = { attribute, ...(within.length > 0 && { within }) };
      // A model can have only one `order` rule. A single list that was never reordered may be a scale of amounts.
      if (isEvident || indexed || fit.lists.length > 1 || !onlyCountsUp(fit))
        return [{ model, facts, rules: { order } }];
      const choices = [
        { label: 'the same value', rules: { keep: [attribute] } },
        { label: 'the last position', rules: { order } },
      ];
      return [{ model, facts, choices }];
    }
    return [];
  },
};

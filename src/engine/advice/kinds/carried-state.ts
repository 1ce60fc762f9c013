import { managedAttributes } from '../../../db/sequelize/metadata';
import type { Choice } from '../../../rules/advice';
import { groupBy } from '../../../support/collections';
import type { Adviser, Finding } from '../adviser';
import { type Copied, isSettled } from '../copied';
import { withUsual } from '../derived/rows';
import { childTally, gathered, owner, type State } from '../state/readers';
import { rulesOf } from '../state/start';
import type { Values } from '../survey';

function choicesOf(states: readonly State[]): Choice[] {
  const resets = states.flatMap(({ reset }) => reset ?? []);
  const kept = { label: 'the same as the source', rules: { keep: states.map(({ name }) => name) } };
  if (resets.length < states.length) return [kept];
  // A record without an owner may be one that nobody can open, or that everybody can.
  if (states[0].topic === 'owner') return [kept, { label: 'nobody', rules: rulesOf(resets) }];
  return [{ label: 'as in a new record', rules: rulesOf(resets) }, kept];
}

function questionOf(
  copied: Copied,
  states: readonly State[],
  rows: readonly Values[],
  unit: 'record' | 'row',
): Finding {
  const hits = rows.filter((row) => states.some((state) => !state.isInitial(row[state.name]))).length;
  const attributes = states.map(({ name }) => name);
  const facts = {
    code: 'carried_state',
    ...copied.about(attributes[0]),
    attributes,
    topic: states[0].topic,
    canReset: states.every(({ reset }) => reset),
    evidence: { hits, total: rows.length, unit },
  } as const;
  return { model: copied.model, facts, choices: choicesOf(states) };
}

/**
 * Asks, in a check, about the root's values with which a new record would not start, and about its children's tallies.
 * Related ones form one question.
 */
export const carriedState: Adviser = {
  async fromStudy({ model, rules, groups }, { survey, depth }, earlier) {
    if (depth !== 'check') return [];
    const isRoot = ({ rows }: Copied, row: number) => !rows.visits[row].isChild;
    const withRoots = groups.filter((copied) => copied.ids.some((row) => isRoot(copied, row)));
    const areChildren = withRoots.length === 0;
    const judged = areChildren ? groups : withRoots;
    const [first] = judged;
    const own: Values[] = [];
    for (const copied of judged)
      for (const { row, values } of await survey.sample(copied))
        if (areChildren || isRoot(copied, row)) own.push(values);
    const rows = areChildren ? own : await withUsual(survey, model, own);

    const explained = earlier.filter(({ facts }) => facts.model === model.name).map(({ facts }) => facts.attribute);
    const taken = new Set([...explained, ...Object.values(managedAttributes(model)), ...model.primaryKeyAttributes]);
    const states: State[] = [];
    for (const place of first.places) {
      const { name, field } = place;
      if (taken.has(name) || !field.written || field.changes || isSettled(first.context, rules, name)) continue;
      const read = areChildren ? childTally : gathered;
      const owned = areChildren ? undefined : await owner(first, place, rows);
      const state = owned ?? (first.open.includes(place) && (await read(first, place, rows)));
      if (state && own.some((row) => !state.isInitial(row[name]))) states.push(state);
    }
    const questions = groupBy(states, ({ topic, reset }) => `${topic} ${topic === 'owner' || reset !== undefined}`);
    return [...questions.values()].map((related) => questionOf(first, related, own, areChildren ? 'row' : 'record'));
  },
};

import { groupBy } from '../../../support/collections';

/** How well lists of numbers fit the idea that each one counts up from the same start, in the same steps. */
export interface Run {
  /** The logarithm of how much more likely that makes the lists than numbers drawn without regard to their list. */
  evidence: number;
  /** The lists that fit. */
  hits: number;
  /** The steps that no row holds, as deletions leave them. */
  holes: number;
  start: number;
  step: number;
}

/** What a tie, a list that doesn't fit, and a value between two steps take from the evidence. */
const [TIE, MISFIT, MIDPOINT] = [3, 3, 0.3];

const sum = (numbers: readonly number[]) => numbers.reduce((total, each) => total + each, 0);

function commonest(numbers: readonly number[]): number | undefined {
  const groups = [...groupBy(numbers, (each) => each).values()];
  return groups.sort((a, b) => b.length - a.length || a[0] - b[0])[0]?.[0];
}

function measure(lists: readonly number[][], start: number, step: number): Run | undefined {
  const stepsOf = (list: number[]) =>
    list.flatMap((value) => {
      const steps = (value - start) / step;
      return Math.round(steps) >= 0 && Math.abs(steps - Math.round(steps)) < 1e-6 ? Math.round(steps) : [];
    });
  const onSteps = lists.map(stepsOf);
  const all = onSteps.flat();
  const size = sum(lists.map(({ length }) => length));
  if (all.length < size / 2) return undefined;

  const frequency = groupBy(all, (each) => each);
  let [evidence, hits, holes, fitting, held] = [-MIDPOINT * (size - all.length), 0, 0, 0, 0];
  for (const [at, steps] of onSteps.entries()) {
    const apart = [...new Set(steps)];
    const span = Math.max(-1, ...apart) + 1;
    if (apart.length === 0 || span > 2 * lists[at].length + 2) {
      evidence -= Math.min(MISFIT, lists[at].length);
      continue;
    }
    // By chance, a list has these values with the product of their frequencies, in any of their orders.
    evidence -= sum(apart.map((each, i) => Math.log(((i + 1) * frequency.get(each)!.length) / all.length)));
    evidence -= TIE * (steps.length - apart.length);
    [hits, holes, fitting, held] = [
      hits + 1,
      holes + span - apart.length,
      fitting + lists[at].length,
      held + apart.length,
    ];
  }
  if (fitting < 0.7 * size) return undefined;
  const rate = holes / (holes + held);
  if (holes > 0) evidence += holes * Math.log(rate) + held * Math.log(1 - rate);
  return { evidence, hits, holes, start, step };
}

/** The start and step that explain the lists best. A list of positions starts at 0, at 1 or at one step. */
export function runOf(lists: readonly number[][]): Run | undefined {
  const sorted = lists.map((list) => list.toSorted((a, b) => a - b));
  const gaps = sorted.flatMap((list) => list.slice(1).map((value, at) => Number((value - list[at]).toPrecision(12))));
  const usual = [gaps, sorted.map(([first]) => first)].map((some) => commonest(some.filter((each) => each > 0)) ?? 1);
  const runs = [...new Set([1, ...usual])].flatMap((step) =>
    [...new Set([0, 1, step])].flatMap((start) => measure(sorted, start, step) ?? []),
  );
  return runs.sort((a, b) => b.evidence - a.evidence)[0];
}

const pairsIn = (groups: Iterable<readonly unknown[]>) =>
  sum([...groups].map(({ length }) => (length * (length - 1)) / 2));
const tiesIn = (values: readonly unknown[]) => pairsIn(groupBy(values, (each) => each).values());

/** How many more pairs of siblings would tie by chance than do. It is highest for the widest lists without ties. */
export function avoidedTies(lists: readonly (readonly unknown[])[]): number {
  const all = lists.flat();
  const expected = all.length > 1 ? (pairsIn(lists) * tiesIn(all)) / pairsIn([all]) : 0;
  return expected - TIE * sum(lists.map(tiesIn));
}

/** Whether each value decides the next one, as when a table is filled by cycling through a few values. */
export function isCycle(values: readonly unknown[]): boolean {
  const next = new Map(values.slice(1).map((value, at) => [values[at], value]));
  return next.size <= values.length / 2 && values.slice(1).every((value, at) => next.get(values[at]) === value);
}

import type { Derivation, Evidence } from '../../../support/notices/advice';
import { groupBy } from '../../../support/collections';
import { cellToken, type Token } from '../../cells/keys';
import type { Dependents } from '../dependents';
import { endsWithNoun, nounsOf, phraseOf } from '../names';
import { distinct, type Survey, type Values } from '../survey';
import { bitsOfAgreement } from './chance';
import { dataColumnsOf, isMeasurable, isSameValue, isTime, measured, measuresOf, numberIn } from './measures';
import type { Measure, Measured, Named } from './measures';
import { isTrace, mayBeTrace } from './presence';

/** An attribute's values follow from a relation's rows. */
export interface Explanation extends Derivation {
  name: string;
  evidence: Evidence;
  /** The agreement is so close, or the name so clear, that the attribute can't be a limit that is often reached. */
  isCertain: boolean;
}

export const OWNERS = { preview: 30, check: 100 };
const FEW_OWNERS = 8;
const ROWS = { preview: 1000, check: 5000 };
const [MIN_COUNTED, MAX_COUNTED] = [10_000, 250_000];
/** Chance agrees this well about once in a thousand tries. */
const BITS = 10;
const COUNT: Derivation = { measure: 'count', of: [] };
const COUNTING = /(^| )(count|counter|cnt|total|num|number|nb|nr|n|of|cache|cached)(?= |$)/g;
const LIMITING = /(^| )(max|maximum|min|minimum|limit|capacity|quota|required|per|id)( |$)/;
const TOTALLING = /(^| )(total|subtotal|sum|avg|average|last|latest)( |$)/;

type Naming = 'names the rows' | 'counts' | 'other';

function namingOf(attribute: string, { association }: Dependents): Naming {
  const phrase = phraseOf(attribute);
  const rest = phrase.replace(COUNTING, '').trim();
  const nouns = [phraseOf(association.name), ...nounsOf(association.target.model)];
  // `lessonNumber` is a position, and `orderTotal` a sum of money.
  if (/ (number|total|nr)$/.test(phrase)) return 'other';
  if (endsWithNoun(rest, nouns) || nouns.some((noun) => endsWithNoun(noun, [rest]))) return 'names the rows';
  return rest === phrase ? 'other' : 'counts';
}

const mayCount = ({ name, column }: Named) => column.kind === 'integer' && !LIMITING.test(phraseOf(name));

/** Compares an attribute with a measure. Owners for which both are 0 or empty don't count as agreeing. */
function compare({ name, column }: Named, derivation: Derivation, owners: readonly Values[], results: Measured[]) {
  const pairs = results.map((result, at) => ({ ...result, held: numberIn(column, owners[at][name]) ?? 0 }));
  const same = pairs.filter(({ held, value }) => isSameValue(derivation, held, value));
  const agreeing = same.filter(({ held }) => held !== 0);
  const misses = pairs.length - same.length;
  const total = agreeing.length + misses;
  return {
    agreeing,
    share: total > 0 ? agreeing.length / total : 0,
    numbers: new Set(agreeing.map(({ held }) => held)).size,
    computed: agreeing.filter(({ isComputed }) => isComputed).length,
    bits: bitsOfAgreement(
      same.map(({ held }) => held),
      misses,
    ),
    evidence: { hits: same.length, total: pairs.length, unit: 'row' } satisfies Evidence,
  };
}

/** The vaguer the name, the more rows and distinct counts must agree. */
function asCounter(candidate: Named, dependents: Dependents, owners: readonly Values[], counts: number[]) {
  if (!mayCount(candidate)) return undefined;
  const results = counts.map((value) => ({ value, isComputed: value > 1 }));
  const { agreeing, share, numbers, computed, bits, evidence } = compare(candidate, COUNT, owners, results);
  const naming = namingOf(candidate.name, dependents);
  const isClear = {
    'names the rows': share >= 0.5,
    counts: share >= 0.9 && numbers >= 2,
    other: share >= 0.9 && numbers >= 3 && agreeing.length >= 5,
  }[naming];
  const counter = { ...COUNT, name: candidate.name, evidence };
  if (isClear || (share >= 0.6 && computed > 0 && bits >= BITS))
    return { ...counter, isCertain: naming !== 'other' || share >= 0.8 };
  // A small table can't give that much evidence. A rating of 1 to 5 matches four counts once in 625 tries, so ask.
  return share === 1 && computed >= 4 && numbers >= 2 ? { ...counter, isCertain: false } : undefined;
}

function asMeasure(candidate: Named, measure: Measure, owners: readonly Values[], results: Measured[]) {
  const isCount = measure.measure === 'count';
  if (candidate.column.kind === 'text') return undefined;
  if (isCount ? !mayCount(candidate) : isTime(candidate.column) !== (measure.measure === 'latest')) return undefined;
  const { agreeing, share, numbers, computed, bits, evidence } = compare(candidate, measure, owners, results);
  // An amount or a time has many possible values, so each distinct one that agrees is evidence in itself.
  const amounts = new Set(agreeing.map(({ held }) => held).filter((held) => held > 10 || !Number.isInteger(held)));
  const isNamed = !isCount && TOTALLING.test(phraseOf(candidate.name));
  const weight = bits + (isCount ? 0 : amounts.size * 3);
  const isClear = isNamed && share === 1 && computed > 0 && amounts.size > 0;
  // Rows that only repeat their owner's price would not explain why each owner without rows has none.
  const without = results.filter(({ value }) => value === undefined).length;
  const isFed = computed >= 2 || (measure.measure === 'sum' && share >= 0.95 && without >= FEW_OWNERS);
  if (!isClear && (share < 0.7 || numbers < 2 || !isFed || weight < BITS)) return undefined;
  return { measure: measure.measure, of: measure.of, name: candidate.name, evidence, isCertain: false };
}

function asTrace(
  candidate: Named,
  of: readonly string[],
  owners: readonly Values[],
  counts: number[],
): Explanation | undefined {
  if (LIMITING.test(phraseOf(candidate.name)) || !isTrace(candidate, owners, counts, of.length > 0)) return undefined;
  const evidence = { hits: owners.length, total: owners.length, unit: 'row' } as const;
  return { measure: 'presence', of, name: candidate.name, evidence, isCertain: false };
}

/** The rows of as many of the owners as fit the limit, each owner's in full. */
async function rowsOf(survey: Survey, dependents: Dependents, owners: Values[], counts: number[], names: string[]) {
  const { key } = dependents.association.source;
  let room = ROWS[survey.depth];
  const fitting = owners.filter((_, at) => counts[at] <= room && (room -= counts[at]) >= 0);
  const among: [string, Values[string][]] = [dependents.key, distinct(fitting, key)];
  const rows = await survey.rows({ ...dependents, among }, [dependents.key, ...names], ROWS[survey.depth]);
  const byOwner = groupBy(rows, (row) => cellToken(row[dependents.key]));
  return { fitting, rows, lists: fitting.map((owner) => byOwner.get(cellToken(owner[key])) ?? []) };
}

/** The explanation that fits the most rows. Of equals, the first is taken, and mere presence comes last. */
export function best<T extends Explanation>(explanations: readonly (T | undefined)[]): T | undefined {
  const share = ({ evidence, measure }: T) => (measure === 'presence' ? 0 : evidence.hits / evidence.total);
  return explanations.filter((each) => each !== undefined).sort((a, b) => share(b) - share(a))[0];
}

/**
 * Finds the candidates that are derived from the dependents, judged on the `own` rows and a sample of their table. It
 * takes one grouped count, and for what that leaves unexplained, one bounded read of the dependents.
 */
export async function explain(survey: Survey, dependents: Dependents, candidates: Named[], own: readonly Values[]) {
  const { model, key } = dependents.association.source;
  const all = [own, await survey.usual(model)].flatMap((rows) => rows.slice(0, OWNERS[survey.depth]));
  let owners = [...new Map(all.map((row) => [row[key], row])).values()].filter((row) => row[key] != null);

  const heldBy = ({ name }: Named) => owners.map((row) => Number(row[name] ?? 0));
  // Skip the queries for attributes that wouldn't qualify even if every row agreed.
  const mayBeTotal = ({ name }: Named) => distinct(owners, name).length > 2 || TOTALLING.test(phraseOf(name));
  const counters = candidates.filter((each) => asCounter(each, dependents, owners, heldBy(each)));
  const hopeful = candidates.filter((each) => counters.includes(each) || mayBeTotal(each) || mayBeTrace(each));
  const sums = counters.map((each) => heldBy(each).reduce((sum, count) => sum + count, 0));
  const expected = Math.max(0, ...sums.filter((sum) => sum <= MAX_COUNTED));
  const most = survey.depth === 'check' ? MAX_COUNTED : Math.min(expected * 2 + MIN_COUNTED, MAX_COUNTED);
  const count = () => survey.count({ ...dependents, among: [dependents.key, distinct(owners, key)] }, most);
  let sizes = hopeful.length > 0 ? await count() : new Map<Token, number>();
  if (!sizes && owners.length > FEW_OWNERS) {
    // These owners have too many rows to count, but a few of them may not.
    owners = owners.slice(0, FEW_OWNERS);
    sizes = await count();
  }
  const sizeOf = (owner: Values) => sizes?.get(cellToken(owner[key])) ?? 0;
  if (!sizes?.size) return { explanations: [], sizeOf };

  const counts = owners.map(sizeOf);
  const found: (Explanation | undefined)[] = hopeful.map((each) => asCounter(each, dependents, owners, counts));
  const traces = hopeful.map((each) => asTrace(each, [], owners, counts));
  const isOpen = (at: number) => !found[at] || found[at].evidence.hits < found[at].evidence.total;
  const columns = (await dataColumnsOf(survey, dependents.model)).filter(
    (each) => isMeasurable(each) && each.name !== dependents.key,
  );
  if (columns.length > 0 && hopeful.some((_, at) => isOpen(at))) {
    const names = columns.map(({ name }) => name);
    const { fitting, rows, lists } = await rowsOf(survey, dependents, owners, counts, names);
    for (const measure of measuresOf(columns, rows)) {
      const results = lists.map((list) => measured(measure, list));
      // A condition that all these rows meet adds nothing to the plain count.
      if (measure.measure === 'count' && results.every(({ value = 0 }, at) => value === lists[at].length)) continue;
      const matching = results.map(({ value = 0 }) => value);
      for (const [at, each] of hopeful.entries()) {
        if (isOpen(at)) found[at] = best([found[at], asMeasure(each, measure, fitting, results)]);
        if (measure.measure === 'count') traces[at] ??= asTrace(each, measure.of, fitting, matching);
      }
    }
  }
  return { explanations: found.flatMap((each, at) => each ?? traces[at] ?? []), sizeOf };
}

import type { Token } from '../../cells/keys';
import type { Sample, Values } from './sample';

/** How many distinct values of a column are compared with each table's keys. */
const PROBES = 40;
/** Evidence is a natural logarithm of odds. Chance reaches this much once in 160,000 tries. */
export const CERTAIN = 12;

/** Evenly spaced values, from the smallest to the largest. */
export function probesOf(distinct: Iterable<Token>, most = PROBES): Token[] {
  const all = [...distinct].sort((a, b) => (a < b ? -1 : 1));
  if (all.length <= most) return all;
  return Array.from({ length: most }, (_, at) => all[Math.round((at * (all.length - 1)) / (most - 1))]);
}

export interface Fit {
  /** The share of the values that are keys of the table. */
  share: number;
  /** How unlikely it is that other data would have hit those keys. */
  evidence: number;
  /** The share of the table's range of keys that the values span. */
  span: number;
}

const looksRandom = (text: string) => text.length >= 8 && /^[\w-]+$/.test(text) && /\d\D|[a-z][A-Z].*[A-Z]/.test(text);

/** A unique column that other columns may reference. */
export class Target {
  /** Roughly how many rows the table has. */
  readonly count: number;
  /** Its keys are too far apart to judge values beyond the sample by their range. */
  readonly needsLookUp: boolean;
  private readonly range?: { least: number; sampled: number; most: number; density: number };

  constructor(
    readonly sample: Sample,
    readonly values: Values,
  ) {
    const numbers = [...values.index.keys()].filter((key) => typeof key === 'number');
    if (numbers.length > 0 && numbers.length === values.index.size) {
      const [least, sampled] = [Math.min(...numbers), Math.max(...numbers)];
      this.range = { least, sampled, most: values.last ?? sampled, density: numbers.length / (sampled - least + 1) };
    }
    const { range } = this;
    this.count = range ? (range.most - range.least + 1) * range.density : sample.size;
    this.needsLookUp = !sample.isWhole && (!range || range.density < 0.05 || values.last === undefined);
  }

  private has(token: Token): boolean {
    const { values, range } = this;
    if (values.index.has(token) || values.found.has(token)) return true;
    return !this.needsLookUp && typeof token === 'number' && !!range && token > range.sampled && token <= range.most;
  }

  fit(probes: readonly Token[]): Fit {
    const hits = probes.filter((token) => this.has(token));
    const share = hits.length / Math.max(probes.length, 1);
    const { range } = this;
    if (hits.length === 0) return { share, evidence: 0, span: 0 };
    if (!range) return { share, evidence: CERTAIN * hits.filter((hit) => looksRandom(String(hit))).length, span: 0 };

    const [least, most] = [Number(hits[0]), Number(hits.at(-1))];
    const span = (most - least + 1) / (range.most - range.least + 1);
    const verified = this.needsLookUp ? hits : hits.filter((hit) => Number(hit) <= range.sampled);
    const ofGaps = verified.length * -Math.log(range.density);
    // Serial keys that start far from 1 are a narrow target, but only values that spread over them have aimed at it.
    const ofOffset = span >= 0.5 ? Math.min(hits.length, 5) * Math.log(range.most / (range.most - range.least + 1)) : 0;
    const areYears = least >= 1900 && most <= 2100;
    return { share, span, evidence: ofGaps + (areYears || !(ofOffset > 0) ? 0 : ofOffset) };
  }
}

/** Whether rows with one value follow each other far more often than chance gives, as one parent's children do. */
export function comesInRuns(values: Values, rows: readonly number[]): boolean {
  const keys = rows.flatMap((row) => values.keyAt(row) ?? []);
  const counts = new Map<Token, number>();
  for (const key of keys) counts.set(key, (counts.get(key) ?? 0) + 1);
  const possible = keys.length - counts.size;
  const byChance = [...counts.values()].reduce((sum, count) => sum + (count * (count - 1)) / keys.length, 0);
  const repeats = keys.filter((key, at) => key === keys[at - 1]).length;
  return possible >= 4 && repeats >= 0.7 * possible && repeats >= 2 * byChance;
}

import type { CellFormat } from '../../../db/sessions/database';
import { betweenOf } from '../../../engine/adjust/ranking';
import { isTooLong, whyUnfit } from '../../../engine/cells/encode';
import { comparerOf, RankedList } from '../../../engine/cells/ranks/ranked-list';
import type { Ordering } from './orderings';

/** A row of a merged list. */
export interface Numbered {
  /** The position of a row that keeps its place. */
  present?: string;
  /** The position of the row's source. */
  wanted?: string;
}

/** Gives positions to the rows of merged lists. Its methods return `undefined` if the column can't hold them. */
export class Numbering {
  readonly compare: (a: string, b: string) => number;

  constructor(
    private readonly format: CellFormat,
    private readonly ordering: Ordering,
  ) {
    this.compare = comparerOf(format, ordering.lists.position);
  }

  fitting(positions: string[] | undefined): string[] | undefined {
    const { position } = this.ordering.lists;
    const fits = (each: string) => !whyUnfit(this.format, position, each) && !isTooLong(position, each);
    return positions?.every(fits) ? positions : undefined;
  }

  /** `before` are the list's positions until now, in order. `others` are those of its soft-deleted rows. */
  number(items: readonly Numbered[], before: readonly string[], others: readonly string[]): string[] | undefined {
    if (this.ordering.isRanked) return this.fitting(this.between(items, others));
    const numbers = before.map(BigInt);
    // A list that counts 1, 2, 3 goes on doing so. One position alone shows that only if it is where such lists start.
    const isDense =
      numbers.every((each, at) => each === numbers[0] + BigInt(at)) && (numbers.length > 1 || numbers[0] <= 1n);
    return this.fitting((isDense ? items.map((_, at) => numbers[0] + BigInt(at)) : pushing(items)).map(String));
  }

  /** Positions that differ from all the `taken` ones, of which there must be at least one. */
  spare(taken: readonly string[], count: number): string[] | undefined {
    if (count === 0) return [];
    if (this.ordering.lists.position.kind !== 'integer') {
      const list = this.ranked(taken);
      if (list.isUnderstood) return list.take(taken.length, count) ?? list.take(0, count);
      const used = new Set(taken);
      const texts = Array.from({ length: count + used.size }, (_, at) => `~${at.toString(36)}`);
      return this.fitting(texts.filter((text) => !used.has(text)).slice(0, count));
    }
    const sorted = taken.toSorted(this.compare);
    const from = (start: bigint, step: number) =>
      this.fitting(Array.from({ length: count }, (_, at) => String(start + BigInt(step * (at + 1)))));
    return from(BigInt(sorted[sorted.length - 1]), 1) ?? from(BigInt(sorted[0]), -1);
  }

  private ranked(positions: readonly string[]): RankedList {
    const { lists, order } = this.ordering;
    return new RankedList(this.format, lists.position, positions, betweenOf(lists.model, order, lists.position));
  }

  /** Each run of placed rows takes its sources' positions if they fit between its neighbours, and new ones if not. */
  private between(items: readonly Numbered[], others: readonly string[]): string[] | undefined {
    const held = [...items.flatMap(({ present }) => present ?? []), ...others];
    const taken = new Set(held.map((each) => each.toLowerCase()));
    const sample = held.length > 0 ? held : items.flatMap(({ wanted }) => wanted ?? []).slice(0, 1);
    let list: RankedList | undefined;
    const positions: string[] = [];
    for (let start = 0, end = 0; start < items.length; start = ++end) {
      while (end < items.length && items[end].present === undefined) end++;
      const [low, high] = [positions.at(-1), items.at(end)?.present];
      const wanted = items.slice(start, end).map((item) => item.wanted);
      const line = [low, ...wanted, high].filter((each) => each !== undefined);
      const fits =
        wanted.length === 0 ||
        (wanted.every((each) => each !== undefined && !taken.has(each.toLowerCase())) &&
          line.every((each, at) => at === 0 || this.compare(line[at - 1], each) < 0));
      if (!fits && sample.length === 0) return undefined;
      if (!fits) list ??= this.ranked(sample);
      const gap = () => (low === undefined ? 0 : list!.gapAfter(low));
      const made = fits ? wanted : list!.isUnderstood && list!.take(gap(), wanted.length);
      if (!made) return undefined;
      for (const each of [...made, high]) if (each !== undefined) positions.push(each);
    }
    return positions;
  }
}

/** In a list with gaps, a placed row takes its source's position if that fits. Otherwise it pushes its followers on. */
function pushing(items: readonly Numbered[]): bigint[] {
  const numberOf = (text: string | undefined) => (text === undefined ? undefined : BigInt(text));
  const following: (bigint | undefined)[] = new Array(items.length);
  for (let at = items.length - 2; at >= 0; at--) following[at] = numberOf(items[at + 1].present) ?? following[at + 1];
  const positions: bigint[] = [];
  for (const [at, { present, wanted }] of items.entries()) {
    const [last, next, own] = [positions.at(-1), following[at], numberOf(present ?? wanted)];
    const fits = own !== undefined && (last === undefined || own > last);
    if (present !== undefined && present === items[at - 1]?.present) positions.push(last!);
    else if (fits && (present !== undefined || next === undefined || own < next)) positions.push(own);
    else positions.push(last === undefined ? (next ?? 1n) : last + 1n);
  }
  return positions;
}

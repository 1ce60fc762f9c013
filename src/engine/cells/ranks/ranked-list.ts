import type { Column } from '../../../db/dialects/schema';
import type { CellFormat } from '../../../db/sessions/database';
import { isTooLong, whyUnfit } from '../encode';
import { add, divide, type Fixed, unitsAt, whole } from './fixed-point';
import { isNumber, type Notation, notationOf, readNumber } from './notations';

/** The space between two neighbours. At an end of the list, one of them is missing. */
export interface Gap {
  before?: string;
  after?: string;
}

/** An application's own function for a position in a gap. */
export type Between = (gap: Gap) => string | undefined;

type Compare = (a: string, b: string) => number;

/** Text positions are defined by the order of their characters' codes, whatever the column's collation. */
const byCodes: Compare = (a, b) => (a < b ? -1 : Number(a > b));
const ignoringCase: Compare = (a, b) => byCodes(a.toLowerCase(), b.toLowerCase());

/** Compares positions as the column stores them: two numbers that round to one float are equal. */
export function comparerOf({ dialect }: CellFormat, { kind, baseType }: Column): Compare {
  const { isDynamic } = dialect.types;
  if (kind === 'text') return byCodes;
  const isSingle = kind === 'float' && !isDynamic && /^(real|float)/.test(baseType);
  if (isSingle) return (a, b) => Math.fround(Number(a)) - Math.fround(Number(b));
  const isExact = kind === 'integer' || (kind === 'decimal' && !isDynamic);
  return (a, b) =>
    Number(a) - Number(b) ||
    (isExact && isNumber(a) && isNumber(b) ? Number(add(10, readNumber(a), readNumber(b), -1).units) : 0);
}

function ascends(compare: Compare, { before, after }: Gap, positions: readonly string[]): boolean {
  const all = [before, ...positions, after].filter((each) => each !== undefined);
  return all.every((each, at) => at === 0 || compare(all[at - 1], each) < 0);
}

/** Halves the gap again and again, so that many positions don't crowd at one end of it. */
function bisect(between: Between, gap: Gap, count: number): (string | undefined)[] {
  if (count === 0) return [];
  const middle = between(gap);
  if (middle === undefined) return [undefined];
  const lower = Math.floor(count / 2);
  return [
    ...bisect(between, { ...gap, after: middle }, lower),
    middle,
    ...bisect(between, { ...gap, before: middle }, count - lower - 1),
  ];
}

/** How many of a list's gaps are measured to find its usual spacing. */
const MEASURED_GAPS = 50;

/** The positions of one list whose rows never move, because a new position is made between two others. */
export class RankedList {
  private readonly compare: Compare;
  private readonly positions: string[];
  private readonly notation: ReturnType<typeof notationOf>;
  /** In lower case, because a unique index may ignore case. */
  private readonly taken: Set<string>;

  /** There must be at least one position. */
  constructor(
    private readonly format: CellFormat,
    private readonly column: Column,
    positions: readonly string[],
    private readonly between?: Between,
  ) {
    this.compare = comparerOf(format, column);
    this.positions = positions.toSorted(this.compare);
    this.notation = notationOf(column, positions);
    this.taken = new Set(positions.map((each) => each.toLowerCase()));
  }

  get isUnderstood(): boolean {
    return Boolean(this.between ?? this.notation);
  }

  /** The number of positions up to and including this one, which is the index of the gap that follows it. */
  gapAfter(position: string): number {
    let [low, high] = [0, this.positions.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.compare(this.positions[middle], position) <= 0) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  /** Takes `count` ascending positions in the gap with this index, if the column can hold so many there. */
  take(index: number, count: number): string[] | undefined {
    const { column, format } = this;
    const gap: Gap = { before: this.positions[index - 1], after: this.positions[index] };
    const fits = (each: string) => !whyUnfit(format, column, each) && !isTooLong(column, each);
    const valid = this.candidates(gap, count).filter(
      (each) => each.every(fits) && ascends(this.compare, gap, each) && this.areFree(each),
    );
    // Many collations ignore case, so we prefer positions that are in order under those too.
    const chosen = valid.find((each) => column.kind !== 'text' || ascends(ignoringCase, gap, each)) ?? valid.at(0);
    for (const each of chosen ?? []) this.taken.add(each.toLowerCase());
    return chosen;
  }

  private areFree(positions: readonly string[]): boolean {
    if (!this.column.loose) return true;
    const folded = positions.map((each) => each.toLowerCase());
    return new Set(folded).size === folded.length && !folded.some((each) => this.taken.has(each));
  }

  /** Ways to fill the gap, the most natural first. */
  private candidates(gap: Gap, count: number): string[][] {
    if (this.between) {
      const made = bisect(this.between, gap, count);
      return made.every((each) => each !== undefined) ? [made] : [];
    }
    const notation = this.notation!(gap.before ?? gap.after!);
    const natural = this.spans(notation, gap, count).flatMap(([low, high]) => {
      const numbers = divide(notation.radix, low, high, count, notation.maxPlaces);
      return numbers ? [numbers.map((each) => notation.write(each))] : [];
    });
    if (!notation.isExtensible || natural.length === 0) return natural;
    // Digits have no case. The zeros keep the positions before a neighbour that starts with the same stem.
    const stem = gap.before ?? natural[0][0];
    const zeros = gap.after?.startsWith(stem) ? /^0*/.exec(gap.after.slice(stem.length))![0].length + 1 : 0;
    const extended = (padding: number) =>
      natural[0].map((_, i) => `${stem}${String(i).padStart(padding + String(count).length, '0')}5`);
    return [...natural, extended(zeros), extended(zeros + 1)];
  }

  /** The ranges to divide, best first. At an end of the list, the first one continues the list's spacing. */
  private spans(notation: Notation, { before, after }: Gap, count: number): [Fixed, Fixed][] {
    const { radix, floor, ceiling } = notation;
    const [low, high] = [before, after].map((each) => (each === undefined ? each : notation.read(each)));
    if (low && high) return [[low, high]];
    const isBelow = (a: Fixed, b: Fixed) => add(radix, a, b, -1).units < 0n;
    const step = notation.step ?? this.spacing(notation);
    if (low) {
      const end = add(radix, low, step, count + 1);
      return [[low, ceiling && isBelow(ceiling, end) ? ceiling : end]];
    }
    const start = add(radix, high!, step, -count - 1);
    const span: [Fixed, Fixed] = [floor && isBelow(start, floor) ? floor : start, high!];
    // Many applications allow only positive numbers, so a list of those stays positive for as long as it can.
    return !notation.step && start.units < 0n ? [[whole(0n), high!], span] : [span];
  }

  /** The median distance between the last positions, as a whole number. A single position is its own spacing. */
  private spacing(notation: Notation): Fixed {
    const last = this.positions.slice(-MEASURED_GAPS).map((each) => unitsAt(10, notation.read(each), 0));
    const gaps = last.length > 1 ? last.slice(1).map((each, at) => each - last[at]) : last;
    const median = gaps.sort((a, b) => Number(a - b))[gaps.length >> 1];
    return whole(median > 1n ? median : 1n);
  }
}

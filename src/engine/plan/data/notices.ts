import { entry } from '../../../support/collections';
import { type CloneError, failure } from '../../../support/errors';
import { blockerOf, codeOf, warningOf } from '../../../support/notices';
import type { Blocker, ErrorFacts, Facts, Warning, WarningFacts } from '../../../support/notices';

/** How many notices of each kind are listed individually. The rest are only counted. */
const NAMED = 20;

/** A list of notices that drops duplicates, joins those that differ only in their copy, and caps the number of each kind. */
export class NoticeList<F extends Facts> {
  private readonly kinds = new Map<string, { named: Map<string, F>; more: number }>();

  add(facts: F): void {
    const name = `${codeOf(facts)}/${facts.model}/${facts.attribute}`;
    const kind = entry(this.kinds, name, () => ({ named: new Map<string, F>(), more: 0 }));
    const text = JSON.stringify({ ...facts, series: undefined });
    const known = kind.named.get(text);
    if (known?.series && facts.series) {
      const copies = [...new Set([...known.series.copies, ...facts.series.copies])].sort((a, b) => a - b);
      kind.named.set(text, { ...known, series: { ...known.series, copies } });
    }
    if (known) return;
    if (kind.named.size < NAMED) kind.named.set(text, facts);
    else kind.more++;
  }

  all(): F[] {
    return [...this.kinds.values()].flatMap(({ named, more }) => {
      const list = [...named.values()];
      const { model, attribute } = list[0];
      const rest = { reason: 'more_rows', code: codeOf(list[0]), model, attribute, count: more } as F;
      return more === 0 ? list : [...list, rest];
    });
  }
}

/** The blockers and warnings of a plan. */
export class Notices {
  private readonly warningList = new NoticeList<WarningFacts>();
  private readonly blockerList = new NoticeList<ErrorFacts>();
  private readonly tallies = new Map<string, WarningFacts & { count: number }>();
  /** The error that a blocked copy throws. */
  private firstError?: CloneError;

  warn(facts: WarningFacts): void {
    this.warningList.add(facts);
  }

  /** Adds to a warning that counts rows. */
  tally(facts: WarningFacts & { count: number }): void {
    if (facts.count === 0) return;
    const empty = { ...facts, count: 0 };
    entry(this.tallies, JSON.stringify(empty), () => empty).count += facts.count;
  }

  /** Makes the counts so far hold for `times` copies, except at the paths whose rows all copies share. */
  repeatTallies(times: number, sharedPaths: ReadonlySet<unknown>): void {
    for (const facts of this.tallies.values()) {
      if (!('path' in facts && sharedPaths.has(facts.path))) facts.count *= times;
    }
  }

  block(facts: ErrorFacts, cause?: unknown): void {
    this.firstError ??= failure(facts, cause);
    this.blockerList.add(facts);
  }

  /** Adds a blocker that takes precedence over earlier ones as the error that is thrown. */
  blockFirst(facts: ErrorFacts): void {
    this.firstError = undefined;
    this.block(facts);
  }

  throwIfBlocked(): void {
    if (this.firstError) throw this.firstError;
  }

  get warnings(): Warning[] {
    return [...this.tallies.values(), ...this.warningList.all()].map(warningOf);
  }

  get blockers(): Blocker[] {
    return this.blockerList.all().map(blockerOf);
  }
}

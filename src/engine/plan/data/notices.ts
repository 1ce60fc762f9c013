import { entry } from '../../../support/collections';
import { failure } from '../../../support/errors';
import type { CloneError } from '../../../support/errors';
import { blockerOf, codeOf, warningOf } from '../../../support/notices';
import type { Blocker, ErrorFacts, Facts, Warning, WarningFacts } from '../../../support/notices';

/** Of each kind, this many name their row. The rest are counted. */
const NAMED = 20;

/** Notices without repeats, and without a flood of one kind. */
export class NoticeList<F extends Facts> {
  private readonly kinds = new Map<string, { named: Map<string, F>; more: number }>();

  add(facts: F): void {
    const name = `${codeOf(facts)}/${facts.model}/${facts.attribute}`;
    const kind = entry(this.kinds, name, () => ({ named: new Map<string, F>(), more: 0 }));
    const text = JSON.stringify(facts);
    if (kind.named.has(text)) return;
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

/** What stands in the way of a copy, and what its user should know. */
export class Notices {
  private readonly warningList = new NoticeList<WarningFacts>();
  private readonly blockerList = new NoticeList<ErrorFacts>();
  private readonly tallies = new Map<string, WarningFacts & { count: number }>();
  /** What a copy throws. */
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

  block(facts: ErrorFacts, cause?: unknown): void {
    this.firstError ??= failure(facts, cause);
    this.blockerList.add(facts);
  }

  /** A blocker that a copy throws in place of any other. */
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

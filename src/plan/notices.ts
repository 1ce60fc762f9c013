import { entry } from '../database/batches';
import { CloneError } from '../errors';
import type { CloneErrorCode, Subject } from '../errors';
import type { Blocker, Warning } from '../types';

/** Of each kind, this many name their row. The rest are counted. */
const NAMED = 20;

interface Notice extends Subject {
  code: string;
  message: string;
  count?: number;
}

class List<T extends Notice> {
  private readonly kinds = new Map<string, { named: T[]; more: number }>();

  add(notice: T): void {
    const kind = entry(this.kinds, `${notice.code}/${notice.model}/${notice.attribute}`, () => ({
      named: [],
      more: 0,
    }));
    if (kind.named.some(({ message }) => message === notice.message)) return;
    if (kind.named.length < NAMED) kind.named.push(notice);
    else kind.more++;
  }

  all(): T[] {
    return [...this.kinds.values()].flatMap(({ named, more }) => {
      if (more === 0) return named;
      const { code, model, attribute } = named[0];
      const message = `The same goes for ${more} more ${model} ${more === 1 ? 'row' : 'rows'}.`;
      return [...named, { code, message, model, ...(attribute && { attribute }), count: more } as T];
    });
  }
}

export function warningList(): { add(warning: Warning): void; all(): Warning[] } {
  return new List<Warning>();
}

/** What stands in the way of a copy, and what its user should know. */
export class Notices {
  private readonly warningList = new List<Warning>();
  private readonly blockerList = new List<Blocker>();
  private readonly tallies = new Map<string, { warning: Omit<Warning, 'message'>; say: (count: number) => string }>();
  /** What a copy throws. */
  firstError?: CloneError;

  warn(warning: Warning): void {
    this.warningList.add(warning);
  }

  /** Adds to a warning that counts rows. */
  tally(key: string, warning: Omit<Warning, 'message'> & { count: number }, say: (count: number) => string): void {
    if (warning.count === 0) return;
    entry(this.tallies, `${warning.code}/${key}`, () => ({ warning: { ...warning, count: 0 }, say })).warning.count! +=
      warning.count;
  }

  block(code: CloneErrorCode, message: string, { cause, ...subject }: Subject & { cause?: unknown } = {}): void {
    this.firstError ??= new CloneError(code, message, { ...subject, cause });
    this.blockerList.add({ code, message, ...subject });
  }

  get warnings(): Warning[] {
    const tallied = [...this.tallies.values()].map(({ warning, say }) => ({
      ...warning,
      message: say(warning.count!),
    }));
    return [...tallied, ...this.warningList.all()];
  }

  get blockers(): Blocker[] {
    return this.blockerList.all();
  }
}

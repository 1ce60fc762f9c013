// After its inserts, a copy on MySQL has two questions left: whether their sources were unchanged, and which keys the
// last of them gave. Where no other work needs the answers, both go along with the statement that reads the copy back.
import type { Rider } from '../../db/dialects/contract';
import type { Context } from '../plan/context';
import type { RowSet } from '../plan/data/row-set';
import { countersOf } from '../plan/values/counters';
import { Comparison } from './unchanged';
import { targetsOf } from './units';

const lastReads = new WeakMap<Context, LastRead>();

/** One record is copied, and nothing comes after its rows that reads or changes any. */
async function endsWithRows(context: Context): Promise<boolean> {
  const { plan, hooks, request } = context;
  const [root, ...others] = plan.roots;
  if (!root?.rows.locator.length || others.length > 0) return false;
  if (context.crossesDatabases || plan.receiver || request.options.scope || plan.fileCopies.length > 0) return false;
  if (plan.tables.some(({ everyRules }) => everyRules.some((rules) => hooks.stepsAfter(rules).length > 0)))
    return false;
  return (await countersOf(context)).length === 0;
}

export class LastRead {
  private keys?: Rider;

  private constructor(private readonly context: Context) {}

  /** Says whether this copy has one. Call it before the first insert. */
  static async open(context: Context): Promise<boolean> {
    const hasOne = Comparison.of(context).isAllInOne && (await endsWithRows(context));
    if (hasOne) lastReads.set(context, new LastRead(context));
    return hasOne;
  }

  static of(context: Context): LastRead | undefined {
    return lastReads.get(context);
  }

  /** Whether the keys of an insert can wait: the database numbers no rows after these, and no copy refers to them. */
  mayRead(rows: RowSet, batch: readonly number[]): boolean {
    const { plan } = this.context;
    const isNumberedLater = (other: RowSet) => other !== rows && other.fields.some((field) => field.awaitsSerial());
    const needsKeys = (other: RowSet) => isNumberedLater(other) || targetsOf(plan, other).has(rows);
    return batch.length === rows.size && rows !== plan.roots[0]!.rows && !plan.tables.some(needsKeys);
  }

  readKeys(keys: Rider): void {
    this.keys = keys;
  }

  /** The comparison comes first, since the keys are only right in the snapshot that it makes sure of. */
  riders(): Rider[] {
    return [Comparison.of(this.context).rider(), this.keys].filter((rider) => rider !== undefined);
  }
}

// Detects source rows that another transaction changed after planning, on databases whose insert wouldn't notice.
import { keysSql, ROW } from '../../db/sessions/columns';
import { concurrentChange } from '../../db/sessions/concurrent-change';
import { entry, groupBy } from '../../support/collections';
import type { Context } from '../plan/context';
import type { Position, RowSet } from '../plan/data/row-set';
import { originalsOf } from '../plan/source/cells';

/** Beyond these limits, queued rows are compared before the next insert, so that no statement grows too long. */
const [MAX_WAITING_ROWS, MAX_WAITING_BATCHES] = [1000, 50];

const comparisons = new WeakMap<Context, Comparison>();

/** Whether whole rows are sent: to another database, or because a join can't pick one of several identical rows. */
export function isSentWhole({ crossesDatabases }: Context, rows: RowSet): boolean {
  return crossesDatabases || rows.identical.size > 0;
}

const locksList = (rows: RowSet) => rows.everyRules.some(({ order, tree }) => order ?? tree);

/**
 * Locks source rows and compares them with the snapshot. An insert locks the rows it reads, so the comparison can
 * follow it. It can also run earlier, but not before a hook or a list lock that might wait for those rows.
 */
export class Comparison {
  private readonly waiting: { rows: RowSet; ids: readonly number[] }[] = [];
  /** The rows that have been compared or are queued for comparison. */
  private readonly taken = new Map<RowSet, Uint8Array>();

  /** The transaction relies on a snapshot that it didn't request, and no statement has verified that yet. */
  private isAssuming: boolean;

  private constructor(private readonly context: Context) {
    this.isAssuming = context.target.assumesSnapshot;
  }

  static of(context: Context): Comparison {
    return entry(comparisons, context, () => new Comparison(context));
  }

  /** Runs `write`, then compares the rows it read. A changed row is reported instead of an error it may have caused. */
  async around(write: () => Promise<void>): Promise<void> {
    const { target } = this.context;
    try {
      await write();
    } catch (error) {
      if (['unique', 'invalid'].includes(target.database.classify(error).kind)) await this.compare();
      throw error;
    }
    await this.compare();
  }

  /** Queues rows that an insert is about to read. */
  async expect(rows: RowSet, ids: readonly number[]): Promise<void> {
    if (this.isLong) await this.compare();
    this.add(rows, ids);
  }

  /**
   * Compares rows whose hooks have finished, while other rows' hooks run. It never waits for a lock, because a deadlock
   * would roll back the transaction that the hooks are using. Rows that it can't lock stay queued.
   */
  async ahead(positions: readonly Position[]): Promise<void> {
    if (this.context.target.guard !== 'comparison') return;
    for (const [rows, group] of groupBy(positions, (position) => position.rows)) {
      const ids = group.map(({ row }) => row);
      if (!locksList(rows)) this.add(rows, ids);
    }
    await this.compare({ waits: false }).catch((error: unknown) => {
      if (this.context.target.database.classify(error).kind !== 'transient') throw error;
    });
  }

  /** Throws if a queued row has changed. */
  private async compare({ waits = true } = {}): Promise<void> {
    if (this.waiting.length === 0 && !this.isAssuming) return;
    const { target, request } = this.context;
    const [[firstChanged]] = await target.dialect.cells(target, [this.sql(waits)], '');
    const batches = this.waiting.splice(0);
    this.isAssuming = false;
    if (firstChanged === null) return;
    throw concurrentChange(batches[Number(firstChanged)]?.rows.model ?? request.roots[0].model, 'changed');
  }

  private get isLong(): boolean {
    const rowCount = this.waiting.reduce((sum, { ids }) => sum + ids.length, 0);
    return this.waiting.length > MAX_WAITING_BATCHES || rowCount > MAX_WAITING_ROWS;
  }

  private add(rows: RowSet, ids: readonly number[]): void {
    if (this.context.target.guard !== 'comparison' || isSentWhole(this.context, rows)) return;
    // A row that is identified by its contents can't be found once it has changed.
    if (rows.table.identity.some(({ pseudo }) => pseudo)) return;
    const taken = entry(this.taken, rows, () => new Uint8Array(rows.size));
    const others = originalsOf(rows, ids).filter((row) => !taken[row]);
    for (const row of others) taken[row] = 1;
    if (others.length > 0) this.waiting.push({ rows, ids: others });
  }

  private sql(waits: boolean): string {
    const { dialect } = this.context.target;
    const batches = this.waiting.map(({ rows, ids }) => {
      const where = keysSql(dialect, rows.vectors(rows.identity, ids), ROW, false);
      return { table: rows.table, alias: ROW, where, count: ids.length };
    });
    return dialect.firstChanged!(batches, { assumed: this.isAssuming, waits });
  }
}

import type { ModelClass } from '../../db/sequelize/metadata';
import type { Database } from '../../db/sessions/database';
import { Session } from '../../db/sessions/session';
import type { Side } from '../../engine/cells/key-table';
import { checkShape } from '../../rules/shapes';
import type { Progress } from '../../support/progress';
import { type Entry, hashOf, isOpen, isRunId, toRun } from './entry';
import { LIMIT, searchHistory } from './history';
import { lineageOf } from './lineage';
import { activeRuns } from './logged-run';
import { adoptWaiting, failIfIdle, isAttended, LOST, seemsAbandoned, seemsLost } from './lost-runs';
import { findEntry, IS_OPEN, selectEntries } from './tables';
import type { HistoryQuery, Lineage, Run } from './types';
import { waitingEntries } from './waiting-runs';

/** What the log asks of the queue. */
interface Jobs {
  readonly durable: boolean;
  has(id: string): Promise<boolean>;
  progress(id: string): Promise<Progress | null>;
}

/** Reads the log. A run whose process has died is marked as failed when it is first looked at. */
export class AuditLog {
  constructor(
    private readonly database: Database,
    private readonly queue: Jobs,
    /** Removes what a dead run left in the stores. It must not reject. */
    private readonly cleanUpAfter: (runId: string) => Promise<void>,
  ) {}

  private get session(): Session {
    return new Session(this.database, null);
  }

  async history(query: HistoryQuery): Promise<Run[]> {
    await this.failLost(await selectEntries(this.session, `${IS_OPEN} AND (queue = 'process' OR queue IS NULL)`));
    return Promise.all((await searchHistory(this.session, query)).map((entry) => this.present(entry)));
  }

  async byId(id: unknown): Promise<Run | null> {
    return isRunId(id) ? this.find('id', id, (entry) => entry.id) : null;
  }

  byIdempotencyKey(key: string): Promise<Run | null> {
    return this.find('idempotency_hash', hashOf(key), (entry) => entry.idempotencyHash);
  }

  lineage(
    { model, key }: { model: ModelClass; key: unknown },
    side: Side,
    options: { limit?: number },
  ): Promise<Lineage[]> {
    checkShape(options, { limit: LIMIT }, 'the options');
    return lineageOf(this.session, model, key, side, options.limit ?? 50);
  }

  /** Marks as failed the runs with no heartbeat since `cutOff`, and returns their number. */
  async sweep(cutOff: number): Promise<number> {
    const { database, queue } = this;
    let count = await adoptWaiting(database, ({ aliveAt }) => aliveAt <= cutOff);
    for (const entry of await selectEntries(this.session, `${IS_OPEN} AND alive_at <= ${cutOff}`)) {
      // If this cloner has no durable queue to ask, assume that the job is still queued.
      const isQueued = entry.queue === 'durable' && (!queue.durable || (await queue.has(entry.id)));
      if (!isQueued && !isAttended(database, entry) && (await failIfIdle(database, entry.id, LOST))) count++;
    }
    return count;
  }

  async present(entry: Entry): Promise<Run> {
    if (!isOpen(entry)) return toRun(entry);
    const here = activeRuns(this.database).find((logged) => logged.entry.id === entry.id && logged.progress);
    const isShared = !here && entry.queue === 'durable' && entry.status === 'running';
    return toRun(entry, isShared ? await this.queue.progress(entry.id).catch(() => null) : here?.progress);
  }

  private async find(
    column: 'id' | 'idempotency_hash',
    value: string,
    of: (entry: Entry) => unknown,
  ): Promise<Run | null> {
    // An entry may be waiting for SQLite's write lock. Check those first, since one could be inserted meanwhile.
    const queued = activeRuns(this.database).flatMap(({ entry }) => (entry.queue === 'process' ? entry : []));
    const waiting = [...queued, ...(await waitingEntries(this.database))].find((entry) => of(entry) === value);
    let entry = (await findEntry(this.session, column, value)) ?? waiting;
    if (entry && seemsLost(this.database, entry)) {
      await this.failLost([entry]);
      entry = await findEntry(this.session, column, value);
    } else if (entry && (await seemsAbandoned(this.database, entry))) {
      await this.failAsLost(entry);
      entry = await findEntry(this.session, column, value);
    }
    return entry ? this.present(entry) : null;
  }

  private async failLost(entries: readonly Entry[]): Promise<void> {
    const { database } = this;
    await adoptWaiting(database, (entry) => seemsLost(database, entry));
    for (const entry of entries) if (seemsLost(database, entry)) await this.failAsLost(entry);
  }

  private async failAsLost({ id }: Entry): Promise<void> {
    if (await failIfIdle(this.database, id, LOST)) await this.cleanUpAfter(id);
  }
}

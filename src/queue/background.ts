import { setTimeout as sleep } from 'node:timers/promises';
import type { Model } from 'sequelize';
import { isOpen, runErrorOf, toRun } from '../audit/entry';
import type { AuditLog } from '../audit/log';
import { failIfIdle, HEARTBEAT_MS } from '../audit/lost-runs';
import { findEntry, RUNS } from '../audit/tables';
import { entryFor, Ticket, ticketsOf } from '../audit/ticket';
import type { Run } from '../audit/types';
import { captureContext, Scope } from '../database/scope';
import { Session } from '../database/session';
import { writeAlone, WRITER } from '../database/transaction';
import { abortError } from '../errors';
import { invalidRules } from '../rules/names';
import { prepareCall } from '../run/call';
import type { Call } from '../run/call';
import { Duplication } from '../run/duplicate';
import type { Settings } from '../run/settings';
import { cleanUpAfter } from '../run/sweep';
import type { CloneOptions } from '../types';
import type { Job, JobControl, Queue } from './contract';
import { InProcessQueue } from './in-process';
import { isReadable, payloadOf, readPayload } from './payload';

/** How long `cancel` waits for a run of this process to end, so that its answer can say so. */
const CANCEL_WAIT_MS = 1000;

interface Work {
  call: Call;
  ticket: Ticket;
  inContext?: ReturnType<typeof captureContext>;
}

/** Hands runs to the queue, and makes the copies that it delivers. */
export class BackgroundRuns {
  /** The calls behind the jobs of a queue that is not durable. They may hold anything, functions too. */
  private readonly local = new Map<string, Work>();
  private working?: Promise<void>;
  private heartbeat?: NodeJS.Timeout;

  constructor(
    private readonly settings: Settings,
    private readonly queue: Queue,
    private readonly log: AuditLog,
  ) {}

  async enqueue(records: readonly Model[], options: CloneOptions): Promise<Run> {
    const { queue, settings } = this;
    const { database } = settings;
    const call = prepareCall(settings, records, options?.transaction ? options : { ...options, transaction: null });
    if (records.length === 0) throw invalidRules('A run needs at least one record.');
    if (options.transaction) {
      throw invalidRules(
        'A background run can\'t join a transaction. Enqueue it after the commit, without "transaction".',
      );
    }
    if (queue.durable && database.dialect.singleWriter && Scope.current(database.sequelize, undefined)) {
      throw invalidRules(
        'On SQLite a job can\'t be recorded inside a transaction. Enqueue it in a "committed" listener.',
      );
    }
    const data = queue.durable ? payloadOf({ ...call, request: { ...call.request, options } }) : null;
    // A repeat needs no room.
    const isRepeat = options.idempotencyKey !== undefined && (await this.log.byIdempotencyKey(options.idempotencyKey));
    if (queue instanceof InProcessQueue && !isRepeat) queue.checkRoom();
    if (!queue.durable) await this.work();

    const ticket = new Ticket(database, entryFor(call.request, queue.durable ? 'durable' : 'process'));
    const isNew = await ticket.open().catch((error) => {
      ticket.release();
      throw error;
    });
    const { entry } = ticket;
    if (!isNew) return (ticket.release(), this.log.present(entry));
    try {
      if (!queue.durable) this.remember(call, ticket);
      await queue.add({ id: entry.id, data });
    } catch (error) {
      this.local.delete(entry.id);
      const mustWait = database.turns.isBusy(WRITER);
      const withdrawn = ticket.withdraw();
      if (!mustWait) await withdrawn;
      throw error;
    }
    if (queue.durable) ticket.release();
    return toRun(entry);
  }

  work(): Promise<void> {
    this.working ??= this.queue.work((job, control) => this.handle(job, control));
    return this.working.catch((error) => {
      this.working = undefined;
      throw error;
    });
  }

  async cancel(id: string): Promise<Run | null> {
    const { database } = this.settings;
    const run = await this.log.byId(id);
    if (!run || run.finishedAt) return run;
    const here = ticketsOf(database).filter(({ entry }) => entry.id === id);
    for (const { cancellation } of here) cancellation.abort();
    await this.queue.cancel(id);
    if (here.length > 0) {
      await Promise.race([
        Promise.all(here.map(({ released }) => released)),
        sleep(CANCEL_WAIT_MS, null, { ref: false }),
      ]);
    } else if (await failIfIdle(database, id, runErrorOf(abortError(AbortSignal.abort())))) {
      await cleanUpAfter(this.settings, id);
    }
    return this.log.byId(id);
  }

  private remember(call: Call, ticket: Ticket): void {
    this.local.set(ticket.entry.id, { call, ticket, inContext: captureContext(this.settings.sequelize) });
    this.heartbeat ??= setInterval(() => void this.vouch().catch(() => {}), HEARTBEAT_MS).unref();
  }

  /** A run that is being copied shows that by its lock. Those that wait need a sign of life. */
  private async vouch(): Promise<void> {
    const { database } = this.settings;
    if (this.local.size === 0) this.heartbeat = void clearInterval(this.heartbeat);
    const ids = [...this.local].flatMap(([id, { ticket }]) => (ticket.progress ? [] : `'${id}'`));
    if (ids.length === 0 || database.turns.isBusy(WRITER)) return;
    await writeAlone(database, (session) =>
      session.update(`UPDATE ${RUNS} SET alive_at = ${Date.now()} WHERE id IN (${ids})`),
    );
  }

  private async handle(job: Job, { signal, report }: JobControl): Promise<void> {
    const found = this.queue.durable ? await this.revive(job) : this.local.get(job.id);
    if (!found) return;
    const duplication = new Duplication(found.call, { ticket: found.ticket, signal, report });
    try {
      await (found.inContext?.(() => duplication.run()) ?? duplication.run());
    } catch (error) {
      if (!duplication.recorded) throw error;
    } finally {
      this.local.delete(job.id);
    }
  }

  /** The call behind a durable job, unless its run has ended. */
  private async revive({ id, data }: Job): Promise<Work | undefined> {
    const { settings } = this;
    const entry = await findEntry(new Session(settings.database, null), 'id', id);
    // The job has been delivered before, and its worker may have died.
    if (entry && entry.status !== 'queued') await cleanUpAfter(settings, id);
    if (!entry || !isOpen(entry)) return undefined;
    if (!isReadable(data)) throw new Error(`The job of run ${id} is from a later release. Upgrade this worker.`);

    const ticket = new Ticket(settings.database, entry);
    try {
      const [records, options] = await readPayload(data, settings.sequelize);
      return { call: prepareCall(settings, records, { ...options, transaction: null }), ticket };
    } catch (error) {
      await ticket.fail(error).finally(ticket.release);
      return undefined;
    }
  }
}

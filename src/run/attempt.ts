import { randomBytes } from 'node:crypto';
import type { Entry } from '../audit/entry';
import { newRunId } from '../audit/entry';
import type { Ticket } from '../audit/ticket';
import type { Outcome } from '../database/scope';
import type { Session } from '../database/session';
import { wordsOf } from '../database/session';
import { inTransaction } from '../database/transaction';
import { CloneError, messageOf, throwIfAborted } from '../errors';
import { execute } from '../execute';
import type { Meter } from '../execute/progress';
import { Collision } from '../execute/refusals';
import { Shipment } from '../execute/shipment';
import { buildPlan } from '../plan/build';
import { takeFingerprint } from '../plan/fingerprint';
import { Plan } from '../plan/plan';
import type { Sessions } from '../plan/plan';
import type { Call } from './call';
import { detailsOf, madeBy, replayOf } from './results';
import type { Made } from './results';
import type { Retries } from './retries';
import { withSessions } from './sessions';
import { wasCommitted, witnessOf } from './verdict';
import type { Witness } from './verdict';

/** The run had failed, or was cancelled, before this attempt got hold of it. */
export class RunOver extends CloneError {
  constructor({ details }: Entry) {
    super('aborted', details.error!.message);
  }
}

/** One try at a copy, in one transaction. When it fails, it leaves nothing that it could remove. */
export class Attempt {
  readonly shipment: Shipment;
  made?: Made;
  witness!: Witness;
  private record?: (session: Session) => Promise<void>;

  constructor(
    private readonly call: Call,
    private readonly ticket: Ticket | undefined,
    private readonly meter: Meter,
    private readonly retries: Retries,
  ) {
    this.shipment = new Shipment(`${ticket?.entry.id ?? newRunId()}-${randomBytes(4).toString('hex')}`);
  }

  async run(): Promise<this> {
    const { call, shipment } = this;
    let outcome: Outcome | undefined;
    const purpose = {
      readOnly: false,
      isFirst: !this.retries.hasMetOthers,
      signal: call.request.options.signal,
      onEnd: (end: Outcome) => void (outcome = end),
    };
    try {
      await withSessions(call, purpose, (sessions) =>
        this.copy(sessions).catch(async (error) => {
          // While the rows still hold their keys, no other copy can have chosen the same names for its files.
          await shipment.undo();
          throw error;
        }),
      );
    } catch (error) {
      if (this.made?.replayed) return this;
      const isKept =
        outcome === 'unknown' ? await wasCommitted(call.target, shipment.token, this.witness) : outcome === 'committed';
      if (isKept === undefined) {
        shipment.abandon();
        const message = `The commit failed with ${wordsOf(error)}, and the database can't be reached to ask whether the copy was kept. If it was, it is whole.`;
        throw new CloneError('database_failed', message, {
          cause: new Error('The commit went unanswered', { cause: error }),
        });
      }
      if (!isKept) throw (await shipment.undo(), outcome === 'unknown' ? this.commitError(error) : error);
      if (outcome === 'unknown' && !(error as { original?: unknown } | null)?.original) {
        const message = `The copy is complete, but an afterCommit callback failed: ${messageOf(error)}`;
        this.made!.warnings.push({ code: 'listener_failed', message });
      }
      // The log's own transaction has gone with the error, when the copy is in another database.
      if (call.source !== call.target && this.record) await inTransaction(call.source, {}, this.record).catch(() => {});
    }
    return this;
  }

  /** A deferred unique constraint tells only now that another copy has taken a value. */
  private commitError(cause: unknown): unknown {
    if (this.call.target.classify(cause).kind !== 'unique') return cause;
    const renamed = this.made!.warnings.filter(({ code }) => code === 'renamed').map(({ message }) => message);
    const message = `The database refused the copy, because a value must be unique: ${wordsOf(cause)}. Give the copy another value.`;
    return new Collision(message, { cause }, renamed);
  }

  private async copy(sessions: Sessions): Promise<void> {
    const { call, ticket, meter, retries } = this;
    const { fingerprint, signal } = call.request.options;
    const ended = await (call.within.source
      ? ticket?.claimWithin(sessions.source, retries.hasWaited)
      : ticket?.claim(sessions.source));
    if (ended?.status === 'failed') throw new RunOver(ended);
    if (ended) return void (this.made = await replayOf(ended, call, sessions));

    meter.restart();
    const plan = new Plan(call.request, sessions, 'copy', retries.lost);
    await buildPlan(plan);
    if (fingerprint !== undefined && plan.isWhole) await takeFingerprint(plan);
    plan.throwIfBlocked();
    await execute(plan, this.shipment, meter);

    const made = await madeBy(plan, call);
    this.witness = witnessOf(plan);
    meter.enter('committing');
    if (ticket) {
      const details = detailsOf(plan, made);
      this.record = (session) => ticket.succeed(session, details, made.keys);
      await this.record(sessions.source);
    }
    throwIfAborted(signal);
    this.made = made;
  }
}

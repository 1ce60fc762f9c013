import { entryFor, Occupied, Ticket } from '../audit/ticket';
import type { Outcome, Scope } from '../database/scope';
import { publicError } from '../database/session';
import { abortError, CloneError, messageOf, throwIfAborted } from '../errors';
import { Meter } from '../execute/progress';
import { sweepFiles } from '../files/sweep';
import type { CloneResult, OutcomeEvent, Progress, Warning } from '../types';
import { pairsOf } from '../values/key-table';
import { Attempt, RunOver } from './attempt';
import type { Call } from './call';
import { resultsOf } from './results';
import { Retries } from './retries';
import { wasCommitted } from './verdict';

/** What a queue adds to a call. */
export interface Background {
  ticket: Ticket;
  signal: AbortSignal;
  report(progress: Progress): void;
}

/** A copy from its first attempt to the moment at which its fate is known, and everyone has been told. */
export class Duplication {
  /** The log knows how it ended. */
  recorded = true;
  private readonly call: Call;
  private readonly ticket?: Ticket;
  private readonly meter: Meter;

  constructor(
    call: Call,
    private readonly background?: Background,
  ) {
    const { request, settings, source } = call;
    const ticket = background?.ticket ?? (settings.audit ? new Ticket(source, entryFor(request, null)) : undefined);
    const signals = [request.options.signal, ticket?.cancellation.signal, background?.signal].filter(
      (each) => each !== undefined,
    );
    const signal = signals.length > 1 ? AbortSignal.any(signals) : signals.at(0);
    const watchers = [
      request.options.onProgress,
      background?.report,
      ticket && ((now: Progress) => (ticket.progress = now)),
    ];
    this.call = { ...call, request: { ...request, options: { ...request.options, signal } } };
    this.ticket = ticket;
    this.meter = new Meter(watchers.filter((each) => each !== undefined));
  }

  async run(): Promise<CloneResult[]> {
    const { call, ticket } = this;
    const { within, request } = call;
    const attempt = await this.attempts().catch(async (thrown) => {
      const { signal } = request.options;
      const isAbort = signal?.aborted && (thrown as CloneError | null)?.code === 'storage_failed';
      const error = isAbort ? abortError(signal) : publicError(thrown);
      await this.fail(error, false);
      throw error;
    });

    const made = attempt.made!;
    const forget = request.known.isGiven ? request.known.record(pairsOf(made.keys)) : undefined;
    if (made.replayed) ticket!.release();
    else if (within.target) within.target.onEnd((outcome) => this.settle(attempt, outcome, forget));
    else await this.finish(attempt);
    this.meter.enter('done');
    return resultsOf(made, call, ticket?.entry.id);
  }

  private async attempts(): Promise<Attempt> {
    const { call, ticket, meter, background } = this;
    const { signal, idempotencyKey } = call.request.options;
    const retries = new Retries(call, signal);
    let isOpen = call.within.source !== undefined;
    throwIfAborted(signal);
    return retries.run(async () => {
      if (!isOpen) await (background ? ticket!.start() : ticket?.open());
      isOpen = true;
      try {
        return await new Attempt(call, ticket, meter, retries).run();
      } catch (error) {
        if (!(error instanceof RunOver) || background || idempotencyKey === undefined) throw error;
        ticket!.renew(call.request);
        isOpen = false;
        throw new Occupied();
      }
    });
  }

  /** The caller's transaction has ended. */
  private async settle(attempt: Attempt, outcome: Outcome, forget?: () => void): Promise<void> {
    const { target, source, request } = this.call;
    const { shipment, witness } = attempt;
    const { stores, token } = shipment;
    const matters =
      this.ticket || forget || stores.length > 0 || request.roots.some(({ model }) => this.hasListeners(model));
    const isSure =
      outcome === 'rolledBack' || (outcome !== 'unknown' && !(target.dialect.rollsBackInSilence && matters));
    const isKept = isSure ? outcome !== 'rolledBack' : await wasCommitted(target, token, witness);
    if (isKept) return this.finish(attempt);

    forget?.();
    if (isSure) await shipment.undo();
    shipment.abandon();
    // The caller may have committed, having deleted only the root. A sweep keeps whatever a row points at.
    if (!isSure) await sweepFiles({ stores, databases: [target], olderThanMs: 0, prefix: token }).catch(() => {});
    const error = new CloneError('aborted', 'The transaction that the copy was made in was not committed.');
    await this.fail(error, source !== target && isKept === false);
  }

  private hasListeners(model: Call['request']['roots'][number]['model']): boolean {
    const { listeners } = this.call.request;
    return listeners('committed', model).length + listeners('failed', model).length > 0;
  }

  /** The copy is committed, so nothing here may fail the call. */
  private async finish({ shipment, made }: Attempt): Promise<void> {
    const { records, request, within } = this.call;
    const { warnings, clones } = made!;
    const warn = (warning: Warning) => {
      warnings.push(warning);
      // Nobody reads the result after this.
      if (within.target || this.background) process.emitWarning(warning.message);
    };
    if (!(await shipment.keep())) {
      warn({
        code: 'cleanup_failed',
        message: "The copy is complete, but its files' manifest is left for the next sweep.",
      });
    }
    this.ticket?.release();
    for (const [at, { model }] of request.roots.entries()) {
      for (const listener of request.listeners('committed', model)) {
        try {
          await listener(clones[at], records[at], this.event);
        } catch (error) {
          const message = `The copy is complete, but a "committed" listener failed: ${messageOf(error)}`;
          warn({ code: 'listener_failed', message, model: model.name });
        }
      }
    }
  }

  private async fail(error: unknown, overrule: boolean): Promise<void> {
    const { ticket } = this;
    const { records, request, within } = this.call;
    const record = async () => {
      await ticket?.fail(error, overrule).catch(() => (this.recorded = false));
      ticket?.release();
    };
    // The caller's transaction may hold the only connection, and would take the entry with it.
    const open: Scope | undefined = within.source?.outermost;
    if (ticket && open && !open.ended) open.onEnd(record);
    else await record();

    for (const [at, { model }] of request.roots.entries()) {
      for (const listener of request.listeners('failed', model)) {
        try {
          await listener(error, records[at], this.event);
        } catch (thrown) {
          process.emitWarning(`A "failed" listener of the cloner failed: ${messageOf(thrown)}`);
        }
      }
    }
  }

  private get event(): OutcomeEvent {
    const { context, actor } = this.call.request.options;
    return { isChild: false, context, actor, runId: this.ticket?.entry.id };
  }
}

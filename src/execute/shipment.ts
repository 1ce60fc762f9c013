import { setMaxListeners } from 'node:events';
import pMap from 'p-map';
import { groupBy } from '../database/batches';
import { throwIfAborted } from '../errors';
import type { Plan } from '../plan/plan';
import type { Storage } from '../storage/contract';
import { isAlreadyThere, transferFile } from '../storage/transfer';
import { manifestKey, underWay } from '../files/manifest';
import type { Manifest } from '../files/manifest';
import { tableNameOf } from '../model/metadata';
import { checkChosenKeys } from './name-files';
import type { FileCopy } from '../plan/files';
import { storageError } from '../files/stores';

/** The files that one attempt writes, from the manifest to the clean-up. */
export class Shipment {
  /** For each store that has a manifest, the keys that may have been written. */
  private readonly written = new Map<Storage, Set<string>>();

  constructor(readonly token: string) {}

  get stores(): Storage[] {
    return [...this.written.keys()];
  }

  /** The rows must be written by now: on MySQL, they are how a sweep tells that this run is alive. */
  async send(plan: Plan, onCopied: (bytes: number) => void): Promise<void> {
    const { stores, options } = plan.request;
    const { target: session } = plan;
    await checkChosenKeys(plan);
    underWay.add(this.token);
    if (!session.dialect.singleWriter) await session.dialect.hold(session, this.token);

    for (const [store, copies] of groupBy(plan.fileCopies, ({ target }) => target)) {
      this.written.set(store, new Set());
      const manifest = JSON.stringify(manifestOf(plan, this.token, copies));
      try {
        await store.write(manifestKey(this.token), manifest, { contentType: 'application/json', vacant: true });
      } catch (error) {
        throw storageError(error);
      }
    }

    const stop = new AbortController();
    const signal = options.signal ? AbortSignal.any([options.signal, stop.signal]) : stop.signal;
    setMaxListeners(0, signal);
    // This never rejects, so that no transfer is still under way when the clean-up starts.
    const copy = async ({ holder, source, from, target, to, info }: FileCopy) => {
      if (signal.aborted) return;
      this.written.get(target)!.add(to);
      try {
        await transferFile(source, from, target, to, { info, signal, vacant: true });
        onCopied(info.size);
      } catch (error) {
        if (isAlreadyThere(error) && holder.rule.key) this.written.get(target)!.delete(to);
        stop.abort(storageError(error, holder.rows.subject(holder.row, holder.field)));
      }
    };
    await pMap(plan.fileCopies, copy, { concurrency: stores.concurrency });
    throwIfAborted(options.signal);
    stop.signal.throwIfAborted();
  }

  /** The rows are committed. Resolves to `false` when a manifest is left for a sweep. */
  keep(): Promise<boolean> {
    return this.tidy(async () => {});
  }

  /** The rows are not, and never will be. */
  undo(): Promise<boolean> {
    return this.tidy(async (store, keys) => {
      if (keys.length > 0) await store.delete(keys);
    });
  }

  /** Leaves whatever is left to a sweep. */
  abandon(): void {
    this.written.clear();
    underWay.delete(this.token);
  }

  private async tidy(first: (store: Storage, keys: string[]) => Promise<void>): Promise<boolean> {
    const results = await Promise.allSettled(
      [...this.written].map(async ([store, keys]) => {
        await first(store, [...keys]);
        await store.delete([manifestKey(this.token)]);
      }),
    );
    this.abandon();
    return results.every(({ status }) => status === 'fulfilled');
  }
}

function manifestOf(plan: Plan, token: string, copies: readonly FileCopy[]): Manifest {
  const columns = [...groupBy(copies, ({ holder }) => holder.field).values()].flatMap((ofField) =>
    [...groupBy(ofField, ({ holder }) => holder.form)].map(([form, group]) => ({
      table: tableNameOf(plan.targetModel(group[0].holder.rows.model)),
      column: group[0].holder.field.target.name,
      form,
      files: group.map(({ to, item, holder }) => ({ key: to, item, chosen: holder.rule.key !== undefined })),
    })),
  );
  const { rows, row } = plan.roots.find((root) => root !== undefined)!;
  const { locator } = rows;
  const { serials } = plan.target.dialect;
  const witness = {
    table: tableNameOf(plan.targetModel(rows.model)),
    columns: locator.map((field) => field.target.name),
    key: locator.map((field) => field.value(row) ?? null),
    unrepeatable: locator.some(
      ({ edits, target }) =>
        edits[row]?.origin === 'key' && (target.serial ? serials !== 'counted' : target.kind === 'uuid'),
    ),
  };
  return { version: 1, token, createdAt: Date.now(), database: plan.target.database.address, columns, witness };
}

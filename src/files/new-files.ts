import { setMaxListeners } from 'node:events';
import pMap from 'p-map';
import { entry, groupBy } from '../database/batches';
import type { Session } from '../database/session';
import { throwIfAborted } from '../errors';
import type { FileInfo, Storage } from '../storage/contract';
import { alreadyThere } from '../storage/errors';
import { isAlreadyThere, transferFile } from '../storage/transfer';
import type { Subject } from '../terms';
import { manifestKey, underWay, versionFor } from './manifest';
import type { Manifest } from './manifest';
import { storageError } from './stores';

/** A file to write. */
export interface Transfer {
  source: Storage;
  from: string;
  info: FileInfo;
  target: Storage;
  to: string;
}

export interface Transfers<T extends Transfer> {
  files: readonly T[];
  /** The transaction whose rows point at them. */
  session: Session;
  concurrency: number;
  signal?: AbortSignal;
  /** The application chose the key, so it may be that of someone else's object. */
  isChosen(file: T): boolean;
  subjectOf(file: T): Subject;
  /** What a sweep needs to know of one store's files. */
  describe(files: T[]): Pick<Manifest, 'columns' | 'witness'>;
  onCopied(bytes: number): void;
}

/** The files that one attempt writes, from the manifest to the clean-up. */
export class NewFiles {
  /** For each store that has a manifest, the keys that may have been written. */
  private readonly written = new Map<Storage, Set<string>>();

  constructor(readonly token: string) {}

  get stores(): Storage[] {
    return [...this.written.keys()];
  }

  /** The rows must be written by now: on MySQL, they are how a sweep tells that this run is alive. */
  async write<T extends Transfer>(transfers: Transfers<T>): Promise<void> {
    const { files, session } = transfers;
    const { token } = this;
    await checkChosenKeys(transfers);
    underWay.add(this.token);
    if (!session.dialect.singleWriter) await session.dialect.hold(session, this.token);

    for (const [store, copies] of groupBy(files, ({ target }) => target)) {
      this.written.set(store, new Set());
      const { address: database } = session.database;
      const described = transfers.describe(copies);
      const version = versionFor(described.columns);
      const manifest: Manifest = { version, token, createdAt: Date.now(), database, ...described };
      try {
        await store.write(manifestKey(token), JSON.stringify(manifest), {
          contentType: 'application/json',
          vacant: true,
        });
      } catch (error) {
        throw storageError(error);
      }
    }

    const stop = new AbortController();
    const signal = transfers.signal ? AbortSignal.any([transfers.signal, stop.signal]) : stop.signal;
    setMaxListeners(0, signal);
    // This never rejects, so that no transfer is still under way when the clean-up starts.
    const copy = async (file: T) => {
      const { source, from, target, to, info } = file;
      if (signal.aborted) return;
      this.written.get(target)!.add(to);
      try {
        await transferFile(source, from, target, to, { info, signal, vacant: true });
        transfers.onCopied(info.size);
      } catch (error) {
        if (isAlreadyThere(error) && transfers.isChosen(file)) this.written.get(target)!.delete(to);
        stop.abort(storageError(error, transfers.subjectOf(file)));
      }
    };
    await pMap(files, copy, { concurrency: transfers.concurrency });
    throwIfAborted(transfers.signal);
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

/** A chosen key must be free before the manifest names it, or a clean-up could take someone else's object. */
async function checkChosenKeys<T extends Transfer>(transfers: Transfers<T>): Promise<void> {
  const { files, isChosen, subjectOf, signal, concurrency } = transfers;
  const seen = new Map<Storage, Set<string>>();
  const check = async (file: T) => {
    const keys = entry(seen, file.target, () => new Set<string>());
    const isRepeated = keys.has(file.to);
    keys.add(file.to);
    try {
      if (isRepeated || (await file.target.stat(file.to, { signal }))) throw alreadyThere(file.to);
    } catch (error) {
      throw storageError(error, subjectOf(file));
    }
  };
  await pMap(files.filter(isChosen), check, { concurrency });
}

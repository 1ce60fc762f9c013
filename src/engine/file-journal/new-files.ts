import { setMaxListeners } from 'node:events';
import pMap from 'p-map';
import type { Database } from '../../db/sessions/database';
import { Session } from '../../db/sessions/session';
import type { FileInfo, Storage } from '../../storage/contract';
import { alreadyThere } from '../../storage/errors';
import { isAlreadyThere, transferFile } from '../../storage/transfer';
import { entry, groupBy } from '../../support/collections';
import { throwIfAborted } from '../../support/errors';
import type { Subject } from '../../support/terms';
import { manifestKey, REMOVAL, underWay, versionFor } from './manifest';
import type { FileManifest, ManifestColumn, RootRow } from './manifest';
import { unheldKeys } from './referenced';
import { stillThere } from './still-there';
import { storageError } from './stores';
import { forManyListeners } from '../../support/signals';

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
  /** The transaction whose rows reference the files. */
  session: Session;
  concurrency: number;
  signal?: AbortSignal;
  /** Whether the application chose the key, in which case an unrelated object may already have it. */
  isChosen(file: T): boolean;
  subjectOf(file: T): Subject;
  /** What a sweep needs to know of one store's files. */
  describe(files: T[]): Pick<FileManifest, 'columns' | 'witness'>;
  onCopied(bytes: number): void;
}

/** Files to delete from one store, listed under every column that could reference them. */
export interface Removal {
  store: Storage;
  columns: ManifestColumn[];
  /** Row security may hide a referencing row. The manifest then waits for a sweep by a user who sees all rows. */
  isUnproven: boolean;
}

/** One manifest in one store. */
interface Journal {
  store: Storage;
  name: string;
  /** The keys that may have been written. */
  written: Set<string>;
  removal?: Removal & { database: Database };
}

/** The files that one attempt writes or removes, from the manifest to the clean-up. */
export class NewFiles {
  private journals: Journal[] = [];
  /** The keys that the run planned to delete but kept, because they have since been referenced or rewritten. */
  readonly spared: string[] = [];

  constructor(readonly token: string) {}

  get stores(): Storage[] {
    return [...new Set(this.journals.map(({ store }) => store))];
  }

  /** Write the rows first: on MySQL, a sweep detects a live run by its uncommitted rows. */
  async write<T extends Transfer>(transfers: Transfers<T>): Promise<void> {
    const { files, session } = transfers;
    await checkChosenKeys(transfers);
    const manifests = [...groupBy(files, ({ target }) => target)].map(([store, copies]) => {
      const described = transfers.describe(copies);
      return { store, version: versionFor(described.columns), ...described };
    });
    const journals = await this.announce(session, manifests);
    const written = new Map(journals.map((journal) => [journal.store, journal.written]));

    const stop = new AbortController();
    const signal = transfers.signal ? AbortSignal.any([transfers.signal, stop.signal]) : stop.signal;
    setMaxListeners(0, signal);
    // This never rejects, so that no transfer is still under way when the clean-up starts.
    const copy = async (file: T) => {
      const { source, from, target, to, info } = file;
      if (signal.aborted) return;
      written.get(target)!.add(to);
      try {
        await transferFile(source, from, target, to, { info, signal, vacant: true });
        transfers.onCopied(info.size);
      } catch (error) {
        if (isAlreadyThere(error) && transfers.isChosen(file)) written.get(target)!.delete(to);
        stop.abort(storageError(error, transfers.subjectOf(file)));
      }
    };
    await pMap(files, copy, { concurrency: transfers.concurrency });
    throwIfAborted(transfers.signal);
    stop.signal.throwIfAborted();
  }

  /** Schedules these files for deletion after the commit. The transaction must already have written `witness`. */
  async removeLater(session: Session, removals: readonly Removal[], witness: RootRow): Promise<void> {
    if (removals.length === 0) return;
    await this.announce(
      session,
      removals.map((removal) => ({
        store: removal.store,
        version: REMOVAL,
        columns: removal.columns,
        witness,
        removal,
      })),
    );
  }

  private async announce(
    session: Session,
    manifests: (Pick<FileManifest, 'version' | 'columns' | 'witness'> & { store: Storage; removal?: Removal })[],
  ): Promise<Journal[]> {
    const { token } = this;
    const first = this.journals.length;
    if (!session.dialect.singleWriter) await session.dialect.hold(session, token);
    for (const { store, version, columns, witness, removal } of manifests) {
      // A refresh writes and removes files in several steps, and a manifest is never rewritten.
      const earlier = this.journals.filter((journal) => journal.store === store).length;
      const name = earlier === 0 ? token : `${token}-${earlier}`;
      underWay.add(name);
      this.journals.push({
        store,
        name,
        written: new Set(),
        removal: removal && { ...removal, database: session.database },
      });
      const manifest: FileManifest = {
        version,
        token,
        createdAt: Date.now(),
        database: session.database.address,
        columns,
        witness,
      };
      try {
        await store.write(manifestKey(name), JSON.stringify(manifest), {
          contentType: 'application/json',
          vacant: true,
        });
      } catch (error) {
        throw storageError(error);
      }
    }
    return this.journals.slice(first);
  }

  /** Call after the commit. Resolves to `false` if the clean-up failed and a manifest is left for a sweep. */
  keep(): Promise<boolean> {
    const proven = this.journals.filter(({ removal }) => !removal?.isUnproven);
    return this.tidy(proven, async ({ store, removal }) => {
      if (!removal) return;
      const { database, columns } = removal;
      // Since the run checked, a row may have started to reference a file, or the file may have been rewritten.
      const unheld = await unheldKeys(new Session(database, null), columns);
      if (!unheld) throw new Error('Nothing shows that no row holds the files');
      const removed = new Set(await stillThere(store, columns, unheld));
      if (removed.size > 0) await store.delete([...removed]);
      const planned = new Set(columns.flatMap(({ files }) => files.map(({ key }) => key)));
      for (const key of planned) if (!removed.has(key)) this.spared.push(key);
    });
  }

  /** Call when the rows will never be committed. Deletes the files that this attempt wrote. */
  undo(): Promise<boolean> {
    return this.tidy(this.journals, async ({ store, written }) => {
      if (written.size > 0) await store.delete([...written]);
    });
  }

  /** Leaves whatever is left to a sweep. */
  abandon(): void {
    for (const { name } of this.journals) underWay.delete(name);
    this.journals = [];
  }

  private async tidy(journals: readonly Journal[], first: (journal: Journal) => Promise<void>): Promise<boolean> {
    const results = await Promise.allSettled(
      journals.map(async (journal) => {
        await first(journal);
        await journal.store.delete([manifestKey(journal.name)]);
      }),
    );
    this.abandon();
    return results.every(({ status }) => status === 'fulfilled');
  }
}

/** A chosen key must be unused before the manifest lists it, or a clean-up could delete someone else's object. */
async function checkChosenKeys<T extends Transfer>(transfers: Transfers<T>): Promise<void> {
  const { files, isChosen, subjectOf, signal, concurrency } = transfers;
  const seen = new Map<Storage, Set<string>>();
  const check = async (file: T) => {
    const keys = entry(seen, file.target, () => new Set<string>());
    const isRepeated = keys.has(file.to);
    keys.add(file.to);
    try {
      if (isRepeated || (await file.target.stat(file.to, { signal: forManyListeners(signal) })))
        throw alreadyThere(file.to);
    } catch (error) {
      throw storageError(error, subjectOf(file));
    }
  };
  await pMap(files.filter(isChosen), check, { concurrency });
}

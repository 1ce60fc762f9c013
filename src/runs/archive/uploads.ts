import type { Readable } from 'node:stream';
import { Session } from '../../db/sessions/session';
import { RESERVED_PREFIX } from '../../engine/file-journal/keys';
import { storageError } from '../../engine/file-journal/stores';
import type { Storage } from '../../storage/contract';
import { invalidRules } from '../../support/errors';
import { hashOf, isOpen, isRunId, newRunId } from '../audit/entry';
import { findEntry } from '../audit/tables';
import type { Settings } from '../runner/settings';
import { FormFiles } from './form-files';

const PREFIX = `${RESERVED_PREFIX}archives/`;
/** The minimum age for a sweep, because an archive is stored just before its run is recorded. */
const MIN_AGE_MS = 60_000;

/**
 * Archives that are kept in the cloner's storage, where every process can read them. An archive that is named after a
 * run is kept until that run has ended. A sweep deletes any other once it is old enough.
 */
export class Uploads {
  readonly formFiles = new FormFiles((work) => this.use(work));

  constructor(private readonly settings: Settings) {}

  async keep(body: Readable, { id, size }: { id: string; size: number }): Promise<void> {
    await this.use((storage) => storage.write(keyOf(id), body, { contentType: 'application/zip', size, vacant: true }));
  }

  /** Creates a ticket, which identifies an upload in a URL. */
  newTicket(): string {
    return newRunId();
  }

  /** The upload's id for a ticket, which differs for each owner. Like a run's id, it starts with the time. */
  idOf(ticket: string, owner: string): string {
    return ticket.slice(0, 12) + hashOf(`${ticket} ${owner}`).slice(0, 20);
  }

  /** `undefined` when it is gone. */
  read(id: string): Promise<Readable | undefined> {
    return this.use(async (storage) =>
      isRunId(id) && (await storage.stat(keyOf(id))) ? storage.read(keyOf(id)) : undefined,
    );
  }

  /** What can't be removed now is left for a sweep. */
  async drop(id: string): Promise<void> {
    if (isRunId(id)) await this.settings.storage?.delete([keyOf(id)]).catch(() => {});
  }

  /** Deletes the archives and the forms' files that are no longer needed, and returns their number. */
  async sweep(olderThanMs: number): Promise<number> {
    const { storage, database, audit } = this.settings;
    if (!storage) return 0;
    const ids = await this.use(async () => {
      const keys: string[] = [];
      for await (const key of storage.list(PREFIX)) keys.push(key);
      return keys.map((key) => key.slice(PREFIX.length, -'.zip'.length)).filter(isRunId);
    });
    let removed = await this.formFiles.sweep(Math.max(olderThanMs, MIN_AGE_MS));
    for (const id of ids) {
      const entry = audit ? await findEntry(new Session(database, null), 'id', id) : undefined;
      if (entry ? isOpen(entry) : await this.isYoung(id, olderThanMs)) continue;
      await this.use(() => storage.delete([keyOf(id)]));
      removed++;
    }
    return removed;
  }

  private async isYoung(id: string, olderThanMs: number): Promise<boolean> {
    const info = await this.use((storage) => storage.stat(keyOf(id)));
    const storedAt = info?.modifiedAt ?? Number.parseInt(id.slice(0, 12), 16);
    return Date.now() - +storedAt < Math.max(olderThanMs, MIN_AGE_MS);
  }

  private async use<T>(work: (storage: Storage) => Promise<T>): Promise<T> {
    const { storage } = this.settings;
    if (!storage) {
      throw invalidRules(
        'An archive waits for its worker in the storage, and the cloner has none. Pass one, as in new Cloner({ sequelize, storage }).',
      );
    }
    return work(storage).catch((error) => {
      throw storageError(error);
    });
  }
}

const keyOf = (id: string) => `${PREFIX}${id}.zip`;

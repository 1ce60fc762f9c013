import { Readable } from 'node:stream';
import type { Storage } from '../../../storage/contract';
import { noSuchFile, refusedKey } from '../../../storage/errors';
import { propertiesOf } from '../../../storage/transfer';
import { groupBy } from '../../../support/collections';
import type { Archive } from '../format/archive';
import type { ArchivedFile } from '../format/manifest';

/** The files of an archive, as the stores that its rows' files are copied from. */
export class ArchiveFiles {
  private readonly byKey: Map<string, ArchivedFile[]>;
  private readonly byAddress: Map<string, string>;

  constructor(private readonly archive: Archive) {
    this.byKey = groupBy(archive.files, ({ key }) => key);
    this.byAddress = new Map(
      archive.files.flatMap(({ key, addresses = [] }) => addresses.map((address) => [address, key])),
    );
  }

  /** The key of the file that the exported rows referenced by this URL. */
  keyAt(address: string): string | undefined {
    return this.byAddress.get(address);
  }

  /** Files from different stores may share a key, so each file attribute gets its own read-only store. */
  storeFor(holder: string): Storage {
    const find = (key: string) => {
      // The key is untrusted, and the copy's key is derived from it.
      if (/^[\\/]|\0|(^|[\\/])\.\.([\\/]|$)/.test(key)) throw refusedKey(key, 'it could lead out of the store');
      const files = this.byKey.get(key);
      return files?.find(({ heldBy }) => heldBy.includes(holder)) ?? files?.[0];
    };
    const refuse = (): never => {
      throw new Error('An archive is only read');
    };
    return {
      stat: async (key) => {
        const file = find(key);
        return file ? { ...propertiesOf(file.properties), size: file.bytes, etag: file.sha256 } : null;
      },
      read: async (key) => {
        const file = find(key);
        if (!file) throw noSuchFile(key);
        return Readable.from(this.archive.zip.read(file), { objectMode: false });
      },
      write: refuse,
      delete: refuse,
      list: refuse,
    };
  }
}

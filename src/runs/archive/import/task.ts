import type { Key } from '../../../support/terms';
import { formatKey } from '../../../support/text';
import { type Asked, hashOf } from '../../audit/entry';
import type { Made } from '../../copy/results';
import { CopyTask } from '../../copy/task';
import type { AttemptContext, Written } from '../../runner/task';
import type { ImportOptions } from '../types';
import type { ImportCall } from './call';

/** The log is searched by source key, so prefix an archive's keys to keep them from matching local rows. */
const inLog = <R extends { sourceKey: Key }>(record: R): R => ({
  ...record,
  sourceKey: `archive:${formatKey(record.sourceKey, ',')}`,
});

/** An import as a run: a copy whose source is an archive. */
export class ImportTask extends CopyTask {
  constructor(private readonly importing: ImportCall) {
    super(importing);
  }

  override asked(): Asked {
    const { idempotency, records, options, ...asked } = super.asked();
    const { trustKeys = false, withhold, fileName } = this.options as ImportOptions;
    const hash = (own: string) => hashOf(JSON.stringify([own, this.importing.archive.checksum, trustKeys, withhold]));
    const { withhold: _withhold, hidden: _hidden, rootModel: _rootModel, ...shown } = options;
    return {
      ...asked,
      idempotency: idempotency && { ...idempotency, argumentsHash: hash(idempotency.argumentsHash) },
      records: records.map(inLog),
      options: {
        ...shown,
        ...('trustKeys' in shown && { trustKeys }),
        ...(fileName && { fileName }),
        archive: this.importing.archive.checksum,
      },
    };
  }

  override async perform(means: AttemptContext): Promise<Written<Made>> {
    const written = await super.perform(means);
    const details = () => {
      const all = written.details();
      return { ...all, records: all.records?.map(inLog) };
    };
    return { ...written, details, keys: written.keys.map((table) => ({ ...table, imported: true })) };
  }
}

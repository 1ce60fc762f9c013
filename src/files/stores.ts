import { entry } from '../database/batches';
import { CloneError, messageOf, nameRow, quoteValue } from '../errors';
import type { Subject } from '../errors';
import { invalidRules, suggest } from '../rules/names';
import type { FileRule } from '../rules/types';
import type { Storage } from '../storage/contract';
import type { ClonerOptions } from '../types';

const FILES_AT_ONCE = 32;

/** Says which store a file is read from, and which one its copy goes to. */
export class Stores {
  readonly concurrency: number;
  private readonly destination?: Storage;
  private readonly named = new Map<string, Storage>();

  constructor(
    private readonly options: Pick<ClonerOptions, 'storage' | 'storages' | 'fileConcurrency'>,
    toStorage?: Storage | string,
  ) {
    this.concurrency = options.fileConcurrency ?? FILES_AT_ONCE;
    this.destination = toStorage === undefined ? undefined : this.resolve(toStorage);
  }

  find(rule: FileRule): Storage | undefined {
    return rule.storage === undefined ? this.options.storage : this.resolve(rule.storage);
  }

  pair(rule: FileRule, { model, attribute }: Subject): { source: Storage; target: Storage } {
    const source = this.find(rule);
    if (source) return { source, target: this.destination ?? source };
    throw invalidRules(
      `${model}.${attribute} holds files, but the cloner has no storage. Pass one, as in new Cloner({ sequelize, storage }), or say mode: 'share'.`,
      { model, attribute },
    );
  }

  private resolve(storage: Storage | string): Storage {
    if (typeof storage !== 'string') return storage;
    return entry(this.named, storage, () => {
      const { storages = {} } = this.options;
      if (Object.hasOwn(storages, storage)) return storages[storage];
      throw invalidRules(`Unknown storage "${storage}". ${suggest(storage, Object.keys(storages))}`);
    });
  }
}

/** A store's error, with the row and attribute that it concerns. */
export function storageError(cause: unknown, subject: Subject = {}): CloneError {
  const isOurs = cause instanceof CloneError;
  const code = isOurs && cause.code === 'missing_file' ? cause.code : 'storage_failed';
  const place = subject.model ? `${nameRow(subject)}, ${subject.attribute}: ` : '';
  const message = isOurs ? cause.message : `The store failed with ${quoteValue(messageOf(cause))}.`;
  return new CloneError(code, place + message, { ...subject, cause });
}

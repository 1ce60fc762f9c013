import type { FileRule } from '../../rules/types';
import type { Storage } from '../../storage/contract';
import { CloneError, failure, invalidRules, messageOf, shown } from '../../support/errors';
import type { ErrorFacts } from '../../support/notices';
import type { Subject } from '../../support/terms';
import { suggest } from '../../support/text';

const FILES_AT_ONCE = 32;

export interface StoreSettings {
  storage?: Storage;
  storages?: Record<string, Storage>;
  fileConcurrency?: number;
}

/** Says which store a file is read from, and which one its copy goes to. */
export class Stores {
  readonly concurrency: number;
  private readonly destination?: Storage;

  constructor(
    private readonly options: StoreSettings,
    toStorage?: Storage | string,
  ) {
    this.concurrency = options.fileConcurrency ?? FILES_AT_ONCE;
    this.destination = toStorage === undefined ? undefined : this.resolve(toStorage);
  }

  /** The store that a rule's files are read from. An import's rules name the archive as `from`. */
  find(rule: FileRule & { from?: Storage }): Storage | undefined {
    return rule.from ?? this.ownOf(rule);
  }

  /** The cloner's stores. The default store comes first, and has no name. */
  all(): { name?: string; storage: Storage }[] {
    const { storage, storages = {} } = this.options;
    const named = Object.entries(storages).flatMap(([name, each]) => (each === storage ? [] : { name, storage: each }));
    return storage ? [{ storage }, ...named] : named;
  }

  private ownOf(rule: FileRule): Storage | undefined {
    return rule.storage === undefined ? this.options.storage : this.resolve(rule.storage);
  }

  pair(rule: FileRule, { model, attribute }: Subject): { source: Storage; target: Storage } {
    const [source, target] = [this.find(rule), this.destination ?? this.ownOf(rule)];
    if (source && target) return { source, target };
    throw invalidRules(
      `${model}.${attribute} holds files, but the cloner has no storage. Pass one, as in new Cloner({ sequelize, storage }), or say mode: 'share'.`,
      { model, attribute },
    );
  }

  private resolve(storage: Storage | string): Storage {
    if (typeof storage !== 'string') return storage;
    const { storages = {} } = this.options;
    if (Object.hasOwn(storages, storage)) return storages[storage];
    throw invalidRules(`Unknown storage "${storage}". ${suggest(storage, Object.keys(storages))}`);
  }
}

/** A store's error, with the row and attribute that it concerns. */
export function storageFacts(cause: unknown, subject: Subject = {}): ErrorFacts {
  if (!(cause instanceof CloneError)) return { reason: 'store_failed', ...subject, values: shown(messageOf(cause)) };
  const { code, message, facts } = cause;
  if (facts && (code === 'missing_file' || code === 'storage_failed')) return { ...(facts as ErrorFacts), ...subject };
  return { reason: code === 'missing_file' ? 'not_in_own_store' : 'own_store_failed', ...subject, said: message };
}

export function storageError(cause: unknown, subject: Subject = {}): CloneError {
  return failure(storageFacts(cause, subject), cause);
}

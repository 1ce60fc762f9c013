import type { Logger } from 'pino';
import { Cloner, type Queue } from '../index';
import { isCloneError } from '../support/errors';
import { descriptionOf } from './declarations';
import { loadModelsFile, type ModelsFile } from './models-file';
import { clonerSettings, readSettings } from './settings';
import { openQueue, openStorage } from './stores';
import { printNote } from './terminal';

/** The host's models, with its own cloner or one made from the environment. */
export interface Host extends ModelsFile {
  cloner: Cloner;
  /** Set only if the environment configured the queue. */
  queue?: Queue;
  /** True if the models file exports its own cloner. */
  ownCloner: boolean;
}

export interface HostOptions {
  models: string;
}

async function isMigrated(cloner: Cloner): Promise<boolean> {
  try {
    await cloner.history({ limit: 1 });
    return true;
  } catch (error) {
    if (isCloneError(error, 'not_migrated')) return false;
    throw error;
  }
}

async function openHost({ models }: HostOptions): Promise<Host> {
  const file = await loadModelsFile(models);
  if (file.cloner) return { ...file, cloner: file.cloner, ownCloner: true };
  const { sequelize } = file;
  const settings = readSettings(clonerSettings);
  const audit = settings.CLONER_AUDIT ?? (await isMigrated(new Cloner({ sequelize, audit: true })));
  return { ...file, cloner: new Cloner({ sequelize, storage: await openStorage(settings), audit }), ownCloner: false };
}

/** Runs a one-off command; `run` returns the exit code. The audit tables are used if present, but never created. */
export async function withHost(options: HostOptions, run: (host: Host) => Promise<number>): Promise<void> {
  const host = await openHost(options);
  try {
    process.exitCode = await run(host);
  } finally {
    await closeHost(host);
  }
}

async function hostFromEnvironment(file: ModelsFile, log: Logger): Promise<Host> {
  const settings = readSettings(clonerSettings);
  const storage = await openStorage(settings);
  const queue = await openQueue(settings, (err) => log.error({ err }, 'The queue failed'));
  const cloner = new Cloner({
    sequelize: file.sequelize,
    storage,
    audit: settings.CLONER_AUDIT ?? true,
    queue: queue ?? { concurrency: settings.QUEUE_CONCURRENCY },
  });
  const host = { ...file, cloner, queue, ownCloner: false };
  noteMissingStore(host);
  return host;
}

/** Opens the host for a long-running command: `serve` or `worker`. */
export async function openService({ models }: HostOptions, log: Logger): Promise<Host> {
  const file = await loadModelsFile(models);
  return file.cloner ? { ...file, cloner: file.cloner, ownCloner: true } : hostFromEnvironment(file, log);
}

/** The library's error mentions `new Cloner`, which command-line users never call, so name the variables. */
export function noteMissingStore({ cloner, ownCloner }: Host): void {
  if (ownCloner || cloner.storage) return;
  const homeless = Object.values(cloner.sequelize.models).flatMap((model) =>
    (descriptionOf(cloner, model)?.files ?? []).flatMap(({ attribute, storage }) =>
      storage ? [] : `${model.name}.${attribute}`,
    ),
  );
  if (homeless.length > 0) printNote(`Set STORAGE_DIR or S3_BUCKET to reach the files of ${homeless.join(', ')}.`);
}

/** Checks before migrating, so that a database user who can't create tables can still run a service. */
export async function migrateIfNeeded(cloner: Cloner, log: Logger, { toLatest = false } = {}): Promise<void> {
  if (!cloner.audit || (!toLatest && (await isMigrated(cloner)))) return;
  const migrations = await cloner.migrate();
  if (migrations.length > 0) log.info({ migrations }, "Migrated the audit log's tables");
}

/** Waits for the copies that are running. */
export async function closeHost({ cloner }: Pick<Host, 'cloner'>): Promise<void> {
  await cloner.close();
  await cloner.sequelize.close();
}

import type { Logger } from 'pino';
import { Cloner, type ClonerOptions, type Queue } from '../index';
import { hasAuditTables, WAY_TO_AUDIT } from './audit-log';
import { ADDRESS_FORMS } from './database/address';
import { connect, type Connection } from './database/connect';
import { reflectTables } from './database/reflect';
import { descriptionOf } from './declarations';
import { usageError } from './exit';
import { loadModelsFile, type ModelsFile } from './models-file';
import { applyRulesFile, loadRulesFile, type RulesFile } from './rules-file';
import { type ClonerSettings, clonerSettings, databaseSettings, readSettings } from './settings';
import { openQueue, openStorage } from './stores';
import { printNote } from './terminal';

interface OpenDatabase extends ModelsFile, Connection {
  /** True if there is no models file, so that the models come from the database's tables. */
  reflected: boolean;
}

/** The host's models, with its own cloner or one made from the environment. */
export interface Host extends OpenDatabase {
  cloner: Cloner;
  /** Set only if the environment configured the queue. */
  queue?: Queue;
  /** True if the models file exports its own cloner. */
  ownCloner: boolean;
  rulesFile?: RulesFile;
}

export interface HostOptions {
  models?: string;
  /** With `false`, not even the current folder's rules file is read. */
  rules?: string | false;
}

/** What a one-off command uses. */
export interface Needs {
  /** False if it neither reads nor writes the audit log. Its user then needs no access to the log's tables. */
  log: boolean;
  /** True if it uses the models only for the stores that their rules name. */
  onlyStores?: boolean;
}

/** Connects through the models file, or else to DATABASE_URL. It reads no table definitions. */
export async function openDatabase(models: string | undefined): Promise<OpenDatabase> {
  if (models !== undefined) return { ...(await loadModelsFile(models)), reflected: false };
  const { DATABASE_URL: url } = readSettings(databaseSettings);
  if (url) return { ...(await connect(url)), reflected: true };
  throw usageError(`Set DATABASE_URL, in the environment or in .env, to ${ADDRESS_FORMS}. Or give --models FILE.`);
}

async function openHost(
  options: HostOptions,
  partsFor: (database: OpenDatabase, settings: ClonerSettings) => Promise<Pick<ClonerOptions, 'audit' | 'queue'>>,
  onlyStores = false,
): Promise<Host> {
  const rules = options.rules === false ? undefined : await loadRulesFile(options.rules);
  const database = await openDatabase(options.models);
  const { sequelize, reflected } = database;
  let { cloner } = database;
  if (!cloner) {
    const settings = readSettings(clonerSettings);
    const storage = await openStorage(settings);
    if (reflected && (!onlyStores || rules)) await reflectTables(database);
    cloner = new Cloner({ sequelize, storage, ...(await partsFor(database, settings)) });
  }
  if (rules) applyRulesFile(cloner, rules);
  const ownCloner = cloner === database.cloner;
  return {
    ...database,
    cloner,
    ownCloner,
    rulesFile: rules,
    queue: !ownCloner && cloner.queue.durable ? cloner.queue : undefined,
  };
}

/** Runs a one-off command; `run` returns the exit code. The audit tables are used if present, but never created. */
export async function withHost(
  options: HostOptions,
  needs: Needs,
  run: (host: Host) => Promise<number>,
): Promise<void> {
  const partsFor = async ({ sequelize }: OpenDatabase, { CLONER_AUDIT }: ClonerSettings) => ({
    audit: needs.log && (CLONER_AUDIT ?? (await hasAuditTables(sequelize))),
  });
  const host = await openHost(options, partsFor, needs.onlyStores);
  try {
    process.exitCode = await run(host);
  } finally {
    await closeHost(host);
  }
}

/** Opens the host for a long-running command: `serve` or `worker`. */
export async function openService(options: HostOptions, log: Logger): Promise<Host> {
  const host = await openHost(options, async ({ sequelize, reflected }, settings) => {
    const audit = settings.CLONER_AUDIT ?? (!reflected || (await hasAuditTables(sequelize)));
    if (settings.REDIS_URL && !audit) throw usageError(`The queue at REDIS_URL needs the audit log. ${WAY_TO_AUDIT}`);
    const queue = await openQueue(settings, (err) => log.error({ err }, 'The queue failed'));
    return { audit, queue: queue ?? { concurrency: settings.QUEUE_CONCURRENCY } };
  });
  noteMissingStore(host);
  return host;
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

/** Waits for the copies that are running. */
export async function closeHost({ cloner }: Pick<Host, 'cloner'>): Promise<void> {
  await cloner.close();
  await cloner.sequelize.close();
}

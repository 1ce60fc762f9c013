import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Sequelize } from 'sequelize';
import type { AdminOptions } from '../admin';
import { optionsOf } from '../db/sequelize/sql';
import type { Cloner } from '../index';
import { readAddress } from './database/address';
import { connect } from './database/connect';
import { CommandError, reasonOf, unreachable, usageError } from './exit';
import { databaseSettings, readSettings } from './settings';
import { printNote } from './terminal';

export interface ModelsFile {
  sequelize: Sequelize;
  cloner?: Cloner;
  clonerAdmin?: { title?: string; models?: AdminOptions['models'] };
}

/** Avoids `instanceof`, because the host may have its own copy of Sequelize. */
const isSequelize = (value: unknown): value is Sequelize => typeof Object(value).getQueryInterface === 'function';

function locate(file: string): string {
  try {
    // Also finds `models` as models.js or models/index.js.
    return require.resolve(resolve(file));
  } catch {
    throw usageError(`--models: there is no module at ${resolve(file)}.`);
  }
}

async function exportsOf(path: string, databaseUrl: string | undefined): Promise<Partial<ModelsFile>> {
  const namespace = await import(pathToFileURL(path).href);
  // CommonJS arrives as `default`, and TypeScript's default export one level further down.
  const main = await (namespace.default?.__esModule
    ? (namespace.default.default ?? namespace.default)
    : namespace.default);
  const named = { ...namespace, ...namespace.default };
  if (isSequelize(main)) return { ...named, sequelize: main };
  const exported = { ...named, ...main };
  if (typeof main !== 'function' || exported.sequelize || exported.cloner) return exported;

  if (!databaseUrl) throw usageError(`DATABASE_URL is not set. ${path} exports a function, which needs it to connect.`);
  const { Sequelize, DataTypes }: typeof import('sequelize') = createRequire(path)('sequelize');
  const { sequelize } = await connect(databaseUrl, { Sequelize, from: path });
  const { cloner, clonerAdmin = exported.clonerAdmin } = (await main(sequelize, DataTypes)) ?? {};
  return { sequelize, cloner, clonerAdmin };
}

function loadingError(file: string, error: unknown, databaseUrl: string | undefined): CommandError {
  if (error instanceof CommandError) return error;
  const { code, stack } = Object(error);
  if (code === 'ERR_UNKNOWN_FILE_EXTENSION') return usageError(`Node can't load ${file}. Give the compiled .js file.`);
  const unset = !databaseUrl && /Dialect needs to be/.test(reasonOf(error));
  const hint = unset ? '\nDATABASE_URL is not set. Does the file need it?' : '';
  return usageError(`${file} failed to load: ${stack ?? reasonOf(error)}${hint}`);
}

function connectsTo(sequelize: Sequelize, url: string): boolean {
  const address = readAddress(url);
  if (address.dialect === 'sqlite') return sequelize.getDialect() === 'sqlite';
  const { host, database } = sequelize.config;
  return (address.host ?? 'localhost').toLowerCase() === host?.toLowerCase() && address.database === database;
}

/** Turns off Sequelize's default logging of every statement, but keeps a custom logger. */
function silenceDefaultLogging(sequelize: Sequelize): void {
  const options = optionsOf(sequelize);
  if (options.logging === console.log) options.logging = false;
}

/** Loads the host's module and checks that its database answers. */
export async function loadModelsFile(file: string): Promise<ModelsFile> {
  const { DATABASE_URL: url } = readSettings(databaseSettings);
  // Check the address first: if the file gave a malformed one to Sequelize, Node would print it with its password.
  if (url) readAddress(url);
  const exported = await exportsOf(locate(file), url).catch((error) => Promise.reject(loadingError(file, error, url)));
  const { cloner, clonerAdmin, sequelize = cloner?.sequelize } = exported;
  if (!isSequelize(sequelize)) {
    throw usageError(
      `${file} must export \`sequelize\`, or a function that defines the models on the one it is given.`,
    );
  }
  if (cloner && typeof cloner.duplicate !== 'function') throw usageError(`The \`cloner\` of ${file} is not a Cloner.`);
  silenceDefaultLogging(sequelize);

  const fromUrl = url !== undefined && connectsTo(sequelize, url);
  if (url && !fromUrl) printNote(`DATABASE_URL is not used: ${file} makes its own connection, to another database.`);
  await sequelize.authenticate().catch((error) => {
    throw unreachable(
      `Can't connect to the database ${fromUrl ? 'at DATABASE_URL' : `of ${file}`}: ${reasonOf(error)}`,
    );
  });
  return { sequelize, cloner, clonerAdmin };
}

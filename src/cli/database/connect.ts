import { createRequire } from 'node:module';
import { isIP } from 'node:net';
import { type Options, Sequelize } from 'sequelize';
import { reasonOf, unreachable, usageError } from '../exit';
import { locatePackage } from '../peers';
import { addressError, type DialectName, type FileAddress, readAddress, type ServerAddress } from './address';
import { serverOptions } from './server-options';
import { findSqliteFile } from './sqlite-file';
import { type Tls, tlsAttempts } from './tls';

const DRIVERS: Record<DialectName, string> = { postgres: 'pg', mysql: 'mysql2', mariadb: 'mariadb', sqlite: 'sqlite3' };
const OPEN_READONLY = 1;
const OPEN_READWRITE = 2;

/** A models file that exports a function. Its address keeps the meaning that Sequelize and the driver give it. */
export interface Application {
  Sequelize: typeof Sequelize;
  /** The file's path, from which the driver is looked up. */
  from: string;
}

export interface Connection {
  sequelize: Sequelize;
  /** The PostgreSQL schema that the address names. */
  schema?: string;
}

const hasDriver = (dialect: DialectName, app?: Application) => Boolean(locatePackage(DRIVERS[dialect], app?.from));

function loadDriver(dialect: DialectName, app?: Application): object {
  const name = DRIVERS[dialect];
  const path = locatePackage(name, app?.from);
  if (!path) throw usageError(`The database at DATABASE_URL needs its driver. Run: npm install ${name}`);
  try {
    return createRequire(path)(path);
  } catch (error) {
    throw usageError(`The driver ${name} failed to load. Try: npm rebuild ${name}\n${reasonOf(error)}`);
  }
}

function open(dialect: DialectName, options: Options, app?: Application): Sequelize {
  const host = options.host ?? 'localhost';
  const dialectModule = loadDriver(dialect, app);
  // The mariadb dialect reads the real version on connecting. Its separate check would call any MySQL server outdated.
  const version = dialect === 'mariadb' && { databaseVersion: '10.6.0' };
  return new (app?.Sequelize ?? Sequelize)({ ...options, ...version, host, dialect, dialectModule, logging: false });
}

async function connectToFile(address: FileAddress, app?: Application): Promise<Connection> {
  const storage = findSqliteFile(address, Boolean(app));
  // Without OPEN_CREATE. SQLite opens a write-protected file for reading, whichever of these it is given.
  const mode = address.parameters.take('mode') === 'ro' ? OPEN_READONLY : app ? undefined : OPEN_READWRITE;
  const sequelize = open('sqlite', { storage, dialectOptions: { mode } }, app);
  // Unlike `authenticate`, this reads the file.
  await sequelize.query('PRAGMA schema_version').catch((error) => {
    throw unreachable(`Can't open ${storage}, the database at DATABASE_URL: ${reasonOf(error)}`);
  });
  return { sequelize };
}

/** Whether the server has no TLS, or refuses connections with or without it. Other failures would only recur. */
function isAboutTls(error: unknown): boolean {
  return /not support (SSL|secure)|SSL.* not enabled|pg_hba\.conf|insecure transport/i.test(reasonOf(error));
}

/** Connects with the first TLS options that the server accepts. */
async function connectWith(
  dialect: DialectName,
  options: Options,
  attempts: Tls[],
  app?: Application,
): Promise<Sequelize> {
  const [ssl, ...others] = attempts;
  if (dialect === 'mysql' && ssl && ssl.verifyIdentity && isIP(options.host ?? '')) {
    throw addressError(
      "asks to verify the server's name, which mysql2 can't do for an IP address. Give the host's name.",
    );
  }
  const sequelize = open(dialect, { ...options, dialectOptions: { ...options.dialectOptions, ssl } }, app);
  try {
    await sequelize.authenticate();
    return sequelize;
  } catch (error) {
    await sequelize.close();
    if (others.length > 0 && isAboutTls(error)) return connectWith(dialect, options, others, app);
    const isDenied = /password authentication failed|using password: YES/.test(reasonOf(error));
    const hint = isDenied ? '\nIf the password holds a %, write it as %25.' : '';
    throw unreachable(`Can't connect to the database at DATABASE_URL: ${reasonOf(error)}${hint}`);
  }
}

/** Other tools write mysql:// for MariaDB too. mysql2 serves both servers, and the mariadb driver only its own. */
async function connectToMysql(
  written: DialectName,
  connectAs: (dialect: DialectName) => Promise<Sequelize>,
  app?: Application,
) {
  const first = ([written, 'mysql', 'mariadb'] as const).find((dialect) => hasDriver(dialect, app)) ?? written;
  const sequelize = await connectAs(first);
  if (app && first === written) return sequelize;
  const { version } = (await sequelize.query('SELECT VERSION() AS version', { plain: true }))!;
  const fitting = /mariadb/i.test(String(version)) && hasDriver('mariadb', app) ? 'mariadb' : 'mysql';
  if (fitting === first) return sequelize;
  await sequelize.close();
  return connectAs(fitting);
}

async function connectToServer(address: ServerAddress, app?: Application): Promise<Connection> {
  const attempts = tlsAttempts(address, Boolean(app));
  const { options, schema } = serverOptions(address);
  const connectAs = (dialect: DialectName) => connectWith(dialect, options, attempts, app);
  const { dialect } = address;
  return {
    sequelize: await (dialect === 'postgres' ? connectAs(dialect) : connectToMysql(dialect, connectAs, app)),
    schema,
  };
}

/** Opens the database at an address, and checks that it answers. */
export function connect(url: string, app?: Application): Promise<Connection> {
  const address = readAddress(url);
  return address.dialect === 'sqlite' ? connectToFile(address, app) : connectToServer(address, app);
}

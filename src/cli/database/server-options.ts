import type { Options } from 'sequelize';
import { printNote } from '../terminal';
import { addressError, type Parameters, type ServerAddress } from './address';

const CONNECT_SECONDS = 15;

/** These tune another tool's pool or client, and change nothing about which database is reached, or how safely. */
const OF_OTHER_TOOLS = `pool pooltimeout poolmode sockettimeout statementcachesize maxconnectionlifetime
  maxidleconnectionlifetime connmaxage checkouttimeout reapingfrequency preparedstatements advisorylocks reconnect
  timeout encoding serverversion parsetime supa`.split(/\s+/);

/** What Sequelize passes on to pg. It passes everything on to the other drivers. */
const OF_PG = /^(application_name|client_encoding|(statement|query|lock|idle_in_transaction_session)_timeout)$/;

function wholeNumber(parameters: Parameters, name: string): number | undefined {
  const text = parameters.take(name.replaceAll('_', ''));
  if (text !== undefined && !/^\d{1,6}$/.test(text)) throw addressError(`has a ${name} that is not a whole number.`);
  return text === undefined ? undefined : Number(text);
}

/** The `options` that a PostgreSQL connection starts with. Prisma's `schema` becomes the search path, as in Prisma. */
function startupOptions(parameters: Parameters, schema: string | undefined): string | undefined {
  const given = parameters.take('options') ?? process.env.PGOPTIONS;
  // PgBouncer refuses a search path at the start, and one that was set later would leak to its other clients.
  if (parameters.take('pgbouncer') === 'true' || !schema || schema === 'public') return given;
  const path = `"${schema.replaceAll('"', '""')}"`.replace(/[\\\s]/g, '\\$&');
  return `${given ?? ''} -c search_path=${path}`.trim();
}

/** Sequelize's options for a server, apart from the driver and TLS, whose parameters must have been taken. */
export function serverOptions(address: ServerAddress): { options: Options; schema?: string } {
  const { dialect, host, port, username, password, database, parameters } = address;
  const max = wholeNumber(parameters, 'connection_limit');
  const timeout = (wholeNumber(parameters, 'connect_timeout') ?? CONNECT_SECONDS) * 1000;
  const schema = parameters.take('schema');
  parameters.take(...OF_OTHER_TOOLS);
  const options = { host, port, username, password, database, ...(max && { pool: { max } }) };

  if (dialect !== 'postgres') {
    if (!database) throw addressError(`names no database. Add it, as in ${dialect}://USER:PASSWORD@HOST/DATABASE.`);
    parameters.take('pgbouncer');
    const socket = host?.startsWith('/') && { socketPath: host };
    return { options: { ...options, dialectOptions: { connectTimeout: timeout, ...socket, ...parameters.rest } } };
  }
  const dialectOptions = { connectionTimeoutMillis: timeout, options: startupOptions(parameters, schema) };
  const ignored = Object.keys(parameters.rest).filter((name) => !OF_PG.test(name));
  if (ignored.length > 0) printNote(`These parameters of DATABASE_URL are ignored: ${ignored.join(', ')}.`);
  return { options: { ...options, dialectOptions: { ...parameters.rest, ...dialectOptions } }, schema };
}

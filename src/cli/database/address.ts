import { usageError } from '../exit';

export const ADDRESS_FORMS = 'postgres://USER:PASSWORD@HOST/DATABASE, mysql://…, mariadb://… or sqlite:FILE';

/** Besides the usual schemes, those of Rails, Django and Prisma. SQLAlchemy's `+driver` is dropped first. */
const SCHEMES = [
  ['postgres', /^(postgres(ql)?|postgis|pgsql|psql)$/],
  ['mysql', /^(mysql(2|gis)?|trilogy)$/],
  ['mariadb', /^mariadb$/],
  ['sqlite', /^(sqlite3?|file)$/],
] as const;

export type DialectName = (typeof SCHEMES)[number][0];

/** `URL` won't do: it refuses `postgres://user@/db?host=/socket`, and its error holds the password. */
const SERVER = /^\/\/(?:([^:/]*)(?::([^/]*))?@)?(?:\[([^\]]+)\]|([^:/@,]*))(?::(\d*))?(?:\/([^@]*))?$/;

const ENCODING =
  'In a user name or a password, write @ as %40, / as %2F, ? as %3F, # as %23 and % as %25, as encodeURIComponent does.';

/** No message may quote the address or a part of it: where it is malformed, any part could be the password. */
export const addressError = (problem: string) => usageError(`DATABASE_URL ${problem}`);

/** An address's parameters. Tools spell them differently, so `ssl-mode`, `ssl_mode` and `sslMode` are one name. */
export class Parameters {
  private unread: [name: string, value: string][];

  constructor(query: string) {
    // A plus sign in a password is not a space.
    const escaped = query.replace(/(^|&)(ssl)?password=[^&]*/g, (pair) => pair.replaceAll('+', '%2B'));
    this.unread = [...new URLSearchParams(escaped)];
  }

  /** Removes the parameters with these names, and returns the last value. */
  take(...names: string[]): string | undefined {
    const isNamed = ([name]: [string, string]) => names.includes(name.toLowerCase().replace(/[-_]/g, ''));
    const value = this.unread.findLast(isNamed)?.[1];
    this.unread = this.unread.filter((pair) => !isNamed(pair));
    return value || undefined;
  }

  /** The parameters that nothing has taken. */
  get rest(): Record<string, string> {
    return Object.fromEntries(this.unread);
  }
}

export interface FileAddress {
  dialect: 'sqlite';
  scheme: string;
  /** As it was written, with any leading slashes. */
  path: string;
  parameters: Parameters;
}

export interface ServerAddress {
  dialect: Exclude<DialectName, 'sqlite'>;
  /** A name, an IP address, or the path of a socket. */
  host?: string;
  port?: number;
  username?: string;
  password?: string;
  database?: string;
  parameters: Parameters;
}

function decoded(text: string | undefined): string | undefined {
  try {
    return text ? decodeURIComponent(text) : undefined;
  } catch {
    throw addressError(`has a % that is not followed by a character's code. ${ENCODING}`);
  }
}

function readServer(dialect: ServerAddress['dialect'], location: string, query: string): ServerAddress {
  const match = SERVER.exec(location);
  // A password with a bare ? or # would otherwise be read as a port and parameters.
  const isCutShort = /[@#]/.test(query.replace(/(^|&)(user|password|application_name)=[^&]*/g, ''));
  if (!match || isCutShort || location.includes('#')) {
    throw addressError(`is not of the form ${dialect}://USER:PASSWORD@HOST:PORT/DATABASE, with one host. ${ENCODING}`);
  }
  const [username, password, ipv6, host, writtenPort, database] = match.slice(1).map(decoded);
  const parameters = new Parameters(query);
  const usual: NodeJS.ProcessEnv = dialect === 'postgres' ? process.env : {};
  const port = parameters.take('port') ?? writtenPort ?? (usual.PGPORT || undefined);
  if (port !== undefined && !(Number.isInteger(+port) && +port >= 1 && +port <= 65535)) {
    throw addressError('has a port that is not a number from 1 to 65535.');
  }
  return {
    dialect,
    host:
      parameters.take('socket', 'socketpath', 'unixsocket') ??
      parameters.take('host') ??
      ipv6 ??
      host ??
      (usual.PGHOST || undefined),
    port: port === undefined ? undefined : Number(port),
    username: parameters.take('user') ?? username,
    password: parameters.take('password') ?? password,
    database: parameters.take('dbname') ?? database,
    parameters,
  };
}

/** Splits an address into its parts, without any I/O. */
export function readAddress(url: string): FileAddress | ServerAddress {
  const [, written = '', location, query = ''] = /^(\w+)(?:\+\w+)?:([^?]+)(?:\?(.*))?$/s.exec(url.trim()) ?? [];
  const scheme = written.toLowerCase();
  const dialect = SCHEMES.find(([, pattern]) => pattern.test(scheme))?.[0];
  if (!dialect) {
    const quotes = /^\s*["']/.test(url) ? ' Its value starts with a quote, which must go.' : '';
    throw addressError(`must be an address such as ${ADDRESS_FORMS}.${quotes}`);
  }
  if (dialect === 'sqlite') return { dialect, scheme, path: location, parameters: new Parameters(query) };
  return readServer(dialect, location, query);
}

import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import type { ConnectionOptions } from 'node:tls';
import { reasonOf } from '../exit';
import { addressError, type Parameters, type ServerAddress } from './address';

/** libpq's modes, from the weakest to the strongest. */
const MODES = ['disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full'] as const;
type Mode = (typeof MODES)[number];

/** How MySQL's client, Prisma and the Node.js drivers spell each mode. */
const SPELLINGS: Record<Mode, RegExp> = {
  disable: /^(disabled?|false|0)$/,
  allow: /^allow$/,
  prefer: /^prefer(red)?$/,
  require: /^(required?|no-verify|skip-verify|accept-invalid-certs|\{\s*"rejectunauthorized":\s*false\s*\})$/,
  'verify-ca': /^verify-ca$/,
  'verify-full': /^(verify-(full|identity)|strict|true|1|\{\s*("rejectunauthorized":\s*true\s*)?\})$/,
};

/** The `ssl` option of all three drivers. Only mysql2 reads `verifyIdentity`. */
export type Tls = false | (ConnectionOptions & { verifyIdentity?: boolean });

function modeOf(name: string, value: string | undefined): Mode | undefined {
  if (!value) return undefined;
  const mode = MODES.find((each) => SPELLINGS[each].test(value.toLowerCase().replaceAll('_', '-')));
  if (!mode) throw addressError(`can't be used: ${name} has an unknown value. Use sslmode with ${MODES.join(', ')}.`);
  return mode;
}

/** Prisma resolves a certificate's path against the folder of its schema. */
function readCertificate(path: string | undefined): Buffer | undefined {
  if (!path) return undefined;
  try {
    return readFileSync([path, join('prisma', path)].find((each) => existsSync(each)) ?? path);
  } catch (error) {
    throw addressError(`needs a certificate or a key that can't be read: ${reasonOf(error)}`);
  }
}

/** Where parameters disagree, the strongest one holds. */
function askedMode(parameters: Parameters, isPostgres: boolean): Mode | undefined {
  const asked = ['sslmode', 'ssl', 'tls', 'usessl'].map((name) => modeOf(name, parameters.take(name)));
  if (isPostgres && !asked.some(Boolean)) asked.push(modeOf('PGSSLMODE', process.env.PGSSLMODE));
  const accept = modeOf('sslaccept', parameters.take('sslaccept'));
  // On PostgreSQL, accepting any certificate doesn't ask for TLS. On MySQL it does.
  if (!isPostgres || accept !== 'require') asked.push(accept);
  // The driver can't insist on channel binding. A verified certificate keeps out the same man in the middle.
  if (parameters.take('channelbinding') === 'require') asked.push('verify-full');
  return MODES.findLast((mode) => asked.includes(mode));
}

/**
 * The TLS options to try, in order, with libpq's meaning of each mode. With `asDriver`, the pg driver's meaning holds
 * where it is the stronger: a mode that asks for TLS also verifies the server, and no mode means no TLS.
 */
export function tlsAttempts({ dialect, host, parameters }: ServerAddress, asDriver: boolean): Tls[] {
  const isPostgres = dialect === 'postgres';
  const setting = (variable: string, ...names: string[]) =>
    parameters.take(...names) ?? (isPostgres ? process.env[variable] || undefined : undefined);
  const optsOut = Object.entries(parameters.rest).some((pair) =>
    /,no-verify$|^uselibpqcompat,true$/.test(String(pair)),
  );
  const asked = askedMode(parameters, isPostgres);
  const [certificate, key] = [setting('PGSSLCERT', 'sslcert'), setting('PGSSLKEY', 'sslkey')];
  const usualRoot = join(homedir(), '.postgresql', 'root.crt');
  // Without a key, `sslcert` is Prisma's name for the root certificate.
  const namedRoot = setting('PGSSLROOTCERT', 'sslrootcert', 'sslca') ?? (key ? undefined : certificate);
  const root = namedRoot ?? (isPostgres && existsSync(usualRoot) ? usualRoot : undefined);
  const [identity, passphrase] = [parameters.take('sslidentity'), parameters.take('sslpassword')];
  parameters.take('uselibpqcompat', 'sslsni', 'sslcompression', 'sslnegotiation');
  if (parameters.take('gssencmode') === 'require') throw addressError('asks for GSSAPI, which the driver lacks.');
  const unknown = Object.keys(parameters.rest).find((name) => /ssl|tls|^require|cert/i.test(name));
  if (unknown) throw addressError(`has the parameter ${unknown}, which this command can't honour.`);

  let mode = asked ?? (namedRoot || identity ? 'require' : asDriver ? 'disable' : 'prefer');
  if (mode === 'disable' || host?.startsWith('/')) return [false];
  if (mode === 'require' && root) mode = 'verify-ca';
  // Anybody can get a certificate from a public authority, so with those only the name proves anything.
  if (root === 'system' || (mode === 'verify-ca' && !root)) mode = 'verify-full';
  if (asDriver && isPostgres && !optsOut) mode = 'verify-full';

  const tls: Tls = {
    host,
    rejectUnauthorized: mode.startsWith('verify'),
    verifyIdentity: mode === 'verify-full',
    ...(mode === 'verify-ca' && { checkServerIdentity: () => undefined }),
    ca: root === 'system' ? undefined : readCertificate(root),
    ...(key && { cert: readCertificate(certificate), key: readCertificate(key) }),
    pfx: readCertificate(identity),
    passphrase,
  };
  return mode === 'allow' ? [false, tls] : mode === 'prefer' ? [tls, false] : [tls];
}

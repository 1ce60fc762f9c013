const { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const fc = require('fast-check');
const { readAddress } = require('../../src/cli/database/address');
const { serverOptions } = require('../../src/cli/database/server-options');
const { findSqliteFile } = require('../../src/cli/database/sqlite-file');
const { tlsAttempts } = require('../../src/cli/database/tls');

let folder;
const [before, environment] = [process.cwd(), { ...process.env }];
beforeAll(() => {
  folder = realpathSync(mkdtempSync(join(tmpdir(), 'cloner-address-')));
  mkdirSync(join(folder, 'prisma'));
  for (const name of ['prisma/dev.db', 'prisma/ca.pem', 'app.db', 'my app.db', 'both.db', 'prisma/both.db']) {
    writeFileSync(join(folder, name), name);
  }
  process.chdir(folder);
  for (const name of Object.keys(process.env)) if (name.startsWith('PG')) delete process.env[name];
  process.env.HOME = folder;
});
afterAll(() => {
  process.chdir(before);
  Object.assign(process.env, environment);
  rmSync(folder, { recursive: true });
});

describe("a server's address", () => {
  test.each([
    ['postgresql://u:p@db:6543/shop', { dialect: 'postgres', host: 'db', port: 6543, username: 'u', database: 'shop' }],
    ['postgis://u@[::1]/my%20shop', { dialect: 'postgres', host: '::1', password: undefined, database: 'my shop' }],
    ['postgresql+psycopg2://u:p@ss:x@db/shop', { dialect: 'postgres', host: 'db', password: 'p@ss:x' }],
    ['postgres://u@/shop?host=/var/run/postgresql', { host: '/var/run/postgresql', username: 'u', database: 'shop' }],
    ['postgres://%2Fvar%2Frun%2Fpostgresql/shop', { host: '/var/run/postgresql' }],
    ['postgres://db/shop?user=me@corp&password=a+b&port=1', { username: 'me@corp', password: 'a+b', port: 1 }],
    ['mysql2://u:%40%25%2F@db/shop', { dialect: 'mysql', password: '@%/' }],
    ['mariadb://u@localhost/shop?socket=/run/my.sock', { dialect: 'mariadb', host: '/run/my.sock' }],
  ])('%s is read into its parts', (url, parts) => {
    expect(readAddress(url)).toMatchObject(parts);
  });

  test.each([
    'hun/ter2',
    '12/hunter2',
    '12?hunter2',
    'hun#ter2',
    '12#hunter2',
    'hunter2%',
    'hun@x/ter2',
    'a@b?hunter2',
  ])('with the unencoded password %s is refused without being quoted', (password) => {
    const read = () => readAddress(`postgres://u:${password}@db/shop`);
    expect(read).toThrow('write @ as %40');
    expect(read).not.toThrow(/hun|ter2/);
  });

  test('keeps any encoded password', () => {
    const keeps = (password) => readAddress(`mysql://u:${encodeURIComponent(password)}@db/x`).password === password;
    fc.assert(fc.property(fc.string({ minLength: 1, unit: 'grapheme' }), keeps), { seed: 1, numRuns: 200 });
  });

  test("takes Prisma's parameters, and sets no search path through PgBouncer", () => {
    const read = (query) => serverOptions(readAddress(`postgresql://db/shop?${query}`));

    expect(read('schema=My%20App&connection_limit=3&pool_timeout=9&connect_timeout=2')).toMatchObject({
      schema: 'My App',
      options: {
        pool: { max: 3 },
        dialectOptions: { options: '-c search_path="My\\ App"', connectionTimeoutMillis: 2000 },
      },
    });
    expect(read('schema=app&pgbouncer=true')).toMatchObject({
      schema: 'app',
      options: { dialectOptions: { options: undefined } },
    });
    expect(() => read('connection_limit=many')).toThrow('connection_limit');
    expect(() => serverOptions(readAddress('mysql://u@db'))).toThrow('names no database');
  });
});

describe('TLS', () => {
  const strength = (tls) =>
    !tls
      ? 'none'
      : !tls.rejectUnauthorized
        ? 'any'
        : tls.verifyIdentity && !tls.checkServerIdentity
          ? 'name'
          : 'issuer';
  const attempts = (url, asDriver = false) => tlsAttempts(readAddress(url), asDriver);

  test.each([
    ['postgres://db/x', ['any', 'none']],
    ['postgres://db/x?sslmode=disable', ['none']],
    ['postgres://db/x?sslmode=allow', ['none', 'any']],
    ['postgres://db/x?sslmode=require', ['any']],
    ['postgres://db/x?sslmode=require&sslrootcert=prisma/ca.pem', ['issuer']],
    ['postgres://db/x?sslmode=verify-ca&sslrootcert=prisma/ca.pem', ['issuer']],
    ['postgres://db/x?sslmode=verify-ca', ['name']],
    ['postgres://db/x?sslrootcert=system', ['name']],
    ['postgres://db/x?sslmode=verify-full&sslaccept=accept_invalid_certs', ['name']],
    ['postgres://db/x?sslmode=require&sslaccept=strict', ['name']],
    ['postgres://db/x?sslmode=require&channel_binding=require', ['name']],
    ['postgres://db/x?ssl=true', ['name']],
    ['postgres:///x?host=/run/postgresql&sslmode=require', ['none']],
    ['mysql://db/x?ssl-mode=REQUIRED', ['any']],
    ['mysql://db/x?ssl_mode=VERIFY_IDENTITY', ['name']],
    ['mysql://db/x?sslaccept=accept_invalid_certs', ['any']],
    ['mysql://db/x?ssl={"rejectUnauthorized":true}', ['name']],
  ])('%s tries %j', (url, expected) => {
    expect(attempts(url).map(strength)).toEqual(expected);
  });

  test("Prisma's sslcert is the root certificate, in the folder of its schema", () => {
    expect(String(attempts('mysql://db/x?sslcert=ca.pem&sslaccept=strict')[0].ca)).toBe('prisma/ca.pem');
  });

  test("a models file's function keeps the driver's stricter meaning of require", () => {
    const read = (query) => attempts(`postgres://db/x${query}`, true).map(strength);
    expect(['', '?sslmode=require', '?sslmode=no-verify'].map(read)).toEqual([['none'], ['name'], ['any']]);
  });

  test.each([
    ['sslmode=requier', 'sslmode has an unknown value'],
    ['sslmode=verify-ca&sslrootcert=gone.pem', 'gone.pem'],
    ['sslmode=verify-full&sslcrl=list.pem', 'sslcrl'],
    ['gssencmode=require', 'GSSAPI'],
  ])('%s is refused rather than weakened', (query, words) => {
    expect(() => attempts(`postgres://db/x?${query}`)).toThrow(words);
  });
});

describe('a SQLite address', () => {
  const find = (url, mayCreate = false) => findSqliteFile(readAddress(url), mayCreate);

  test.each([
    ['file:./dev.db?connection_limit=1', 'prisma/dev.db'],
    ['file:app.db', 'app.db'],
    ['file:my%20app.db', 'my app.db'],
    ['sqlite:app.db', 'app.db'],
    ['sqlite3:my app.db', 'my app.db'],
    ['sqlite://app.db', 'app.db'],
    ['sqlite:///app.db', 'app.db'],
    ['sqlite://FOLDER/app.db', 'app.db'],
    ['sqlite:///FOLDER/app.db', 'app.db'],
    ['file://FOLDER/both.db', 'both.db'],
  ])('%s is %s', (url, file) => {
    expect(find(url.replace('FOLDER', folder))).toBe(join(folder, file));
  });

  test('must mean exactly one existing file, unless a models file may create it', () => {
    expect(() => find('file:./both.db')).toThrow(/could mean .*prisma.both.db or /);
    expect(() => find('sqlite:prisma')).toThrow("doesn't exist");
    expect(() => find('sqlite:new.db')).toThrow(join(folder, 'new.db'));
    expect([find('sqlite:new.db', true), find('sqlite::memory:', true)]).toEqual([join(folder, 'new.db'), ':memory:']);
  });
});

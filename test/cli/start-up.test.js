const { once } = require('node:events');
const { createServer } = require('node:net');
const { version } = require('../../package.json');
const { useS3 } = require('../support/s3');
const { SIGN_IN } = require('./project');
const { RULES, defineShop, useShop } = require('./shop');

const shop = useShop();
const DEFINE = `const { Product } = (${defineShop})(sequelize, DataTypes); ${RULES}`;
const AS_FUNCTION = `const { cloneable } = require('sequelize-cloner'); module.exports = (sequelize, DataTypes) => { ${DEFINE} };`;
const dryRun = (file, env, ...flags) => shop.run(['duplicate', 'Product', '1', '-n', '--models', file, ...flags], env);
const WORKS = { code: 0, stdout: expect.stringContaining('Would copy 6 records, 1 link and 1 file') };

/** A server of ours that hangs up on everybody. */
async function withRudeServer(work) {
  const server = createServer((socket) => socket.resetAndDestroy()).listen(0, '127.0.0.1');
  await once(server, 'listening');
  await work(server.address().port).finally(() => server.close());
}

test('--version and --help succeed, and an unknown command is a usage error', async () => {
  const [shown, help, wrong] = await Promise.all(
    [['--version'], ['--help'], ['dupicate']].map((args) => shop.run(args)),
  );

  expect(shown).toMatchObject({ code: 0, stdout: `${version}\n` });
  expect(help.code).toBe(0);
  expect(help.stdout).toMatch(/demo[^]*serve[^]*duplicate[^]*worker[^]*migrate[^]*sweep[^]*Exit codes/);
  expect(wrong).toMatchObject({ code: 2, stderr: expect.stringContaining('Did you mean duplicate?') });
});

describe('the models file', () => {
  test('may be an ES module', async () => {
    shop.write(
      'models.mjs',
      `import { DataTypes, Sequelize } from 'sequelize';
       import { cloneable } from 'sequelize-cloner';
       export const sequelize = await new Sequelize('sqlite:shop.sqlite');
       ${DEFINE}`,
    );
    expect(await dryRun('models.mjs', { STORAGE_DIR: 'files' })).toMatchObject(WORKS);
  });

  test("may have the instance as TypeScript's default export", async () => {
    shop.extendModels('module.exports = { __esModule: true, default: sequelize };');
    expect(await dryRun('models', { STORAGE_DIR: 'files' })).toMatchObject(WORKS);
  });

  test('may export a function, which is connected to the DATABASE_URL of .env, where the environment wins', async () => {
    shop.write('define.js', AS_FUNCTION);
    expect(await dryRun('define.js')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('DATABASE_URL is not set'),
    });

    shop.write('.env', '\ufeffexport DATABASE_URL="sqlite:shop.sqlite"\r\nSTORAGE_DIR=${ELSEWHERE}\r\n');
    expect(await dryRun('define.js', { STORAGE_DIR: 'files' })).toMatchObject(WORKS);
  });

  test('that ignores DATABASE_URL gets a note', async () => {
    const { stderr } = await dryRun('models', { STORAGE_DIR: 'files', DATABASE_URL: 'postgres://127.0.0.1/other' });
    expect(stderr).toContain('DATABASE_URL is not used');
  });

  test.each([
    ['is missing', undefined, 'there is no module at'],
    ['exports no instance', 'module.exports = { sequelize: {} };', 'must export `sequelize`'],
    ['throws', 'throw new Error("No config");', 'failed to load: Error: No config'],
  ])('that %s is a usage error', async (_name, content, words) => {
    if (content) shop.write('other.js', content);
    expect(await dryRun('other.js')).toMatchObject({ code: 2, stderr: expect.stringContaining(words) });
  });
});

describe('settings', () => {
  const namesIn = (stderr) => stderr.match(/(?<=^(error: )?)[A-Z3_]+/gm);

  test('serve has no default password or secret, and names every wrong variable at once', async () => {
    const { code, stderr } = await shop.cli('serve', [], {
      PORT: 'http',
      ADMIN_SECRET: 'too-short',
      ADMIN_TIME_ZONE: 'Berlin',
    }).exited;

    expect([code, namesIn(stderr)]).toEqual([2, ['PORT', 'ADMIN_PASSWORD', 'ADMIN_SECRET', 'ADMIN_TIME_ZONE']]);
    expect(stderr).not.toContain('too-short');
  });

  test('files without a store name the variables that give one', async () => {
    const hint = 'Set STORAGE_DIR or S3_BUCKET to reach the files of Product.photo.';
    const server = shop.cli('serve', [], { ...SIGN_IN, STORAGE_DIR: '' });

    expect(await dryRun('models')).toMatchObject({ code: 2, stderr: expect.stringContaining(hint) });
    await server.address();
    expect((await server.stop()).stderr).toContain(hint);
  });

  test.each([
    [{ DATABASE_URL: 'oracle://user:hunter2@127.0.0.1/shop' }, ['DATABASE_URL']],
    [{ STORAGE_DIR: 'nowhere' }, ['STORAGE_DIR']],
    [{ STORAGE_DIR: 'files/mug.png/below' }, ['STORAGE_DIR']],
    [{ REDIS_URL: '127.0.0.1:6379', S3_ACCESS_KEY_ID: 'hunter2' }, ['REDIS_URL', 'S3_SECRET_ACCESS_KEY']],
    [{}, ['REDIS_URL']],
  ])('a worker with %j names %j', async (env, names) => {
    const { code, stderr } = await shop.cli('worker', [], env).exited;

    expect([code, namesIn(stderr)]).toEqual([2, names]);
    expect(stderr).not.toContain('hunter2');
  });

  test("a worker refuses the host's cloner if no other process could give it a job", async () => {
    shop.extendModels('module.exports.cloner = new Cloner({ sequelize, audit: true });');
    expect(await shop.cli('worker').exited).toMatchObject({ code: 2, stderr: expect.stringContaining('BullQueue') });
  });

  test.each([
    ['', { CLONER_AUDIT: 'false' }, 'Unset CLONER_AUDIT'],
    ['module.exports.cloner = new Cloner({ sequelize });', {}, 'Pass audit: true'],
  ])('undo names the setting that keeps the audit log off: %s %j', async (more, env, wayOut) => {
    shop.extendModels(more);
    expect(await shop.cli('undo', ['1'], env).exited).toMatchObject({
      code: 2,
      stderr: expect.stringContaining(wayOut),
    });
  });

  test.each([
    ['DATABASE_URL', (port) => ({ DATABASE_URL: `postgres://app:hunter2@127.0.0.1:${port}/shop` })],
    ['REDIS_URL', (port) => ({ REDIS_URL: `redis://:hunter2@127.0.0.1:${port}` })],
    ['PORT', (port) => ({ PORT: String(port) })],
  ])('serve fails at once, and names %s, when that is of no use', (name, settings) =>
    withRudeServer(async (port) => {
      shop.write('models/index.js', AS_FUNCTION);
      const env = { ...SIGN_IN, DATABASE_URL: 'sqlite:shop.sqlite', ...settings(port) };
      const { code, stderr } = await shop.cli('serve', [], env).exited;

      expect([code, stderr]).toEqual([1, expect.stringContaining(name)]);
      expect(stderr).not.toContain('hunter2');
    }),
  );
});

describe('with files on S3', () => {
  const s3 = useS3();
  const settings = (S3_BUCKET) => ({
    S3_BUCKET,
    S3_PREFIX: 'shop',
    S3_ENDPOINT: s3.config.endpoint,
    S3_ACCESS_KEY_ID: s3.config.credentials.accessKeyId,
    S3_SECRET_ACCESS_KEY: s3.config.credentials.secretAccessKey,
  });

  test('the environment gives the store, and a bucket that is not there is named at the start', async () => {
    await s3.storage({ prefix: 'shop' }).write('mug.png', 'a mug');

    expect(await dryRun('models', settings(s3.bucket))).toMatchObject(WORKS);
    const missing = await dryRun('models', settings(`${s3.bucket}-not`));
    expect(missing).toMatchObject({ code: 1, stderr: expect.stringContaining('Check S3_BUCKET') });
  });
});

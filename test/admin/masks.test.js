const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { mask } = require('../../src/admin/models/masks');
const { onEachDialect, openCloner, serve } = require('./support/site');

const HASH = `$2b$10$${'hunter2.'.repeat(6)}abcde`;
const URL = 'postgres://app:hunter2@db.example/shop';

test.each([
  [HASH, '••••••'],
  ['$argon2id$v=19$m=65536,t=3,p=4$c2FsdA$aGFzaA', '••••••'],
  ['pbkdf2_sha256$600000$salt$aGFzaA==', '••••••'],
  ['redis://:p@ss:w#rd@cache:6379/0', 'redis://:••••••@cache:6379/0'],
  ['smtp://me@example.com:pw@mail.example', 'smtp://me@example.com:••••••@mail.example'],
  ['Server=db;Password=abc;User=sa', 'Server=db;Password=••••••;User=sa'],
  ['{"url":"amqp:\\/\\/a:b@mq","apiKey":"k\\"1"}', '{"url":"amqp:\\/\\/a:••••••@mq","apiKey":"••••••"}'],
  ['-----BEGIN PRIVATE KEY-----\nAAAA\n-----END', '-----BEGIN PRIVATE KEY-----••••••-----END'],
  ...['http://example.com:8080/@me', 'https://me@example.com', 'From $2 to $5$', '{"name":"secret"}'].map((text) => [
    text,
    text,
  ]),
])('%s is shown as %s', (text, shown) => {
  expect(mask(text)).toBe(shown);
});

test('megabytes of near misses are left as they are', () => {
  for (const piece of ['://a:', 'a:', '$2b$ ', '"a":"', '\\"', 'a']) {
    const text = `://"a":"${piece.repeat(2_000_000 / piece.length)}`;
    expect(mask(text) === text).toBe(true);
  }
});

onEachDialect((db) => {
  async function open(options) {
    const { STRING, JSON } = DataTypes;
    const Account = db.sequelize.define('Account', { pash: STRING, connection: STRING, settings: JSON });
    cloneable(Account, { transform: { connection: { append: '_copy' } } });
    const cloner = await openCloner(db.sequelize);
    await Account.create({ pash: HASH, connection: URL, settings: { mail: { password: 'hunter2' } } });
    return { Account, ...(await serve(cloner, { models: [{ model: Account, ...options }] })) };
  }

  test('a hash and a password are masked on every page and in the API, and are copied whole', async () => {
    const { client, Account } = await open();
    const result = await (await client.form('/models/Account/1/duplicate')).submit();
    const preview = await client.api('/models/Account/1/preview', { set: { settings: {} } });
    const answers = [result, preview, await client.get('/'), await client.get('/clones.csv')];
    for (const path of ['', '/1', '/1/edit', '/1/duplicate', '/1/delete', '/duplicate?id=1&id=2']) {
      answers.push(await client.get(`/models/Account${path}`));
    }
    for (const { status, text } of answers)
      expect([status, text]).toEqual([200, expect.not.stringContaining('hunter2')]);
    expect((await client.get('/models/Account')).words).toContain('postgres://app:••••••@db.example/shop');
    expect(await Account.findByPk(2)).toMatchObject({ pash: HASH, connection: `${URL}_copy` });
  });

  test('an edit around a mask keeps the secret, one over it replaces it, and a moved mask is refused', async () => {
    const { client, Account } = await open();
    const edit = async (values) => (await client.form('/models/Account/1/edit')).fill(values).send();
    await edit({ connection: 'postgres://app:••••••@new.example/shop', settings: '{"password": "••••••", "a": 1}' });
    for (const connection of ['••••••', 'postgres://app:••••••', 'postgres://app:••••••@db/••••••']) {
      const { status, text } = await edit({ connection });
      expect([status, text]).toEqual([422, expect.not.stringContaining('hunter2')]);
    }
    expect(await Account.findByPk(1)).toMatchObject({
      pash: HASH,
      connection: 'postgres://app:hunter2@new.example/shop',
      settings: { password: 'hunter2', a: 1 },
    });

    const fresh = { pash: HASH.replace('10', '12'), connection: 'mysql://app:other@db' };
    await edit(fresh);
    expect(await Account.findByPk(1)).toMatchObject(fresh);
  });

  test.each([
    ['warning', 'text'],
    ['blocker', false],
  ])('a %s about a value doesn’t quote its secret, even cut short', async (kind, rule) => {
    const Server = db.sequelize.define('Server', { url: { type: DataTypes.STRING, unique: true } });
    cloneable(Server, { unique: { url: rule } });
    const { client } = await serve(await openCloner(db.sequelize), { models: [Server] });
    await Server.create({ url: `redis://app:${'hunter2'.repeat(30)}@cache` });
    const preview = await client.api('/models/Server/1/preview');
    expect(preview.body[`${kind}s`]).toMatchObject([{ attribute: 'url' }]);
    const others = [await client.get('/models/Server/1/duplicate'), await client.api('/models/Server/1/duplicate')];
    for (const { text } of [preview, ...others]) expect(text).not.toContain('hunter2');
  });

  test('`visible` shows an attribute as it is', async () => {
    const { client } = await open({ visible: ['pash', 'connection'] });
    const page = await client.get('/models/Account/1');
    expect([page.texts('h1'), page.words]).toEqual([[HASH], expect.stringContaining(URL)]);
    expect((await client.form('/models/Account/1/edit')).get('value.connection')).toBe(URL);
  });
});

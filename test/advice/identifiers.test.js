const { createHash } = require('node:crypto');
const { DataTypes } = require('sequelize');
const { cloneable, DiskStorage } = require('sequelize-cloner');
const { define, range, start } = require('../rules/support');
const { eachDialect } = require('../support/databases');
const { keysOf, useFolders } = require('../support/stores');
const { adviceFor, follow, studied } = require('./support');

const { BIGINT, BLOB, INTEGER, STRING, TEXT } = DataTypes;
const folder = useFolders();
const parsed = (value) => (typeof value === 'string' ? JSON.parse(value) : value);

/** Values that look random and are the same in every run. */
const bytes = (seed) => createHash('sha512').update(String(seed)).digest();
const draw = (seed, alphabet, length) =>
  range(length, (at) => alphabet[bytes(seed)[at % 64] % alphabet.length]).join('');
const [DIGITS, UPPER] = ['0123456789', 'ABCDEFGHIJKLMNOPQRSTUVWXYZ'];
const token = (seed, length = 24) => draw(seed, DIGITS + UPPER + UPPER.toLowerCase(), length);
const uuid = (seed) =>
  bytes(seed)
    .toString('hex')
    .replace(/^(.{8})(.{4}).(.{3}).(.{3})(.{12}).*/, '$1-$2-4$3-8$4-$5');

const ofCode = (advice, code) => advice.filter((each) => each.code === code);
const placesOf = (advice) => advice.map(({ facts }) => facts.path ?? facts.attribute).sort();
const renewalOf = ({ choices }) => choices.find(({ rules }) => rules.unique)?.rules.unique;
const rulesOf = ({ choices }) => choices.map(({ rules }) => rules);

/** A model with twelve rows. Each column is `[type, value of row n]`, or only the function for a string. */
async function table(sequelize, columns, { rules, options } = {}) {
  const entries = Object.entries(columns).map(([name, column]) => [
    name,
    ...(Array.isArray(column) ? column : [STRING, column]),
  ]);
  const Model = cloneable(
    define(sequelize, 'Thing', Object.fromEntries(entries.map(([name, type]) => [name, type]))),
    rules,
  );
  const cloner = await start(sequelize, options);
  await Model.bulkCreate(range(12, (n) => Object.fromEntries(entries.map(([name, , make]) => [name, make(n)]))));
  return { Model, cloner, first: await Model.findOne({ order: Model.primaryKeyAttributes }) };
}

eachDialect((db) => {
  test('random values are found under any name, and each choice runs and ends its advice', async () => {
    const Other = define(db.sequelize, 'Other', { id: { type: STRING(36), primaryKey: true } });
    const shared = {
      a: (n) => uuid(`a${n}`),
      b: (n) => draw(`b${n}`, DIGITS + UPPER, 6),
      c: (n) => draw(`c${n}`, DIGITS, 6),
      d: (n) => `cus_${token(`d${n}`, 14)}`,
      e: (n) => `$2b$10$${token(`e${n}`, 53)}`,
      f: (n) => `eyJhbGciOiJIUzI1NiJ9.${token(`f${n}`, 30)}.${token(`ff${n}`, 43)}`,
      g: (n) => `https://app.example/join/${token(`g${n}`)}`,
      h: [BIGINT, (n) => `7${draw(`h${n}`, DIGITS, 11)}`],
      i: [BLOB, (n) => bytes(`i${n}`).subarray(0, 16)],
    };
    const decoys = {
      title: (n) => `Report ${n}`,
      k: (n) => createHash('sha1').update(`Report ${n}`).digest('hex'),
      l: (n) => `#${draw(`l${n}`, '0123456789abcdef', 6)}`,
      m: (n) => uuid(`other${n}`),
      n: (n) => uuid(n % 2),
      o: [INTEGER, (n) => 1_700_000_000 + bytes(n).readUIntBE(0, 3)],
      p: [INTEGER, (n) => bytes(n).readUInt16BE()],
      q: (n) => `${draw(`q${n}`, UPPER, 3)}-${draw(`qq${n}`, DIGITS, 4)}`,
      r: (n) => `+4930${draw(`r${n}`, DIGITS, 7)}`,
      s: (n) => `https://www.youtube.com/watch?v=${token(`s${n}`, 11)}`,
      t: (n) => `pics/${uuid(`t${n}`)}.png`,
      u: [DataTypes.JSON, (n) => ({ blocks: range(3, (at) => ({ x: token(`u${n} ${at}`, 10) })), maxTokens: 4096 })],
      v: [BIGINT, (n) => 1_000_000_000 + (bytes(`v${n}`).readUIntBE(0, 6) % 8_000_000_000)],
      config: [DataTypes.JSON, (n) => ({ id: uuid(`config${n}`) })],
      password: () => null,
      must_change_password: () => 'on',
    };
    const { cloner, Model, first } = await table(db.sequelize, { ...shared, ...decoys });
    await Other.bulkCreate(range(12, (n) => ({ id: uuid(`other${n}`) })));

    const advice = ofCode(await studied(cloner, Model), 'shared_identifier');
    expect(placesOf(advice)).toEqual(Object.keys(shared));
    expect(placesOf(ofCode((await cloner.preview(first)).advice, 'shared_identifier'))).toEqual(Object.keys(shared));
    expect(rulesOf(advice[0])).toEqual([{ unique: { a: 'random' } }, { except: ['a'] }, { keep: ['a'] }]);
    expect(advice[0].message).toContain('12 of 12 rows');
    expect(JSON.stringify(advice)).not.toContain(first.a);

    const unique = Object.assign({}, ...advice.map(renewalOf));
    expect(await adviceFor(cloner, first, { unique, except: ['f'] })).toEqual([]);
    expect(await adviceFor(cloner, first, { keep: Object.keys(shared) })).toEqual([]);
    const { clone } = await cloner.duplicate(first, { unique, except: ['f'] });
    const forms = {
      b: /^[\dA-Z]{6}$/,
      c: /^\d{6}$/,
      d: /^cus_\w{14}$/,
      e: /^\$2b\$10\$\w{53}$/,
      g: /^https:\/\/app\.example\/join\/\w{24}$/,
      h: /^\d{12}$/,
    };
    for (const [name, form] of Object.entries(forms)) expect(String(clone[name])).toMatch(form);
    for (const name of Object.keys(shared)) expect(clone[name]).not.toEqual(first[name]);
    expect(clone.i).toHaveLength(16);
  });

  test('a key that nothing generates, and a number that is taken, can get the next number', async () => {
    const { cloner, first } = await table(db.sequelize, {
      id: [{ type: BIGINT, primaryKey: true }, (n) => 10 + n],
      a: [{ type: INTEGER, unique: true, allowNull: false }, (n) => 5000 + n],
    });
    const { advice } = await cloner.preview(first);
    // SQLite generates an integer primary key by itself.
    const names = db.dialect === 'sqlite' ? ['a'] : ['id', 'a'];
    expect(advice.map(rulesOf)).toEqual(names.map((name) => [{ unique: { [name]: 'next' } }]));
    const { clone } = await cloner.duplicate(first, { unique: { id: 'next', a: 'next' } });
    expect([Number(clone.id), clone.a]).toEqual([Number(first.id) + 12, first.a + 12]);
  });
});

eachDialect((db) => {
  test('secrets in JSON are reported by path, and a rule settles only its own path', async () => {
    const settings = (n) => ({ login: { clientSecret: 'hunter2', on: true }, x: token(n), theme: 'dark' });
    const { cloner, Model, first } = await table(db.sequelize, { a: [DataTypes.JSON, settings] });
    const advice = await studied(cloner, Model);
    expect(placesOf(advice)).toEqual(['a.login.clientSecret', 'a.x']);
    expect(placesOf(await studied(cloner, Model, advice[0].choices[1].rules))).toEqual(['a.x']);
    const { clone } = await cloner.duplicate(first, { ...advice[0].choices[1].rules, ...advice[1].choices[0].rules });
    expect(parsed(clone.a)).toMatchObject({ login: { on: true }, x: expect.stringMatching(/^\w{24}$/), theme: 'dark' });
    expect(JSON.stringify(clone.a)).not.toMatch(new RegExp(`hunter2|${parsed(first.a).x}`));
  });

  test('a hook that names a token settles nothing, and no choice clears a whole table of settings', async () => {
    const columns = {
      shareToken: (n) => token(n),
      name: (n) => (n % 2 ? 'smtp_password' : 'theme'),
      value: [TEXT, (n) => (n % 2 ? 'hunter2' : 'dark')],
    };
    const { cloner, Model } = await table(db.sequelize, columns, { rules: { onCloning: () => 'shareToken' } });
    const advice = await studied(cloner, Model);
    expect(placesOf(advice)).toEqual(['shareToken', 'value']);
    expect(rulesOf(advice[1])).toEqual([{ keep: ['value'] }]);
  });

  test('a unique code or address gets choices that keep its form, and a title keeps its suffix', async () => {
    const unique = (make) => [{ type: STRING(80), unique: true }, make];
    const { cloner, first } = await table(db.sequelize, {
      a: unique((n) => token(n, 10)),
      b: unique((n) => `north${UPPER[n].toLowerCase()}.example.test`),
      c: unique((n) => `Harbour_Report_${7 * n + 7}`),
      d: unique((n) => `ann${n}@example.test`),
      e: unique((n) => `Harbour report ${UPPER[n]}`),
      f: unique((n) => `Sales${'s'.repeat(n)}`),
    });
    const { advice } = await cloner.preview(first);
    expect(placesOf(advice)).toEqual(['a', 'b', 'c', 'd']);
    const options = { unique: Object.assign({}, ...advice.map(renewalOf)) };
    expect(await adviceFor(cloner, first, options)).toEqual([]);
    const { clone } = await cloner.duplicate(first, options);
    expect([clone.a, clone.b, clone.c, clone.d].join(' ')).toMatch(
      /^\w{10} [a-z]{6}\.example\.test Harbour_Report_\d+ \w{4}@example\.test$/,
    );
  });

  test('an address that is unique for each parent can be kept under another', async () => {
    const Reader = db.sequelize.define('Reader', {});
    const Feed = db.sequelize.define(
      'Feed',
      { url: STRING(80), mirror: { type: STRING(80), unique: true } },
      { indexes: [{ unique: true, fields: ['readerId', 'url'] }] },
    );
    Feed.belongsTo(Reader, { as: 'reader', foreignKey: 'readerId' });
    const { cloner } = await table(db.sequelize, { title: (n) => `Title ${n}` });
    await db.sequelize.sync();
    const [ann, bob] = [await Reader.create(), await Reader.create()];
    const url = 'https://example.test/feed';
    const feed = await Feed.create({ readerId: ann.id, url, mirror: url });
    const { advice } = await cloner.preview(feed, { relations: [] });
    const messageOf = (name) => advice.find(({ attribute }) => attribute === name).message;
    expect(messageOf('url')).toContain('together with readerId, so a copy under another parent ("under")');
    expect(messageOf('mirror')).not.toContain('"under"');
    expect((await cloner.duplicate(feed, { relations: [], under: bob, except: ['mirror'] })).clone.url).toBe(url);
  });

  describe('a URL that is unique for each parent', () => {
    async function feeds(urls) {
      const Reader = db.sequelize.define('Reader', {});
      const Feed = db.sequelize.define(
        'Feed',
        { url: { type: STRING(80), allowNull: false } },
        { indexes: [{ unique: true, fields: ['readerId', 'url'] }] },
      );
      Feed.belongsTo(Reader, { as: 'reader', foreignKey: 'readerId' });
      cloneable(Feed);
      const cloner = await start(db.sequelize);
      const [ann, bob] = [await Reader.create(), await Reader.create()];
      await Feed.bulkCreate(urls.map((url) => ({ readerId: ann.id, url })));
      return { cloner, Feed, bob, feed: await Feed.findOne({ where: { url: urls[0] } }) };
    }
    const aboutUrl = async (cloner, feed) =>
      (await cloner.preview(feed)).advice.find(({ attribute }) => attribute === 'url');

    test.each(['https://news.example/rss', 'https://pod.example/f?x=1', 'https://blog.example'])(
      'stays where it is free, and is never made up: %s',
      async (url) => {
        const { cloner, Feed, feed, bob } = await feeds([url, 'https://a.example/atom.xml', 'https://b.example/feed']);
        const choices = rulesOf(await aboutUrl(cloner, feed));
        expect(choices).toEqual([{ unique: { url: 'slug' } }, { keep: ['url'] }]);
        expect((await cloner.firstRules(Feed)).report.rules.Feed.unique).toEqual({ url: 'slug' });
        for (const rules of choices) {
          const { clone } = await cloner.duplicate(feed, { ...rules, under: bob });
          expect(clone.url).toBe(url);
          await clone.destroy();
        }
        expect((await cloner.duplicate(feed, choices[0])).clone.url).toBe(`${url}-copy`);
        await expect(cloner.duplicate(feed, choices[1])).rejects.toMatchObject({ code: 'unique_conflict' });
      },
    );

    test.each([`https://app.example/feed/${token(1)}`, 'https://ann:sesame@app.example/feed'])(
      'is renewed if it holds a token: %s',
      async (url) => {
        const { cloner, feed } = await feeds([url]);
        expect(rulesOf(await aboutUrl(cloner, feed))).toEqual([{ unique: { url: 'random' } }]);
      },
    );

    test('is reported once, with the cause, when a random rule runs out of values', async () => {
      const { cloner, feed } = await feeds(range(10, (n) => `https://pod.example/f?x=${n % 10}`));
      const { blockers } = await cloner.preview(feed, { unique: { url: 'random' } });
      expect(blockers.map(({ message }) => message)).toEqual([
        expect.stringContaining(`"random" keeps the value's form and length, and found no such value`),
      ]);
    });
  });

  test('a code or address that is unique without an index is a question, and an empty one stays empty', async () => {
    const word = (n) => 'amber birch cedar delta ember fjord grove heath inlet juniper kelp larch'.split(' ')[n % 12];
    const { cloner, Model } = await table(db.sequelize, {
      title: (n) => `${word(n)} valley`,
      a: (n) => (n % 3 ? word(n).slice(0, 3).toUpperCase() : ''),
      b: (n) => `${word(n)}-valley`,
      c: (n) => `${word(n)}@inbox.example`,
      handle: (n) => word(n + 1),
      contact: (n) => `${word(n + 2)}@mail.example`,
      color_code: (n) => word(n + 3),
      code: (n) => word(n % 4),
    });
    const advice = await studied(cloner, Model);
    expect(advice.map((each) => rulesOf(each)[0])).toEqual([
      { except: ['a'] },
      { unique: { b: 'slug' } },
      { unique: { c: 'random' } },
      { unique: { handle: 'slug' } },
    ]);
    const empty = await Model.findOne({ where: { a: '' } });
    for (const rule of ['random', 'next'])
      expect((await cloner.duplicate(empty, { unique: { a: rule } })).clone.a).toBe('');
  });

  test('tokens of empty tables are found by their defaults and names', async () => {
    const drawn = { type: DataTypes.UUID, defaultValue: DataTypes.UUIDV4 };
    const Form = define(db.sequelize, 'Form', { a: { ...drawn }, b: { ...drawn, unique: true }, tokenType: STRING });
    const Hook = define(db.sequelize, 'Hook', { apiKey: STRING, secret: STRING });
    Form.hasMany(Hook, { as: 'hooks', foreignKey: { name: 'formId', allowNull: false } });
    cloneable(Hook, { keep: ['secret'] });
    const cloner = await start(db.sequelize);
    const first = await cloner.firstRules(Form);
    expect([first.report.rules.Form.except, first.report.rules.Hook.unique]).toEqual([['a'], { apiKey: 'random' }]);
    expect([first.questions, first.taken]).toEqual([1, 1]);

    await Form.create();
    const advice = ofCode((await cloner.check([Form])).advice, 'shared_identifier');
    expect(placesOf(advice)).toEqual(['a', 'apiKey']);
  });

  test('a series needs no index and may run for each tenant, but not in a list that is copied whole', async () => {
    const Tenant = cloneable(define(db.sequelize, 'Tenant', {}), { relations: ['things'] });
    const { cloner, Model } = await table(db.sequelize, {
      tenantId: [INTEGER, (n) => 1 + (n % 2)],
      a: (n) => `INV-2026-${String(n + 1).padStart(4, '0')}`,
      b: (n) => `Q-00${10 + (n >> 1)}`,
      c: [INTEGER, (n) => 70_001 + n],
      d: [INTEGER, (n) => 2010 + n],
      e: (n) => `2026-01-${10 + n}`,
      f: (n) => `Task ${100 + n}`,
    });
    Tenant.hasMany(Model, { as: 'things', foreignKey: 'tenantId', constraints: false });
    await Tenant.bulkCreate([{}, {}]);
    const advice = ofCode(await studied(cloner, Model), 'numbered_series');
    expect(placesOf(advice)).toEqual(['a', 'b', 'c']);
    expect(advice.map(({ rules, choices }) => rules ?? choices[0].label)).toEqual([
      'the next number',
      expect.stringContaining('whole table'),
      'the next number',
    ]);
    expect(ofCode(await studied(cloner, Tenant), 'numbered_series')).toEqual([]);
  });

  test('a check names what it could not judge: file keys without a store, and a single short code', async () => {
    const columns = { a: (n) => `docs/${n}.pdf`, b: (n) => (n === 0 ? 'r7TqX2mLp9' : null) };
    const { cloner, Model } = await table(db.sequelize, columns);
    const { notChecked } = await cloner.check([Model]);
    const gaps = notChecked.filter(({ attribute }) => attribute).map(({ attribute, reason }) => [attribute, reason]);
    expect(gaps.sort()).toEqual([
      ['a', 'no_store'],
      ['b', 'too_few_rows'],
    ]);
  });

  test('the URL of a stored file gets a file rule with its prefix, also in JSON, and a foreign URL none', async () => {
    const storage = new DiskStorage({ root: folder() });
    const columns = {
      a: () => 'https://files.example/uploads/x.pdf',
      b: [DataTypes.JSON, () => ({ c: '/static/docs/a%20b.pdf' })],
      d: () => 'https://other.example/y.pdf',
    };
    const { cloner, first } = await table(db.sequelize, columns, { options: { storage } });
    for (const key of ['uploads/x.pdf', 'docs/a b.pdf']) await storage.write(key, key);
    const { clone } = await follow(cloner, first, [
      ['undeclared_file', 'Thing', { files: { a: { url: 'https://files.example/' } } }],
      ['undeclared_file', 'Thing', { files: { 'b.c': { url: '/static/' } } }],
    ]);
    expect(await keysOf(storage)).toHaveLength(4);
    expect([clone.a === first.a, clone.d]).toEqual([false, first.d]);
  });
}, 'any one database');

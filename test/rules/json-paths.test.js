const { DataTypes } = require('sequelize');
const { Cloner, cloneable, DiskStorage } = require('sequelize-cloner');
const { exported, unzip } = require('../archive/zip');
const { createDatabase, eachDialect } = require('../support/databases');
const { handQueue } = require('../support/hand-queue');
const { useFolders } = require('../support/stores');
const { blocked, codes, copy, define, failure, start, stored } = require('./support');

const folder = useFolders();
const SECRET = 'sk_Zq81LmXw04TbVn7Rc2Kd9PfH';

function defineSite(sequelize, rules) {
  const { INTEGER, JSON: JSON_TYPE, TEXT } = DataTypes;
  const Site = define(sequelize, 'Site', { settings: JSON_TYPE, raw: TEXT, views: INTEGER });
  const Page = define(sequelize, 'Page');
  Site.hasMany(Page, { as: 'pages', foreignKey: 'siteId' });
  cloneable(Site, { relations: ['pages'], ...rules });
  return { Site, Page };
}

eachDialect((db) => {
  test('rules for paths change those places alone, and combine with references and files', async () => {
    const { Site, Page } = defineSite(db.sequelize, {
      except: ['raw.login.secret', 'raw.no.such', 'settings.**.secret'],
      unique: { 'settings.hooks[].token': 'random' },
      references: { 'raw.*.page': 'Page' },
      files: ['raw.*.logo'],
    });
    const storage = new DiskStorage({ root: folder() });
    const cloner = await start(db.sequelize, { storage });
    await storage.write('a.png', Buffer.from('a'));
    const raw = `{ "z": 12345678901234567890.10,  "login": { "secret": "${SECRET}", "page": 1, "logo": "a.png" }, "b": {"page":1} }`;
    const site = await Site.create({ raw, settings: { hooks: [{ token: SECRET, secret: SECRET, on: true }] } });
    await Page.create({ siteId: site.id });

    const set = { 'raw.b.page': 1, 'raw.b.logo': 'mine.png', 'raw.new.deep': ['x'] };
    const { preview } = await copy(cloner, site, { set });
    await cloner.duplicate(site, { set, fingerprint: preview.fingerprint });
    const [, [text, first], [, second]] = await stored(Site, ['raw', 'settings']);
    const { logo } = JSON.parse(text).login;
    expect(text).toBe(
      `{ "z": 12345678901234567890.10,  "login": { "page": 2, "logo": "${logo}" }, "b": {"page":1,"logo":"mine.png"},"new":{"deep":["x"]} }`,
    );
    expect([logo === 'a.png', (await storage.stat(logo)).size]).toEqual([false, 1]);
    expect(first).toEqual({ hooks: [{ token: expect.stringMatching(/^sk_\w{24}$/), on: true }] });
    expect(new Set([SECRET, first.hooks[0].token, second.hooks[0].token]).size).toBe(3);
    expect(JSON.stringify(preview)).not.toContain(SECRET);
    expect(preview.changes.map(({ path, reason, to }) => [path, reason, to])).toEqual(
      expect.arrayContaining([
        ['raw.login.secret', 'default', null],
        ['settings.hooks[].token', 'unique', undefined],
        ['raw.new.deep', 'set', ['x']],
      ]),
    );
  });

  test('paths apply in exports, imports, other databases, queued jobs and overwrites', async () => {
    const rules = { profiles: { safe: { except: ['settings.secret'] } } };
    const { Site } = defineSite(db.sequelize, rules);
    const queue = handQueue();
    const cloner = await start(db.sequelize, { audit: true, queue });
    await cloner.migrate();
    const site = await Site.create({ settings: { secret: SECRET, a: 1 } });
    const options = { profile: 'safe', set: { 'settings.b': 'given-value' } };
    const expected = { a: 1, b: 'given-value' };

    const archive = await exported(cloner, site, { profile: 'safe' });
    expect(Object.values(await unzip(archive)).join()).not.toContain(SECRET);
    await cloner.import(archive, { set: options.set });
    await cloner.duplicate(site, { ...options, into: await Site.create({}), overwrite: ['settings'] });
    await cloner.work();
    const { id } = await cloner.enqueue(site, options);
    await queue.deliver(queue.jobs[0]);
    expect(JSON.stringify(await cloner.getRun(id))).not.toMatch(/given-value|sk_/);
    expect((await stored(Site, 'settings')).slice(1)).toEqual([expected, expected, expected]);

    const other = await createDatabase({ name: 'sqlite-memory' });
    const to = other.connect();
    try {
      const there = defineSite(to, rules);
      await to.sync();
      await copy(new Cloner({ sequelize: db.sequelize }), site, { ...options, to });
      expect(await stored(there.Site, 'settings')).toEqual([expected]);
    } finally {
      await other.drop();
    }
  });
});

eachDialect((db) => {
  test('what each rule does to unusual values, and to the rules before it', async () => {
    const { Site } = defineSite(db.sequelize, { profiles: { safe: { except: ['raw.a'] } } });
    const cloner = await start(db.sequelize);
    const safe = { profile: 'safe' };
    const cases = [
      ['{"a":1,"b":2,"a":3}', safe, '{"b":2}'],
      ['{"a":[1, 2]}', { except: ['raw.a[]'] }, '{"a":[]}'],
      [JSON.stringify('{"a":1,"b":2}'), safe, JSON.stringify('{"b":2}')],
      [null, safe, null],
      [null, { set: { 'raw.a.b': 1 } }, '{"a":{"b":1}}'],
      ['[{},{"a":0},7]', { set: { 'raw[].a': null } }, '[{"a":null},{"a":null},7]'],
      ['{"a":0,"b":{}}', { set: { 'raw.**.a': 1 } }, '{"a":1,"b":{}}'],
      ['{"a":1}', { ...safe, keep: ['raw.a'] }, '{"a":1}'],
      ['{"a":1}', { ...safe, keep: ['raw'] }, '{"a":1}'],
      ['{"a":{"x":1,"y":2}}', { ...safe, keep: ['raw.a.y'] }, '{"a":{"y":2}}'],
      ['{"a":1}', { ...safe, set: { raw: '{"a":1,"b":2}' } }, '{"b":2}'],
      ['{"a":1}', { ...safe, set: { raw: '{"a":5}' } }, '{"a":5}'],
      ['{"a":1,"b":2}', { ...safe, transform: { raw: { replace: ['2', '3'] } } }, '{"b":3}'],
    ];
    for (const [raw, options, expected] of cases) {
      await cloner.duplicate(await Site.create({ raw }), options);
      expect([raw, (await stored(Site, 'raw')).at(-1)]).toEqual([raw, expected]);
    }

    const broken = await Site.create({ raw: `{"a":"${SECRET}"` });
    expect((await blocked(cloner, broken, safe)).message).toMatch(/the path "raw.a" needs valid JSON/);
    const site = await Site.create({ raw: '{"a":1}' });
    expect((await blocked(cloner, site, { set: { 'raw.a.b': 1 } })).message).toMatch(/not an object/);
    expect(codes((await copy(cloner, await Site.create({ raw: 'plain' }), safe)).warnings)).toEqual(['ignored_rule']);
    for (const [options, message] of [
      [{ except: ['views.a'] }, /Site.views is of type .* no path "views.a"/],
      [{ except: ['row.a'] }, /no attribute "row"/],
      [{ except: ['raw..a'] }, /malformed/],
      [{ unique: { 'raw.a': 'slug' } }, /must be "random" or false/],
      [{ set: { 'raw.a': () => 1 } }, /must be JSON data/],
    ])
      expect((await failure(cloner.duplicate(site, options))).message).toMatch(message);
  });

  test('a shift to a date follows the advised dates', async () => {
    const Trip = define(db.sequelize, 'Trip', { xq: DataTypes.DATEONLY, endsOn: DataTypes.DATEONLY });
    cloneable(Trip, {});
    const cloner = await start(db.sequelize);
    const trip = await Trip.create({ xq: '2026-01-01', endsOn: '2026-01-05' });
    const options = { shift: { attribute: 'xq', to: '2027-03-01' }, followAdvice: true };
    await copy(cloner, trip, options);
    expect((await stored(Trip, ['xq', 'endsOn']))[1]).toEqual(['2027-03-01', '2027-03-05']);
    const error = await failure(cloner.duplicate(trip, { ...options, dates: ['endsOn'] }));
    expect(error.message).toMatch(/not among its "dates"/);
  });
}, 'any one database');

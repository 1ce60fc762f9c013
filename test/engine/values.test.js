const { DataTypes } = require('sequelize');
const { eachDialect } = require('../support/databases');
const { copy, pluck, without } = require('./support/copy');
const { define, isMysql, run } = require('./support/schema');
const { storedRows } = require('./support/stored');

const BIG_JSON = '{"id": 12345678901234567890123, "rate": 0.1234567890123456789012345, "b": 1, "a": 1.0}';
/** MySQL stores JSON parsed: it sorts the keys, and rounds what fits no 64 bits. */
const BIG_JSON_IN_MYSQL = '{"a": 1.0, "b": 1, "id": 1.2345678901234568e22, "rate": 0.12345678901234568}';

/** For each column: its type in the model, its type on PostgreSQL, MariaDB and SQLite, and awkward values as SQL. */
const COLUMNS = {
  moment: [
    DataTypes.DATE,
    ['TIMESTAMPTZ', 'DATETIME(6)', 'DATETIME'],
    `'2019-03-04 05:06:07.123456'`,
    `'1000-01-01 00:00:00.000001'`,
  ],
  clock: [DataTypes.TIME, ['TIME', 'TIME(6)', 'TIME'], `'23:59:59.999999'`],
  document: [DataTypes.JSON, ['JSON', 'JSON', 'JSON'], `'${BIG_JSON}'`, `'null'`],
  parsed: [DataTypes.JSON, ['JSONB', 'JSON', 'JSON'], `'null'`, `'${BIG_JSON}'`],
  big: [DataTypes.BIGINT, ['BIGINT', 'BIGINT', 'BIGINT'], '9223372036854775807', '-9007199254740993'],
  exact: [
    DataTypes.DECIMAL,
    ['NUMERIC(40, 20)', 'DECIMAL(40, 20)', 'DECIMAL'],
    '12345678901234567890.12345678901234567891',
  ],
  single: [DataTypes.FLOAT, ['REAL', 'FLOAT', 'REAL'], '1.2345678', '16777215'],
  fraction: [DataTypes.DOUBLE, ['FLOAT8', 'DOUBLE', 'REAL'], '0.30000000000000004', '1.7976931348623157e308'],
  prose: [DataTypes.TEXT, ['TEXT', 'TEXT', 'TEXT'], `' two  spaces, é, 🦉 '`, `''`],
  undeclared: [undefined, ['TEXT', 'TEXT', 'TEXT'], `'only the table has it'`],
};

async function openSamples(db) {
  const family = db.dialect === 'postgres' ? 0 : isMysql(db) ? 1 : 2;
  const blob = (hex) => (family === 0 ? `'\\x${hex}'` : `X'${hex}'`);
  const columns = { ...COLUMNS, bytes: [DataTypes.BLOB, ['BYTEA', 'BLOB', 'BLOB'], blob('00ff27805c00'), blob('')] };
  if (family === 0) {
    columns.list = [DataTypes.ARRAY(DataTypes.TEXT), ['TEXT[]'], `'{"a,b",NULL,"NULL"}'`, `'{}'`];
    columns.span = [
      DataTypes.RANGE(DataTypes.DATE),
      ['TSTZRANGE'],
      `'[2019-01-01 00:00:00.000001,infinity)'`,
      `'empty'`,
    ];
  }
  const entries = Object.entries(columns);
  const row = (at) =>
    `('sample', ${at > 0 ? 1 : 'NULL'}, ${entries.map(([, [, , ...values]]) => values[at] ?? 'NULL')})`;
  await run(
    db,
    `CREATE TABLE samples (id SERIAL_KEY, name TEXT, parent_id INT, ${entries.map(([name, [, types]]) => `${name} ${types[family]}`)})`,
    `INSERT INTO samples (name, parent_id, ${Object.keys(columns)}) VALUES ${[0, 1, 2].map(row)}`,
  );
  const attributes = Object.fromEntries(entries.flatMap(([name, [type]]) => (type ? [[name, type]] : [])));
  const Sample = define(db, 'Sample', attributes, {
    underscored: true,
    defaultScope: { attributes: { exclude: ['prose'] } },
  });
  Sample.hasMany(Sample, { as: 'children', foreignKey: 'parentId' });
  return Sample.findByPk(1);
}

eachDialect((db) => {
  test.each([
    ['no hook runs', {}, 'sample'],
    ['a hook reads every value', { onCloning: (clone) => void JSON.stringify(clone) }, 'sample'],
    ['a hook changes another column', { onCloning: (clone) => void (clone.name = 'changed') }, 'changed'],
  ])(
    'microseconds, big numbers, JSON null, bytes, hidden and undeclared columns stay exact when %s',
    async (_, rules, name) => {
      const { before, added } = await copy(await openSamples(db), { ...rules, relations: { children: rules } });
      expect(before.Sample[0]).toMatchObject({
        moment: expect.stringContaining('.123456'),
        document: db.server === 'mysql' ? BIG_JSON_IN_MYSQL : BIG_JSON,
        parsed: 'null',
      });
      expect(without(added.Sample, 'id', 'parentId')).toEqual(
        without(before.Sample, 'id', 'parentId').map((row) => ({ ...row, name })),
      );
    },
  );

  test('timestamps and the version are new, unless they are kept', async () => {
    const options = { timestamps: true, createdAt: 'bornAt', version: true };
    const Post = define(db, 'Post', {}, options);
    await db.sequelize.sync();
    const past = new Date('2019-05-06T07:08:09Z');
    const post = await Post.create({ bornAt: past, updatedAt: past, version: 7 }, { silent: true });
    const thisSecond = Math.floor(Date.now() / 1000) * 1000;

    const fresh = await (await copy(post, { relations: [] })).clone.reload();
    expect(fresh.bornAt.getTime()).toBeGreaterThanOrEqual(thisSecond);
    expect(fresh.bornAt.getTime()).toBeLessThanOrEqual(Date.now() + 1000);
    expect([fresh.updatedAt, fresh.version]).toEqual([fresh.bornAt, 0]);
    const kept = (await copy(post, { relations: [], keep: ['bornAt', 'version'] })).clone;
    expect([kept.bornAt, kept.version, kept.updatedAt >= fresh.updatedAt]).toEqual([past, 7, true]);
  });

  test('"except" gives an attribute its default, and "set" gives it a value of any type', async () => {
    const Post = define(db, 'Post', {
      views: { type: DataTypes.INTEGER, allowNull: false, defaultValue: 10 },
      note: DataTypes.TEXT,
      live: DataTypes.BOOLEAN,
      due: DataTypes.DATE,
      day: DataTypes.DATEONLY,
      state: DataTypes.ENUM('draft', 'done'),
      settings: DataTypes.JSON,
      bytes: DataTypes.BLOB,
    });
    await db.sequelize.sync();
    const post = await Post.create({ name: 'post', views: 99, note: 'old', live: true, state: 'done' });
    const set = {
      name: null,
      live: false,
      due: new Date('2030-01-02T03:04:05Z'),
      day: '2030-01-02',
      state: 'draft',
      settings: { a: [1, null] },
      bytes: Buffer.from([0, 255]),
    };

    const { added } = await copy(post, { relations: [], except: ['views', 'note'], set });
    await Post.create(set);
    expect(without(added.Post, 'id')).toEqual(without((await storedRows(Post)).slice(-1), 'id'));
  });

  test("a hook that changes a JSON value in place changes the copy's alone", async () => {
    const Site = define(db, 'Site', { settings: DataTypes.JSON });
    await db.sequelize.sync();
    const site = await Site.create({ settings: { theme: { colour: 'blue', size: 2 } } });
    let seen;
    const onCloning = (clone, source) => {
      clone.settings.theme.colour = 'red';
      seen = source.settings.theme.colour;
    };

    const { clone, added } = await copy(site, { relations: [], onCloning });
    expect(JSON.parse(added.Site[0].settings)).toEqual({ theme: { colour: 'red', size: 2 } });
    expect([clone.settings.theme.colour, seen, site.settings.theme.colour]).toEqual(['red', 'blue', 'blue']);
  });

  test('setters and getters leave copied values alone, and a setter runs once on a new value', async () => {
    const User = define(db, 'User', {
      password: {
        type: DataTypes.STRING,
        set(value) {
          this.setDataValue('password', `hash(${value})`);
        },
      },
      price: {
        type: DataTypes.INTEGER,
        get() {
          return `${this.getDataValue('price') / 100} EUR`;
        },
      },
    });
    await db.sequelize.sync();
    const user = await User.create({ password: 'old', price: 1250 });
    const stored = async (rules) =>
      pluck((await copy(user, { relations: [], ...rules })).added.User, 'password', 'price')[0];

    expect(await stored()).toEqual(['hash(old)', '1250']);
    expect(await stored({ onCloning: (clone) => void (clone.name = clone.price) })).toEqual(['hash(old)', '1250']);
    expect(await stored({ set: { password: 'new' } })).toEqual(['hash(new)', '1250']);
    expect(await stored({ onCloning: (clone) => void (clone.password = 'new') })).toEqual(['hash(new)', '1250']);
  });

  test("a model's own hooks don't run, so counters and welcome rows aren't doubled", async () => {
    const Post = define(db, 'Post', { commentCount: { type: DataTypes.INTEGER, defaultValue: 0 } });
    const Comment = define(db, 'Comment');
    Post.hasMany(Comment, { as: 'comments', foreignKey: 'postId' });
    Post.afterCreate((post, { transaction }) => Comment.create({ name: 'welcome', postId: post.id }, { transaction }));
    Comment.afterCreate(({ postId: id }, { transaction }) =>
      Post.increment('commentCount', { where: { id }, transaction }),
    );
    await db.sequelize.sync();
    const post = await Post.create();
    for (const name of ['first', 'second']) await Comment.create({ name, postId: 1 });

    const { added } = await copy(post, { relations: ['comments'] });
    expect([pluck(added.Comment, 'name'), pluck(added.Post, 'commentCount')]).toEqual([
      ['welcome', 'first', 'second'],
      ['3'],
    ]);
  });

  test('generated columns compute themselves, whether the model declares them or not', async () => {
    const lazy = db.dialect === 'postgres' ? 'STORED' : 'VIRTUAL';
    await run(
      db,
      `CREATE TABLE items (id SERIAL_KEY, name TEXT, price INT,
        doubled INT GENERATED ALWAYS AS (price * 2) STORED, tripled INT GENERATED ALWAYS AS (price * 3) ${lazy})`,
    );
    const Item = define(db, 'Item', { price: DataTypes.INTEGER, doubled: DataTypes.INTEGER }, { tableName: 'items' });
    await run(db, 'INSERT INTO items (price) VALUES (5)');
    const item = await Item.findOne();

    expect(pluck((await copy(item, { relations: [] })).added.Item, 'doubled', 'tripled')).toEqual([['10', '15']]);
    const { clone, added } = await copy(item, { relations: [], onCloning: (clone) => void (clone.price = 7) });
    expect([clone.doubled, pluck(added.Item, 'doubled', 'tripled')]).toEqual([14, [['14', '21']]]);
    await expect(copy(item, { relations: [], set: { doubled: 1 } })).rejects.toMatchObject({
      code: 'invalid_rules',
      attribute: 'doubled',
    });
  });
});

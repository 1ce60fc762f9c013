const { DataTypes } = require('sequelize');
const { Cloner, cloneable } = require('sequelize-cloner');
const { storedRows } = require('../engine/support/stored');
const { define, failure, migrate, start } = require('../rules/support');
const { createDatabase, eachDialect, TARGETS } = require('../support/databases');
const { exported } = require('./zip');

const {
  ARRAY,
  BIGINT,
  BLOB,
  BOOLEAN,
  DATE,
  DATEONLY,
  DECIMAL,
  DOUBLE,
  ENUM,
  FLOAT,
  INTEGER,
  STRING,
  TEXT,
  TIME,
  UUID,
} = DataTypes;

async function site(sequelize, attributes) {
  const Item = define(sequelize, 'Item', attributes);
  cloneable(Item, {});
  return { Item, sequelize, cloner: await start(sequelize) };
}

eachDialect((db) => {
  const others = [];
  beforeAll(async () => others.push(...(await Promise.all(TARGETS.map(createDatabase)))));
  afterEach(() => Promise.all(others.map((other) => other.reset())));
  afterAll(() => Promise.all(others.map((other) => other.drop())));

  test('values go to every other database and back, and are the same to the last digit', async () => {
    const attributes = {
      big: BIGINT,
      price: DECIMAL(12, 4),
      ratio: DOUBLE,
      flag: BOOLEAN,
      text: TEXT,
      empty: STRING,
      nothing: STRING,
      level: ENUM('a', 'b'),
      uuid: UUID,
      bytes: BLOB,
      json: DataTypes.JSON,
      jsonNull: DataTypes.JSON,
      at: DATE(6),
      day: DATEONLY,
      time: TIME,
    };
    const { Item, cloner, sequelize } = await site(db.sequelize, attributes);
    await Item.create({
      big: '9007199254740993',
      price: '12345678.1234',
      ratio: 0.1 + 0.2,
      flag: true,
      text: 'a\r\n\u2028"\\ $1 🙂',
      empty: '',
      level: 'b',
      uuid: '11111111-1111-4111-8111-111111111111',
      bytes: Buffer.from([0, 255, 39]),
      day: '2024-02-29',
      time: '23:59:58',
    });
    const at = `2024-03-31 01:30:00.123456${{ sqlite: ' +00:00', postgres: '+00' }[db.server] ?? ''}`;
    await migrate(
      sequelize,
      `UPDATE "Item" SET "json" = '[9007199254740993, 1.5]', "jsonNull" = 'null', "at" = '${at}'`,
    );
    const archive = await exported(cloner, await Item.findByPk(1));

    for (const other of others) {
      const there = await site(other.connect(other.server === 'sqlite' ? {} : { timezone: '+05:30' }), attributes);
      const [{ clone }] = await there.cloner.import(archive);
      expect([clone.at, clone.text, clone.bytes]).toEqual([
        new Date('2024-03-31T01:30:00.123Z'),
        'a\r\n\u2028"\\ $1 🙂',
        Buffer.from([0, 255, 39]),
      ]);
      await cloner.import(await exported(there.cloner, clone));
    }
    const [source, ...returned] = await storedRows(Item);
    expect(returned).toEqual(others.map((_, at) => ({ ...source, id: String(at + 2) })));
  });

  // Each has the type that holds the value on SQLite, the value, the type here, and the servers that refuse it.
  const SERVERS = ['postgres', 'mariadb', 'mysql'];
  const UNFIT = {
    long: [TEXT, 'eleven long', STRING(10), SERVERS],
    huge: [BIGINT, 3e9, INTEGER, SERVERS],
    cents: [DECIMAL(10, 3), '1.005', DECIMAL(10, 2), SERVERS],
    single: [DOUBLE, 0.123456789012, db.server === 'postgres' ? DataTypes.REAL : FLOAT, SERVERS],
    moment: [TEXT, '2024-01-01 10:00:00.123 +00:00', DATE, ['mariadb', 'mysql']],
    day: [TEXT, '2023-02-29', DATEONLY, SERVERS],
    digits: [TEXT, '[0.12345678901234567890123]', DataTypes.JSON, ['mysql']],
    exact: [TEXT, '12345678901234567890.123', DECIMAL(30, 3), ['sqlite']],
    level: [TEXT, 'c', ENUM('a', 'b'), SERVERS],
  };
  const refused = Object.entries(UNFIT).filter(([, [, , , servers]]) => servers.includes(db.server));

  test.each(refused)(
    'a value that it would refuse or alter (%s) is named by the preview of an import, and of "to"',
    async (name, [held, value, type]) => {
      const from = await site(db.connect({ dialect: 'sqlite', storage: ':memory:' }), { [name]: held });
      const here = await site(db.sequelize, { [name]: type });
      const record = await from.Item.create({ [name]: value });
      const archive = await exported(from.cloner, record);
      const expected = {
        code: 'validation_failed',
        key: 1,
        attribute: name,
        message: expect.stringContaining(`“${value}”`),
      };
      expect((await here.cloner.previewImport(archive)).blockers).toMatchObject([expected]);
      expect(await failure(here.cloner.import(archive))).toMatchObject(expected);
      expect((await from.cloner.preview(record, { to: db.sequelize })).blockers).toMatchObject([expected]);
      expect(await failure(from.cloner.duplicate(record, { to: db.sequelize }))).toMatchObject(expected);
      expect(await here.Item.count()).toBe(0);
    },
  );

  test('columns that no model declares, rows without a key and classes of one table travel too', async () => {
    const { sequelize } = db;
    const { Item } = await site(sequelize, { kind: STRING });
    class Special extends Item {}
    Special.init(
      { kind: STRING, extra: STRING },
      { sequelize, modelName: 'Special', tableName: 'Item', timestamps: false },
    );
    const Mark = define(sequelize, 'Mark', { itemId: INTEGER, note: STRING });
    Mark.removeAttribute('id');
    Item.hasMany(Mark, { as: 'marks', foreignKey: 'itemId' });
    cloneable(Item, { typeColumn: 'kind', relations: ['marks'] });
    cloneable(Special, { typeValue: 'special' });
    await Mark.sync();
    await migrate(sequelize, 'ALTER TABLE "Item" ADD "extra" VARCHAR(9)', 'ALTER TABLE "Item" ADD "legacy" VARCHAR(9)');
    await migrate(sequelize, `INSERT INTO "Item" ("kind", "extra", "legacy") VALUES ('special', 'e', 'l')`);
    await Mark.bulkCreate(['b', 'a', 'b'].map((note) => ({ itemId: 1, note })));

    const cloner = new Cloner({ sequelize });
    const [{ clone, counts }] = await cloner.import(await exported(cloner, await Item.findByPk(1)));
    expect([clone instanceof Special, counts]).toEqual([true, { Special: 1, Mark: 3 }]);
    expect((await storedRows(Item))[1]).toEqual({ id: '2', kind: 'special', extra: 'e', legacy: 'l' });
    expect((await Mark.findAll({ where: { itemId: 2 }, order: ['note'] })).map(({ note }) => note)).toEqual([
      'a',
      'b',
      'b',
    ]);
  });
});

eachDialect((db) => {
  test('an array arrives exact, and a hook sees it as a list', async () => {
    const { Item, cloner } = await site(db.sequelize, { words: ARRAY(TEXT) });
    const words = ['a,b', null, '"'];
    const onCloning = jest.fn();
    const [{ clone }] = await cloner.import(await exported(cloner, await Item.create({ words })), { onCloning });
    expect([clone.words, onCloning.mock.calls[0][1].words]).toEqual([words, words]);
  });
}, 'postgres');

eachDialect((db) => {
  test("a character that the column's character set lacks is named by the preview", async () => {
    const from = await site(db.connect({ dialect: 'sqlite', storage: ':memory:' }), { name: STRING });
    const here = await site(db.sequelize, { name: 'VARCHAR(20) CHARACTER SET latin1' });
    const archive = await exported(from.cloner, await from.Item.bulkCreate([{ name: 'Café €' }, { name: 'Łódź' }]));
    expect((await here.cloner.previewImport(archive)).blockers).toMatchObject([
      { key: 2, message: expect.stringContaining('latin1') },
    ]);
  });
}, 'mysql or mariadb');

const { DataTypes } = require('sequelize');
const { Cloner } = require('sequelize-cloner');
const { eachDialect } = require('../support/databases');
const { addedRows, without } = require('./support/copy');
const { connectWith } = require('./support/mysql');
const { define, run } = require('./support/schema');
const { storedTables } = require('./support/stored');

const { STRING, INTEGER, DATEONLY } = DataTypes;
const AWKWARD = `it's "a" \\ é🦉`;

const SETTINGS = [
  'sql_mode = DEFAULT',
  `sql_mode = ''`,
  `sql_mode = 'TRADITIONAL,NO_AUTO_VALUE_ON_ZERO,NO_UNSIGNED_SUBTRACTION,HIGH_NOT_PRECEDENCE,ONLY_FULL_GROUP_BY'`,
  `sql_mode = 'ANSI,NO_BACKSLASH_ESCAPES,PAD_CHAR_TO_FULL_LENGTH,ALLOW_INVALID_DATES'`,
  `sql_quote_show_create = 0, sql_safe_updates = 1, sql_auto_is_null = 1, group_concat_max_len = 4`,
  `time_zone = '-09:30', auto_increment_increment = 3`,
];

/** A box with items in a chain. The first item holds what only a lax mode lets in. */
async function createTables(db) {
  await run(
    connectWith(db, `sql_mode = 'ALLOW_INVALID_DATES'`),
    `CREATE TABLE boxes (id SERIAL_KEY, name CHAR(20) UNIQUE, note VARCHAR(20) NOT NULL, size TINYINT, data JSON) CHARSET utf8mb4`,
    `CREATE TABLE items (id SERIAL_KEY, name TEXT, boxId INT, afterId INT, day DATE, state ENUM('on', 'off'),
      seen TIMESTAMP(6) NULL, ratio INT AS (1 DIV (boxId - boxId)) VIRTUAL) CHARSET utf8mb4`,
    `INSERT INTO boxes (name, note, data) VALUES ('box', 'x', '{"a": "b"}')`,
    `INSERT INTO items (name, boxId, afterId, day, state, seen) VALUES ('', 1, NULL, '0000-00-00', 'neither', 0),
      ('b', 1, 1, '2023-02-30', 'on', '2024-10-27 01:30:00.000001'), ('c', 1, 2, '2023-00-00', 'off', NULL)`,
  );
}

function defineModels(db) {
  const Box = define(db, 'Box', { note: STRING, size: INTEGER, data: DataTypes.JSON }, { tableName: 'boxes' });
  const Item = define(db, 'Item', { state: STRING, day: DATEONLY }, { tableName: 'items' });
  Box.hasMany(Item, { as: 'items', foreignKey: 'boxId' });
  Item.belongsTo(Item, { as: 'after', foreignKey: 'afterId' });
  return Box;
}

eachDialect((db) => {
  const ofMariadb = db.server === 'mariadb' ? [`sql_mode = 'EMPTY_STRING_IS_NULL,SIMULTANEOUS_ASSIGNMENT'`] : [];

  describe.each([...SETTINGS, ...ofMariadb])('on connections with %s', (settings) => {
    async function open() {
      await createTables(db);
      defineModels(db);
      const app = connectWith(db, settings, { keepDefaultTimezone: true });
      const box = await defineModels(app).findByPk(1);
      const cloner = new Cloner({ sequelize: app.sequelize, audit: true });
      await cloner.migrate();
      return { box, cloner, before: await storedTables(db.sequelize) };
    }

    test('the copy is the same, and so is its entry in the log', async () => {
      const { box, cloner, before } = await open();
      const options = { relations: ['items'], set: { note: '', data: { a: AWKWARD } }, actor: { id: AWKWARD } };
      const { fingerprint } = await cloner.preview(box, options);
      const { clone } = await cloner.duplicate(box, { ...options, fingerprint, onCloned() {} });

      const { Box, Item } = addedRows(before, await storedTables(db.sequelize));
      expect(Box).toMatchObject([{ id: String(clone.id), name: 'box (copy)', note: '' }]);
      expect(JSON.parse(Box[0].data)).toEqual({ a: AWKWARD });
      const afterIds = [null, Item[0].id, Item[1].id];
      expect(without(Item, 'id')).toEqual(
        without(before.Item, 'id').map((row, at) => ({ ...row, boxId: Box[0].id, afterId: afterIds[at] })),
      );
      expect(await cloner.history()).toMatchObject([{ status: 'succeeded', actor: { id: AWKWARD } }]);
    });

    test("a value that the column can't hold is refused, never cut to fit", async () => {
      const { box, cloner, before } = await open();
      const { literal } = box.sequelize;
      const onItems = (set) => ({ relations: { items: { set } } });
      const refused = [
        { set: { note: 'x'.repeat(21) } },
        { set: { note: literal(`REPEAT('x', 21)`) } },
        { set: { note: null } },
        { set: { size: 128 } },
        onItems({ state: 'broken' }),
        onItems({ day: literal(`'2023-02-31'`) }),
      ];
      for (const rules of refused) {
        const outcome = await cloner.duplicate(box, { relations: [], ...rules }).catch(({ code }) => code);
        expect([rules, outcome]).toEqual([rules, 'validation_failed']);
      }
      expect(await storedTables(db.sequelize)).toEqual(before);
    });
  });
}, 'mysql or mariadb');

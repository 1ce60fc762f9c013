// inventories-2.json holds inventories of version 2 as they were first stored. It is never regenerated: a run that was
// stored then can be undone only while every server still gives the same rows these checksums.
const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { loadInventory } = require('../../src/runs/audit/inventory');
const { Database } = require('../../src/db/sessions/database');
const { Session } = require('../../src/db/sessions/session');
const { run } = require('../engine/support/schema');
const { define } = require('../rules/support');
const { eachDialect } = require('../support/databases');
const { startLog, undo } = require('../undo/support');
const inventories = require('./inventories-2.json');

const AT = "'2024-03-31 01:30:00.25'";
const COLUMNS = [
  ['BIGINT', '-9007199254740993'],
  ['DECIMAL(8,2)', '10.50'],
  ['DOUBLE PRECISION', '0.3333333333333333'],
  ['DOUBLE PRECISION', '1e300'],
  ['VARCHAR(20)', `'It''s "é", 😀'`],
  ['TEXT', `'${'é'.repeat(2000)}'`],
  ['TEXT', 'NULL'],
  ['JSON', `'{"b": [1, null], "a": "é"}'`],
  ['DATE', "'2024-02-29'"],
  ['TIME', "'01:30:00'"],
  ['BOOLEAN', 'true'],
];
const OWN_COLUMNS = {
  sqlite: [
    ['DATETIME', AT],
    ['BLOB', "X'00FF'"],
  ],
  postgres: [
    ['TIMESTAMPTZ', AT],
    ['BYTEA', "'\\x00ff'"],
    ['TSTZRANGE', `tstzrange(${AT}, NULL)`],
    ['JSONB', `'{"a": 1.10}'`],
  ],
  mysql: [
    ['DATETIME(2)', AT],
    ['TIMESTAMP(2) NULL', AT],
    ['BLOB', "X'00FF'"],
  ],
};

eachDialect((db) => {
  test('an inventory is stored as it was at first, on every version of the server', async () => {
    const columns = [...COLUMNS, ...(OWN_COLUMNS[db.server] ?? OWN_COLUMNS.mysql)];
    await run(
      db,
      'CREATE TABLE boxes (id SERIAL_KEY)',
      `CREATE TABLE things (id SERIAL_KEY, box INTEGER, ${columns.map(([type], at) => `c${at} ${type}`)})`,
      `INSERT INTO things (box, ${columns.map((_, at) => `c${at}`)}) VALUES (1, ${columns.map(([, value]) => value)})`,
    );
    const [Box, Thing] = [define(db.sequelize, 'boxes'), define(db.sequelize, 'things', { box: DataTypes.INTEGER })];
    Box.hasMany(Thing, { as: 'things', foreignKey: 'box' });
    cloneable(Box, { relations: ['things'] });
    const cloner = await startLog(db.sequelize);
    const { runId } = await cloner.duplicate(await Box.create());
    const inventory = await loadInventory(new Session(Database.of(db.sequelize), null), runId);
    expect(inventory).toEqual(inventories[db.server]);
    expect((await undo(cloner, runId)).counts).toEqual({ boxes: 1, things: 1 });
  });
});

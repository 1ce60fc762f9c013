// MySQL's insert reads the newest rows, so a copy compares them with its snapshot. The others must end the same.
const { DataTypes } = require('sequelize');
const { Cloner } = require('sequelize-cloner');
const { eachDialect } = require('../support/databases');
const { insertsInto, interceptSql } = require('../support/intercept');
const { createNamed, define, run } = require('./support/schema');

/** A list of entries, which `update` changes on another connection. */
async function openList(db, count, attributes) {
  const [List, Entry] = [define(db, 'List'), define(db, 'Entry', attributes)];
  List.hasMany(Entry, { as: 'entries', foreignKey: 'listId' });
  await db.sequelize.sync();
  const list = await List.create({ name: 'list' });
  await createNamed(Entry, Array(count).fill('old'), { listId: list.id });
  const other = db.connect();
  const update = (values, where, options) => other.getQueryInterface().bulkUpdate('Entries', values, where, options);
  const copied = ({ clone }) => Entry.findAll({ where: { listId: clone.id }, order: ['id'], raw: true });
  return { list, other, update, copied, cloner: new Cloner({ sequelize: db.sequelize }) };
}

/** Runs `work` just before the first insert into the table. */
function beforeInsert(db, table, work) {
  let isDone = false;
  interceptSql(db.sequelize, async (sql, run) => {
    if (isDone || !insertsInto(table, sql)) return run();
    isDone = true;
    await work();
    return run();
  });
}

const SEEN = { seen: DataTypes.STRING };
const noting = (more) => ({
  relations: {
    entries: {
      onCloning(copy, source) {
        copy.seen = source.name;
        return more?.(source);
      },
    },
  },
});
const torn = (entries) => entries.filter(({ name, seen }) => name !== seen);

eachDialect((db) => {
  test.each([1, 1500, 3000])('row %i of many changes after its hook has seen it', async (id) => {
    const { list, update, copied, cloner } = await openList(db, 3000, SEEN);
    let changes = 0;
    const change = (source) => (source.id === id && changes++ === 0 ? update({ name: 'new' }, { id }) : undefined);
    const entries = await copied(await cloner.duplicate(list, noting(change)));
    expect([entries.length, torn(entries)]).toEqual([3000, []]);
  });

  test('a row is held by another transaction while the hooks run, and changed by it', async () => {
    const { list, other, update, copied, cloner } = await openList(db, 3000, SEEN);
    const transaction = await other.transaction();
    await update({ name: 'new' }, { id: 1 }, { transaction });
    const release = ({ id }) => (id === 3000 && !transaction.finished ? transaction.commit() : undefined);
    const entries = await copied(await cloner.duplicate(list, noting(release)));
    expect([entries.length, torn(entries)]).toEqual([3000, []]);
  });

  test('a change that makes the insert break a unique key is no reason to fail', async () => {
    const code = { type: DataTypes.STRING(20), unique: true };
    const { list, update, copied, cloner } = await openList(db, 2, { code });
    beforeInsert(db, 'Lists', () => update({ code: 'a' }, { id: 1 }));
    const entries = await copied(await cloner.duplicate(list, { relations: ['entries'] }));
    expect(entries.map((entry) => entry.code)).toEqual([db.dialect === 'postgres' ? null : 'a (copy)', null]);
  });

  if (db.dialect === 'postgres') return;

  test('a connection that has lost its usual isolation level still copies one state', async () => {
    const sequelize = db.connect({ pool: { max: 1 } });
    const { list, update, copied, cloner } = await openList({ ...db, sequelize }, 2, SEEN);
    await cloner.duplicate(list, noting());
    await sequelize.query('SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED');
    let changes = 0;
    const change = () => (changes++ === 0 ? update({ name: 'new' }, { id: 1 }) : undefined);
    const entries = await copied(await cloner.duplicate(list, noting(change)));
    expect(entries).toMatchObject([
      { name: 'new', seen: 'new' },
      { name: 'old', seen: 'old' },
    ]);
  });

  test('it does so too where no table has a key to compare rows by', async () => {
    const sequelize = db.connect({ pool: { max: 1 } });
    await run(db, 'CREATE TABLE notes (code INTEGER, name VARCHAR(20))', "INSERT INTO notes VALUES (1, 'first')");
    const code = { type: DataTypes.INTEGER, primaryKey: true };
    const Note = define({ sequelize }, 'Note', { code }, { tableName: 'notes' });
    const Visit = await define({ sequelize }, 'Visit').sync();
    const [note, cloner] = [await Note.findByPk(1), new Cloner({ sequelize })];
    await cloner.duplicate(note, { relations: [], set: { code: 2 } });
    await sequelize.query('SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED');
    async function onCloning(copy, _source, { transaction }) {
      const before = await Visit.count({ transaction });
      await run(db, "INSERT INTO Visits (name) VALUES ('meanwhile')");
      copy.name = `saw ${(await Visit.count({ transaction })) - before} new`;
    }
    const { clone } = await cloner.duplicate(note, { relations: [], set: { code: 3 }, onCloning });
    expect(clone.name).toBe('saw 0 new');
  });
}, 'a server');

// Past some rows, keys travel in other forms: packed into one number, worked out from a position, or named as a range.
const { randomUUID } = require('node:crypto');
const { DataTypes } = require('sequelize');
const { Cloner } = require('sequelize-cloner');
const { eachDialect } = require('../support/databases');
const { define, run } = require('./support/schema');

const COUNT = 1100;
const serial = { type: DataTypes.INTEGER, primaryKey: true, autoIncrement: true };

/** The key's attribute, the key of the row at a position, and the number of lists that take rows in turn. */
const KEYS = {
  'that count up': [serial, () => undefined],
  'with gaps': [serial, () => undefined, 2],
  'that count up through zero': [serial, (at) => at - COUNT + 1],
  'that are UUIDs': [{ type: DataTypes.UUID, primaryKey: true, defaultValue: DataTypes.UUIDV4 }, () => randomUUID()],
};

eachDialect((db) => {
  const kinds = Object.keys(KEYS).filter((kind) => db.dialect === 'postgres' || !kind.includes('zero'));

  test.each(kinds)('each of many rows with keys %s gets its own values and children', async (kind) => {
    const [id, keyAt, lists = 1] = KEYS[kind];
    const [List, Entry, Note] = [define(db, 'List'), define(db, 'Entry', { id: { ...id } }), define(db, 'Note')];
    List.hasMany(Entry, { as: 'entries', foreignKey: 'listId' });
    Entry.hasMany(Note, { as: 'notes', foreignKey: 'entryId' });
    await db.sequelize.sync();
    const [list] = await List.bulkCreate([{}, {}]);
    const nameAt = (at) => (at % 5 === 0 ? 'the same' : `"${at}" it's \\ \n 🦉`);
    await Entry.bulkCreate(
      Array.from({ length: COUNT * lists }, (_, at) => ({ id: keyAt(at), name: nameAt(at), listId: 1 + (at % lists) })),
    );
    await Note.bulkCreate((await Entry.findAll()).map(({ id }) => ({ entryId: id, name: `of ${id}` })));

    const entries = { relations: ['notes'], onCloning: (entry) => void (entry.name += '!') };
    const { clone, counts, copyOf } = await new Cloner({ sequelize: db.sequelize }).duplicate(list, {
      relations: { entries },
    });

    expect(counts).toEqual({ List: 1, Entry: COUNT, Note: COUNT });
    const read = async (listId) => {
      const found = await Entry.findAll({ where: { listId }, include: 'notes' });
      return found.map(({ id, name, notes }) => [id, name, notes.map((note) => note.name)]);
    };
    const expected = (await read(list.id)).map(([id, name, notes]) => [copyOf(Entry, id), `${name}!`, notes]);
    expect((await read(clone.id)).sort()).toEqual(expected.sort());
  });
});

eachDialect((db) => {
  const codes = ['NULL', '-5', '9007199254740993', '1.5', '1e20', '9e999', "'7,8'", "''", "X'3132'"];

  test.each(codes)('one of many integer keys may be %s, since any column holds any type', async (code) => {
    const key = () => ({ type: DataTypes.INTEGER, primaryKey: true });
    const [List, Entry] = [define(db, 'List'), define(db, 'Entry', { listId: key(), code: key() })];
    List.hasMany(Entry, { as: 'entries', foreignKey: 'listId' });
    await List.sync();
    const list = await List.create();
    await run(
      db,
      `CREATE TABLE Entries (listId INTEGER NOT NULL, code INTEGER ${code === 'NULL' ? '' : 'NOT NULL'}, name TEXT,
        PRIMARY KEY (listId, code))`,
    );
    await Entry.bulkCreate(Array.from({ length: COUNT }, (_, at) => ({ listId: 1, code: at, name: `at ${at}` })));
    await run(db, `INSERT INTO Entries VALUES (1, ${code}, 'odd')`);

    const { clone } = await new Cloner({ sequelize: db.sequelize }).duplicate(list, { relations: ['entries'] });

    const read = (id) =>
      db.sequelize.query(`SELECT quote(code) AS code, name FROM Entries WHERE listId = ${id} ORDER BY name`, {
        type: 'SELECT',
      });
    expect(await read(clone.id)).toHaveLength(COUNT + 1);
    expect(await read(clone.id)).toEqual(await read(list.id));
  });
}, 'sqlite');

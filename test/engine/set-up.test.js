const { DataTypes, Sequelize } = require('sequelize');
const { CloneError, Cloner } = require('sequelize-cloner');
const { eachDialect } = require('../support/databases');
const { copy, pluck } = require('./support/copy');
const { define, openShelf, run } = require('./support/schema');

test('an unsupported dialect is refused at once, with the names of the supported ones', () => {
  // Sequelize asks nothing of the driver before it connects.
  const sequelize = new Sequelize({ dialect: 'mssql', dialectModule: {} });
  expect(() => new Cloner({ sequelize })).toThrow(CloneError);
  expect(() => new Cloner({ sequelize })).toThrow(/"mssql" is not supported.*postgres, mysql, mariadb, sqlite/);
});

eachDialect((db) => {
  test('a record needs a declaration, or a call that brings relations', async () => {
    const { shelf, counts } = await openShelf(db);
    const copying = new Cloner({ sequelize: db.sequelize }).duplicate(shelf);
    await expect(copying).rejects.toMatchObject({ code: 'not_cloneable', message: expect.stringContaining('Shelf') });
    expect(await counts()).toEqual([1, 2, 3]);
  });

  test('a column that a migration adds while the cloner lives is copied', async () => {
    const { shelf } = await openShelf(db);
    const cloner = new Cloner({ sequelize: db.sequelize });
    await copy(shelf, { relations: [] }, cloner);
    const queries = db.sequelize.getQueryInterface();
    await queries.addColumn('Shelves', 'room', DataTypes.STRING);
    await queries.bulkUpdate('Shelves', { room: 'attic' }, { id: 1 });
    expect(pluck((await copy(shelf, { relations: [] }, cloner)).added.Shelf, 'room')).toEqual(['attic']);
  });

  test("the host's own settings for queries, time zone and aliases change nothing", async () => {
    const zone = db.dialect === 'sqlite' ? {} : { timezone: '+05:30' };
    db.sequelize = db.connect({
      ...zone,
      minifyAliases: true,
      omitNull: true,
      typeValidation: true,
    });
    const Event = define(db, 'Event', { startsAt: DataTypes.DATE, endsAt: DataTypes.DATE }, { timestamps: true });
    await db.sequelize.sync();
    db.sequelize.options.query = { raw: true, nest: true };
    const [startsAt, endsAt] = [new Date('2030-01-01T10:00:00Z'), new Date('2030-01-01T11:00:00Z')];
    const [event] = await Event.bulkCreate([{ name: 'talk', startsAt }]);

    const onCloning = (clone) => void clone.set({ name: null, endsAt: new Date(clone.startsAt.getTime() + 3_600_000) });
    const { clone } = await copy(event, { relations: [], onCloning });
    expect(clone).toBeInstanceOf(Event);
    const stored = await Event.findByPk(clone.id, { raw: false });
    expect([stored.name, stored.startsAt, stored.endsAt]).toEqual([null, startsAt, endsAt]);
    expect(stored.createdAt - event.createdAt).toBeGreaterThan(-1000);
    expect(stored.createdAt.getTime()).toBeLessThanOrEqual(Date.now() + 1000);
  });
});

eachDialect((db) => {
  test.each([
    ['a column', 'ADD extra INTEGER', 'UPDATE Notes SET extra = 5', { name: 'note', extra: 5 }],
    ['a unique index', 'ADD UNIQUE (name)', 'DO 0', { name: 'note (copy)' }],
  ])('a transaction that is older than %s does not hide it from later copies', async (_, change, fill, expected) => {
    const [Note, Other] = [define(db, 'Note'), define(db, 'Other')];
    await db.sequelize.sync();
    const [note, cloner] = [await Note.create({ name: 'note' }), new Cloner({ sequelize: db.sequelize })];
    const transaction = await db.sequelize.transaction();
    await Other.count({ transaction });
    await run(db, `ALTER TABLE Notes ${change}`, fill);
    // Whether the server lets this transaction read the table at all depends on the change.
    await cloner.preview(note, { relations: [], transaction }).catch(() => {});
    await transaction.rollback();

    const { clone } = await cloner.duplicate(note, { relations: [] });
    const [rows] = await db.sequelize.query(`SELECT * FROM Notes WHERE id = ${clone.id}`);
    expect(rows).toMatchObject([expected]);
  });
}, 'mysql or mariadb');

// The options of the application's Sequelize, and the settings of its connections.
const { setTimeout: sleep } = require('node:timers/promises');
const { DataTypes } = require('sequelize');
const { Cloner, cloneable } = require('sequelize-cloner');
const { eachDialect } = require('../support/databases');
const { interceptSql, interceptStorage, isCommit } = require('../support/intercept');
const { useFolder } = require('./support/folder');
const { connectWith } = require('./support/mysql');
const { createNamed, define: defineModel, openShelf, run } = require('./support/schema');
const { storedRows } = require('./support/stored');

const { BOOLEAN, DATE, DATEONLY, INTEGER, STRING } = DataTypes;
const withOptions = (db, options) => ({ ...db, sequelize: db.connect(options) });
const folder = useFolder();

function define(...args) {
  const model = defineModel(...args);
  cloneable(model, {});
  return model;
}

async function audited({ sequelize }) {
  await sequelize.sync();
  const cloner = new Cloner({ sequelize, audit: true });
  await cloner.migrate();
  return cloner;
}

eachDialect((db) => {
  test("the host's `retry.timeout` leaves no statement running behind the copy's back", async () => {
    const app = withOptions(db, {});
    const { shelf, relations, counts } = await openShelf(app);
    app.sequelize.options.retry = { max: 3, timeout: 20 };
    interceptSql(app.sequelize, async (sql, send) => {
      if (isCommit(sql) || /^INSERT.*Pages/.test(sql)) await sleep(60);
      return send();
    });
    await new Cloner({ sequelize: app.sequelize }).duplicate(shelf, { relations });
    expect(await counts({ retry: { timeout: undefined } })).toEqual([2, 4, 6]);
  });

  describe('after a migration has added a column to a linked table', () => {
    async function open() {
      const [Board, Card, Label] = ['Board', 'Card', 'Label'].map((name) => define(db, name));
      Board.hasMany(Card, { as: 'cards', foreignKey: 'boardId' });
      Board.hasMany(Label, { as: 'labels', foreignKey: 'boardId' });
      Card.belongsToMany(Label, { as: 'labels', through: 'CardLabels' });
      await db.sequelize.sync();
      const [, other] = await createNamed(Board, ['one', 'other']);
      const card = await Card.create({ name: 'card', boardId: 1 });
      await card.addLabel(await Label.create({ name: 'urgent', boardId: 1 }));
      const cloner = new Cloner({ sequelize: db.sequelize });
      await cloner.duplicate(card, { relations: ['labels'] });
      const queries = db.sequelize.getQueryInterface();
      await queries.addColumn('Labels', 'colour', STRING);
      await queries.bulkUpdate('Labels', { colour: 'red' }, {});
      return { Label, card, other, cloner };
    }

    test('a row that `match` creates has it', async () => {
      const { Label, card, other, cloner } = await open();
      const relations = { labels: { match: { by: ['name'], missing: 'create' } } };
      await cloner.duplicate(card, { relations, under: other });
      expect((await storedRows(Label)).map(({ colour }) => colour)).toEqual(['red', 'red']);
    });

    test('an archive has it', async () => {
      const { Label, card, other, cloner } = await open();
      const relations = { labels: { match: { by: ['name'], missing: 'create' } } };
      await cloner.export(card, folder.path('card.zip'), { relations });
      await cloner.import(folder.path('card.zip'), { relations, under: other });
      expect((await storedRows(Label)).map(({ colour }) => colour)).toEqual(['red', 'red']);
    });
  });
});

eachDialect((db) => {
  const idleSetting = db.server === 'postgres' ? 'idle_in_transaction_session_timeout' : 'wait_timeout';

  describe(`with a short ${idleSetting}`, () => {
    const limitMs = 1000;

    async function open() {
      const app = connectWith(db, `${idleSetting} = ${db.server === 'postgres' ? limitMs : limitMs / 1000}`);
      const Film = defineModel(app, 'Film', { video: STRING });
      cloneable(Film, { files: ['video'] });
      await app.sequelize.sync();
      const storage = folder.storage();
      await storage.write('a.mp4', 'x');
      const film = await Film.create({ video: 'a.mp4' });
      return { Film: define(db, 'Film'), film, storage, cloner: new Cloner({ sequelize: app.sequelize, storage }) };
    }

    test('files may take longer than that', async () => {
      const { Film, film, storage, cloner } = await open();
      interceptStorage(storage, async (method, _args, call) => {
        if (method === 'copy') await sleep(limitMs * 1.5);
        return call();
      });
      await cloner.duplicate(film);
      expect(await Film.count()).toBe(2);
    });

    test('a hook that takes longer fails the copy, with the name of the setting', async () => {
      const { Film, film, cloner } = await open();
      await expect(cloner.duplicate(film, { onCloned: () => sleep(limitMs * 1.5) })).rejects.toMatchObject({
        code: 'database_failed',
        facts: { reason: 'idle_too_long', setting: idleSetting, ms: limitMs },
      });
      expect(await Film.count()).toBe(1);
    });
  });

  test('a read-only connection is named as the cause', async () => {
    const { shelf } = await openShelf(db);
    const setting = db.server === 'postgres' ? 'default_transaction_read_only = on' : 'SESSION TRANSACTION READ ONLY';
    const app = connectWith(db, setting);
    const record = await define(app, 'Shelf').findByPk(shelf.id);
    await expect(new Cloner({ sequelize: app.sequelize }).duplicate(record)).rejects.toThrow(/transaction_read_only/);
  });

  test('every read goes to the primary, and none to a replica', async () => {
    const app = withOptions(db, { replication: { write: {}, read: [{}] }, query: { useMaster: false } });
    const { shelf, relations } = await openShelf(app);
    const cloner = await audited(app);
    const { read } = app.sequelize.connectionManager.pool;
    const acquire = read.acquire.bind(read);
    let replicaReads = 0;
    read.acquire = () => (replicaReads++, acquire());

    await cloner.preview(shelf, { relations });
    const { runId } = await cloner.duplicate(shelf, { relations });
    await cloner.export(shelf, folder.path('shelf.zip'), { relations });
    await cloner.import(folder.path('shelf.zip'), { relations });
    await cloner.undo(runId);
    await cloner.history();
    await cloner.sweep();
    expect(replicaReads).toBe(0);
    await shelf.reload();
    expect(replicaReads).toBe(1);
  });

  test('a time zone with a one-digit hour is understood', async () => {
    const app = withOptions(db, { timezone: '+8:00' });
    const Note = define(app, 'Note', { at: DATE }, { timestamps: true });
    const cloner = await audited(app);
    const note = await Note.create({ name: 'a' });
    await run(app, `UPDATE ${db.server === 'postgres' ? '"Notes"' : 'Notes'} SET at = '2024-05-06 08:00:00'`);

    await cloner.undo((await cloner.duplicate(note)).runId);
    await cloner.export(note, folder.path('note.zip'));
    define(db, 'Note', { at: DATE }, { timestamps: true });
    const [{ clone }] = await new Cloner({ sequelize: db.sequelize }).import(folder.path('note.zip'));
    expect(clone.at).toEqual(new Date('2024-05-06T00:00:00Z'));
  });
}, 'a server');

eachDialect((db) => {
  test("a commit that is refused is a failure, whatever the host's `retry`", async () => {
    const app = withOptions(db, { retry: { max: 3 } });
    const Seat = define(app, 'Seat', { number: INTEGER });
    const cloner = await audited(app);
    await run(app, 'ALTER TABLE "Seats" ADD EXCLUDE (number WITH =) DEFERRABLE INITIALLY DEFERRED');
    const seat = await Seat.create({ number: 1 });

    await expect(cloner.duplicate(seat)).rejects.toMatchObject({ code: 'validation_failed' });
    expect([await Seat.count(), await cloner.history()]).toMatchObject([1, [{ status: 'failed' }]]);
  });

  test("an archive's days, intervals and NULLs don't depend on how a connection spells them", async () => {
    const attributes = { day: DATEONLY, span: 'INTERVAL' };
    const Stay = define(db, 'Stay', attributes);
    await db.sequelize.sync();
    await run(db, `INSERT INTO "Stays" (day, span) VALUES ('2024-02-01', '-1 day -2 hours'), (NULL, NULL)`);
    const before = await storedRows(Stay);

    const from = connectWith(db, `DateStyle = 'SQL, DMY'; SET IntervalStyle = sql_standard`);
    const records = await define(from, 'Stay', attributes).findAll({ attributes: ['id'], order: ['id'] });
    await new Cloner({ sequelize: from.sequelize }).export(records, folder.path('stays.zip'));
    const to = connectWith(db, `DateStyle = 'SQL, MDY'; SET array_nulls = off`);
    define(to, 'Stay', attributes);
    await new Cloner({ sequelize: to.sequelize }).import(folder.path('stays.zip'));

    expect((await storedRows(Stay)).slice(2)).toEqual(before.map((row) => ({ ...row, id: expect.any(String) })));
  });
}, 'postgres');

eachDialect((db) => {
  test('`sql_select_limit` hides no row, column or index', async () => {
    const { counts, Page } = await openShelf(db);
    await Page.sequelize.getQueryInterface().addIndex('Pages', { fields: ['name'], unique: true });
    const app = connectWith(db, 'sql_select_limit = 1');
    const [Shelf, Book, OwnPage] = ['Shelf', 'Book', 'Page'].map((name) => define(app, name));
    Shelf.hasMany(Book, { as: 'books', foreignKey: 'shelfId' });
    Book.hasMany(OwnPage, { as: 'pages', foreignKey: 'bookId' });
    const cloner = await audited(app);

    const { runId } = await cloner.duplicate(await Shelf.findByPk(1), {
      relations: { books: { relations: ['pages'] } },
    });
    expect(await counts()).toEqual([2, 4, 6]);
    expect(await Page.count({ where: { name: 'map (copy)' } })).toBe(1);
    await cloner.undo(runId);
    expect(await counts()).toEqual([1, 2, 3]);
  });

  test('`showWarnings` fails no statement that raises a warning', async () => {
    const app = withOptions(db, { showWarnings: true });
    const Note = define(app, 'Note', { position: INTEGER });
    const cloner = await audited(app);
    // MariaDB warns of a table that exists already, and MySQL of the SQL mode of an update.
    expect(await cloner.migrate()).toEqual([]);
    await cloner.duplicate(await Note.create({ position: 1 }), { order: { attribute: 'position', place: 'first' } });
    expect((await storedRows(Note)).map(({ position }) => position)).toEqual(['2', '1']);
  });

  test('a connection without `autocommit` is refused with the name of that setting', async () => {
    const { counts } = await openShelf(db);
    const app = connectWith(db, 'autocommit = 0', { pool: { max: 1 } });
    const shelf = await define(app, 'Shelf').findByPk(1);
    await expect(new Cloner({ sequelize: app.sequelize }).duplicate(shelf)).rejects.toThrow(/autocommit/);
    expect(await counts()).toEqual([1, 2, 3]);
  });

  test('a narrow character set and a `typeCast` of booleans alter no exported value', async () => {
    const attributes = { flag: BOOLEAN, data: DataTypes.JSON };
    const Note = define(db, 'Note', attributes, { charset: 'utf8mb4' });
    await db.sequelize.sync();
    await run(db, `INSERT INTO Notes (name, flag, data) VALUES ('é 🦉', 5, '["🦉"]')`);
    const typeCast = (field, next) => (/^TINY/.test(field.type) ? field.string() === '1' : next());
    const app = connectWith(db, 'NAMES utf8mb3', { dialectOptions: { typeCast } });
    const cloner = new Cloner({ sequelize: app.sequelize });
    await cloner.export(await define(app, 'Note', attributes).findByPk(1), folder.path('note.zip'));
    await cloner.import(folder.path('note.zip'), { validate: false });

    const [source, copy] = await storedRows(Note);
    expect(copy).toEqual({ ...source, id: '2' });
  });
}, 'mysql or mariadb');

eachDialect((db) => {
  test("a dead process's run is marked as failed where the binary log holds statements", async () => {
    const app = connectWith(db, 'SESSION binlog_format = STATEMENT');
    const { shelf } = await openShelf(app);
    const cloner = await audited(app);
    const { runId } = await cloner.duplicate(shelf, { relations: [] });
    await run(
      db,
      `UPDATE sequelize_cloner_runs SET status = 'running', queue = 'process', owner = 'elsewhere/1/x', alive_at = 1,
        created_at = 1, finished_at = NULL`,
    );
    expect(await cloner.getRun(runId)).toMatchObject({ status: 'failed' });
  });
}, 'mysql');

eachDialect((db) => {
  test("under `innodb_snapshot_isolation`, a concurrent edit doesn't end the caller's transaction", async () => {
    // Versions that lack the setting behave as they do with it off.
    const [known] = await db.sequelize.query("SHOW VARIABLES LIKE 'innodb_snapshot_isolation'");
    const app = known.length > 0 ? connectWith(db, 'innodb_snapshot_isolation = ON') : db;
    const { Shelf, Page, relations, counts } = await openShelf(app);
    await app.sequelize.transaction(async (transaction) => {
      const shelf = await Shelf.findByPk(1, { transaction });
      await Shelf.create({ name: "the caller's own" }, { transaction });
      await Page.update({ name: 'edited' }, { where: { id: 1 } });
      await new Cloner({ sequelize: app.sequelize }).duplicate(shelf, { relations, transaction });
    });
    expect([await counts(), await Page.count({ where: { name: 'edited' } })]).toEqual([[3, 4, 6], 2]);
  });
}, 'mariadb');

eachDialect((db) => {
  test("a large copy doesn't shrink the cache that the host has set", async () => {
    const { Page, shelf, relations } = await openShelf(db);
    await createNamed(Page, Array(2500).fill('page'), { bookId: 1 });
    const size = await db.sequelize.transaction(async (transaction) => {
      await db.sequelize.query('PRAGMA cache_size = -500000', { transaction });
      await new Cloner({ sequelize: db.sequelize }).duplicate(shelf, { relations, transaction });
      return db.sequelize.query('SELECT * FROM pragma_cache_size', { transaction, plain: true });
    });
    expect(size).toEqual({ cache_size: -500_000 });
  });
}, 'sqlite');

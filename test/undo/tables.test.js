const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { isMysql, run } = require('../engine/support/schema');
const { codes, define, failure, range, statementsOf } = require('../rules/support');
const { eachDialect } = require('../support/databases');
const { copyAndUndo, openCourses, refused, startLog } = require('./support');

const { BIGINT, BLOB, DATE, DATEONLY, INTEGER, STRING, TEXT, UUID, UUIDV4 } = DataTypes;

eachDialect((db) => {
  const model = (...args) => define(db.sequelize, ...args);

  test.each(['CASCADE', 'RESTRICT'])(
    'a chain that is deeper than any cascade comes apart in a few statements (%s)',
    async (onDelete) => {
      const [List, Item] = [model('List'), model('Item')];
      List.hasMany(Item, { as: 'items', foreignKey: 'listId', onDelete });
      Item.belongsTo(Item, { as: 'previous', foreignKey: 'previousId', onDelete });
      List.belongsTo(Item, { as: 'last', foreignKey: 'lastId', constraints: false });
      cloneable(List, { relations: ['items'] });
      const cloner = await startLog(db.sequelize);
      const list = await List.create({ lastId: 1100 });
      await Item.bulkCreate(range(1100, (at) => ({ listId: 1, previousId: at || null })));
      const statements = await statementsOf(db.sequelize, () => copyAndUndo(cloner, list));
      expect(statements.filter((sql) => /DELETE .*FROM .(List|Item)/.test(sql))).toHaveLength(2);
    },
  );

  test.each(['CASCADE', 'RESTRICT', 'NO ACTION'])(
    'rows whose required keys lead to themselves and round a ring go (%s)',
    async (action) => {
      await run(
        db,
        'CREATE TABLE rings (id SERIAL_KEY)',
        `CREATE TABLE nodes (id SERIAL_KEY, ring INTEGER NOT NULL, next INTEGER NOT NULL,
        FOREIGN KEY (ring) REFERENCES rings (id), FOREIGN KEY (next) REFERENCES nodes (id) ON DELETE ${action})`,
        'INSERT INTO rings VALUES (-1)',
        'INSERT INTO nodes VALUES (-1, -1, -1), (-2, -1, -1), (-3, -1, -2), (-4, -1, -1), (-5, -1, -4)',
        'UPDATE nodes SET next = -5 WHERE id = -4',
      );
      if (db.server === 'sqlite') await run(db, 'INSERT INTO rings VALUES (1)');
      const [Ring, Node] = [model('rings'), model('nodes', { next: { type: INTEGER, allowNull: false } })];
      Ring.hasMany(Node, { as: 'nodes', foreignKey: 'ring' });
      Node.belongsTo(Node, { as: 'after', foreignKey: 'next' });
      cloneable(Ring, { relations: ['nodes'] });
      const cloner = await startLog(db.sequelize);
      expect((await copyAndUndo(cloner, await Ring.findByPk(-1))).counts).toEqual({ rings: 1, nodes: 5 });
    },
  );

  test('two tables that point at each other come apart', async () => {
    const [Team, Player] = [model('Team'), model('Player')];
    Team.hasMany(Player, { as: 'players', foreignKey: { name: 'teamId', allowNull: false }, onDelete: 'RESTRICT' });
    Team.belongsTo(Player, { as: 'captain', foreignKey: 'captainId', onDelete: 'RESTRICT' });
    cloneable(Team, { relations: ['players'] });
    const cloner = await startLog(db.sequelize);
    const team = await Team.create();
    await Player.bulkCreate([{ teamId: 1 }, { teamId: 1 }]);
    await copyAndUndo(cloner, await team.update({ captainId: 2 }));
  });

  test('composite, binary, very large and dated keys find their rows again', async () => {
    const key = (type, more) => ({ type, primaryKey: true, ...more });
    const Doc = model('Doc', { id: key(UUID, { defaultValue: UUIDV4 }) });
    const bytes = isMysql(db) ? 'VARBINARY(8)' : BLOB;
    const Part = model('Part', {
      docId: key(UUID),
      big: key(BIGINT),
      day: key(DATEONLY),
      at: key(DATE(3)),
      tag: key(bytes),
      name: key(STRING(20)),
      body: TEXT,
    });
    Doc.hasMany(Part, { as: 'parts', foreignKey: 'docId' });
    cloneable(Doc, { relations: ['parts'] });
    const cloner = await startLog(db.sequelize);
    const doc = await Doc.create();
    const same = {
      docId: doc.id,
      day: '2024-02-29',
      at: new Date(1500),
      tag: Buffer.from([0, 255]),
      name: "it's $1",
      body: 'é'.repeat(3000),
    };
    await Part.bulkCreate(['9007199254740993', '9007199254740992'].map((big) => ({ ...same, big })));
    expect((await copyAndUndo(cloner, doc)).counts).toEqual({ Doc: 1, Part: 2 });
  });

  describe('a table without a key', () => {
    async function openLines() {
      const [Poem, Line] = [model('Poem'), model('Line', { text: STRING })];
      Line.removeAttribute('id');
      Poem.hasMany(Line, { as: 'lines', foreignKey: 'poemId', onDelete: 'CASCADE' });
      cloneable(Poem, { relations: ['lines'] });
      const cloner = await startLog(db.sequelize);
      const poem = await Poem.create();
      await Line.bulkCreate(['la', 'la', null, 'end'].map((text) => ({ text, poemId: 1 })));
      return { cloner, poem, Line };
    }

    test('loses the copies, equal ones too', async () => {
      const { cloner, poem } = await openLines();
      expect((await copyAndUndo(cloner, poem)).counts).toEqual({ Poem: 1, Line: 4 });
    });

    test.each(['new', 'la'])('keeps a row "%s" that was added since', async (text) => {
      const { cloner, poem, Line } = await openLines();
      const { runId, clone } = await cloner.duplicate(poem);
      await Line.create({ text, poemId: clone.id });
      expect(codes(await refused(cloner, runId, { force: true }))).toEqual(['in_use']);
    });

    test("can't be undone when a hook has added rows among the copies", async () => {
      const { cloner, poem, Line } = await openLines();
      const onCloned = ({ id }, _, { transaction }) => Line.create({ text: 'la', poemId: id }, { transaction });
      const { runId } = await cloner.duplicate(poem, { onCloned });
      expect(codes(await refused(cloner, runId))).toEqual(['not_undoable']);
    });
  });

  /** A trigger that runs one statement for each row. */
  function trigger(when, table, statement) {
    if (db.server !== 'postgres')
      return run(
        db,
        `CREATE TRIGGER watch ${when} ON ${table} FOR EACH ROW BEGIN ${statement.replaceAll('"', '`')}; END`,
      );
    return run(
      db,
      `CREATE FUNCTION watch() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN ${statement}; RETURN NULL; END'`,
      `CREATE TRIGGER watch ${when} ON "${table}" FOR EACH ROW EXECUTE FUNCTION watch()`,
    );
  }

  test("what a trigger does to the run's rows while it runs is no edit", async () => {
    const touch = 'UPDATE "Course" SET version = version + 1 WHERE id = NEW."courseId"';
    const before = () => db.sequelize.sync().then(() => trigger('AFTER INSERT', 'Lesson', touch));
    const { cloner, course } = await openCourses(db.sequelize, { options: { version: true }, before });
    await copyAndUndo(cloner, course);
  });

  test('a row that a trigger added is outside the run', async () => {
    const { cloner, course } = await openCourses(db.sequelize);
    await trigger('AFTER INSERT', 'Lesson', 'INSERT INTO "Bookmark" ("lessonId") VALUES (NEW.id)');
    expect(await refused(cloner, (await cloner.duplicate(course)).runId)).toMatchObject([
      { model: 'Bookmark' },
      { model: 'Bookmark' },
    ]);
  });

  if (!isMysql(db)) {
    test('a trigger that keeps a row from being deleted takes the whole undo back', async () => {
      const { cloner, runId, Lesson } = await openCourses(db.sequelize);
      await trigger('BEFORE DELETE', 'Course', db.server === 'sqlite' ? 'SELECT RAISE(IGNORE)' : 'NULL');
      expect((await failure(cloner.undo(runId))).message).toContain('kept a Course row');
      expect(await Lesson.count()).toBe(4);
    });
  }

  if (db.server !== 'postgres') {
    test('a key that differs in case points at its row where the constraint says so', async () => {
      const loose = db.server === 'sqlite' ? 'COLLATE NOCASE' : '';
      await run(
        db,
        `CREATE TABLE lands (code VARCHAR(9) ${loose} NOT NULL PRIMARY KEY)`,
        'CREATE TABLE towns (land VARCHAR(9), FOREIGN KEY (land) REFERENCES lands (code) ON DELETE CASCADE)',
      );
      const Land = model('lands', { code: { type: STRING, primaryKey: true } });
      const cloner = await startLog(db.sequelize);
      const { runId } = await cloner.duplicate(await Land.create({ code: 'de' }), {
        relations: [],
        set: { code: 'at' },
      });
      await run(db, "INSERT INTO towns VALUES ('AT')");
      expect(codes(await refused(cloner, runId))).toEqual(['in_use']);
    });
  }
});

eachDialect((db) => {
  test.each([', PRIMARY KEY (id, year)', ''])('rows go from every partition of a table (%s)', async (key) => {
    await run(
      db,
      'CREATE TABLE shops (id SERIAL PRIMARY KEY)',
      `CREATE TABLE sales (id SERIAL, year INT NOT NULL, shop INT${key}) PARTITION BY LIST (year)`,
      'CREATE TABLE sales_1 PARTITION OF sales FOR VALUES IN (1)',
      'CREATE TABLE sales_2 PARTITION OF sales FOR VALUES IN (2)',
      'ALTER TABLE sales_2 ADD FOREIGN KEY (shop) REFERENCES shops ON DELETE CASCADE',
      'INSERT INTO shops DEFAULT VALUES; INSERT INTO sales (year, shop) VALUES (1, 1), (2, 1), (2, 1)',
    );
    const [Shop, Sale] = [define(db.sequelize, 'shops'), define(db.sequelize, 'sales', { year: INTEGER })];
    Shop.hasMany(Sale, { as: 'sales', foreignKey: 'shop' });
    cloneable(Shop, { relations: ['sales'] });
    const cloner = await startLog(db.sequelize);
    expect((await copyAndUndo(cloner, await Shop.findByPk(1))).counts).toEqual({ shops: 1, sales: 3 });
  });

  test('a ring of required keys through two tables goes in one statement', async () => {
    await run(
      db,
      'CREATE TABLE stores (id SERIAL PRIMARY KEY, boss INT NOT NULL UNIQUE)',
      'CREATE TABLE staff (id SERIAL PRIMARY KEY, store INT NOT NULL REFERENCES stores ON DELETE RESTRICT DEFERRABLE)',
      'INSERT INTO stores (boss) VALUES (1); INSERT INTO staff (store) VALUES (1), (1)',
      'ALTER TABLE stores ADD FOREIGN KEY (boss) REFERENCES staff ON DELETE RESTRICT DEFERRABLE',
    );
    const [Store, Staff] = [define(db.sequelize, 'stores', { boss: INTEGER }), define(db.sequelize, 'staff')];
    Store.hasMany(Staff, { as: 'staff', foreignKey: 'store' });
    cloneable(Store, { relations: ['staff'] });
    await copyAndUndo(await startLog(db.sequelize), await Store.findByPk(1));
  });
}, 'postgres');

eachDialect((db) => {
  test('an undo that is under way keeps nobody from adding rows after its own, or changing their neighbours', async () => {
    const [List, Item] = [define(db.sequelize, 'List'), define(db.sequelize, 'Item', { name: STRING })];
    List.hasMany(Item, { as: 'items', foreignKey: 'listId' });
    const cloner = await startLog(db.sequelize);
    const list = await List.create({});
    await Item.bulkCreate(range(500, () => ({ listId: 1 })));
    const { runId } = await cloner.duplicate(list, { relations: ['items'] });
    await cloner.transaction(async (transaction) => {
      await cloner.undo(runId, { transaction });
      await Item.create({ name: 'theirs' }, { transaction: null });
      await Item.update({ name: 'theirs' }, { where: { id: 500 }, transaction: null });
    });
    expect([await Item.count(), await Item.count({ where: { name: 'theirs' } })]).toEqual([501, 2]);
  }, 20_000);
}, 'a server');

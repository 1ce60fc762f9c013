const { DataTypes } = require('sequelize');
const { Cloner, cloneable } = require('sequelize-cloner');
const { isMysql, run } = require('../engine/support/schema');
const { codes, define, failure, migrate, stored } = require('../rules/support');
const { eachDialect } = require('../support/databases');
const { copyAndUndo, openCourses, refused, startLog, undo } = require('./support');

const { DATE } = DataTypes;
const WHOLE = { Course: 1, Lesson: 2 };

eachDialect((db) => {
  const open = (options) => openCourses(db.sequelize, options);

  describe('a change that moves no timestamp', () => {
    test.each([
      ['raw SQL', ({ lessonId }) => migrate(db.sequelize, `UPDATE "Lesson" SET name = 'reef' WHERE id = ${lessonId}`)],
      [
        'a silent update',
        ({ Lesson, lessonId: id }) => Lesson.update({ tenant: null }, { where: { id }, silent: true }),
      ],
    ])('is an edit: %s', async (_, change) => {
      const courses = await open();
      const { cloner, runId, lessonId } = courses;
      await change(courses);
      expect(await refused(cloner, runId)).toMatchObject([{ code: 'edited', model: 'Lesson', key: lessonId }]);
      expect((await undo(cloner, runId, { force: true })).counts).toEqual(WHOLE);
    });

    test('says where a moved row is now, unless that is outside the scope', async () => {
      const { cloner, runId, Course, Lesson, lessonId } = await open();
      const other = await Course.create({ tenant: 2 });
      await Lesson.update({ courseId: other.id }, { where: { id: lessonId }, silent: true });
      const saying = (text) => [{ code: 'edited', key: lessonId, message: expect.stringContaining(text) }];
      expect(await refused(cloner, runId)).toMatchObject(saying(`now belongs to Course ${other.id}.`));
      const scope = { Course: { tenant: 1 } };
      expect(await refused(cloner, runId, { scope })).toMatchObject(saying('now belongs to another Course.'));
    });
  });

  describe.each([
    ['an earlier', () => new Date('2001-01-01')],
    ['the present', () => new Date(Date.now() + 1000)],
  ])('a root that was given %s createdAt', (_, time) => {
    const redate = (Course, id, at = time()) =>
      Course.update({ name: 'Live', createdAt: at, updatedAt: at }, { where: { id }, silent: true });

    test('is edited, and goes with its children or not at all', async () => {
      const { cloner, runId, Course, clone } = await open();
      await redate(Course, clone.id);
      expect(await refused(cloner, runId)).toMatchObject([{ code: 'edited', model: 'Course', key: clone.id }]);
      expect((await undo(cloner, runId, { force: true })).counts).toEqual(WHOLE);
    });

    test('blocks the undo also without children', async () => {
      const { cloner, course, Course } = await open();
      const { runId, clone } = await cloner.duplicate(course, { relations: { lessons: false } });
      await redate(Course, clone.id);
      expect(codes(await refused(cloner, runId))).toEqual(['edited']);
      const { fingerprint } = await cloner.previewUndo(runId);
      expect((await undo(cloner, runId, { force: true, fingerprint })).counts).toEqual({ Course: 1 });
    });
  });

  test('a column that was dropped leaves edits unknown, which takes force', async () => {
    const { cloner, runId } = await open();
    await migrate(db.sequelize, 'ALTER TABLE "Lesson" DROP COLUMN tenant');
    expect(await refused(cloner, runId)).toMatchObject([
      { code: 'edited', message: expect.stringContaining('tenant') },
    ]);
    expect(await undo(cloner, runId, { force: true })).toMatchObject({
      counts: WHOLE,
      warnings: [{ code: 'edits_unknown', model: 'Lesson' }],
    });
  });

  test('a model on a view that references the copy does not block', async () => {
    const { cloner, runId, Course } = await open();
    await migrate(db.sequelize, 'CREATE VIEW "Stat" AS SELECT id AS "courseId", name FROM "Course"');
    const Stat = define(db.sequelize, 'Stat', { courseId: { type: DataTypes.INTEGER, primaryKey: true } });
    Course.hasOne(Stat, { foreignKey: 'courseId', constraints: false });
    expect((await undo(cloner, runId)).counts).toEqual(WHOLE);
  });

  describe('the fingerprint of a preview', () => {
    async function previewedEdit() {
      const courses = await open();
      await courses.clone.update({ name: 'Mine' });
      const { fingerprint } = await courses.cloner.previewUndo(courses.runId);
      return { ...courses, confirm: { force: true, fingerprint } };
    }

    test('lets force cover the edit that it listed, also when fewer rows are left', async () => {
      const { cloner, runId, confirm, Lesson, lessonId } = await previewedEdit();
      await Lesson.destroy({ where: { id: lessonId } });
      expect((await undo(cloner, runId, confirm)).counts).toEqual({ Course: 1, Lesson: 1 });
    });

    test.each([
      ['another row', ({ Lesson, lessonId: id }) => Lesson.update({ name: 'Theirs' }, { where: { id } })],
      ['the same row', ({ Course, clone: { id } }) => Course.update({ tenant: 5 }, { where: { id }, silent: true })],
    ])('does not cover a later edit of %s', async (_, edit) => {
      const courses = await previewedEdit();
      const { cloner, runId, confirm, Lesson } = courses;
      await edit(courses);
      expect(await failure(cloner.undo(runId, confirm))).toMatchObject({ code: 'stale_preview' });
      expect(await Lesson.count()).toBe(4);
    });

    test('covers no other run, and is not taken on trust', async () => {
      const { cloner, runId, course } = await open();
      const other = await cloner.previewUndo((await cloner.duplicate(course)).runId);
      for (const fingerprint of [other.fingerprint, 'u1.99', 'yes']) {
        expect(codes(await refused(cloner, runId, { fingerprint }))).toEqual(['stale_preview']);
      }
    });
  });

  /** For each column: its type, a value, a value that differs as little as it can, and a wider type. */
  function columns() {
    const long = (end) => `'${'é'.repeat(3000)}${end}${'é'.repeat(3000)}'`;
    const [at, later] = ["'2024-03-31 01:30:00'", "'2024-03-31 01:30:01'"];
    const common = [
      ['SMALLINT', '5', '6', 'BIGINT'],
      ['INTEGER', '70', '7', 'DECIMAL(12,2)'],
      ['BIGINT', '9007199254740993', '9007199254740992'],
      ['DECIMAL(8,2)', '10.50', '10.05', 'DECIMAL(14,4)'],
      ['DOUBLE PRECISION', '0.1', '0.10000000000000002'],
      ['VARCHAR(20)', "'Knot'", "'knot'", 'TEXT'],
      ['VARCHAR(20)', "'Knot'", "'Knot '"],
      ['VARCHAR(20)', "''", 'NULL'],
      ['VARCHAR(20)', "'N'", 'NULL'],
      ['CHAR(9)', "'Knot'", "'Knob'", 'VARCHAR(30)'],
      ['TEXT', long('a'), long('b')],
      ['JSON', `'{"n": 9007199254740993}'`, `'{"n": 9007199254740992}'`, db.server === 'postgres' && 'JSONB'],
    ];
    if (db.server === 'sqlite') {
      const blob = (end) => `X'${'00'.repeat(3000)}${end}'`;
      return [...common, ['BLOB', blob('01'), blob('02')], ['TEXT', "'a' || char(0) || 'b'", "'a' || char(0) || 'c'"]];
    }
    if (isMysql(db)) {
      return [
        ...common,
        ['DATETIME', at, later, 'DATETIME(6)'],
        ['TIMESTAMP NULL', at, later, 'TIMESTAMP(3) NULL'],
        ['DATE', "'2024-02-29'", "'2024-03-01'", 'DATETIME(3)'],
        ['TIME', "'01:30:00'", "'01:30:01'", 'TIME(3)'],
        ['FLOAT', '0.1', '0.10000001', 'DOUBLE'],
        ['VARCHAR(9) CHARACTER SET latin1', "'é'", "'e'", 'VARCHAR(9) CHARACTER SET utf8mb4'],
        ["ENUM('a', 'b')", "'a'", "'b'", 'VARCHAR(9)'],
        ['BLOB', "X'00FF'", "X'00FE'", 'LONGBLOB'],
        ['BIT(3)', '5', '4'],
        ['POINT', 'POINT(1, 2)', 'POINT(1, 3)'],
      ];
    }
    return [
      ...common,
      ['TIMESTAMPTZ(0)', at, later, 'TIMESTAMPTZ(6)'],
      ['TIMESTAMP', at, "'2024-03-31 01:30:00.000001'", 'TIMESTAMPTZ'],
      ['DATE', "'2024-02-29'", "'infinity'", 'TIMESTAMP'],
      ['REAL', '0.1', '0.10000001', 'DOUBLE PRECISION'],
      ['BYTEA', "'\\x00ff'", "'\\x00fe'"],
      ['JSON', `'"\\u0000"'`, `'"\\ud800"'`],
      ['TIMESTAMPTZ[]', `ARRAY[${at}::timestamptz]`, `ARRAY[${later}::timestamptz]`],
      ['TSTZRANGE', `tstzrange(${at}, NULL)`, `tstzrange(${later}, NULL)`],
      ['INTERVAL', "'1 day'", "'24 hours'"],
      ['BOOLEAN', 'true', 'false'],
    ];
  }

  async function openValues() {
    const all = columns().map(([type, value, other, wider], at) => ({ name: `c${at}`, type, value, other, wider }));
    await run(
      db,
      `CREATE TABLE things (id SERIAL_KEY, ${all.map(({ name, type }) => `${name} ${type}`)})`,
      `INSERT INTO things (${all.map(({ name }) => name)}) VALUES (${all.map(({ value }) => value)})`,
    );
    const declare = (sequelize) => cloneable(define(sequelize, 'things'), {});
    declare(db.sequelize);
    const cloner = await startLog(db.sequelize);
    return { all, cloner, declare, ...(await cloner.duplicate(await db.sequelize.models.things.findByPk(1))) };
  }

  test('the smallest change to a value of any type is an edit, and changing it back is none', async () => {
    const { all, cloner, runId, clone } = await openValues();
    const seen = [];
    for (const { name, type, value, other } of all) {
      for (const now of [other, value]) {
        await run(db, `UPDATE things SET ${name} = ${now} WHERE id = ${clone.id}`);
        seen.push([name, type, codes((await cloner.previewUndo(runId)).blockers)]);
      }
    }
    expect(seen).toEqual(all.flatMap(({ name, type }) => [['edited'], []].map((found) => [name, type, found])));
  });

  test('wider types and a new column are no edit', async () => {
    const { all, cloner, runId } = await openValues();
    await run(db, 'ALTER TABLE things ADD added INTEGER DEFAULT 7');
    for (const { name, type, wider } of db.server === 'sqlite' ? [] : all.filter((each) => each.wider)) {
      await run(db, `ALTER TABLE things ${isMysql(db) ? `MODIFY ${name}` : `ALTER ${name} TYPE`} ${wider}`);
      expect([type, (await cloner.previewUndo(runId)).blockers]).toEqual([type, []]);
    }
    expect((await undo(cloner, runId)).counts).toEqual({ things: 1 });
  });

  if (db.server !== 'sqlite') {
    test("another time zone is no edit, and the caller's transaction keeps its settings", async () => {
      const { runId, declare } = await openValues();
      const sequelize = db.connect({ timezone: '+05:45' });
      declare(sequelize);
      await sequelize.transaction(async (transaction) => {
        const zone = () =>
          sequelize.query(isMysql(db) ? 'SELECT @@time_zone' : 'SHOW TimeZone', { transaction, plain: true });
        const before = await zone();
        expect((await new Cloner({ sequelize, audit: true }).undo(runId, { transaction })).counts).toEqual({
          things: 1,
        });
        expect(await zone()).toEqual(before);
      });
    });
  }

  if (isMysql(db)) {
    test('timestamps that a migration has widened are no edit', async () => {
      const Doc = define(db.sequelize, 'Doc', { createdAt: DATE, updatedAt: DATE }, { timestamps: true });
      cloneable(Doc, {});
      const cloner = await startLog(db.sequelize);
      const { runId } = await cloner.duplicate(await Doc.create());
      await run(db, 'ALTER TABLE Doc MODIFY createdAt DATETIME(6), MODIFY updatedAt DATETIME(6)');
      await undo(cloner, runId);
      expect(await stored(Doc, 'id')).toEqual([1]);
    });
  }

  test('a change in the middle of a value of many megabytes is an edit', async () => {
    const Doc = define(db.sequelize, 'Doc', { body: isMysql(db) ? 'LONGBLOB' : DataTypes.BLOB });
    cloneable(Doc, {});
    const cloner = await startLog(db.sequelize);
    const doc = await Doc.create();
    const fill = (id, middle) => {
      const half = { sqlite: 'zeroblob(5000000)', postgres: "repeat('a', 5000000)::bytea" }[db.server];
      const value = half
        ? `${half} || '${middle}' || ${half}`
        : `INSERT(REPEAT('a', 10000000), 5000000, 1, '${middle}')`;
      return migrate(db.sequelize, `UPDATE "Doc" SET body = ${value} WHERE id = ${id}`);
    };
    await fill(doc.id, 'x');
    const { runId, clone } = await cloner.duplicate(doc);
    expect((await cloner.previewUndo(runId)).blockers).toEqual([]);
    await fill(clone.id, 'y');
    expect(codes((await cloner.previewUndo(runId)).blockers)).toEqual(['edited']);
  });

  test('a link with values of its own shows its edits, and goes by force', async () => {
    const [Team, User] = [define(db.sequelize, 'Team', { name: DataTypes.STRING }), define(db.sequelize, 'User')];
    const Member = define(db.sequelize, 'Member', { joinedAt: DATE });
    Team.belongsToMany(User, { as: 'users', through: Member });
    cloneable(Team, { relations: ['users'] });
    const cloner = await startLog(db.sequelize);
    const team = await Team.create();
    await team.addUser(await User.create(), { through: { joinedAt: new Date() } });
    await copyAndUndo(cloner, team);
    const { runId, clone } = await cloner.duplicate(team);
    await Member.update({ joinedAt: null }, { where: { TeamId: clone.id } });
    expect(await refused(cloner, runId)).toMatchObject([{ code: 'edited', model: 'Member' }]);
    expect((await undo(cloner, runId, { force: true })).counts).toEqual({ Team: 1, Member: 1 });
  });
});

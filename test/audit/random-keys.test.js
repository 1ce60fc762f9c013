const { DataTypes } = require('sequelize');
const { Cloner, cloneable } = require('sequelize-cloner');
const migrations = ['001-audit-log', '002-undo'].map((name) => require(`../../migrations/${name}`));
const { eachDialect } = require('../support/databases');
const { interceptSql } = require('../support/intercept');

const uuid = () => ({ id: { type: DataTypes.UUID, defaultValue: DataTypes.UUIDV4, primaryKey: true } });

eachDialect((db) => {
  /** A course with that many lessons, and a log that lacks the migration of the key index. */
  async function open(size) {
    const { sequelize } = db;
    const [Course, Lesson] = ['Course', 'Lesson'].map((name) => sequelize.define(name, uuid()));
    Course.hasMany(Lesson, { as: 'lessons' });
    cloneable(Course, { relations: ['lessons'] });
    await sequelize.sync();
    for (const { up } of migrations) await up({ queryInterface: sequelize.getQueryInterface() });
    const course = await Course.create();
    const lessons = await Lesson.bulkCreate(Array.from({ length: size }, () => ({ CourseId: course.id })));
    const cloner = new Cloner({ sequelize, audit: true });

    let seen;
    interceptSql(sequelize, async (_sql, run) => {
      const result = await run();
      // The mariadb dialect gives our statements the rows themselves, and the others a pair that starts with them.
      const rows = Array.isArray(result?.[0]) ? result[0] : result;
      if (seen) Object.assign(seen, { statements: seen.statements + 1, chunks: seen.chunks + rows.length });
      return result;
    });
    /** The statements that a call sends, and the chunks of key maps that they read. */
    async function costOf(call) {
      seen = { statements: 0, chunks: 0 };
      const cost = seen;
      await call();
      seen = undefined;
      return cost;
    }
    const copies = async (count) => {
      const results = [];
      while (results.length < count) results.push(await cloner.duplicate(course));
      return results;
    };
    const indexedRuns = async () =>
      (await sequelize.query('SELECT DISTINCT run_id FROM sequelize_cloner_key_index', { type: 'SELECT' })).length;
    return { Lesson, course, lessons, cloner, costOf, copies, indexedRuns };
  }

  test.each([20, 300])('lineage opens only the key maps that hold the key, with %i UUIDs in each', async (size) => {
    const { Lesson, lessons, cloner, costOf, copies } = await open(size);
    const before = await copies(3);
    expect(await cloner.migrate()).toContain('003-key-index');
    const runs = [...before, ...(await copies(3))];
    const [source] = lessons;
    const stranger = await Lesson.create({ id: '80000000-0000-4000-8000-000000000000' });

    for (const { runId, copyOf } of runs) {
      const copy = await Lesson.findByPk(copyOf(Lesson, source.id));
      expect(await cloner.copiedFrom(copy)).toEqual({ model: 'Lesson', key: source.id, runId });
      expect(await costOf(() => cloner.copiedFrom(copy))).toEqual({ statements: 1, chunks: 1 });
    }
    for (const call of ['copiedFrom', 'copiesOf'])
      expect(await costOf(() => cloner[call](stranger))).toEqual({ statements: 1, chunks: 0 });
    for (const lesson of lessons.slice(-20)) {
      const expected = runs.map(({ runId, copyOf }) => ({ model: 'Lesson', key: copyOf(Lesson, lesson.id), runId }));
      expect(await cloner.copiesOf(lesson)).toEqual(expected.reverse());
    }
  });

  test('before the index’s migration, copies, lineage, undo and prune work, also in the caller’s transaction', async () => {
    const { Lesson, course, lessons, cloner, copies } = await open(3);
    const [[first], second] = [
      await copies(1),
      await cloner.transaction((transaction) => cloner.duplicate(course, { transaction })),
    ];
    const runIds = async () => (await cloner.copiesOf(lessons[0])).map(({ runId }) => runId);
    expect(await runIds()).toEqual([second.runId, first.runId]);
    await cloner.undo(first.runId);
    expect([await runIds(), await Lesson.count()]).toEqual([[second.runId], 6]);
    expect(await cloner.prune({ olderThanMs: 0 })).toEqual({ runs: 3, kept: 0 });
  });

  test('a source with more copies than one statement reads gets them all, and concurrent migrations index them', async () => {
    const { lessons, cloner, copies, indexedRuns } = await open(1);
    const runIds = (await copies(55)).map(({ runId }) => runId);
    await Promise.all([cloner.migrate(), cloner.migrate()]);
    expect(await indexedRuns()).toBe(55);
    expect((await cloner.copiesOf(lessons[0], { limit: 100 })).map(({ runId }) => runId)).toEqual(runIds.reverse());
  });

  test('undo and prune take a run out of the index, and an undone source has no copies', async () => {
    const { Lesson, lessons, cloner, copies, indexedRuns } = await open(3);
    await cloner.migrate();
    const [{ runId, clone, copyOf }] = await copies(1);
    const lesson = await Lesson.findByPk(copyOf(Lesson, lessons[0].id));
    await cloner.duplicate(clone);
    expect([await indexedRuns(), (await cloner.copiesOf(lesson)).length]).toEqual([2, 1]);
    await cloner.undo(runId);
    expect([await indexedRuns(), await cloner.copiesOf(lesson)]).toEqual([1, []]);
    await cloner.prune({ olderThanMs: 0 });
    expect(await indexedRuns()).toBe(0);
  });
});

const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { eachDialect } = require('../support/databases');
const { handQueue } = require('../support/hand-queue');
const { withOther } = require('./lists');
const { blocked, codes, copy, define, failure, migrate, range, start, statementsOf, stored } = require('./support');

const { DATE, DATEONLY, STRING } = DataTypes;
const TO_MARCH = { attribute: 'startsOn', to: '2027-03-01' };

/** A project that starts on 4 January 2027. Its first task is due on the 11th, and its second has no date. */
async function openProject(sequelize, settings) {
  const Project = define(sequelize, 'Project', { name: STRING, startsOn: DATEONLY });
  const Task = define(sequelize, 'Task', { dueAt: DATE(6), doneOn: DATEONLY });
  Project.hasMany(Task, { as: 'tasks' });
  cloneable(Project, { relations: ['tasks'], dates: ['startsOn'] });
  cloneable(Task, { dates: ['dueAt'], profiles: { all: { dates: ['doneOn'] } } });
  const cloner = await start(sequelize, settings);
  const tasks = [{ dueAt: '2027-01-11T08:00Z', doneOn: '2027-01-10' }, {}];
  const project = await Project.create({ startsOn: '2027-01-04', tasks }, { include: 'tasks' });
  const due = async ({ id }) => (await stored(Task, 'dueAt', { ProjectId: id })).map((date) => date?.toJSON() ?? null);
  return { cloner, Project, Task, project, due };
}

eachDialect((db) => {
  test("the dates follow the root's to its new day, null stays, and without a shift nothing moves", async () => {
    const { cloner, Task, project, due } = await openProject(db.sequelize);
    const { clone, preview } = await copy(cloner, project, { shift: TO_MARCH });
    expect([clone.startsOn, await due(clone)]).toEqual(['2027-03-01', ['2027-03-08T08:00:00.000Z', null]]);
    expect(await stored(Task, 'doneOn', { ProjectId: clone.id })).toEqual(['2027-01-10', null]);
    expect(preview.shifted).toEqual({
      count: 2,
      first: { model: 'Project', key: 1, attribute: 'startsOn', value: '2027-03-01' },
      last: { model: 'Task', key: 1, attribute: 'dueAt', value: new Date('2027-03-08T08:00Z') },
    });
    expect(await due((await copy(cloner, project)).clone)).toEqual(await due(project));
  });

  test('months end where they end, and a time keeps its clock time in the zone', async () => {
    const { cloner, project } = await openProject(db.sequelize);
    const [task] = project.tasks;
    const timeZone = 'Europe/Berlin';
    for (const [from, shift, to] of [
      ['2027-01-31T10:00', { months: 1 }, '2027-02-28T10:00'],
      ['2028-02-29T10:00', { years: -1, days: -1 }, '2027-02-27T10:00'],
      ['2027-03-01T08:00', { days: 56 }, '2027-04-26T08:00'],
      ['2027-03-01T08:00', { days: 56, timeZone }, '2027-04-26T07:00'],
      ['2027-01-31T23:30', { months: 1, timeZone }, '2027-02-28T23:30'],
      // The clock skips 02:30 on 28 March, and shows it twice on 31 October.
      ['2027-03-27T01:30', { days: 1, timeZone }, '2027-03-28T01:30'],
      ['2027-10-30T00:30', { days: 1, timeZone }, '2027-10-31T00:30'],
      ['2027-01-04T23:30', { attribute: 'dueAt', to: new Date('2027-01-09T23:10Z'), timeZone }, '2027-01-09T23:30'],
      ['2027-01-04T23:30', { attribute: 'dueAt', to: '2027-01-09', timeZone }, '2027-01-08T23:30'],
    ]) {
      await task.update({ dueAt: `${from}Z` });
      expect([shift, (await cloner.duplicate(task, { shift })).clone.dueAt]).toEqual([shift, new Date(`${to}Z`)]);
    }
  });

  test("microseconds stay, whatever the connection's zone", async () => {
    const sequelize = db.connect(db.dialect === 'sqlite' ? {} : { timezone: '+05:30' });
    const { cloner, project, due } = await openProject(sequelize);
    await migrate(sequelize, `UPDATE "Task" SET "dueAt" = '2027-01-11 23:00:00.123456' WHERE id = 1`);
    const { clone } = await copy(cloner, project, { shift: { days: 1 } });
    const found = await sequelize.models.Task.count({
      where: sequelize.where(
        sequelize.cast(sequelize.col('dueAt'), db.dialect === 'postgres' ? 'text' : 'char'),
        'LIKE',
        '2027-01-12 23:00:00.123456%',
      ),
    });
    expect([found, (await due(clone))[1]]).toEqual([1, null]);
  });

  test('each record of a call moves from its own date, and "set" and "keep" win', async () => {
    const { cloner, Project, project, due } = await openProject(db.sequelize);
    const later = await Project.create(
      { startsOn: '2027-02-28', tasks: [{ dueAt: '2027-03-01T08:00Z' }] },
      { include: 'tasks' },
    );
    const results = await cloner.duplicateMany([project, later], { shift: TO_MARCH, set: { startsOn: '2030-01-01' } });
    expect(results.map(({ clone }) => clone.startsOn)).toEqual(['2030-01-01', '2030-01-01']);
    expect(await due(results[1].clone)).toEqual(['2027-03-02T08:00:00.000Z']);
    expect((await copy(cloner, project, { shift: { days: 1 }, keep: ['startsOn'] })).clone.startsOn).toBe('2027-01-04');
  });

  test('a queued job with a profile moves dates, and the log has the span but no date', async () => {
    const queue = handQueue();
    const { cloner, Task, project } = await openProject(db.sequelize, { audit: true, queue });
    await cloner.migrate();
    await cloner.work();
    await cloner.enqueue(project, { profile: 'all', shift: { ...TO_MARCH, to: new Date('2027-03-01') } });
    await queue.deliver(queue.jobs[0]);
    expect(await stored(Task, 'doneOn', { ProjectId: 2 })).toEqual(['2027-03-07', null]);
    await cloner.duplicate(project, { shift: { days: 1 }, idempotencyKey: 'k' });
    expect((await failure(cloner.duplicate(project, { shift: { days: 2 }, idempotencyKey: 'k' }))).code).toBe(
      'idempotency_mismatch',
    );
    expect((await cloner.history({ status: 'succeeded' })).map(({ options }) => options.shift)).toEqual([
      { days: 1 },
      { attribute: 'startsOn', to: true },
    ]);
  });

  test('dates move on their way to another database', () =>
    withOther(db, async (to) => {
      const [here, there] = [await openProject(db.sequelize), await openProject(to)];
      const { clone } = await copy(here.cloner, here.project, { to, shift: TO_MARCH });
      expect(await there.due(clone)).toEqual(['2027-03-08T08:00:00.000Z', null]);
    }));

  // Up to 200 children are found with their parent, which saves one more.
  test('the statements are as many for 900 dates as for 250, and no row is loaded', async () => {
    const { cloner, Task, project } = await openProject(db.sequelize);
    const count = async () =>
      (await statementsOf(db.sequelize, () => cloner.duplicate(project, { shift: TO_MARCH }))).length;
    const add = (days) => Task.bulkCreate(range(days, (day) => ({ ProjectId: 1, dueAt: new Date(2027, 0, day) })));
    await count();
    await add(250);
    const few = await count();
    await add(650);
    const built = jest.spyOn(Task, 'bulkBuild');
    expect([await count(), built.mock.calls]).toEqual([few, []]);
  });

  test('a shift that can have no effect is refused, blocked or warned of', async () => {
    const { cloner, Project, project } = await openProject(db.sequelize);
    for (const [options, words] of [
      [{ shift: {} }, /either/],
      [{ shift: { days: 1, ...TO_MARCH } }, /either/],
      [{ shift: { day: 1 } }, /Did you mean "days"/],
      [{ shift: { days: 0.5 } }, /whole number/],
      [{ shift: { days: 1, timeZone: 'Berlin' } }, /time zone/],
      [{ shift: { ...TO_MARCH, to: '2027-02-30' } }, /valid Date/],
      [{ shift: { ...TO_MARCH, attribute: 'name' } }, /not among its "dates"/],
      [{ dates: ['name'] }, /"dates" can't move it/],
    ]) {
      expect(await failure(cloner.preview(project, options))).toMatchObject({
        code: 'invalid_rules',
        message: expect.stringMatching(words),
      });
    }
    expect((await blocked(cloner, project, { shift: { years: 8000 } })).message).toMatch(/out of the years/);
    expect((await blocked(cloner, await Project.create(), { shift: TO_MARCH })).message).toMatch(
      /has no date in startsOn/,
    );
    cloneable(Project);
    expect(codes((await copy(cloner, project, { shift: { days: 1 } })).warnings)).toEqual(['ignored_rule']);
  });
});

eachDialect((db) => {
  test('infinity stays, and is mentioned', async () => {
    const { cloner, Task, project } = await openProject(db.sequelize);
    await migrate(db.sequelize, `UPDATE "Task" SET "dueAt" = 'infinity'`);
    const { warnings } = await copy(cloner, project, { shift: { days: 1 } });
    expect([warnings[0].count, await stored(Task, 'dueAt')]).toEqual([2, Array(4).fill(Infinity)]);
  });
}, 'postgres');

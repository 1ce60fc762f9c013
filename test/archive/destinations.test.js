const { DataTypes } = require('sequelize');
const { Cloner, cloneable } = require('sequelize-cloner');
const { codes, define, start, stored } = require('../rules/support');
const { eachDialect } = require('../support/databases');
const { handQueue } = require('../support/hand-queue');
const { textOf } = require('../support/stores');
const { COUNTS, defineSchool, useSchools } = require('./school');
const { exported } = require('./zip');

const { staging, production } = useSchools();
const { DATEONLY, INTEGER, STRING, UUID, UUIDV4 } = DataTypes;

eachDialect((db) => {
  /** What is imported can be undone, and then leaves `before`. */
  async function sites(shape, settings) {
    const from = await staging(undefined, shape);
    const here = await production(db.sequelize, { ...shape, cloner: { audit: true, ...settings } });
    return { from, here, archive: (records = from.course) => exported(from.cloner, records) };
  }

  async function expectUndone({ cloner, state }, runId, before) {
    await cloner.undo(runId);
    expect(await state()).toEqual(before);
  }

  test('"under" gives the root a parent here, which needs no match', async () => {
    const rules = { Lesson: { references: { 'layout.course': 'Course' } } };
    const { from, here, archive } = await sites({ rules });
    await from.Lesson.update({ layout: { course: 1 } }, { where: { id: 1 } });
    const lesson = await archive(await from.Lesson.findByPk(1));
    expect(await here.refuses(lesson)).toMatchObject({ code: 'not_found', model: 'Course' });

    const course = await here.Course.create({ title: 'Drawing' });
    const before = await here.state();
    const { clone, warnings, preview, runId } = await here.takes(lesson, { under: course });
    expect([clone.courseId, clone.layout, warnings, preview.outside]).toEqual([2, { course: 2 }, [], []]);
    expect(await textOf(here.storage, clone.video)).toBe('the video');
    await expectUndone(here, runId, before);
  });

  test("under a lane, a card gets the lane's board, and that board's labels", async () => {
    const [from, here] = [db.connect({ dialect: 'sqlite', storage: ':memory:' }), db.sequelize];
    const cloners = [];
    for (const sequelize of [from, here]) {
      const [Board, Lane, Label, Card] = ['Board', 'Lane', 'Label', 'Card'].map((name) =>
        define(sequelize, name, { name: STRING }),
      );
      for (const child of [Lane, Label, Card]) Board.hasMany(child, { foreignKey: 'boardId' });
      Lane.hasMany(Card, { foreignKey: 'laneId' });
      Card.belongsTo(Label, { foreignKey: 'labelId' });
      cloneable(Board, { relations: ['Lanes', 'Labels'] });
      cloneable(Label, { match: ['name'] });
      cloneable(Card, {});
      cloners.push(await start(sequelize));
      await Board.bulkCreate([{}, {}]);
      await Lane.bulkCreate([{ boardId: 1 }, { boardId: 2 }]);
      await Label.bulkCreate([1, 2].map((boardId) => ({ boardId, name: 'urgent' })));
    }
    const card = await from.models.Card.create({ boardId: 1, laneId: 1, labelId: 1 });
    const [{ clone }] = await cloners[1].import(await exported(cloners[0], card), { under: { laneId: 2 } });
    expect(clone).toMatchObject({ boardId: 2, laneId: 2, labelId: 2 });
  });

  test('"into" adds the children and the links that a record lacks, and leaves its values alone', async () => {
    const attributes = { Teacher: { email: STRING }, Lesson: { position: INTEGER } };
    const rules = { Lesson: { order: { attribute: 'position', within: ['courseId'] } } };
    const { from, here, archive } = await sites({ attributes, rules });
    for (const id of [1, 2]) await from.Lesson.update({ position: id }, { where: { id } });
    const course = await here.Course.create({ title: 'Drawing' });
    await here.Lesson.create({ courseId: 2, title: 'Lines', position: 1 });
    await here.Tagging.create({ courseId: 2, tagId: 3 });
    const before = await here.state();

    // The archive's teacher has no match here, and isn't needed.
    const { clone, counts, warnings, copyOf, runId } = await here.takes(await archive(), { into: course });
    expect([clone.id, counts, copyOf('Course', 1)]).toEqual([2, { Lesson: 2, Tagging: 1 }, 2]);
    expect(warnings).toMatchObject([{ model: 'Tagging', count: 1, facts: { reason: 'already_linked' } }]);
    expect(await stored(here.Lesson, ['title', 'position'], { courseId: 2 })).toEqual([
      ['Lines', 1],
      ['Sums', 2],
      ['Products', 3],
    ]);
    expect([await stored(here.Tagging, 'tagId'), (await here.state()).rows.Course]).toEqual([
      [1, 3],
      before.rows.Course,
    ]);
    await expectUndone(here, runId, before);
  });

  test('a record that is gone or outside the scope takes no import', async () => {
    const { here, archive } = await sites();
    expect((await here.refuses(await archive(), { into: 9 })).code).toBe('not_found');
    expect((await here.refuses(await archive(), { into: 1, scope: { Course: { id: 2 } } })).code).toBe('not_found');
    expect((await here.refuses(await archive(), { under: { teacher: 9 } })).code).toBe('not_found');
  });

  test('"times" makes several records of one archive, each with its own files and a step further', async () => {
    const shape = { attributes: { Course: { startsOn: DATEONLY } }, rules: { Course: { dates: ['startsOn'] } } };
    const { from, here, archive } = await sites(shape);
    await from.course.update({ startsOn: '2027-01-04' });
    const before = await here.state();
    const options = { times: 2, shift: { days: 7 } };
    expect((await here.cloner.previewImport(await archive(), options)).counts).toEqual({
      Course: 2,
      Lesson: 4,
      Tagging: 4,
    });
    const results = await here.cloner.import(await archive(), options);
    expect(results.map(({ clone, counts }) => [clone.slug, clone.startsOn, clone.teacherId, counts])).toEqual([
      ['algebra', '2027-01-11', 2, COUNTS],
      ['algebra-copy', '2027-01-18', 2, COUNTS],
    ]);
    expect(await stored(here.Tagging, 'tagId')).toEqual([1, 3, 1, 3]);
    expect((await here.state()).files).toHaveLength(before.files.length + 4);
    await expectUndone(here, results[0].runId, before);
  });

  test("a dictionary learns the archive's keys, so that a later archive finds those rows", async () => {
    const { from, here, archive } = await sites({ attributes: { Course: { slug: STRING } } });
    const dictionary = {};
    await here.takes(await archive(), { dictionary });
    expect(dictionary).toMatchObject({ Course: { 1: 2 }, Lesson: { 1: 2, 2: 3 } });
    const later = await archive(await from.Lesson.create({ courseId: 1, title: 'Powers' }));
    expect((await here.takes(later, { dictionary })).clone.courseId).toBe(2);

    const { clone, counts, warnings } = await here.takes(await archive(), { dictionary });
    expect([clone.id, counts, codes(warnings)]).toEqual([2, {}, ['already_copied']]);
  });

  test('the destination and the dictionary go with a job, and the same key gives the same run', async () => {
    const queue = handQueue();
    const { here, archive } = await sites({}, { queue });
    const before = await here.state();
    const options = { into: await here.Course.findByPk(1), dictionary: { Tag: { 1: 2 } }, idempotencyKey: 'once' };
    const { id } = await here.cloner.enqueueImport(await archive(), options);
    const sequelize = db.connect();
    defineSchool(sequelize);
    await new Cloner({ sequelize, storage: here.storage, audit: true, queue }).work();
    await queue.deliver(queue.jobs[0]);
    expect(await stored(here.Tagging, ['courseId', 'tagId'])).toEqual([
      [1, 1],
      [1, 2],
    ]);
    expect(await here.cloner.import(await archive(), options)).toMatchObject([{ replayed: true, runId: id }]);
    await expectUndone(here, id, before);
  });

  test('a preview has the advice that the schema shows', async () => {
    const { here, archive } = await sites({
      attributes: { Course: { shareToken: { type: UUID, defaultValue: UUIDV4 } } },
    });
    const { advice } = await here.cloner.previewImport(await archive());
    expect(advice).toMatchObject([{ code: 'shared_identifier', rules: { except: ['shareToken'] } }]);
  });
});

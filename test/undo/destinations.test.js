const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { storedTables } = require('../engine/support/stored');
const { defineBoards, fillBoards } = require('../rules/board');
const { openCourse } = require('../rules/course');
const { listOf, openRecipes, uniquePositions } = require('../rules/lists');
const { codes, define, range, stored } = require('../rules/support');
const { eachDialect } = require('../support/databases');
const { copyAndUndo, openCourses, refused, startLog, undo } = require('./support');

const { DATE, STRING, UUID, UUIDV4 } = DataTypes;
const relations = ['lessons', 'tags'];

eachDialect((db) => {
  /** The second course has a lesson of its own, and one of the first one's two tags. */
  async function openTwoCourses() {
    const school = await openCourse(db.sequelize, { audit: true });
    await school.cloner.migrate();
    const into = await school.Course.create({ title: 'Geometry' });
    await school.Lesson.create({ title: 'Points', courseId: into.id });
    await school.Tagging.create({ courseId: into.id, tagId: 1, weight: 5 });
    return { ...school, into };
  }

  async function openLists() {
    const recipes = await openRecipes(db.sequelize, { cloner: { audit: true }, options: uniquePositions() });
    await recipes.cloner.migrate();
    return recipes;
  }

  describe('into', () => {
    test('the children and links that were added go, and the record keeps its own', async () => {
      const { cloner, course, into } = await openTwoCourses();
      expect((await copyAndUndo(cloner, course, { into, relations })).counts).toEqual({ Lesson: 3, Tagging: 1 });
    });

    test('a run that added nothing deletes nothing', async () => {
      const { cloner, course, into } = await openTwoCourses();
      await cloner.duplicate(course, { into, relations: ['tags'] });
      expect((await copyAndUndo(cloner, course, { into, relations: ['tags'] })).counts).toEqual({});
    });

    test('the record may be edited and get further children meanwhile', async () => {
      const { cloner, course, clone, Lesson } = await openCourses(db.sequelize);
      const { runId } = await cloner.duplicate(course, { into: clone });
      await clone.update({ name: 'Edited' });
      await Lesson.create({ name: 'Added', courseId: clone.id });
      expect((await undo(cloner, runId)).counts).toEqual({ Lesson: 2 });
      expect(await stored(Lesson, 'name', { courseId: clone.id })).toEqual(['Reef', 'Bowline', 'Added']);
    });

    test('the run that made the record waits for the one that filled it', async () => {
      const { cloner, course, clone, runId, Course } = await openCourses(db.sequelize);
      const filled = await cloner.duplicate(course, { into: clone });
      expect(codes(await refused(cloner, runId, { force: true }))).toEqual(['in_use', 'in_use']);
      for (const id of [filled.runId, runId]) await undo(cloner, id);
      expect(await stored(Course, 'id')).toEqual([1]);
    });

    test.each([
      [
        'by hand',
        ({ Tagging, into }) => Tagging.create({ courseId: into.id, tagId: 2, weight: 1 }),
        async (cloner, runId) => expect(codes(await refused(cloner, runId, { force: true }))).toEqual(['edited']),
      ],
      [
        'by another run',
        ({ cloner, course, into }) => cloner.duplicate(course, { into, relations: ['tags'] }),
        async (cloner, runId) =>
          expect(await undo(cloner, runId)).toMatchObject({ counts: {}, warnings: [{ code: 'kept', count: 1 }] }),
      ],
    ])('a link stays that was removed, and made again %s', async (_, linkAgain, check) => {
      const school = await openTwoCourses();
      const { cloner, course, into, Tagging } = school;
      const { runId } = await cloner.duplicate(course, { into, relations: ['tags'] });
      await into.removeTag(2);
      await linkAgain(school);
      await check(cloner, runId);
      expect(await stored(Tagging, 'tagId', { courseId: into.id })).toEqual([1, 2]);
    });

    test("the record's counter and list are put right", async () => {
      const { cloner, Recipe, Step } = await openLists();
      const [source, into] = await Recipe.findAll({ order: ['id'] });
      const { runId } = await cloner.duplicate(source, { into });
      await Step.create({ name: 'z', recipeId: 2, position: 6 });
      expect((await undo(cloner, runId)).adjusts).toEqual({ Recipe: 1, Step: 1 });
      expect([await listOf(Step, 2), await stored(Recipe, 'stepCount')]).toEqual(['x1 y2 z*3', [3, 3, 0]]);
    });

    test('a run that overwrote a value is not undoable, unless the record had that value already', async () => {
      const { cloner, course, into } = await openTwoCourses();
      const options = { into, relations, overwrite: ['views'] };
      const { runId } = await cloner.duplicate(course, options);
      expect(await refused(cloner, runId, { force: true })).toMatchObject([
        { code: 'not_undoable', message: expect.stringContaining('overwrote') },
      ]);
      await copyAndUndo(cloner, course, options);
    });
  });

  test('all the copies of times go together, and one that is in use keeps them all', async () => {
    const { cloner, Step, a, x } = await openLists();
    const Tip = define(db.sequelize, 'Tip');
    Step.hasMany(Tip, { foreignKey: 'stepId', onDelete: 'CASCADE' });
    await Tip.sync();
    const before = await storedTables(db.sequelize);
    const results = await cloner.duplicateMany([a, x], {
      times: 3,
      order: { attribute: 'position', within: ['recipeId'], place: 'after' },
    });
    const [{ runId }] = results;
    const tip = await Tip.create({ stepId: results.at(-1).clone.id });
    expect(codes(await refused(cloner, runId))).toEqual(['in_use']);
    await tip.destroy();
    expect(await undo(cloner, runId)).toMatchObject({ counts: { Step: 6 }, adjusts: { Step: 3, Recipe: 2 } });
    expect(await storedTables(db.sequelize)).toEqual(before);
  });

  describe('under, with match', () => {
    async function openBoards() {
      const match = { by: ['name'], missing: 'create' };
      const models = defineBoards(db.sequelize, { Lane: { match }, Label: { match } });
      const cloner = await startLog(db.sequelize);
      const rows = await fillBoards(models);
      await models.CardLabel.create({ cardId: 1, labelId: 2 });
      return { ...models, ...rows, cloner };
    }

    test('a row that was created goes, and those that were found stay', async () => {
      const { cloner, card, away } = await openBoards();
      const { counts } = await copyAndUndo(cloner, card, { under: away });
      expect(counts).toEqual({ Card: 1, Note: 1, CardLabel: 2, Label: 1 });
    });

    test('a created row that a later copy has found is in use', async () => {
      const { cloner, card, away } = await openBoards();
      const before = await storedTables(db.sequelize);
      const [first] = await cloner.duplicateMany([card], { under: away, times: 2 });
      const second = await cloner.duplicate(card, { under: away });
      expect(await refused(cloner, first.runId)).toMatchObject([{ code: 'in_use', model: 'CardLabel' }]);
      for (const { runId } of [second, first]) await undo(cloner, runId);
      expect(await storedTables(db.sequelize)).toEqual(before);
    });
  });

  test.each([3, 1100])('%i copies that are stamped apart all go, and an edit of one shows', async (size) => {
    const Album = define(db.sequelize, 'Album');
    const id = { type: UUID, primaryKey: true, defaultValue: UUIDV4 };
    const stamps = { createdAt: DATE(6), updatedAt: DATE(6) };
    const Track = define(db.sequelize, 'Track', { id, name: STRING, ...stamps }, { timestamps: true });
    Album.hasMany(Track, { as: 'tracks', foreignKey: 'albumId' });
    cloneable(Album, { relations: ['tracks'] });
    const cloner = await startLog(db.sequelize);
    const album = await Album.create();
    const tracks = await Track.bulkCreate(range(size, (at) => ({ albumId: 1, createdAt: new Date(at * 1000) })));
    await copyAndUndo(cloner, album);

    const { runId, copyOf } = await cloner.duplicate(album);
    const key = copyOf(Track, tracks[0].id);
    await Track.update({ name: 'Edited' }, { where: { id: key } });
    expect(await refused(cloner, runId)).toMatchObject([{ code: 'edited', key }]);
  });
});

const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { exported } = require('../archive/zip');
const { storedTables } = require('../engine/support/stored');
const { eachDialect } = require('../support/databases');
const { useFolders } = require('../support/stores');
const { startLog } = require('../undo/support');
const { contentsOf, openSchool, refresh } = require('./support');

const { INTEGER, STRING } = DataTypes;
const folder = useFolders();
const NOTHING = { added: {}, updated: {}, deleted: {}, adjusts: {}, conflicts: [] };
const summaryOf = ({ added, updated, deleted, adjusts, conflicts }) => ({
  added,
  updated,
  deleted,
  adjusts,
  conflicts,
});
const reasonsOf = ({ warnings }) =>
  warnings.map(({ facts }) => facts.reason).filter((reason) => reason !== 'refresh_is_final');

eachDialect((db) => {
  async function open(options) {
    const school = await openSchool(db.sequelize, folder());
    return { ...school, ...(await school.cloner.duplicate(school.course, { track: true, ...options })) };
  }

  async function expectSettled(cloner, clone, options) {
    const before = await storedTables(cloner.sequelize);
    expect(summaryOf(await refresh(cloner, clone, options))).toEqual(NOTHING);
    expect(await storedTables(cloner.sequelize)).toEqual(before);
  }

  /** A section with a lesson that references old and new lessons, a lesson in an old section, and a tag. */
  async function grow({ Section, Lesson, CourseTag, storage }) {
    await storage.write('handouts/bend.pdf', Buffer.from('bend'));
    const { id: sectionId } = await Section.create({ title: 'Extra', courseId: 1, position: 3 });
    const opensAt = new Date('2030-02-01T09:00:00Z');
    const whip = await Lesson.create({ title: 'Whip', sectionId: 2, position: 2, prerequisiteId: 4, opensAt });
    const layout = { related: [1, whip.id] };
    const bend = { title: 'Bend', handout: 'handouts/bend.pdf', prerequisiteId: whip.id, layout };
    await Lesson.create({ ...bend, sectionId, position: 1 });
    await CourseTag.create({ courseId: 1, tagId: 3, weight: 30 });
    return whip;
  }

  test('new rows and links are copied as in a new copy, and are tracked from then on', async () => {
    const seen = [];
    const onCloned = (lesson, _source, { copyOf }) => void seen.push([lesson.title, copyOf('Lesson', 1)]);
    const shift = { days: 7 };
    const school = await open({ shift });
    const { cloner, clone, course, copyOf, Lesson, Tag } = school;
    const whip = await grow(school);
    cloner.on('cloned', Lesson, onCloned);

    const result = await refresh(cloner, clone);
    expect(summaryOf(result)).toEqual({
      ...NOTHING,
      added: { Section: 1, Lesson: 2, CourseTag: 1 },
      adjusts: { Course: 1, Section: 1, Tag: 1 },
    });
    expect(result.changes).toContainEqual({
      action: 'add',
      model: 'Lesson',
      key: null,
      sourceKey: whip.id,
      isConflict: false,
    });
    expect(seen.sort()).toEqual(['Bend', 'Whip'].map((title) => [title, copyOf(Lesson, 1)]));
    expect((await Tag.findByPk(3)).courseCount).toBe(2);
    const handouts = (await Lesson.findAll({ where: { title: 'Bend' } })).map(({ handout }) => handout);
    expect(new Set(handouts).size).toBe(2);
    await expectSettled(cloner, clone);

    await whip.update({ title: 'Whipping' });
    expect(summaryOf(await refresh(cloner, clone))).toEqual({ ...NOTHING, updated: { Lesson: 1 } });
    const fresh = await cloner.duplicate(course, { shift });
    expect(await contentsOf(school, clone)).toEqual(await contentsOf(school, fresh.clone));
    const copied = await Lesson.findOne({ where: { title: 'Whipping', sectionId: copyOf('Section', 2) } });
    expect(await cloner.copiedFrom(copied)).toMatchObject({ runId: result.runId, key: whip.id });
  });

  test('an archive brings new rows, and none of its keys is taken for a local one', async () => {
    const school = await openSchool(db.sequelize, folder());
    const { cloner, course, Course, Section, Lesson } = school;
    const [{ clone, copyOf }] = await cloner.import(await exported(cloner, course), { track: true });
    await Lesson.destroy({ where: { id: copyOf(Lesson, 1) } });
    await grow(school);
    const from = await exported(cloner, course);
    const result = await refresh(cloner, clone, { from });
    expect(result.added).toEqual({ Section: 1, Lesson: 2, CourseTag: 1 });
    const { sections, tags } = await contentsOf(school, clone);
    expect(sections[1].lessons[1]).toMatchObject({ title: 'Whip', prerequisite: 'Splice' });
    expect(sections[2].lessons).toMatchObject([{ prerequisite: 'Whip', related: ['Whip'], handout: 'bend' }]);
    expect(tags).toEqual({ rope: 10, sea: 20, camp: 30 });
    await expectSettled(cloner, clone, { from });

    const other = await Course.create({ title: 'Other' });
    const { id: sectionId } = await Section.create({ courseId: other.id, position: 1 });
    const outside = await Lesson.create({ sectionId, position: 1 });
    await Lesson.create({ title: 'Stray', sectionId: 2, position: 3, prerequisiteId: outside.id });
    const stray = await exported(cloner, course);
    // A local row has the archive's key, and is not the row that the archive means.
    await outside.update({ position: 2 });
    const { blockers } = await cloner.previewRefresh(clone, { from: stray });
    expect(blockers).toMatchObject([{ code: 'not_found' }]);
  });

  test('rows below a lost or omitted row stay away, and a new row never references the source', async () => {
    const school = await open({ omit: { Section: [2] } });
    const { cloner, clone, copyOf, Section, Lesson } = school;
    const extra = await Section.create({ title: 'Extra', courseId: 1, position: 3 });
    await Lesson.create({ title: 'Below omitted', sectionId: 2, position: 2 });
    expect((await refresh(cloner, clone)).added).toEqual({ Section: 1 });

    await Section.destroy({ where: { courseId: clone.id, title: 'Extra' } });
    await Lesson.destroy({ where: { id: copyOf(Lesson, 3) } });
    const below = await Lesson.create({ title: 'Below lost', sectionId: extra.id, position: 1 });
    const layout = { related: [3, 1, below.id] };
    await Lesson.create({ title: 'Bend', sectionId: 1, position: 4, prerequisiteId: 3, layout });
    const result = await refresh(cloner, clone);
    expect(result.added).toEqual({ Lesson: 1 });
    expect(reasonsOf(result)).toEqual(['new_reference_cleared', 'new_reference_cleared']);
    const { sections } = await contentsOf(school, clone);
    expect(sections).toMatchObject([
      { lessonCount: 3, lessons: [{}, {}, { title: 'Bend', prerequisite: null, related: ['Reef'] }] },
    ]);
    await expectSettled(cloner, clone);
  });

  test('a link that the copy has made itself is adopted, and keeps its own values', async () => {
    const school = await open();
    const { cloner, clone, course, CourseTag, Tag } = school;
    const { id: tagId } = await Tag.create({ name: 'sail' });
    await CourseTag.bulkCreate([
      ...[1, clone.id].map((courseId) => ({ courseId, tagId: 3, weight: 30 })),
      ...[1, clone.id].map((courseId) => ({ courseId, tagId, weight: courseId })),
    ]);
    expect(summaryOf(await refresh(cloner, clone))).toEqual(NOTHING);
    await expectSettled(cloner, clone);

    await CourseTag.update({ weight: 7 }, { where: { courseId: 1, tagId: [3, tagId] } });
    expect(await refresh(cloner, clone)).toMatchObject({
      updated: { CourseTag: 1 },
      conflicts: [{ model: 'CourseTag', key: { courseId: clone.id, tagId }, attribute: 'weight' }],
    });
    expect((await contentsOf(school, clone)).tags).toMatchObject({ camp: 7, sail: clone.id });
    await course.removeTag(3);
    expect(await refresh(cloner, clone)).toMatchObject({ deleted: { CourseTag: 1 }, adjusts: { Tag: 1 } });
    expect((await Tag.findByPk(3)).courseCount).toBe(0);
  });

  test.each(['primary key', 'unique index'])(
    'a child with the same foreign keys in its %s is adopted, and its other values are conflicts',
    async (kind) => {
      const define = (name, attributes, options) =>
        db.sequelize.define(name, attributes, { freezeTableName: true, timestamps: false, ...options });
      const end = () => ({ type: INTEGER, ...(kind === 'primary key' ? { primaryKey: true } : { unique: 'ends' }) });
      const [List, Person] = ['List', 'Person'].map((name) => define(name, { name: STRING }));
      const attributes = { listId: end(), personId: end(), status: STRING, position: INTEGER };
      const Member = define('Member', attributes, { timestamps: true });
      List.hasMany(Member, { as: 'members', foreignKey: 'listId' });
      Member.belongsTo(Person, { foreignKey: 'personId' });
      cloneable(List, { relations: ['members'] });
      cloneable(Member, { order: { attribute: 'position', within: ['listId'] } });
      const cloner = await startLog(db.sequelize);
      const list = await List.create({ name: 'News' });
      await Person.bulkCreate([1, 2, 3, 4, 5].map((id) => ({ name: String(id) })));
      const join = (listId, personId, status) => Member.create({ listId, personId, status, position: personId });
      await join(1, 1, 'old');
      const { clone } = await cloner.duplicate(list, { track: true });
      const statuses = async () =>
        (await Member.findAll({ where: { listId: clone.id }, order: ['position'] })).map(({ status }) => status);

      for (const [at, status] of ['same', 'theirs', 'theirs', 'new'].entries()) await join(1, at + 2, status);
      for (const [at, status] of ['same', 'mine', 'mine'].entries()) await join(clone.id, at + 2, status);
      const first = await refresh(cloner, clone);
      const conflict = { model: 'Member', attribute: 'status', reason: 'changed' };
      expect(summaryOf(first)).toMatchObject({ added: { Member: 1 }, conflicts: [conflict, conflict] });
      expect(await statuses()).toEqual(['old', 'same', 'mine', 'mine', 'new']);
      expect(summaryOf(await refresh(cloner, clone))).toEqual({ ...NOTHING, conflicts: first.conflicts });
      const conflicts = first.conflicts.map(({ model, key }, at) => ({ model, key, take: ['source', 'copy'][at] }));
      await refresh(cloner, clone, { conflicts });
      expect(await statuses()).toEqual(['old', 'same', 'theirs', 'mine', 'new']);
      await expectSettled(cloner, clone);

      await Member.destroy({ where: { listId: 1, personId: 2 } });
      expect(await refresh(cloner, clone)).toMatchObject({ deleted: { Member: 1 }, conflicts: [] });
      await join(1, 2, 'again');
      await join(clone.id, 2, 'mine');
      expect(await refresh(cloner, clone, { conflicts: 'source' })).toMatchObject({ updated: { Member: 1 } });
      expect(await statuses()).toContain('again');
      await expectSettled(cloner, clone);
    },
  );

  test('new rows get unique values and new parents, unless they need a lost row or would be a second child', async () => {
    const define = (name, attributes) =>
      db.sequelize.define(name, attributes, { freezeTableName: true, timestamps: false });
    const Board = define('Board', { name: STRING });
    const Theme = define('Theme', { name: STRING });
    const Lane = define('Lane', { name: STRING });
    const Badge = define('Badge', { name: STRING });
    const Card = define('Card', { slug: { type: STRING(50), unique: true }, text: STRING, boardId: INTEGER });
    Board.hasOne(Theme, { as: 'theme', foreignKey: 'boardId' });
    Board.hasMany(Lane, { as: 'lanes', foreignKey: 'boardId' });
    Board.hasMany(Card, { as: 'cards', foreignKey: 'boardId' });
    Card.belongsTo(Lane, { as: 'lane', foreignKey: { name: 'laneId', allowNull: false } });
    Card.belongsTo(Badge, { as: 'badge', foreignKey: 'badgeId' });
    cloneable(Board, { relations: ['theme', 'lanes', 'cards'] });
    cloneable(Card, { relations: ['badge'], references: { text: { model: Lane, pattern: '/lanes/{id}' } } });
    const cloner = await startLog(db.sequelize);
    const board = await Board.create({ name: 'Plan' });
    await Lane.bulkCreate(['Open', 'Done'].map((name) => ({ name, boardId: 1 })));
    const { clone, copyOf } = await cloner.duplicate(board, { track: true });

    await Lane.destroy({ where: { id: copyOf(Lane, 2) } });
    await Theme.bulkCreate([1, clone.id].map((boardId) => ({ name: `of ${boardId}`, boardId })));
    await Badge.bulkCreate([{ name: 'red' }, { name: 'blue' }]);
    await Card.bulkCreate([
      { slug: 'first', boardId: 1, laneId: 1, badgeId: 1, text: '/lanes/1 /lanes/2' },
      { slug: 'second', boardId: 1, laneId: 2, badgeId: 2 },
    ]);
    const result = await refresh(cloner, clone);
    expect(result.added).toEqual({ Card: 1, Badge: 1 });
    expect(reasonsOf(result)).toEqual(expect.arrayContaining(['new_child_second', 'new_row_needs_lost']));
    expect(await Card.findAll({ where: { boardId: clone.id }, raw: true })).toMatchObject([
      {
        slug: 'first-copy',
        laneId: copyOf(Lane, 1),
        badgeId: 3,
        text: `/lanes/${copyOf(Lane, 1)} /lanes/${copyOf(Lane, 2)}`,
      },
    ]);
    await Theme.destroy({ where: { boardId: clone.id } });
    expect((await refresh(cloner, clone)).added).toEqual({ Theme: 1 });
  });
});

const { DataTypes, Op, literal } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { eachDialect } = require('../support/databases');
const { openCourse } = require('./course');
const { blocked, codes, copy, define, failure, start, stored } = require('./support');

const { INTEGER, STRING } = DataTypes;

eachDialect((db) => {
  test('"all", "*" and kinds choose among the owned relations, and never a belongsTo', async () => {
    const { cloner, course, Course } = await openCourse(db.sequelize);
    const counts = async (options) => (await copy(cloner, course, options)).counts;

    expect(await counts({ relations: 'all' })).toEqual({ Course: 1, Syllabus: 1, Lesson: 3, Tagging: 2 });
    expect(await counts({ relations: { lessons: false, '*': true } })).toEqual({ Course: 1, Syllabus: 1, Tagging: 2 });
    expect(await counts({ relations: 'all', kinds: ['hasMany'] })).toEqual({ Course: 1, Lesson: 3 });
    expect(await stored(Course, 'teacherId')).toEqual([1, 1, 1, 1]);

    const named = { relations: ['*', 'teacher', 'tags'], kinds: ['hasOne'] };
    expect(await counts(named)).toEqual({ Course: 1, Syllabus: 1, Tagging: 2, Teacher: 1 });
    expect(await stored(Course, 'teacherId')).toEqual([1, 1, 1, 1, 2]);
  });

  test("a call's object changes single relations, and its list replaces them all", async () => {
    const { cloner, course, Course, Lesson } = await openCourse(db.sequelize);
    cloneable(Course, { relations: { lessons: { where: { live: true } }, tags: true } });
    cloneable(Lesson, { relations: ['slides'] });
    const counts = async (relations) => (await copy(cloner, course, { relations })).counts;

    expect(await counts(undefined)).toEqual({ Course: 1, Lesson: 2, Slide: 3, Tagging: 2 });
    expect(await counts({ tags: false, syllabus: true })).toEqual({ Course: 1, Lesson: 2, Slide: 3, Syllabus: 1 });
    expect(await counts({ lessons: { relations: [] } })).toEqual({ Course: 1, Lesson: 2, Tagging: 2 });
    expect(await counts({ '*': false, tags: true })).toEqual({ Course: 1, Tagging: 2 });
    expect(await counts(['lessons'])).toEqual({ Course: 1, Lesson: 3, Slide: 4 });
    expect(await counts([])).toEqual({ Course: 1 });
  });

  test('filter is asked of each related row, for every kind of relation', async () => {
    const { cloner, course, Course, Lesson, Tagging } = await openCourse(db.sequelize);
    const relations = {
      lessons: { filter: async (lesson, { context }) => lesson.title !== context },
      tags: { filter: (tag) => tag.name === 'new' },
      teacher: { filter: (teacher) => teacher.name !== 'Ida' },
    };
    const { clone, counts, warnings } = await copy(cloner, course, { relations, context: 'Sets' });
    expect(counts).toEqual({ Course: 1, Lesson: 2, Tagging: 1 });
    expect(await stored(Lesson, 'title', { courseId: clone.id })).toEqual(['Groups', 'Rings']);
    expect(await stored(Tagging, 'tagId', { courseId: clone.id })).toEqual([2]);
    expect(await stored(Course, 'teacherId')).toEqual([1, 1]);
    expect(warnings).toMatchObject(
      ['Lesson', 'Tag', 'Teacher'].map((model) => ({ code: 'filtered', model, count: 1 })),
    );
  });

  test('where follows the matching rows alone, and says how many it left', async () => {
    const { cloner, course, Lesson, Tagging } = await openCourse(db.sequelize);
    const titles = async (where) => {
      const { clone } = await copy(cloner, course, { relations: { lessons: { where } } });
      return stored(Lesson, 'title', { courseId: clone.id });
    };
    expect(await titles({ [Op.or]: [{ live: false }, { title: { [Op.like]: 'Se%' } }] })).toEqual(['Sets', 'Rings']);
    expect(await titles(literal("title <> 'Sets'"))).toEqual(['Groups', 'Rings']);
    expect(await titles({ title: "' OR $1 = ? --" })).toEqual([]);
    expect(await titles({ id: [] })).toEqual([]);

    const relations = { lessons: { where: { live: true } }, tags: { where: { name: 'new' } } };
    const { clone, warnings, preview } = await copy(cloner, course, { relations });
    expect(await stored(Tagging, 'tagId', { courseId: clone.id })).toEqual([2]);
    expect(warnings).toMatchObject([
      { code: 'filtered', model: 'Lesson', count: 1 },
      { code: 'filtered', model: 'Tag', count: 1 },
    ]);
    expect(preview.warnings).toEqual(warnings);
    expect(preview.tree.children).toMatchObject([
      { relation: 'lessons', action: 'copy', count: 2, skipped: 1, samples: [1, 2] },
      { relation: 'tags', action: 'link', links: 1, skipped: 1 },
    ]);

    const misspelt = await failure(titles({ [Op.or]: [{ liev: true }] }));
    expect(misspelt).toMatchObject({ code: 'invalid_rules', message: expect.stringContaining('Did you mean "live"?') });
  });

  test('if is asked of each record that owns the relation, and may be async', async () => {
    const { cloner, course, Slide } = await openCourse(db.sequelize);
    const slides = { if: async (lesson, { context, isChild }) => isChild && lesson.title !== context.without };
    const relations = { lessons: { relations: { slides } }, tags: { if: (source, event) => event.isChild } };

    const { counts, warnings } = await copy(cloner, course, { relations, context: { without: 'Sets' } });
    expect(counts).toEqual({ Course: 1, Lesson: 3, Slide: 2 });
    expect(await stored(Slide, 'text', { id: { [Op.gt]: 4 } })).toEqual(['Slide 3', 'Slide 4']);
    expect(codes(warnings)).toEqual(['filtered', 'filtered']);

    const mine = new Error('No idea');
    const throwing = { lessons: { if: () => Promise.reject(mine) } };
    expect(await failure(cloner.duplicate(course, { relations: throwing }))).toBe(mine);
  });

  test('a belongsToMany is linked unless its mode is copy, and through rules its pivot rows', async () => {
    const { cloner, course, Tag, Tagging } = await openCourse(db.sequelize);
    const links = ({ clone }) => stored(Tagging, ['tagId', 'weight'], { courseId: clone.id });

    const tags = { mode: 'copy', transform: { name: { append: '!' } } };
    const copied = await copy(cloner, course, { relations: { tags } });
    expect(copied.counts).toEqual({ Course: 1, Tag: 2, Tagging: 2 });
    expect(await links(copied)).toEqual([
      [copied.copyOf(Tag, 1), 10],
      [copied.copyOf('Tag', 2), 20],
    ]);

    const through = { where: { weight: 20 }, set: { weight: 1 } };
    expect(await links(await copy(cloner, course, { relations: { tags: { through } } }))).toEqual([[2, 1]]);

    const idle = await copy(cloner, course, { relations: { tags: { set: { name: 'changed' } } } });
    expect(codes(idle.warnings)).toEqual(['ignored_rule']);
    expect(await stored(Tag, 'name')).toEqual(['maths', 'new', 'maths!', 'new!']);
  });

  test('a model that is never copied blocks the copy that reaches it, but can be linked', async () => {
    const { cloner, course, Course, Slide, Tag } = await openCourse(db.sequelize);
    expect(await failure(cloner.duplicate(course))).toMatchObject({ code: 'not_cloneable', model: 'Course' });
    cloneable(Slide, false);
    cloneable(Tag, false);

    const error = await blocked(cloner, course, { relations: { lessons: { relations: 'all' } } });
    expect(error).toMatchObject({ code: 'not_cloneable', model: 'Slide' });
    expect(error.message).toContain('lessons.slides');
    expect(await blocked(cloner, course, { relations: { tags: { mode: 'copy' } } })).toMatchObject({ model: 'Tag' });

    const noSlides = { tags: true, lessons: { relations: { slides: { where: { text: 'None' } } } } };
    expect((await copy(cloner, course, { relations: noSlides })).counts).toEqual({ Course: 1, Lesson: 3, Tagging: 2 });

    cloneable(Course, false);
    expect(await failure(cloner.preview(course, { relations: [] }))).toMatchObject({ code: 'not_cloneable' });
  });

  test('allowModels forbids writing any other model', async () => {
    const { cloner, course } = await openCourse(db.sequelize);
    const allowModels = ['Course', 'Tagging'];
    const error = await blocked(cloner, course, { relations: ['lessons', 'tags'], allowModels });
    expect(error).toMatchObject({ code: 'forbidden', model: 'Lesson' });
    expect((await copy(cloner, course, { relations: ['tags'], allowModels })).counts).toEqual({
      Course: 1,
      Tagging: 2,
    });
  });

  test('skipMissing passes over unknown names, and warns of each', async () => {
    const { cloner, course } = await openCourse(db.sequelize);
    const { counts, warnings, clone } = await copy(cloner, course, {
      relations: { lessons: { except: ['length'], depth: 2 }, quizzes: true },
      except: ['views', 'rating'],
      profile: 'short',
      colour: 'red',
      skipMissing: true,
    });
    expect([counts, clone.views]).toEqual([{ Course: 1, Lesson: 3 }, 0]);
    expect(new Set(codes(warnings))).toEqual(new Set(['ignored_rule']));
    const names = warnings.map(({ message }) => /"(\w+)"/.exec(message)[1]);
    expect(names.sort()).toEqual(['colour', 'depth', 'length', 'quizzes', 'rating', 'short']);
  });

  test('a rule that contains itself applies at every level', async () => {
    const Folder = define(db.sequelize, 'Folder', { name: STRING, size: INTEGER });
    Folder.hasMany(Folder, { as: 'folders', foreignKey: 'parentId' });
    const cloner = await start(db.sequelize);
    const root = await Folder.create({ name: 'a', size: 5 });
    for (const [i, name] of ['b', 'c', 'd'].entries()) await Folder.create({ name, size: 5, parentId: i + 1 });
    const folders = { except: ['size'], transform: { name: { append: '2' } } };
    folders.relations = { folders };

    const { preview } = await copy(cloner, root, { relations: { folders } });
    expect((await stored(Folder, ['name', 'size'])).slice(4).join(' ')).toBe('a,5 b2, c2, d2,');
    expect(preview.tree.children).toMatchObject([{ count: 3, recursive: true, children: [] }]);
  });
});

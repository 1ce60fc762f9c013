const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { eachDialect } = require('../support/databases');
const { openCourse } = require('./course');
const { blocked, codes, copy, define, failure, range, start, statementsOf, stored } = require('./support');

const { INTEGER, STRING } = DataTypes;

eachDialect((db) => {
  /** A second course with the same teacher and one of the same tags. */
  async function openTwo() {
    const app = await openCourse(db.sequelize);
    const second = await app.Course.create({ title: 'Logic', teacherId: 1 });
    await app.Tagging.create({ courseId: second.id, tagId: 2 });
    cloneable(app.Course, { relations: { teacher: true, tags: { mode: 'copy' } } });
    return { ...app, second };
  }

  describe('dictionary', () => {
    test('a prefilled one stands in for rows, listed or not, as an object or a Map', async () => {
      const { cloner, course, Teacher, Tag, Tagging } = await openCourse(db.sequelize);
      await Teacher.create({ name: 'Max' });
      await Tag.create({ name: 'old' });
      const asMap = new Map().set(Teacher, new Map([[1, 2]])).set('Tag', new Map([['2', '3']]));

      const linked = await copy(cloner, course, { relations: ['tags'], dictionary: asMap });
      expect(linked.clone.teacherId).toBe(2);
      expect(await stored(Tagging, 'tagId', { courseId: linked.clone.id })).toEqual([1, 3]);
      expect(asMap.get('Course').get(1)).toBe(linked.clone.id);

      const relations = { teacher: true, tags: { mode: 'copy' } };
      const copied = await copy(cloner, course, { relations, dictionary: { Teacher: { 1: 2 }, Tag: { 2: 3 } } });
      expect([copied.counts, copied.clone.teacherId]).toEqual([{ Course: 1, Tag: 1, Tagging: 2 }, 2]);
      expect(await stored(Tagging, 'tagId', { courseId: copied.clone.id })).toEqual([3, 4]);
      expect(codes(copied.warnings)).toEqual(['already_copied', 'already_copied']);
    });

    test('one that is reused gives each row one copy over all the calls', async () => {
      const { cloner, course, second, Tagging } = await openTwo();
      const dictionary = {};
      await cloner.preview(course, { dictionary });
      expect(dictionary).toEqual({});

      const first = await copy(cloner, course, { dictionary });
      expect(dictionary).toMatchObject({ Course: { 1: first.clone.id }, Teacher: { 1: 2 }, Tag: { 1: 3, 2: 4 } });
      // It survives being stored.
      const restored = JSON.parse(JSON.stringify(dictionary));
      const next = await copy(cloner, second, { dictionary: restored });
      expect([next.counts, next.clone.teacherId]).toEqual([{ Course: 1, Tagging: 1 }, 2]);
      expect(await stored(Tagging, 'tagId', { courseId: next.clone.id })).toEqual([4]);

      const repeated = await copy(cloner, course, { dictionary: restored });
      expect([repeated.clone.id, repeated.counts, repeated.copyOf('Course', 1)]).toEqual([
        first.clone.id,
        {},
        first.clone.id,
      ]);
    });

    test('a copy that fails or is rolled back leaves it as it was', async () => {
      const { cloner, course } = await openTwo();
      const dictionary = { Tag: {} };
      await failure(cloner.duplicate(course, { dictionary, onCloned: () => Promise.reject(new Error('No')) }));
      expect(dictionary).toEqual({ Tag: {} });

      const transaction = await db.sequelize.transaction();
      await cloner.duplicate(course, { dictionary, transaction });
      const during = Object.keys(dictionary.Tag);
      await transaction.rollback();
      expect([during, dictionary]).toEqual([['1', '2'], { Tag: {} }]);
    });

    test("a copy that doesn't exist, or an entry that is no key, is refused", async () => {
      const { cloner, course } = await openTwo();
      for (const key of [99, 'abc']) {
        const error = await blocked(cloner, course, { dictionary: { Teacher: { 1: key } } });
        expect(error).toMatchObject({ code: 'not_found', model: 'Course', attribute: 'teacherId' });
      }
      expect(await failure(cloner.duplicate(course, { dictionary: { Course: { 1: 99 } } }))).toMatchObject({
        code: 'not_found',
      });
      for (const dictionary of [{ Teachr: {} }, { Teacher: [1, 2] }, { Teacher: { 1: null } }]) {
        expect(await failure(cloner.duplicate(course, { dictionary }))).toMatchObject({ code: 'invalid_rules' });
      }
    });

    test('it takes records in place of keys, and may be frozen', async () => {
      const { cloner, course, Teacher } = await openTwo();
      const pairs = new Map([[await Teacher.findByPk(1), await Teacher.create({ name: 'Max' })]]);
      const { clone, copyOf } = await copy(cloner, course, { dictionary: Object.freeze({ Teacher: pairs }) });
      expect([clone.teacherId, copyOf(Teacher, 1)]).toEqual([2, 2]);
    });

    test('it works with composite and text keys', async () => {
      const key = (type) => ({ type, primaryKey: true });
      const Seat = cloneable(define(db.sequelize, 'Seat', { hall: key(STRING(20)), number: key(INTEGER) }));
      const Word = cloneable(define(db.sequelize, 'Word', { text: key(STRING(30)) }));
      const cloner = await start(db.sequelize);
      const records = [await Seat.create({ hall: 'Big', number: 1 }), await Word.create({ text: '__proto__' })];
      const dictionary = {};
      const first = await cloner.duplicateMany(records, { dictionary });
      const second = await cloner.duplicateMany(records, { dictionary });
      expect(second.map(({ clone }) => clone.get())).toEqual([
        { hall: 'Big (copy)', number: 1 },
        { text: '__proto__ (copy)' },
      ]);
      expect(first[0].copyOf(Seat, { hall: 'Big', number: 1 })).toEqual({ hall: 'Big (copy)', number: 1 });
      expect([await Seat.count(), await Word.count()]).toEqual([2, 2]);
    });
  });

  describe('duplicateMany', () => {
    test('gives one result per record, and copies what they share once', async () => {
      const { cloner, course, second, Teacher } = await openTwo();
      const { counts } = await cloner.previewMany([second, course]);
      const results = await cloner.duplicateMany([second, course, second]);

      expect(counts).toEqual({ Course: 2, Teacher: 1, Tag: 2, Tagging: 3 });
      expect(results.map(({ clone }) => [clone.title, clone.teacherId])).toEqual([
        ['Logic', 2],
        ['Algebra', 2],
        ['Logic', 2],
      ]);
      expect(results[2].clone.id).toBe(results[0].clone.id);
      const total = (model) => results.reduce((sum, result) => sum + (result.counts[model] ?? 0), 0);
      expect(Object.keys(counts).map(total)).toEqual(Object.values(counts));
      expect(results[1].copyOf(Teacher, 1)).toBe(2);
      expect(await cloner.duplicateMany([])).toEqual([]);
    });

    test("takes records of several models, also one that is another's child", async () => {
      const { cloner, course, Course, Lesson } = await openCourse(db.sequelize);
      cloneable(Course, { relations: ['lessons'] });
      cloneable(Lesson);
      const [lesson, whole] = await cloner.duplicateMany([await Lesson.findByPk(2), course]);
      expect(lesson.clone.get()).toMatchObject({ title: 'Groups', courseId: whole.clone.id });
      expect(await stored(Lesson, 'title', { courseId: whole.clone.id })).toEqual(['Sets', 'Groups', 'Rings']);
    });

    test('keeps nothing when one record fails', async () => {
      const { cloner, course, second, Course, Tag } = await openTwo();
      const mine = new Error('Not this one');
      const onCloned = (clone) => clone.title === 'Logic' && Promise.reject(mine);
      expect(await failure(cloner.duplicateMany([course, second], { onCloned }))).toBe(mine);
      await second.destroy();
      expect(await failure(cloner.duplicateMany([course, second]))).toMatchObject({ code: 'not_found', key: 2 });
      expect([await Course.count(), await Tag.count()]).toEqual([1, 2]);
    });

    test('needs no more statements for many records than for two', async () => {
      const Note = cloneable(define(db.sequelize, 'Note', { slug: { type: STRING, unique: true } }));
      const cloner = await start(db.sequelize);
      await Note.bulkCreate(range(100, (i) => ({ slug: `n${i}` })));
      const notes = await Note.findAll();
      const cost = async (records) => (await statementsOf(db.sequelize, () => cloner.duplicateMany(records))).length;
      const few = await cost(notes.slice(0, 2));
      expect(await cost(notes)).toBeLessThanOrEqual(few);
      expect(await Note.count()).toBe(202);
    });
  });
});

const { DataTypes, literal } = require('sequelize');
const { Cloner } = require('sequelize-cloner');
const { eachDialect } = require('../support/databases');
const { copy, pluck } = require('./support/copy');
const { createNamed, define } = require('./support/schema');

async function openCourse(db, options) {
  const [Course, Lesson] = ['Course', 'Lesson'].map((name) =>
    define(db, name, { published: DataTypes.BOOLEAN, secret: DataTypes.STRING }, options),
  );
  Course.hasMany(Lesson, { as: 'lessons', foreignKey: 'courseId' });
  await db.sequelize.sync();
  return { Course, Lesson, course: await Course.create({ name: 'course', published: false, secret: 'kept' }) };
}

eachDialect((db) => {
  test('a default scope hides no row and no column from a copy', async () => {
    const defaultScope = { where: { published: true }, attributes: { exclude: ['secret'] }, limit: 2 };
    const { Lesson, course } = await openCourse(db, { defaultScope });
    await createNamed(Lesson, ['a', 'b', 'c'], { courseId: 1, published: true, secret: 'public' });
    await createNamed(Lesson, ['d', 'e'], { courseId: 1, published: false, secret: 'draft' });

    for (const hooks of [{}, { onCloning() {}, onCloned() {} }]) {
      const { clone, added } = await copy(course, { relations: { lessons: hooks }, ...hooks });
      expect(pluck(added.Lesson, 'secret')).toEqual(['public', 'public', 'public', 'draft', 'draft']);
      expect([clone.name, pluck(added.Course, 'secret')]).toEqual(['course', ['kept']]);
    }
  });

  test('the stored row is copied, however the record was loaded or changed since', async () => {
    const { Course } = await openCourse(db);
    const partial = await Course.findOne({ attributes: ['id', [literal('(SELECT 3)'), 'replyCount']] });
    const edited = (await Course.findOne()).set({ name: 'unsaved' });

    for (const source of [partial, edited]) {
      const { added, before } = await copy(source, { relations: [] });
      expect(added.Course).toEqual([{ ...before.Course[0], id: expect.any(String) }]);
    }
    expect([edited.name, edited.changed()]).toEqual(['unsaved', ['name']]);
  });

  test('a soft-deleted child is skipped, and both the preview and the result say so', async () => {
    const { Lesson, course } = await openCourse(db, { timestamps: true, paranoid: true });
    await createNamed(Lesson, ['a', 'b', 'c'], { courseId: 1 });
    await Lesson.destroy({ where: { name: 'b' } });

    const { added, preview, warnings } = await copy(course, { relations: ['lessons'] });
    expect(pluck(added.Lesson, 'name')).toEqual(['a', 'c']);
    expect(preview.tree.children).toMatchObject([{ relation: 'lessons', count: 2, skipped: 1 }]);
    expect(warnings).toMatchObject([{ code: 'soft_deleted', model: 'Lesson', count: 1 }]);
    expect(preview.warnings).toEqual(warnings);
  });

  test('under a scope, a record that is outside it and one that is gone get the same words', async () => {
    const { course } = await openCourse(db);
    const options = { relations: [], scope: { Course: { secret: 'of another tenant' } } };
    const duplicate = () => new Cloner({ sequelize: db.sequelize }).duplicate(course, options);
    const refusal = { code: 'not_found', message: 'Course 1 is deleted or outside the scope.' };
    await expect(duplicate()).rejects.toMatchObject(refusal);
    await course.destroy();
    await expect(duplicate()).rejects.toMatchObject(refusal);
  });

  test('a record that is unsaved, soft-deleted or gone is not found', async () => {
    const { Course, course } = await openCourse(db, { timestamps: true, paranoid: true });
    const duplicate = (source) => new Cloner({ sequelize: db.sequelize }).duplicate(source, { relations: [] });
    await expect(duplicate(Course.build())).rejects.toMatchObject({ code: 'not_found' });
    await course.destroy();
    await expect(duplicate(course)).rejects.toMatchObject({
      code: 'not_found',
      message: expect.stringMatching(/soft-deleted/),
    });
    await course.destroy({ force: true });
    await expect(duplicate(course)).rejects.toMatchObject({ code: 'not_found', model: 'Course', key: 1 });
  });
});

const { DataTypes, Sequelize } = require('sequelize');
const { cloneable, DiskStorage } = require('sequelize-cloner');
const { storedTables } = require('../engine/support/stored');
const { define, failure, start } = require('../rules/support');
const { keysOf, useFolders } = require('../support/stores');

const { INTEGER, JSON: JSON_TYPE, STRING, TEXT } = DataTypes;
const COUNTS = { Course: 1, Lesson: 2, Tagging: 2 };

/** `rules` and `attributes` are added by model name. An attribute that is `undefined` is taken away. */
function defineSchool(sequelize, { rules = {}, attributes = {}, options = {} } = {}) {
  const model = (name, own) => {
    const all = Object.entries({ ...own, ...attributes[name] }).filter(([, type]) => type);
    return define(sequelize, name, Object.fromEntries(all), options[name]);
  };
  const Teacher = model('Teacher', { name: STRING, email: { type: STRING(100), unique: true } });
  const Tag = model('Tag', { name: STRING });
  const Course = model('Course', { title: STRING, slug: { type: STRING(100), unique: true }, cover: STRING });
  const Lesson = model('Lesson', { title: STRING, body: TEXT, layout: JSON_TYPE, video: STRING });
  const Tagging = model('Tagging', { position: INTEGER });
  Course.belongsTo(Teacher, { as: 'teacher', foreignKey: 'teacherId' });
  Course.hasMany(Lesson, { as: 'lessons', foreignKey: 'courseId' });
  Course.belongsToMany(Tag, { as: 'tags', through: Tagging, foreignKey: 'courseId', otherKey: 'tagId' });
  cloneable(Course, { relations: ['lessons', 'tags'], files: ['cover'], ...rules.Course });
  cloneable(Lesson, { files: ['video'], ...rules.Lesson });
  cloneable(Tag, { match: ['name'], ...rules.Tag });
  if (rules.Teacher) cloneable(Teacher, rules.Teacher);
  return sequelize.models;
}

/** Gives ways to open a school with a store of its own. Those in memory are closed after the test. */
function useSchools() {
  const folder = useFolders();
  const open = [];
  afterEach(() => Promise.all(open.splice(0).map((sequelize) => sequelize.close())));

  async function school(given, { cloner: settings, ...shape } = {}) {
    const sequelize = given ?? open[open.push(new Sequelize({ dialect: 'sqlite', logging: false })) - 1];
    const models = defineSchool(sequelize, shape);
    const storage = new DiskStorage({ root: folder() });
    const cloner = await start(sequelize, { storage, ...settings });
    if (cloner.audit) await cloner.migrate();
    const state = async () => ({ rows: await storedTables(sequelize), files: await keysOf(storage) });

    /** The error of an import that must fail. Its preview must say the same, and nothing may be written. */
    async function refuses(archive, options) {
      const before = await state();
      const foreseen = await cloner.previewImport(archive, options).then(
        ({ blockers }) => blockers[0],
        (error) => error,
      );
      const error = await failure(cloner.import(archive, options));
      expect(foreseen).toMatchObject({ code: error.code, message: error.message });
      expect(await state()).toEqual(before);
      return error;
    }

    /** The result of an import that must succeed, as its preview said. */
    async function takes(archive, options) {
      const preview = await cloner.previewImport(archive, options);
      expect(preview.blockers).toEqual([]);
      const [result] = await cloner.import(archive, options);
      expect([result.counts, result.warnings]).toEqual([preview.counts, preview.warnings]);
      return { ...result, preview };
    }
    return { ...models, sequelize, storage, cloner, state, refuses, takes };
  }

  /** Ada (1) teaches course 1, which has two lessons, two files, and the tags "maths" (1) and "new" (2). */
  async function staging(sequelize, shape) {
    const site = await school(sequelize, shape);
    await site.Teacher.create({ name: 'Ada', email: 'ada@example.com' });
    await site.Tag.bulkCreate([{ name: 'maths' }, { name: 'new' }]);
    const course = await site.Course.create({ title: 'Algebra', slug: 'algebra', cover: 'covers/a.png', teacherId: 1 });
    await site.Lesson.bulkCreate([
      { courseId: 1, title: 'Sums', body: 'One\nand “two” 🙂', layout: { columns: 2 }, video: 'videos/sums.mp4' },
      { courseId: 1, title: 'Products' },
    ]);
    await site.Tagging.bulkCreate([1, 2].map((tagId) => ({ courseId: 1, tagId, position: tagId })));
    await site.storage.write('covers/a.png', 'the cover');
    await site.storage.write('videos/sums.mp4', 'the video');
    return { ...site, course };
  }

  /** Here Ada is 2, "maths" is 3 and "new" is 1. Course 1 and its lesson are Bob's. */
  async function production(sequelize, shape) {
    const site = await school(sequelize, shape);
    await site.Teacher.bulkCreate([
      { name: 'Bob', email: 'bob@example.com' },
      { name: 'Ada L.', email: 'ada@example.com' },
    ]);
    await site.Tag.bulkCreate([{ name: 'new' }, { name: 'art' }, { name: 'maths' }]);
    await site.Course.create({
      title: 'Painting',
      slug: 'painting',
      cover: 'covers/private.png',
      teacherId: 1,
      ...shape?.own,
    });
    await site.Lesson.create({ courseId: 1, title: 'Colours' });
    await site.storage.write('covers/private.png', 'not for strangers');
    return site;
  }

  return { folder, school, staging, production };
}

module.exports = { COUNTS, defineSchool, useSchools };

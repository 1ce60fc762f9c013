const { DataTypes } = require('sequelize');
const { DiskStorage, cloneable } = require('sequelize-cloner');
const { textOf } = require('../support/stores');
const { startLog } = require('../undo/support');

const { DATE, INTEGER, JSON: JSON_TYPE, STRING } = DataTypes;

/** A course has ordered sections, which have ordered lessons. A lesson is paranoid. */
function defineSchool(sequelize) {
  const define = (name, attributes, options) =>
    sequelize.define(name, attributes, { freezeTableName: true, ...options });
  const count = () => ({ type: INTEGER, allowNull: false, defaultValue: 0 });
  const position = () => ({ type: INTEGER, allowNull: false });
  const orderedIn = (key) => ({ indexes: [{ unique: true, fields: [key, 'position'] }] });

  const Course = define('Course', {
    title: STRING,
    slug: { type: STRING(100), unique: true },
    cover: STRING,
    startsAt: DATE,
    sectionCount: count(),
  });
  const Section = define(
    'Section',
    { title: STRING, position: position(), lessonCount: count() },
    orderedIn('courseId'),
  );
  const Lesson = define(
    'Lesson',
    { title: STRING, position: position(), handout: STRING, opensAt: DATE, layout: JSON_TYPE },
    { paranoid: true, ...orderedIn('sectionId') },
  );
  const Tag = define('Tag', { name: { type: STRING(100), unique: true }, courseCount: count() }, { timestamps: false });
  const CourseTag = define('CourseTag', { weight: INTEGER }, { timestamps: false });

  Course.hasMany(Section, { as: 'sections', foreignKey: { name: 'courseId', allowNull: false }, onDelete: 'CASCADE' });
  Section.hasMany(Lesson, { as: 'lessons', foreignKey: { name: 'sectionId', allowNull: false }, onDelete: 'CASCADE' });
  Lesson.belongsTo(Lesson, { as: 'prerequisite', foreignKey: 'prerequisiteId', onDelete: 'SET NULL' });
  Course.belongsToMany(Tag, { as: 'tags', through: CourseTag, foreignKey: 'courseId', otherKey: 'tagId' });
  Tag.belongsToMany(Course, { as: 'courses', through: CourseTag, foreignKey: 'tagId', otherKey: 'courseId' });

  cloneable(Course, {
    relations: ['sections', 'tags'],
    files: ['cover'],
    dates: ['startsAt'],
    counters: { sectionCount: 'sections' },
  });
  cloneable(Section, {
    relations: ['lessons'],
    order: { attribute: 'position', within: ['courseId'] },
    counters: { lessonCount: 'lessons' },
  });
  cloneable(Lesson, {
    order: { attribute: 'position', within: ['sectionId'] },
    files: ['handout'],
    dates: ['opensAt'],
    references: { 'layout.related[]': Lesson },
  });
  cloneable(Tag, { counters: { courseCount: 'courses' } });
  return { Course, Section, Lesson, Tag, CourseTag };
}

/**
 * Course 1, "Knots", has the sections 1 "Basics" (lessons 1 "Reef", 2 "Bowline", 3 "Hitch") and 2 "Advanced" (lesson 4
 * "Splice"). It has the tags 1 "rope" and 2 "sea", but not 3 "camp". Bowline requires Reef, and Splice's layout lists both.
 */
async function seedCourse({ Course, Section, Lesson, Tag, CourseTag }, storage) {
  await storage.write('covers/knots.png', Buffer.from('cover'));
  await storage.write('handouts/reef.pdf', Buffer.from('reef'));
  const course = await Course.create({
    title: 'Knots',
    slug: 'knots',
    cover: 'covers/knots.png',
    startsAt: new Date('2030-01-07T09:00:00Z'),
    sectionCount: 2,
  });
  await Section.bulkCreate([
    { title: 'Basics', courseId: 1, position: 1, lessonCount: 3 },
    { title: 'Advanced', courseId: 1, position: 2, lessonCount: 1 },
  ]);
  const opensAt = new Date('2030-01-08T09:00:00Z');
  await Lesson.create({ title: 'Reef', sectionId: 1, position: 1, handout: 'handouts/reef.pdf', opensAt });
  await Lesson.bulkCreate([
    { title: 'Bowline', sectionId: 1, position: 2, prerequisiteId: 1 },
    { title: 'Hitch', sectionId: 1, position: 3 },
    { title: 'Splice', sectionId: 2, position: 1, layout: { related: [1, 2] } },
  ]);
  await Tag.bulkCreate([{ name: 'rope', courseCount: 1 }, { name: 'sea', courseCount: 1 }, { name: 'camp' }]);
  await CourseTag.bulkCreate([1, 2].map((tagId) => ({ courseId: 1, tagId, weight: tagId * 10 })));
  return course;
}

/** Starts a cloner with the log, whose files are in `folder`. With `seed: false` the tables stay empty. */
async function openSchool(sequelize, folder, { seed = true, before, ...options } = {}) {
  const models = defineSchool(sequelize);
  await before?.(models);
  const storage = new DiskStorage({ root: folder });
  const cloner = await startLog(sequelize, { storage, ...options });
  return { ...models, sequelize, cloner, storage, course: seed ? await seedCourse(models, storage) : undefined };
}

/** All that a course holds but its slug, free of keys, so that two copies can be compared. */
async function contentsOf({ Course, Section, Lesson, Tag, CourseTag, storage }, { id }) {
  const order = [['position', 'ASC']];
  const course = await Course.findByPk(id);
  const sections = await Section.findAll({ where: { courseId: id }, order });
  const lessons = await Lesson.findAll({ where: { sectionId: sections.map((section) => section.id) }, order });
  const titleOf = (key) => key && (lessons.find((lesson) => lesson.id === key)?.title ?? `outside ${key}`);
  const fileOf = (key) => key && textOf(storage, key);
  const lessonOf = async ({ title, position, handout, opensAt, layout, prerequisiteId }) => ({
    title,
    position,
    opensAt,
    handout: await fileOf(handout),
    prerequisite: titleOf(prerequisiteId),
    related: (typeof layout === 'string' ? JSON.parse(layout) : layout)?.related.map(titleOf),
  });
  const sectionOf = async ({ id: key, title, position, lessonCount }) => ({
    title,
    position,
    lessonCount,
    lessons: await Promise.all(lessons.filter(({ sectionId }) => sectionId === key).map(lessonOf)),
  });
  const names = new Map((await Tag.findAll()).map((tag) => [tag.id, tag.name]));
  const links = await CourseTag.findAll({ where: { courseId: id } });
  return {
    title: course.title,
    startsAt: course.startsAt,
    sectionCount: course.sectionCount,
    cover: await fileOf(course.cover),
    sections: await Promise.all(sections.map(sectionOf)),
    tags: Object.fromEntries(links.map(({ tagId, weight }) => [names.get(tagId), weight])),
  };
}

/** Refreshes a copy, and fails unless its preview said the same. */
async function refresh(cloner, record, options) {
  const { blockers, fingerprint, changes, ...preview } = await cloner.previewRefresh(record, options);
  expect(blockers).toEqual([]);
  const result = await cloner.refresh(record, { fingerprint, ...options });
  const warnings = preview.warnings.filter(({ code }) => code !== 'irreversible');
  expect(result).toEqual({ ...preview, warnings, runId: expect.any(String), replayed: false });
  return { ...result, changes };
}

module.exports = { contentsOf, defineSchool, openSchool, refresh, seedCourse };

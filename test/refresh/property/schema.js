const { DataTypes } = require('sequelize');
const { DiskStorage, cloneable } = require('sequelize-cloner');
const { textOf } = require('../../support/stores');
const { startLog } = require('../../undo/support');

const { INTEGER, JSON: JSON_TYPE, STRING } = DataTypes;
const TAGS = [1, 2, 3, 4];

/** A `label` is never edited, so it says which rows of two courses correspond. No rule copies a bookmark. */
async function openWorld(sequelize, folder, paranoid) {
  const define = (name, attributes, options) =>
    sequelize.define(name, attributes, { freezeTableName: true, ...options });
  const count = () => ({ type: INTEGER, allowNull: false, defaultValue: 0 });
  const texts = () => ({ label: STRING, title: STRING, note: STRING, file: STRING });
  const unique = (...lists) => ({ paranoid, indexes: lists.map((fields) => ({ unique: true, fields })) });

  const Course = define('Course', { ...texts(), slug: { type: STRING(100), unique: true }, size: count() });
  const Section = define('Section', { ...texts(), position: INTEGER, size: count() }, unique(['courseId', 'position']));
  const Lesson = define(
    'Lesson',
    { ...texts(), position: INTEGER, code: STRING(100), layout: JSON_TYPE },
    unique(['sectionId', 'position'], ['sectionId', 'code']),
  );
  const Tag = define('Tag', { name: { type: STRING(100), unique: true }, size: count() }, { timestamps: false });
  const Link = define('Link', { note: STRING }, { timestamps: false });
  const Bookmark = define('Bookmark', {}, { timestamps: false });

  Course.hasMany(Section, { as: 'sections', foreignKey: { name: 'courseId', allowNull: false }, onDelete: 'CASCADE' });
  Section.hasMany(Lesson, { as: 'lessons', foreignKey: { name: 'sectionId', allowNull: false }, onDelete: 'CASCADE' });
  Lesson.belongsTo(Lesson, { as: 'prerequisite', foreignKey: 'prerequisiteId', onDelete: 'SET NULL' });
  Bookmark.belongsTo(Lesson, { foreignKey: 'lessonId', onDelete: 'CASCADE' });
  Course.belongsToMany(Tag, { as: 'tags', through: Link, foreignKey: 'courseId', otherKey: 'tagId' });
  Tag.belongsToMany(Course, { as: 'courses', through: Link, foreignKey: 'tagId', otherKey: 'courseId' });

  const files = ['file'];
  const within = (key) => ({ attribute: 'position', within: [key] });
  cloneable(Course, { relations: ['sections', 'tags'], files, counters: { size: 'sections' } });
  cloneable(Section, { relations: ['lessons'], files, order: within('courseId'), counters: { size: 'lessons' } });
  cloneable(Lesson, { files, order: within('sectionId'), references: { 'layout.related[]': Lesson } });
  cloneable(Tag, { match: ['name'], counters: { size: 'courses' } });

  const storage = new DiskStorage({ root: folder });
  const cloner = await startLog(sequelize, { storage });
  await Tag.bulkCreate(TAGS.map((id) => ({ name: `tag ${id}` })));
  return { sequelize, cloner, storage, paranoid, Course, Section, Lesson, Tag, Link, Bookmark };
}

const relatedOf = ({ layout }) => (typeof layout === 'string' ? JSON.parse(layout) : layout)?.related ?? [];

/** The rows of a course, with lists in their order. `trash` has the soft-deleted ones. */
async function rowsOf({ Course, Section, Lesson, Link }, courseId) {
  const all = (model, where) => model.findAll({ where, paranoid: false, raw: true, order: ['position', 'id'] });
  const course = await Course.findByPk(courseId, { raw: true });
  const sections = await all(Section, { courseId });
  const lessons = await all(Lesson, { sectionId: sections.map(({ id }) => id) });
  const links = await Link.findAll({ where: { courseId }, raw: true, order: ['tagId'] });
  const split = (isLive) => ({
    sections: sections.filter(({ deletedAt }) => !deletedAt === isLive),
    lessons: lessons.filter(({ deletedAt }) => !deletedAt === isLive),
  });
  return { course, links, ...split(true), trash: split(false) };
}

/** Each live row by its model and key, with labels in place of references, and contents in place of files. */
async function stateOf(world, courseId) {
  const { course, sections, lessons, links } = await rowsOf(world, courseId);
  const labelIn = (rows) => (key) => key && (rows.find(({ id }) => id === key)?.label ?? `outside ${key}`);
  const state = new Map();
  const add = async (model, { id, label, title, note, file, position, size }, more) => {
    const values = { title, note, file: file && (await textOf(world.storage, file)), ...more };
    state.set(`${model} ${id}`, { label, values, position, size });
  };
  await add('Course', course);
  for (const section of sections) await add('Section', section);
  for (const lesson of lessons) {
    await add('Lesson', lesson, {
      code: lesson.code,
      section: labelIn(sections)(lesson.sectionId),
      prerequisite: labelIn(lessons)(lesson.prerequisiteId),
      related: relatedOf(lesson).map(labelIn(lessons)).join(),
    });
  }
  for (const { tagId, note } of links) state.set(`Link ${tagId}`, { label: `tag ${tagId}`, values: { note } });
  return state;
}

module.exports = { TAGS, openWorld, relatedOf, rowsOf, stateOf };

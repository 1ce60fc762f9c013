// One course, its sections, their lessons, and for each lesson 17 blocks and 2 links to tags.
const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { fill, model, table } = require('./tables');

const [BLOCKS, LINKS, TAGS] = [17, 2, 40];

/** `size` is the number of sections. Each has 25 lessons, except in the small case of one section with one. */
const lessonsIn = (size) => (size === 1 ? 1 : 25);

/** `more()` gives further attributes for the course, its sections and its lessons. */
function define(sequelize, size, more) {
  const titled = () => ({ title: DataTypes.STRING, position: DataTypes.INTEGER, ...more?.() });
  const content = { body: DataTypes.TEXT, settings: DataTypes.JSON, position: DataTypes.INTEGER };
  const Course = model(sequelize, 'Course', 'courses', titled());
  const Section = model(sequelize, 'Section', 'sections', titled(), 'course_id');
  const Lesson = model(sequelize, 'Lesson', 'lessons', titled(), 'section_id');
  const Block = model(sequelize, 'Block', 'blocks', content, 'lesson_id');
  const Tag = model(sequelize, 'Tag', 'tags', { name: DataTypes.STRING });
  const LessonTag = model(sequelize, 'LessonTag', 'lesson_tags', { position: DataTypes.INTEGER }, 'tag_id');
  Course.hasMany(Section, { as: 'sections', foreignKey: 'courseId' });
  Section.hasMany(Lesson, { as: 'lessons', foreignKey: 'sectionId' });
  Lesson.hasMany(Block, { as: 'blocks', foreignKey: 'lessonId' });
  Lesson.belongsToMany(Tag, { as: 'tags', through: LessonTag, foreignKey: 'lessonId', otherKey: 'tagId' });
  cloneable(Tag, { match: ['name'] });

  const lessons = size * lessonsIn(size);
  return {
    Root: Course,
    rules: { relations: { sections: { relations: { lessons: { relations: ['blocks', 'tags'] } } } } },
    counts: { Course: 1, Section: size, Lesson: lessons, Block: lessons * BLOCKS, LessonTag: lessons * LINKS },
    tables: [
      table('courses'),
      table('sections', 'course_id', 'courses'),
      table('lessons', 'section_id', 'sections'),
      table('blocks', 'lesson_id', 'lessons'),
      table('lesson_tags', 'lesson_id', 'lessons', 'lesson_id'),
    ],
  };
}

const seedShared = (sequelize) => fill(sequelize, 'tags', TAGS, (at) => ({ name: `Tag ${at}` }));

async function seed(sequelize, size) {
  const lessons = size * lessonsIn(size);
  const place = (column, at, each) => ({ [column]: Math.floor(at / each) + 1, position: at % each });
  await seedShared(sequelize);
  await fill(sequelize, 'courses', 1, () => ({ title: 'Course', position: 0 }));
  await fill(sequelize, 'sections', size, (at) => ({ ...place('course_id', at, size), title: `Section ${at}` }));
  await fill(sequelize, 'lessons', lessons, (at) => ({
    ...place('section_id', at, lessonsIn(size)),
    title: `Lesson ${at}`,
  }));
  await fill(sequelize, 'blocks', lessons * BLOCKS, (at) => ({
    ...place('lesson_id', at, BLOCKS),
    body: `Block ${at}.`.padEnd(192, ' Some words to read.'),
    settings: JSON.stringify({ kind: 'text', width: at % 12, visible: true }),
  }));
  const link = (at) => ({ ...place('lesson_id', at, LINKS), tag_id: (at % TAGS) + 1 });
  await fill(sequelize, 'lesson_tags', lessons * LINKS, link, { hasId: false });
}

module.exports = { define, seed, seedShared };

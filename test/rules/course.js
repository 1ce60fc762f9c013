const { DataTypes } = require('sequelize');
const { define, start } = require('./support');

const { BOOLEAN, INTEGER, STRING } = DataTypes;

/** A course with one relation of each kind, and no rules. */
function defineCourse(sequelize) {
  const Teacher = define(sequelize, 'Teacher', { name: STRING });
  const Course = define(sequelize, 'Course', { title: STRING, views: { type: INTEGER, defaultValue: 0 } });
  const Syllabus = define(sequelize, 'Syllabus', { text: STRING });
  const Lesson = define(sequelize, 'Lesson', { title: STRING, live: { type: BOOLEAN, field: 'is_live' } });
  const Slide = define(sequelize, 'Slide', { text: STRING, notes: STRING });
  const Tag = define(sequelize, 'Tag', { name: STRING });
  const Tagging = define(sequelize, 'Tagging', { weight: INTEGER });
  Course.belongsTo(Teacher, { as: 'teacher', foreignKey: 'teacherId' });
  Course.hasOne(Syllabus, { as: 'syllabus', foreignKey: 'courseId' });
  Course.hasMany(Lesson, { as: 'lessons', foreignKey: 'courseId' });
  Course.belongsToMany(Tag, { as: 'tags', through: Tagging, foreignKey: 'courseId', otherKey: 'tagId' });
  Lesson.hasMany(Slide, { as: 'slides', foreignKey: 'lessonId' });
  return { Teacher, Course, Syllabus, Lesson, Slide, Tag, Tagging };
}

async function openCourse(sequelize, options) {
  const models = defineCourse(sequelize);
  const { Teacher, Course, Syllabus, Lesson, Slide, Tag, Tagging } = models;
  const cloner = await start(sequelize, options);
  await Teacher.create({ name: 'Ida' });
  const course = await Course.create({ title: 'Algebra', views: 40, teacherId: 1 });
  await Syllabus.create({ text: 'Ten weeks', courseId: 1 });
  await Lesson.bulkCreate(['Sets', 'Groups', 'Rings'].map((title, i) => ({ title, live: i < 2, courseId: 1 })));
  await Slide.bulkCreate([1, 1, 2, 3].map((lessonId, i) => ({ text: `Slide ${i + 1}`, notes: 'Slowly', lessonId })));
  await Tag.bulkCreate([{ name: 'maths' }, { name: 'new' }]);
  await Tagging.bulkCreate([1, 2].map((tagId) => ({ courseId: 1, tagId, weight: tagId * 10 })));
  return { ...models, cloner, course };
}

module.exports = { defineCourse, openCourse };

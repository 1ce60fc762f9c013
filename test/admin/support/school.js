const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');

const PNG = Buffer.from(
  'iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg==',
  'base64',
);

/** Courses with sections, lessons with handouts, tags through a pivot, and a teacher. */
function defineSchool(sequelize, courseRules = {}) {
  const title = () => ({ type: DataTypes.STRING(80), allowNull: false });
  const Teacher = sequelize.define('Teacher', { name: DataTypes.STRING, passwordHash: DataTypes.STRING });
  const Course = sequelize.define('Course', {
    title: { ...title(), unique: true, validate: { len: [2, 80] } },
    summary: DataTypes.TEXT,
    seats: { type: DataTypes.INTEGER, allowNull: false, defaultValue: 10 },
    cover: DataTypes.STRING,
  });
  const Section = sequelize.define('Section', { title: title() });
  const Lesson = sequelize.define('Lesson', { title: title(), handout: DataTypes.STRING });
  const Tag = sequelize.define('Tag', { name: DataTypes.STRING });
  const CourseTag = sequelize.define('CourseTag', { weight: { type: DataTypes.INTEGER, defaultValue: 1 } });

  Course.belongsTo(Teacher, { as: 'teacher', foreignKey: 'teacherId', onDelete: 'RESTRICT' });
  Course.hasMany(Section, { as: 'sections', foreignKey: 'courseId', onDelete: 'CASCADE' });
  Section.hasMany(Lesson, { as: 'lessons', foreignKey: 'sectionId', onDelete: 'CASCADE' });
  Course.belongsToMany(Tag, { as: 'tags', through: CourseTag, foreignKey: 'courseId', otherKey: 'tagId' });

  cloneable(Course, {
    relations: ['sections', 'tags'],
    files: ['cover'],
    profiles: { outline: { relations: { sections: { relations: { lessons: false } } } } },
    ...courseRules,
  });
  cloneable(Section, { relations: ['lessons'] });
  cloneable(Lesson, { files: ['handout'] });
  return { Teacher, Course, Section, Lesson, Tag, CourseTag };
}

/** Course 1 has 2 sections, 3 lessons, 2 of the 3 tags, a cover and a handout. Course 2 has nothing. */
async function seedSchool({ Teacher, Course, Section, Lesson, Tag, CourseTag }, storage) {
  await storage?.write('covers/pottery.png', PNG, { contentType: 'image/png' });
  await storage?.write('handouts/clay.txt', 'About clay', { contentType: 'text/plain' });
  await Teacher.bulkCreate([{ name: 'Teacher one', passwordHash: 'hash-of-one' }, { name: 'Teacher two' }]);
  await Course.bulkCreate([
    { title: 'Pottery', summary: 'Make bowls.', teacherId: 1, cover: storage ? 'covers/pottery.png' : null },
    { title: 'Weaving', teacherId: 2 },
  ]);
  await Section.bulkCreate(['Basics', 'Firing'].map((title) => ({ title, courseId: 1 })));
  await Lesson.bulkCreate([
    { title: 'Clay', sectionId: 1, handout: storage ? 'handouts/clay.txt' : null },
    { title: 'The wheel', sectionId: 1 },
    { title: 'Kilns', sectionId: 2 },
  ]);
  await Tag.bulkCreate(['Craft', 'Evening', 'Online'].map((name) => ({ name })));
  await CourseTag.bulkCreate([1, 2].map((tagId) => ({ courseId: 1, tagId, weight: tagId * 7 })));
}

module.exports = { PNG, defineSchool, seedSchool };

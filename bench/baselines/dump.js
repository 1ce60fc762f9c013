// One `findAll` for each table, `JSON.stringify`, gzip.
const { writeFile } = require('node:fs/promises');
const { promisify } = require('node:util');
const gzip = promisify(require('node:zlib').gzip);

async function dumpCourse({ sequelize, source }, path) {
  const { Course, Section, Lesson, Block, LessonTag } = sequelize.models;
  const tables = await sequelize.transaction(async (transaction) => {
    const childrenOf = (parents, Model, key) =>
      Model.findAll({ where: { [key]: parents.map(({ id }) => id) }, transaction });
    const courses = await childrenOf([source], Course, 'id');
    const sections = await childrenOf(courses, Section, 'courseId');
    const lessons = await childrenOf(sections, Lesson, 'sectionId');
    const blocks = await childrenOf(lessons, Block, 'lessonId');
    const links = await childrenOf(lessons, LessonTag, 'lessonId');
    return { Course: courses, Section: sections, Lesson: lessons, Block: blocks, LessonTag: links };
  });
  await writeFile(path, await gzip(JSON.stringify(tables)));
}

module.exports = { dumpCourse };

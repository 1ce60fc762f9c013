// Loads each relation and calls `create` for each row, as other duplication libraries do.
const { valuesOf } = require('./values');

function copyCourse({ sequelize, source }) {
  const { Course, Section, Lesson, Block, LessonTag } = sequelize.models;
  return sequelize.transaction(async (transaction) => {
    const create = (Model, row, changes) => Model.create(valuesOf(row.get(), changes), { transaction });
    const course = await create(Course, source);
    for (const section of await source.getSections({ transaction })) {
      const { id: sectionId } = await create(Section, section, { courseId: course.id });
      for (const lesson of await section.getLessons({ transaction })) {
        const { id: lessonId } = await create(Lesson, lesson, { sectionId });
        for (const block of await lesson.getBlocks({ transaction })) await create(Block, block, { lessonId });
        const links = await LessonTag.findAll({ where: { lessonId: lesson.id }, transaction });
        for (const link of links) await create(LessonTag, link, { lessonId });
      }
    }
  });
}

module.exports = { copyCourse };

// One `findAll` and one `bulkCreate` for each table.
const { valuesOf } = require('./values');

function copyCourse({ sequelize, source }, change) {
  const { Course, Section, Lesson, Block, LessonTag } = sequelize.models;
  return sequelize.transaction(async (transaction) => {
    /** Gives the new keys by the old. */
    const copy = async (Model, where, changesFor) => {
      const rows = await Model.findAll({ where, transaction });
      const values = rows.map((row) => valuesOf(row.get(), changesFor?.(row)));
      if (change) values.forEach(change);
      const copies = await Model.bulkCreate(values, {
        transaction,
        returning: Model.rawAttributes.id ? ['id'] : false,
      });
      return new Map(rows.map((row, at) => [row.id, copies[at].id]));
    };
    const copyChildren = (Model, key, parents) =>
      copy(Model, { [key]: [...parents.keys()] }, (row) => ({ [key]: parents.get(row[key]) }));

    const courses = await copy(Course, { id: source.id });
    const sections = await copyChildren(Section, 'courseId', courses);
    const lessons = await copyChildren(Lesson, 'sectionId', sections);
    await copyChildren(Block, 'lessonId', lessons);
    await copyChildren(LessonTag, 'lessonId', lessons);
  });
}

module.exports = { copyCourse };

// One `findAll` and one `bulkCreate` for each table.
const { valuesOf } = require('./values');

/** `target` is the stage that is written to. */
function copyCourse({ sequelize, source }, change, target = { sequelize }) {
  const { Course, Section, Lesson, Block, LessonTag } = sequelize.models;
  return target.sequelize.transaction(async (transaction) => {
    /** Gives the new keys by the old. */
    const copy = async (Model, where, changesFor) => {
      const rows = await Model.findAll({ where, transaction: target.sequelize === sequelize ? transaction : null });
      const values = rows.map((row) => valuesOf(row.get(), changesFor?.(row)));
      if (change) values.forEach(change);
      const copies = await target.sequelize.models[Model.name].bulkCreate(values, {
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

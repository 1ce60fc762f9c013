// Hand-written DELETEs for one course, children first.

function deleteCourse({ sequelize }, id) {
  const sections = `SELECT id FROM sections WHERE course_id = ${id}`;
  const lessons = `SELECT id FROM lessons WHERE section_id IN (${sections})`;
  // MariaDB reads the whole table for a subquery, unless the DELETE names its table twice.
  const isMysql = ['mariadb', 'mysql'].includes(sequelize.getDialect());
  return sequelize.transaction(async (transaction) => {
    const remove = (table, where) =>
      sequelize.query(`DELETE ${isMysql ? table : ''} FROM ${table} WHERE ${where}`, { transaction });
    await remove('blocks', `lesson_id IN (${lessons})`);
    await remove('lesson_tags', `lesson_id IN (${lessons})`);
    await remove('lessons', `section_id IN (${sections})`);
    await remove('sections', `course_id = ${id}`);
    await remove('courses', `id = ${id}`);
  });
}

module.exports = { deleteCourse };

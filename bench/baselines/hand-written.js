// Hand-written INSERT … SELECT that knows the schema. No row leaves the database.

/** One statement. The keys that children need are drawn from the sequences first. */
function withSequences(run, id) {
  return run(`
    WITH course AS (
      INSERT INTO courses (title, position, created_at, updated_at)
      SELECT title, position, now(), now() FROM courses WHERE id = ${id} RETURNING id
    ), s AS MATERIALIZED (
      SELECT id, nextval('sections_id_seq') AS new_id, title, position FROM sections WHERE course_id = ${id}
    ), l AS MATERIALIZED (
      SELECT x.id, nextval('lessons_id_seq') AS new_id, s.new_id AS section_id, x.title, x.position
      FROM s JOIN lessons x ON x.section_id = s.id
    ), new_sections AS (
      INSERT INTO sections (id, course_id, title, position, created_at, updated_at)
      SELECT s.new_id, course.id, s.title, s.position, now(), now() FROM s, course
    ), new_lessons AS (
      INSERT INTO lessons (id, section_id, title, position, created_at, updated_at)
      SELECT new_id, section_id, title, position, now(), now() FROM l
    ), new_blocks AS (
      INSERT INTO blocks (lesson_id, body, settings, position, created_at, updated_at)
      SELECT l.new_id, x.body, x.settings, x.position, now(), now() FROM l JOIN blocks x ON x.lesson_id = l.id
    )
    INSERT INTO lesson_tags (lesson_id, tag_id, position, created_at, updated_at)
    SELECT l.new_id, x.tag_id, x.position, now(), now() FROM l JOIN lesson_tags x ON x.lesson_id = l.id`);
}

/**
 * Without sequences, a parent's new key is its old one plus the table's highest, so no map of keys is needed. The end
 * of each table is locked first: by FOR UPDATE on MariaDB, and by the IMMEDIATE transaction on SQLite.
 */
async function withOffsets(run, id, now, lock) {
  const last = (table) => `(SELECT id FROM ${table} ORDER BY id DESC LIMIT 1 ${lock}) AS ${table}`;
  const [{ courses, sections, lessons }] = await run(
    `SELECT ${['courses', 'sections', 'lessons'].map(last)}`,
    'SELECT',
  );
  const ofCourse = (table) => `
    FROM sections s JOIN lessons l ON l.section_id = s.id JOIN ${table} x ON x.lesson_id = l.id WHERE s.course_id = ${id}`;
  await run(`INSERT INTO courses (id, title, position, created_at, updated_at)
    SELECT ${courses + 1}, title, position, ${now}, ${now} FROM courses WHERE id = ${id}`);
  await run(`INSERT INTO sections (id, course_id, title, position, created_at, updated_at)
    SELECT id + ${sections}, ${courses + 1}, title, position, ${now}, ${now} FROM sections WHERE course_id = ${id}`);
  await run(`INSERT INTO lessons (id, section_id, title, position, created_at, updated_at)
    SELECT l.id + ${lessons}, s.id + ${sections}, l.title, l.position, ${now}, ${now}
    FROM sections s JOIN lessons l ON l.section_id = s.id WHERE s.course_id = ${id}`);
  await run(`INSERT INTO blocks (lesson_id, body, settings, position, created_at, updated_at)
    SELECT l.id + ${lessons}, x.body, x.settings, x.position, ${now}, ${now} ${ofCourse('blocks')}`);
  await run(`INSERT INTO lesson_tags (lesson_id, tag_id, position, created_at, updated_at)
    SELECT l.id + ${lessons}, x.tag_id, x.position, ${now}, ${now} ${ofCourse('lesson_tags')}`);
}

function copyCourse({ sequelize, source }) {
  const dialect = sequelize.getDialect();
  return sequelize.transaction({ type: 'IMMEDIATE' }, (transaction) => {
    const run = (sql, type = 'BULKUPDATE') => sequelize.query(sql, { transaction, type, tableNames: [] });
    if (dialect === 'postgres') return withSequences(run, source.id);
    return withOffsets(run, source.id, sequelize.escape(new Date()), dialect === 'sqlite' ? '' : 'FOR UPDATE');
  });
}

module.exports = { copyCourse };

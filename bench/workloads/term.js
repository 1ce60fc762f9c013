// The course with values that mean something: positions, counts, dates, and in every block a link to a lesson.
const { DataTypes } = require('sequelize');
const course = require('./course');

const [FIRST_DAY, DAY, SHIFT_DAYS] = [Date.UTC(2027, 0, 4, 9), 86_400_000, 28];
const DATED = ['courses', 'sections', 'lessons'];

const order = (within) => ({ attribute: 'position', within: [within] });
const blocks = { order: order('lessonId'), references: { body: { model: 'Lesson', pattern: '/lessons/{id}' } } };
const parentOf = (relation) => ({ counters: { childCount: relation }, dates: ['opensAt'] });
const lessons = { ...parentOf('blocks'), order: order('sectionId'), relations: { blocks, tags: true } };
const sections = { ...parentOf('lessons'), order: order('courseId'), relations: { lessons } };
const MEANING = {
  ...parentOf('sections'),
  order: { attribute: 'position' },
  relations: { sections },
  shift: { days: SHIFT_DAYS, timeZone: 'Europe/Berlin' },
};

/** A date as the driver gives it: SQLite's is text. No date comes near a change of daylight saving. */
function shifted(value) {
  const date = new Date(new Date(value).getTime() + SHIFT_DAYS * DAY);
  return value instanceof Date ? date : date.toISOString().replace('T', ' ').replace('Z', ' +00:00');
}

/** `meaning` are rules that use it all, and `changeBy(result)` is how their copy differs from the source. */
function define(sequelize, size) {
  const stage = course.define(sequelize, size, () => ({ childCount: DataTypes.INTEGER, opensAt: DataTypes.DATE }));
  const changeBy =
    ({ copyOf }) =>
    (row, name) => {
      const copyOfLesson = (_, id) => `/lessons/${copyOf(sequelize.models.Lesson, Number(id))}`;
      if (DATED.includes(name)) row.opens_at = shifted(row.opens_at);
      if (name === 'courses') Object.assign(row, { position: 1, child_count: size });
      if (name === 'blocks') row.body = row.body.replace(/\/lessons\/(\d+)/, copyOfLesson);
    };
  return { ...stage, meaning: MEANING, changeBy };
}

/** The course's own count is left empty, so that its copy shows whether it was counted. */
async function seed(sequelize, size) {
  await course.seed(sequelize, size);
  const day = (at) => `WHEN ${at} THEN ${sequelize.escape(new Date(FIRST_DAY + at * DAY))}`;
  const days = `CASE id % 50 ${Array.from({ length: 50 }, (_, at) => day(at)).join(' ')} END`;
  const opensAt = sequelize.getDialect() === 'postgres' ? `(${days})::timestamptz` : days;
  for (const name of DATED) await sequelize.query(`UPDATE ${name} SET opens_at = ${opensAt}`);
  for (const [name, children, key] of [
    ['sections', 'lessons', 'section_id'],
    ['lessons', 'blocks', 'lesson_id'],
  ]) {
    const count = `SELECT count(*) FROM ${children} WHERE ${key} = ${name}.id`;
    await sequelize.query(`UPDATE ${name} SET child_count = (${count})`);
  }
  const parts = ['substr(body, 1, 170)', "' /lessons/'", 'lesson_id', "' has more.'"];
  const body = sequelize.getDialect() === 'sqlite' ? parts.join(' || ') : `CONCAT(${parts})`;
  await sequelize.query(`UPDATE blocks SET body = ${body}`);
}

module.exports = { define, seed };

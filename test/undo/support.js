const { DataTypes } = require('sequelize');
const { Cloner, cloneable } = require('sequelize-cloner');
const { storedTables } = require('../engine/support/stored');
const { failure } = require('../rules/support');

const { DATE, INTEGER, STRING } = DataTypes;

async function startLog(sequelize, options) {
  await sequelize.sync();
  const cloner = new Cloner({ sequelize, audit: true, ...options });
  await cloner.migrate();
  return cloner;
}

/** Course 1 has the lessons 1 and 2, and has been copied. No rule copies a bookmark. */
async function openCourses(sequelize, { onDelete = 'CASCADE', options = {}, before } = {}) {
  const fine = options.timestamps === false ? {} : { createdAt: DATE(6), updatedAt: DATE(6) };
  const [Course, Lesson] = ['Course', 'Lesson'].map((name) =>
    sequelize.define(name, { name: STRING, tenant: INTEGER, ...fine }, { freezeTableName: true, ...options }),
  );
  const Bookmark = sequelize.define('Bookmark', { tenant: INTEGER }, { freezeTableName: true, timestamps: false });
  Course.hasMany(Lesson, { as: 'lessons', foreignKey: 'courseId', onDelete });
  Lesson.hasMany(Bookmark, { as: 'bookmarks', foreignKey: 'lessonId', onDelete });
  cloneable(Course, { relations: ['lessons'] });
  await before?.({ Course, Lesson, Bookmark });
  const cloner = await startLog(sequelize);
  const course = await Course.create({ name: 'Knots', tenant: 1 });
  await Lesson.bulkCreate(['Reef', 'Bowline'].map((name) => ({ name, courseId: 1, tenant: 1 })));
  const { runId, clone, copyOf } = await cloner.duplicate(course);
  return { cloner, Course, Lesson, Bookmark, course, runId, clone, lessonId: copyOf(Lesson, 1) };
}

/** Undoes a run, and fails unless its preview said the same. */
async function undo(cloner, runId, options) {
  const { blockers, fingerprint, ...preview } = await cloner.previewUndo(runId, options);
  expect(blockers).toEqual([]);
  const result = await cloner.undo(runId, { fingerprint, ...options });
  expect(result).toEqual({ ...preview, replayed: false });
  return result;
}

/** Copies a record and undoes that, and fails unless every table is as it was. */
async function copyAndUndo(cloner, record, options) {
  const before = await storedTables(cloner.sequelize);
  const { runId, counts } = await cloner.duplicate(record, options);
  const result = await undo(cloner, runId);
  expect(result.counts).toEqual(counts);
  expect(await storedTables(cloner.sequelize)).toEqual(before);
  return result;
}

/** The blockers of an undo that must fail with the first of them, and change nothing. */
async function refused(cloner, runId, options) {
  const before = await storedTables(cloner.sequelize);
  const { blockers } = await cloner.previewUndo(runId, options);
  const { code, message } = await failure(cloner.undo(runId, options));
  expect(blockers[0]).toMatchObject({ code, message });
  expect(await storedTables(cloner.sequelize)).toEqual(before);
  expect((await cloner.getRun(runId)).undoneAt).toBeNull();
  return blockers;
}

module.exports = { copyAndUndo, openCourses, refused, startLog, undo };

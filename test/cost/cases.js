// The jobs whose cost the servers count, for the test beside this file and for the benchmark.
const { createHash } = require('node:crypto');
const { writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { DataTypes } = require('sequelize');
const { DiskStorage, cloneable } = require('sequelize-cloner');
const { define, migrate, range, start } = require('../rules/support');
const { connectWithMeter } = require('./meter');

const { DATE, INTEGER, JSON: JSON_TYPE, STRING, TEXT } = DataTypes;
const SMALL = 32;
const MAX_GROWTH = 15;
const PER_SECTION = 4;

const code = (id) => createHash('md5').update(`${id}`).digest('hex');
const ordered = (within, place) => ({
  attributes: { position: INTEGER, lane: INTEGER },
  rules: { order: { attribute: 'position', within, place } },
  row: ({ id, sectionId }) => ({ position: id, lane: sectionId }),
});

/** For each attribute: its type, its `unique` rule, and its value in a row. */
const UNIQUE = {
  title: [STRING, 'text', (id) => `Lesson ${id}`],
  slug: [STRING, 'slug', (id) => `lesson-${id}`],
  email: [STRING, (value, n) => `${n}.${value}`, code],
  token: [STRING, 'random', code],
  number: [INTEGER, 'next', (id) => id],
  edition: [STRING, 'next', (id) => `${code(id)}-1`],
  label: [STRING, 'next', (id) => `L-${id}`],
};
const ofUnique = (pick) => Object.fromEntries(Object.entries(UNIQUE).map(([name, each]) => [name, pick(each)]));
const UNIQUE_VALUES = {
  attributes: ofUnique(([type]) => type),
  options: { indexes: [['title'], ['sectionId', 'label']].map((fields) => ({ unique: true, fields })) },
  rules: { unique: ofUnique(([, rule]) => rule) },
  row: ({ id }) => ofUnique(([, , value]) => value(id)),
};

/** What each case adds to the lessons of a course: their attributes, their rules, and the values of one row. */
const CASES = {
  'order in one long list': ordered([], 'after'),
  'order in many lists that no index finds, and counters': {
    ...ordered(['lane'], 'first'),
    section: { counters: { lessonCount: 'lessons' } },
  },
  'each kind of unique, with and without an index': UNIQUE_VALUES,
  // Up to 200 rows, many spare values are offered to save round trips. Their cost can hide a steep growth.
  'the same for more rows': { ...UNIQUE_VALUES, size: 204, kinds: ['copy'] },
  'tree, references, dates and files': {
    attributes: {
      parentId: INTEGER,
      path: STRING,
      depth: INTEGER,
      layout: JSON_TYPE,
      body: TEXT,
      opensAt: DATE,
      file: STRING,
    },
    rules: {
      tree: { parent: 'parentId', path: 'path', depth: 'depth' },
      references: { parentId: 'Lesson', 'layout.ids[]': 'Lesson', body: { model: 'Lesson', pattern: '/lessons/{id}' } },
      dates: ['opensAt'],
      files: ['file'],
    },
    row({ id, first, root }) {
      const values = { layout: { ids: [id] }, body: `/lessons/${first}`, opensAt: new Date(0) };
      if (id !== first) return { ...values, parentId: first, path: `${first}/${id}`, depth: 1 };
      writeFileSync(join(root, `${id}.txt`), 'x');
      return { ...values, path: `${id}`, depth: 0, file: `${id}.txt` };
    },
    call: { shift: { days: 7 } },
  },
  'links and match': { hasLabels: true },
};

/** A course of that many lessons, and an empty one with the same labels. The only indexes are those that Sequelize makes. */
async function openCourse(sequelize, size, root, { attributes, options, rules, row, section, hasLabels }) {
  const Course = define(sequelize, 'Course', { name: STRING });
  const Section = define(sequelize, 'Section', { lessonCount: INTEGER });
  const Lesson = define(sequelize, 'Lesson', { note: STRING, ...attributes }, options);
  const Label = define(sequelize, 'Label', { name: STRING });
  const Tagging = define(sequelize, 'Tagging');
  Course.hasMany(Section, { as: 'sections', foreignKey: 'courseId' });
  Course.hasMany(Label, { as: 'labels', foreignKey: 'courseId' });
  Section.hasMany(Lesson, { as: 'lessons', foreignKey: 'sectionId' });
  Lesson.belongsToMany(Label, { as: 'labels', through: Tagging });
  cloneable(Course, { relations: ['sections'] });
  cloneable(Section, { relations: ['lessons'], ...section });
  cloneable(Lesson, { relations: hasLabels ? ['labels'] : [], ...rules });
  cloneable(Label, { match: ['name'] });

  const cloner = await start(sequelize, { audit: true, storage: new DiskStorage({ root }) });
  await cloner.migrate();
  const [course, other] = [await Course.create(), await Course.create()];
  await Section.bulkCreate(range(size / PER_SECTION, () => ({ courseId: course.id, lessonCount: PER_SECTION })));
  await Lesson.bulkCreate(
    range(size, (i) => {
      const place = { id: i + 1, first: i + 1 - (i % PER_SECTION), sectionId: 1 + Math.floor(i / PER_SECTION), root };
      return { sectionId: place.sectionId, ...row?.(place) };
    }),
  );
  if (hasLabels) {
    await Label.bulkCreate([course, other].flatMap(({ id }) => range(size, (i) => ({ courseId: id, name: code(i) }))));
    await Tagging.bulkCreate(range(size, (i) => ({ LessonId: i + 1, LabelId: i + 1 })));
  }
  const target = await Section.create({ courseId: other.id, lessonCount: 0 });

  const isPostgres = sequelize.getDialect() === 'postgres';
  const tables = Object.keys(sequelize.models).map((name) => `"${name}"`);
  // The statistics must be those of the seeded tables, whenever the server would renew them.
  if (isPostgres)
    await migrate(sequelize, ...tables.map((table) => `ALTER TABLE ${table} SET (autovacuum_enabled = off)`));
  await migrate(sequelize, `ANALYZE ${isPostgres ? '' : 'TABLE'} ${tables.join(', ')}`);
  return { cloner, course, other, target, lessons: await Lesson.findAll() };
}

/** In every section of the source, one lesson is changed, one is deleted and one is added. */
async function editSource({ Lesson, Tagging }, { row, hasLabels }, size, root) {
  const firsts = range(size / PER_SECTION, (i) => 1 + i * PER_SECTION);
  await Lesson.update({ note: 'Changed' }, { where: { id: firsts } });
  await Lesson.destroy({ where: { id: firsts.map((id) => id + 1) } });
  const start = (await Lesson.max('id')) + 1;
  const added = await Lesson.bulkCreate(
    firsts.map((first, i) => ({ sectionId: i + 1, ...row?.({ id: start + i, first, sectionId: i + 1, root }) })),
  );
  if (hasLabels) await Tagging.bulkCreate(added.map(({ id }, i) => ({ LessonId: id, LabelId: i + 1 })));
}

/** What each kind of run reads. */
async function costsOf(db, size, shape, folder) {
  const { sequelize, measure } = connectWithMeter(db);
  const root = folder();
  const { cloner, course, other, target, lessons } = await openCourse(sequelize, size, root, shape);
  const { call = {} } = shape;
  const archive = join(folder(), 'course.zip');
  const costs = {};
  const undo = (kind) => () => cloner.undo(costs[kind].result[0].runId);
  const copy = () => costs.track.result[0].clone;
  const runs = {
    preview: () => cloner.preview(course, call),
    export: () => cloner.export(course, archive),
    copy: () => cloner.duplicateMany([course], call),
    undo: undo('copy'),
    'copy beside the sources': () => cloner.duplicateMany(lessons, call),
    'undo beside the sources': undo('copy beside the sources'),
    under: () => cloner.duplicateMany(lessons, { ...call, under: target }),
    into: () => cloner.duplicate(course, { ...call, into: other }),
    import: () => cloner.import(archive, { ...call, into: other }),
    times: () => cloner.duplicateMany([course], { ...call, times: 2 }),
    track: () => cloner.duplicateMany([course], { ...call, track: true }),
    'refresh of nothing': () => cloner.refresh(copy()),
    'preview of a refresh': () => cloner.previewRefresh(copy()),
    refresh: () => cloner.refresh(copy()),
  };
  for (const kind of shape.kinds ?? Object.keys(runs)) {
    if (kind === 'preview of a refresh') await editSource(sequelize.models, shape, size, root);
    costs[kind] = await measure(runs[kind]);
  }
  await db.reset();
  return costs;
}

/** The costs of a case at its small size and at ten times that. `folder()` gives a new, empty folder. */
async function measureGrowth(db, name, folder) {
  const { size = SMALL } = CASES[name];
  const small = await costsOf(db, size, CASES[name], folder);
  return { size, small, large: await costsOf(db, size * 10, CASES[name], folder) };
}

module.exports = { CASES, MAX_GROWTH, measureGrowth };

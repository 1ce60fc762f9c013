const { createHash } = require('node:crypto');
const { writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { DataTypes } = require('sequelize');
const { DiskStorage, cloneable } = require('sequelize-cloner');
const { define, migrate, range, start } = require('../rules/support');
const { eachDialect } = require('../support/databases');
const { useFolders } = require('../support/stores');
const { connectWithMeter } = require('./meter');

const { DATE, INTEGER, JSON: JSON_TYPE, STRING, TEXT } = DataTypes;
const SIZES = [32, 320];
const MAX_GROWTH = 15;
const PER_SECTION = 4;
const folder = useFolders();

const code = (id) => createHash('md5').update(`${id}`).digest('hex');
const uniqueOn = (...fields) => ({ indexes: [{ unique: true, fields }] });
const ordered = (within, place, options) => ({
  attributes: { position: INTEGER, lane: INTEGER },
  options,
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

/** What each case adds to the lessons of a course: their attributes, their rules, and the values of one row. */
const CASES = {
  'order in one long list': ordered([], 'after', uniqueOn('position')),
  'order in many lists that no index finds, and counters': {
    ...ordered(['lane'], 'first'),
    section: { counters: { lessonCount: 'lessons' } },
  },
  'each kind of unique, with and without an index': {
    attributes: ofUnique(([type]) => type),
    options: { indexes: [['title'], ['sectionId', 'label']].map((fields) => ({ unique: true, fields })) },
    rules: { unique: ofUnique(([, rule]) => rule) },
    row: ({ id }) => ofUnique(([, , value]) => value(id)),
  },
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
async function openCourse(sequelize, size, { attributes, options, rules, row, section, hasLabels }) {
  const Course = define(sequelize, 'Course', { name: STRING });
  const Section = define(sequelize, 'Section', { lessonCount: INTEGER });
  const Lesson = define(sequelize, 'Lesson', attributes, options);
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

  const root = folder();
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

/** What each kind of run reads. */
async function costsOf(db, size, shape) {
  const { sequelize, measure } = connectWithMeter(db);
  const { cloner, course, other, target, lessons } = await openCourse(sequelize, size, shape);
  const { call = {} } = shape;
  const archive = join(folder(), 'course.zip');
  const costs = {
    preview: await measure(() => cloner.preview(course, call)),
    export: await measure(() => cloner.export(course, archive)),
  };
  const undone = {
    copy: () => cloner.duplicateMany([course], call),
    'copy beside the sources': () => cloner.duplicateMany(lessons, call),
  };
  for (const [kind, run] of Object.entries(undone)) {
    costs[kind] = await measure(run);
    costs[`undo of a ${kind}`] = await measure(() => cloner.undo(costs[kind].result[0].runId));
  }
  costs.under = await measure(() => cloner.duplicateMany(lessons, { ...call, under: target }));
  costs.into = await measure(() => cloner.duplicate(course, { ...call, into: other }));
  costs.import = await measure(() => cloner.import(archive, { ...call, into: other }));
  costs.times = await measure(() => cloner.duplicateMany([course], { ...call, times: 2 }));
  await db.reset();
  return costs;
}

eachDialect((db) => {
  test.each(Object.keys(CASES))(`%s: ten times the job reads at most ${MAX_GROWTH} times the rows`, async (name) => {
    const small = await costsOf(db, SIZES[0], CASES[name]);
    const large = await costsOf(db, SIZES[1], CASES[name]);
    expect(large.copy.rows).toBeGreaterThan(SIZES[1]);
    const tooSteep = Object.entries(large)
      .filter(([kind, { rows }]) => rows > small[kind].rows * MAX_GROWTH)
      .map(([kind, { rows, worst }]) => `${kind}: ${small[kind].rows} rows, then ${rows}, mostly by ${worst}`);
    expect(tooSteep).toEqual([]);
  });
}, 'a server');

const { PassThrough } = require('node:stream');
const { buffer } = require('node:stream/consumers');
const { DataTypes } = require('sequelize');
const { Cloner, cloneable } = require('sequelize-cloner');
const { withOther } = require('../rules/lists');
const { failure, statementsOf } = require('../rules/support');
const { eachDialect } = require('../support/databases');
const { handQueue } = require('../support/hand-queue');
const { copyAndUndo, startLog } = require('../undo/support');
const { useFolder } = require('./support/folder');
const { createNamed, define } = require('./support/schema');

const { BIGINT, DATE, INTEGER, JSON: JSON_TYPE, STRING, UUID } = DataTypes;

const said = (notices) => notices.map(({ facts }) => facts.reason).sort();
const about = (notices, reason) => notices.filter(({ facts }) => facts.reason === reason).map(({ facts }) => facts);
const nodeAt = (tree, ...path) => path.reduce((node, name) => node.children.find((c) => c.relation === name), tree);
const columns = (rows, ...names) => rows.map((row) => names.map((name) => row[name]));

/** Course 1 has the sections 1 to 3 and the tags 1 and 2. Section 1 has the lessons 1 to 3, and section 2 lesson 4. */
async function openCourse(db, options) {
  const Course = define(db, 'Course');
  const Section = define(db, 'Section', { position: INTEGER, lessonCount: INTEGER });
  const Lesson = define(db, 'Lesson', { position: INTEGER, seeAlso: JSON_TYPE });
  const [Tag, Author] = ['Tag', 'Author'].map((name) => define(db, name));
  const through = (name) => db.sequelize.define(name, {}, { timestamps: false });
  Course.hasMany(Section, { as: 'sections', foreignKey: 'courseId' });
  Course.hasMany(Lesson, { as: 'lessons', foreignKey: 'courseId' });
  Section.belongsTo(Course, { as: 'course', foreignKey: 'courseId' });
  Section.hasMany(Lesson, { as: 'lessons', foreignKey: 'sectionId' });
  Lesson.belongsTo(Lesson, { as: 'next', foreignKey: 'nextId' });
  Lesson.belongsTo(Author, { as: 'author', foreignKey: 'authorId' });
  Lesson.belongsToMany(Lesson, { as: 'needs', through: through('Need'), foreignKey: 'lessonId', otherKey: 'needId' });
  Course.belongsToMany(Tag, { as: 'tags', through: through('CourseTag'), foreignKey: 'courseId', otherKey: 'tagId' });
  Course.hasMany(db.sequelize.models.CourseTag, { as: 'taggings', foreignKey: 'courseId' });
  cloneable(Course, { relations: ['sections', 'tags'] });
  cloneable(Section, {
    relations: ['lessons'],
    counters: { lessonCount: 'lessons' },
    order: { attribute: 'position', within: ['courseId'] },
  });
  cloneable(Lesson, {
    relations: ['needs'],
    order: { attribute: 'position', within: ['sectionId'] },
    references: { 'seeAlso[]': 'Lesson' },
  });
  const cloner = await startLog(db.sequelize, options);
  const course = await Course.create({ name: 'Knots' });
  await createNamed(Tag, ['rope', 'sea']);
  await createNamed(Author, ['Ann', 'Bo']);
  await course.setTags([1, 2]);
  await Section.bulkCreate(
    [3, 1, 0].map((n, i) => ({ name: `s${i + 1}`, courseId: 1, position: i + 1, lessonCount: n })),
  );
  await Lesson.bulkCreate(
    [10, 20, 30, 10].map((position, i) => {
      const parent = i < 3 ? 1 : 2;
      return { name: `l${i + 1}`, courseId: 1, sectionId: parent, authorId: parent, position };
    }),
  );
  const lessonsOf = async ({ id }) =>
    columns(await Lesson.findAll({ where: { courseId: id }, order: ['name'] }), 'name', 'position');
  return { ...db.sequelize.models, cloner, course, lessonsOf };
}

async function archiveOf(cloner, record, options) {
  const stream = new PassThrough();
  const [bytes, result] = await Promise.all([buffer(stream), cloner.export(record, stream, options)]);
  return { ...result, bytes };
}

eachDialect((db) => {
  test('rows stay out with those below them, and the tree, counters and positions follow', async () => {
    const { cloner, course, Course, Section, lessonsOf } = await openCourse(db);
    const omit = { Section: ['2'], Lesson: [1, 1, 4], Tag: [2] };
    const counts = { Course: 1, Section: 2, Lesson: 2, CourseTag: 1 };
    const preview = await cloner.preview(course, { omit });
    expect([preview.counts, preview.blockers]).toEqual([counts, []]);
    expect(preview.warnings.map(({ message }) => message)).toEqual([
      '1 Section row left out of "sections" by "omit".',
      '1 Tag link left out of "tags" by "omit".',
      '1 Lesson row left out of "sections.lessons" by "omit".',
    ]);
    expect(nodeAt(preview.tree, 'sections', 'lessons')).toMatchObject({
      count: 2,
      skipped: 1,
      omitted: 1,
      samples: [2, 3],
    });
    expect(nodeAt(preview.tree, 'tags')).toMatchObject({ count: 1, links: 1, skipped: 1 });
    expect(preview.advice).toEqual((await cloner.preview(course)).advice);

    // A confirmation covers only the rows that its preview had.
    const { fingerprint } = preview;
    expect((await failure(cloner.duplicate(course, { fingerprint }))).code).toBe('stale_preview');
    await copyAndUndo(cloner, course, { omit, fingerprint, limits: { rows: 6 } });
    const copies = await cloner.duplicateMany([course], { omit, times: 2 });
    for (const { clone, ...copy } of copies) {
      expect(copy.counts).toEqual(counts);
      expect(columns(await clone.getSections({ order: ['name'] }), 'name', 'position', 'lessonCount')).toEqual([
        ['s1', 1, 2],
        ['s3', 2, 0],
      ]);
      expect(await lessonsOf(clone)).toEqual([
        ['l2', 10],
        ['l3', 20],
      ]);
      expect(columns(await clone.getTags(), 'name')).toEqual([['rope']]);
    }
    expect(columns(await course.getSections({ order: ['id'] }), 'position').flat()).toEqual([1, 2, 3]);

    const other = await Course.create({ name: 'other' });
    await cloner.duplicate(course, { omit, into: other });
    await cloner.duplicate(await Section.findByPk(1), { omit: { Lesson: [2] }, under: other });
    expect(columns(await other.getSections({ order: ['position'] }), 'name', 'position', 'lessonCount')).toEqual([
      ['s1', 1, 2],
      ['s3', 2, 0],
      ['s1', 3, 2],
    ]);
  });

  test('a row stays out on every path, with the links to it and what only it references', async () => {
    const { cloner, course, Lesson, Need, lessonsOf } = await openCourse(db);
    await Need.bulkCreate([2, 3, 4].map((needId) => ({ lessonId: 1, needId })));
    const lessons = { relations: { author: { mode: 'copy' } } };
    const relations = { lessons, taggings: true, sections: { relations: { lessons } } };
    const options = { relations, omit: { Section: [2], Lesson: [2], Tag: [1] } };
    const preview = await cloner.preview(course, options);
    const { clone, counts, copyOf, warnings } = await cloner.duplicate(course, options);
    const expected = { Course: 1, Section: 2, Lesson: 2, Author: 1, Need: 1, CourseTag: 1 };
    expect([preview.counts, counts, preview.totals]).toMatchObject([expected, expected, { records: 6 }]);
    expect(new Set(said(warnings))).toEqual(new Set(['omitted']));
    expect((await lessonsOf(clone)).flat()).toEqual(['l1', 10, 'l3', 20]);
    expect(columns(await Need.findAll({ where: { lessonId: copyOf(Lesson, 1) } }), 'needId')).toEqual([
      [copyOf(Lesson, 3)],
    ]);

    const copied = await cloner.duplicate(course, { relations: { tags: { mode: 'copy' } }, omit: { Tag: [1] } });
    expect(copied.counts).toMatchObject({ Tag: 1, CourseTag: 1 });
    expect(columns(await copied.clone.getTags(), 'name')).toEqual([['sea']]);
  });

  test('a reference to an omitted row is a warning, and a blocker where the original cannot serve', async () => {
    const { cloner, course, Lesson } = await openCourse(db);
    await Lesson.update({ nextId: 4, seeAlso: [2, 3] }, { where: { id: 1 } });
    const omit = { Section: [2], Lesson: [2] };
    const { warnings, copyOf } = await cloner.duplicate(course, { omit });
    expect(about(warnings, 'references_omitted')).toMatchObject([
      { model: 'Lesson', key: 1, attribute: 'seeAlso', target: { model: 'Lesson', key: 2 } },
      { model: 'Lesson', key: 1, attribute: 'nextId', target: { model: 'Lesson', key: 4 } },
    ]);
    expect((await Lesson.findByPk(copyOf(Lesson, 1))).nextId).toBe(4);
    const cleared = { sections: { relations: { lessons: { set: { nextId: null, seeAlso: null } } } } };
    expect(said((await cloner.preview(course, { omit, relations: cleared })).warnings)).toEqual(['omitted', 'omitted']);

    // Without the sections' own lessons, lesson 4 is not below section 2, and its copy would join that section.
    const flat = { relations: { lessons: true, sections: { relations: { lessons: false } } }, omit: { Section: [2] } };
    expect((await cloner.preview(course, flat)).blockers).toMatchObject([{ key: 4, attribute: 'sectionId' }]);

    const { bytes } = await archiveOf(cloner, course);
    const imported = await cloner.previewImport(bytes, { omit });
    expect(about(imported.blockers, 'needs_omitted')).toHaveLength(2);
  });

  test('in another database, nothing may reference an omitted row, and `match` does not create it', async () => {
    const { cloner, course, Lesson } = await openCourse(db);
    await withOther(db, async (to) => {
      const there = await openCourse({ sequelize: to });
      await Lesson.update({ authorId: null }, { where: {} });
      const options = { to, omit: { Section: [2], Lesson: [1], Tag: [2] }, dictionary: { Tag: { 1: 1, 2: 2 } } };
      await Lesson.update({ nextId: 4 }, { where: { id: 2 } });
      // The other database has a lesson 4 too, but it is another row.
      expect(said((await cloner.preview(course, options)).blockers)).toEqual(['needs_omitted']);
      await Lesson.update({ nextId: null }, { where: { id: 2 } });
      const { clone, counts } = await cloner.duplicate(course, options);
      expect(counts).toEqual({ Course: 1, Section: 2, Lesson: 2, CourseTag: 1 });
      expect((await there.lessonsOf(clone)).flat()).toEqual(['l2', 10, 'l3', 20]);

      await Lesson.update({ nextId: 1 }, { where: { id: 2 } });
      await Lesson.update({ name: 'only here' }, { where: { id: 1 } });
      cloneable(Lesson, { match: { by: ['name'], missing: 'create' } });
      const matched = await cloner.preview(course, { to, omit: { Lesson: [1], Tag: [1, 2] } });
      expect(about(matched.blockers, 'needs_omitted')).toMatchObject([{ key: 2, target: { key: 1 } }]);
    });
  });

  test('keys of every type match, in each of their forms', async () => {
    const uuid = (n) => `abcdef00-0000-4000-8000-00000000000${n}`;
    const key = (type, defaultValue) => ({ type, primaryKey: true, defaultValue });
    const bytes = db.dialect.startsWith('m') ? 'VARBINARY(8)' : DataTypes.BLOB;
    const Box = define(db, 'Box');
    const days = [1, 2, 3].map((day) => new Date(`2027-03-0${day}T09:00:00Z`));
    const big = ['9007199254740992', '9007199254740993', '9007199254740994'];
    const kinds = {
      Big: [{ id: key(BIGINT) }, big.map((id) => ({ id })), [big[0], BigInt(big[2])]],
      Text: [{ id: key(STRING) }, ['3', '03', "it's"].map((id) => ({ id })), [3, "it's"]],
      Uuid: [{ id: key(UUID) }, [1, 2, 3].map((n) => ({ id: uuid(n) })), [uuid(1).toUpperCase(), uuid(3)]],
      Byte: [
        { id: key(bytes) },
        ['aa', 'ab', 'ac'].map((hex) => ({ id: Buffer.from(hex, 'hex') })),
        [Buffer.from('aa', 'hex'), 'AC'],
      ],
      Pair: [
        { boxId: key(INTEGER), day: key(DATE) },
        days.map((day) => ({ day })),
        [{ day: days[0], boxId: '1' }, '[1,"2027-03-03T10:00:00+01:00"]'],
      ],
    };
    const names = Object.keys(kinds);
    for (const name of names) Box.hasMany(define(db, name, kinds[name][0]), { as: name, foreignKey: 'boxId' });
    await db.sequelize.sync();
    const box = await Box.create({});
    for (const name of names)
      await db.sequelize.models[name].bulkCreate(kinds[name][1].map((row, i) => ({ ...row, boxId: 1, name: `n${i}` })));

    const omit = Object.fromEntries(names.map((name) => [name, kinds[name][2]]));
    const seen = [];
    const recording = { transform: { name: (name) => (seen.push(name), name) } };
    const relations = Object.fromEntries(names.map((name) => [name, recording]));
    const { counts, warnings } = await new Cloner({ sequelize: db.sequelize }).preview(box, { relations, omit });
    expect(about(warnings, 'omit_unmatched')).toEqual([]);
    expect(counts).toEqual({ Box: 1, ...Object.fromEntries(names.map((name) => [name, 1])) });
    expect(new Set(seen)).toEqual(new Set(['n1']));
  });

  test('a tree loses whole branches, and 10,000 keys take as many statements as one', async () => {
    const Topic = define(db, 'Topic', { path: STRING });
    Topic.hasMany(Topic, { as: 'children', foreignKey: 'parentId' });
    cloneable(Topic, { relations: ['children'], tree: { parent: 'parentId', path: 'path' } });
    const cloner = await startLog(db.sequelize);
    const paths = ['1', '1/2', '1/3', '1/2/4', '1/3/5', '1/2/4/6'];
    await Topic.bulkCreate(paths.map((path) => ({ name: path, path, parentId: path.split('/').at(-2) })));
    const root = await Topic.findByPk(1);
    const { counts, copyOf, runId } = await cloner.duplicate(root, { omit: { Topic: [2] } });
    expect(counts).toEqual({ Topic: 3 });
    expect((await Topic.findByPk(copyOf(Topic, 5))).path).toBe([1, 3, 5].map((id) => copyOf(Topic, id)).join('/'));
    expect((await cloner.getRun(runId)).options.omit).toEqual({ Topic: 1 });

    const few = await statementsOf(db.sequelize, () => cloner.duplicate(root, { omit: { Topic: [2] } }));
    const ids = Array.from({ length: 10_000 }, (_, i) => 100 + i);
    const leaves = ids.map((id) => `(${id}, 1)`).join();
    const quote = (name) => db.sequelize.getQueryInterface().quoteIdentifier(name);
    await db.sequelize.query(`INSERT INTO ${quote('Topics')} (id, ${quote('parentId')}) VALUES ${leaves}`);
    let result;
    const many = await statementsOf(db.sequelize, async () => {
      result = await cloner.duplicate(root, { omit: { Topic: [2, ...ids] }, limits: { rows: 3 } });
    });
    expect(result.counts).toEqual({ Topic: 3 });
    expect(many.length).toBeLessThanOrEqual(few.length + 2);
    expect(JSON.stringify(await cloner.getRun(result.runId)).length).toBeLessThan(2000);
  });
});

eachDialect((db) => {
  const folder = useFolder();

  test('a wrong `omit` is refused or warned of, and an idempotency key is bound to it', async () => {
    const { cloner, course } = await openCourse(db);
    for (const [omit, message] of [
      [[3], /lists of keys by model name/],
      [{ Leson: [1] }, /Unknown model "Leson" in "omit".*Lesson/],
      [{ Lesson: 1 }, /"omit.Lesson" must be a list/],
      [{ Lesson: [1, null] }, /Item 2 of "omit.Lesson" is not a key/],
      [{ Lesson: [2 ** 53] }, /above 2\^53 as a string/],
      [{ CourseTag: [{ tagId: 1 }] }, /Give \{ courseId, tagId \}/],
      [{ Course: ['1'] }, /Course 1 is a record that this call copies/],
    ]) {
      const error = await failure(cloner.duplicate(course, { omit }));
      expect([error.code, error.message]).toEqual(['invalid_rules', expect.stringMatching(message)]);
    }
    const { warnings, counts } = await cloner.preview(course, {
      omit: { Lesson: [99], Author: [1], CourseTag: [[1, 2]] },
    });
    expect(counts.CourseTag).toBe(1);
    expect(warnings.filter(({ code }) => code === 'ignored_rule')).toMatchObject([
      { model: 'Lesson', key: 99 },
      { model: 'Author', key: 1 },
    ]);
    const many = { Lesson: Array.from({ length: 1000 }, (_, i) => 100 + i) };
    expect((await cloner.preview(course, { omit: many })).warnings).toHaveLength(21);

    const once = (omit) => cloner.duplicate(course, { omit, idempotencyKey: 'once' });
    await once({ Lesson: [1] });
    expect((await once({ Lesson: [1] })).replayed).toBe(true);
    for (const omit of [{ Lesson: [2] }, undefined])
      expect((await failure(once(omit))).code).toBe('idempotency_mismatch');
  });

  test('exports, imports and queued jobs leave the rows out, and an older worker cannot take such a job', async () => {
    const queue = handQueue();
    const { cloner, course, lessonsOf } = await openCourse(db, {
      queue,
      storage: folder.storage(),
    });
    const omit = { Section: [2], Lesson: [1], Tag: [1, 2] };
    const counts = { Course: 1, Section: 2, Lesson: 2 };
    expect((await archiveOf(cloner, course, { omit })).counts).toEqual(counts);
    const { bytes } = await archiveOf(cloner, course);
    const [imported] = await cloner.import(bytes, { omit, trustKeys: true });
    expect([imported.counts, new Set(said(imported.warnings))]).toEqual([counts, new Set(['omitted'])]);
    expect((await lessonsOf(imported.clone)).flat()).toEqual(['l2', 10, 'l3', 20]);

    await cloner.work();
    const runs = [
      await cloner.enqueue(course, { omit, skipMissing: true }),
      await cloner.enqueueImport(bytes, { omit, trustKeys: true }),
    ];
    await cloner.enqueue(course);
    // Earlier releases read only the versions 1 to 3.
    expect(queue.jobs.map(({ data }) => data.version)).toEqual([101, 103, 1]);
    for (const job of queue.jobs) await queue.deliver(job);
    for (const { id } of runs) expect(await cloner.getRun(id)).toMatchObject({ status: 'succeeded', counts });

    const local = new Cloner({ sequelize: db.sequelize, audit: true });
    const { id } = await local.enqueue(course, { omit });
    await local.close();
    expect(await local.getRun(id)).toMatchObject({ status: 'succeeded', counts });
  });
}, 'any one database');

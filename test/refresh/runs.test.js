const { DataTypes } = require('sequelize');
const { Cloner, cloneable } = require('sequelize-cloner');
const { storedTables } = require('../engine/support/stored');
const { failure } = require('../rules/support');
const { eachDialect } = require('../support/databases');
const { interceptSql, isCommit } = require('../support/intercept');
const { startLog } = require('../undo/support');
const { refresh } = require('./support');

const { DATE, INTEGER, STRING } = DataTypes;
const NOTHING = { added: {}, updated: {}, deleted: {}, conflicts: [] };

/** Course 1 has the lessons 1 and 2 and the note 1. Its tracked copy is course 2, with the lessons 3 and 4. */
async function openCourses(sequelize, { relations = ['lessons'], options } = {}) {
  const attributes = () => ({ name: STRING, text: STRING, tenant: INTEGER, createdAt: DATE(3), updatedAt: DATE(3) });
  const [Course, Lesson, Note] = ['Course', 'Lesson', 'Note'].map((name) =>
    sequelize.define(name, attributes(), { freezeTableName: true, paranoid: name === 'Course' }),
  );
  Course.hasMany(Lesson, { as: 'lessons', foreignKey: 'courseId', onDelete: 'CASCADE' });
  Course.hasMany(Note, { as: 'notes', foreignKey: 'courseId', onDelete: 'CASCADE' });
  cloneable(Course, { relations });
  const cloner = await startLog(sequelize);
  const course = await Course.create({ name: 'Knots', tenant: 1 });
  await Lesson.bulkCreate(['Reef', 'Bowline'].map((name) => ({ name, courseId: 1, tenant: 1 })));
  await Note.create({ name: 'Bring rope', courseId: 1, tenant: 1 });
  const { clone, runId } = await cloner.duplicate(course, { track: true, ...options });
  const edit = (id, values) => Lesson.update(values, { where: { id } });
  const names = async () => (await Lesson.findAll({ where: { courseId: 2 }, order: ['id'] })).map(({ name }) => name);
  return { cloner, Course, Lesson, Note, course, clone, runId, edit, names };
}

const codeOf = async (promise) => (await failure(promise)).code;

eachDialect((db) => {
  test('a refresh is a logged run that fires an event, and neither it nor the copy can be undone afterwards', async () => {
    const { cloner, Course, Lesson, Note, course, clone, runId, edit, names } = await openCourses(db.sequelize);
    const before = await storedTables(db.sequelize);
    expect((await cloner.previewRefresh(clone)).warnings).toEqual([]);
    expect(await refresh(cloner, clone)).toMatchObject({ ...NOTHING, warnings: [] });
    expect(await storedTables(db.sequelize)).toEqual(before);
    expect((await cloner.previewUndo(runId)).blockers).toEqual([]);

    await edit(1, { name: 'Reef knot' });
    await Lesson.destroy({ where: { id: 2 } });
    const hitch = await Lesson.create({ name: 'Hitch', courseId: 1 });
    const [heard, other] = [jest.fn(), jest.fn()];
    cloner.on('refreshed', Course, heard).on('refreshed', Note, other);
    const preview = await cloner.previewRefresh(clone);
    expect(preview.warnings).toMatchObject([{ code: 'irreversible' }]);
    expect(preview.changes.toSorted((a, b) => a.action.localeCompare(b.action))).toMatchObject([
      { action: 'add', model: 'Lesson', key: null, sourceKey: hitch.id, isConflict: false },
      { action: 'delete', model: 'Lesson', key: 4, sourceKey: 2 },
      { action: 'update', key: 3, sourceKey: 1, attribute: 'name', from: 'Reef', to: 'Reef knot' },
    ]);
    const { rows, preview: hiding } = await cloner.rowsOfRefresh(clone, { hidden: { Lesson: ['name'] } });
    expect(JSON.stringify(hiding)).not.toContain('Reef');
    expect(rows).toEqual({
      read: new Map(Object.entries({ Course: [1], Lesson: [1, hitch.id] })),
      added: new Map([['Lesson', [hitch.id]]]),
      updated: new Map([['Lesson', { keys: [3], attributes: new Set(['name']) }]]),
      deleted: new Map([['Lesson', [4]]]),
    });

    const actor = { id: 7 };
    const result = await refresh(cloner, clone, { actor, context: 'why' });
    const counts = { added: { Lesson: 1 }, updated: { Lesson: 1 }, deleted: { Lesson: 1 }, conflicts: [] };
    expect([result, await names()]).toMatchObject([counts, ['Reef knot', 'Hitch']]);
    expect(heard.mock.calls).toMatchObject([[{ id: 2 }, { ...counts, actor, context: 'why', runId: result.runId }]]);
    expect(other).not.toHaveBeenCalled();
    const { added, ...logged } = counts;
    expect((await cloner.history())[0]).toMatchObject({
      ...logged,
      id: result.runId,
      status: 'succeeded',
      refreshes: { key: 2, runId },
      model: 'Course',
      sourceKey: 1,
      cloneKey: 2,
      counts: added,
    });
    expect(await cloner.copiesOf(course)).toEqual([{ model: 'Course', key: 2, runId }]);
    expect(await cloner.copiesOf(hitch)).toMatchObject([{ runId: result.runId }]);
    for (const id of [runId, result.runId]) {
      const error = await failure(cloner.undo(id, { force: true }));
      expect(error).toMatchObject({ code: 'not_undoable', message: expect.stringContaining('refresh') });
    }

    await cloner.prune({ olderThanMs: 0 });
    expect(await refresh(cloner, clone)).toMatchObject(NOTHING);
    await edit(hitch.id, { name: 'Clove hitch' });
    await refresh(cloner, clone);
    expect(await names()).toEqual(['Reef knot', 'Clove hitch']);
  });

  test('a fingerprint covers what would be written, and still holds when conflicts are then resolved', async () => {
    const { cloner, Course, Lesson, clone, edit, names } = await openCourses(db.sequelize);
    await edit([1, 2], { name: 'Source' });
    await edit([3, 4], { name: 'Copy' });
    const extra = await Lesson.create({ name: 'Hitch', courseId: 1 });
    const isStaleAfter = async (change) => {
      const { fingerprint } = await cloner.previewRefresh(clone);
      await change();
      return (await cloner.previewRefresh(clone, { fingerprint })).blockers[0]?.code === 'stale_preview';
    };
    expect(await isStaleAfter(() => Course.update({ text: 'Ours' }, { where: { id: 2 } }))).toBe(false);
    expect(await isStaleAfter(() => edit(1, { name: 'Source 2' }))).toBe(true);
    expect(await isStaleAfter(() => edit(3, { name: 'Copy 2' }))).toBe(true);
    expect(await isStaleAfter(() => edit(extra.id, { text: 'More' }))).toBe(true);
    expect(await codeOf(cloner.refresh(clone, { fingerprint: 'r1.0' }))).toBe('stale_preview');

    const { fingerprint, conflicts } = await cloner.previewRefresh(clone);
    expect(conflicts).toEqual([3, 4].map((key) => ({ model: 'Lesson', key, attribute: 'name', reason: 'changed' })));
    const choices = [
      { ...conflicts[0], key: '3', take: 'source' },
      { model: 'Lesson', key: 99, attribute: 'name', take: 'copy' },
    ];
    expect(await cloner.refresh(clone, { fingerprint, conflicts: choices })).toMatchObject({
      conflicts: [conflicts[1]],
      warnings: [{ code: 'ignored_rule', model: 'Lesson', key: 99 }],
    });
    expect(await names()).toEqual(['Source 2', 'Copy', 'Hitch']);
    expect(await refresh(cloner, clone, { conflicts: 'copy' })).toMatchObject(NOTHING);
    expect(await refresh(cloner, clone, { conflicts: 'source' })).toMatchObject(NOTHING);
    await edit(2, { name: 'Source 3' });
    expect((await refresh(cloner, clone)).conflicts).toEqual([conflicts[1]]);
  });

  test('a source that is gone or outside the scope never empties the copy', async () => {
    const { cloner, Course, course, clone, edit, names } = await openCourses(db.sequelize);
    const scope = { Course: { tenant: 1 }, Lesson: { tenant: 1 } };
    const codes = () =>
      Promise.all(['previewRefresh', 'refresh'].map((name) => codeOf(cloner[name](clone, { scope }))));
    for (const id of [1, 3]) {
      await edit(id, { tenant: 2 });
      expect(await codeOf(cloner.refresh(clone, { scope }))).toBe('forbidden');
      await edit(id, { tenant: 1 });
    }
    await edit(1, { tenant: 2, courseId: null });
    expect((await cloner.previewRefresh(clone, { scope })).deleted).toEqual({ Lesson: 1 });
    for (const id of [1, 2]) {
      await Course.update({ tenant: 2 }, { where: { id } });
      expect(await codes()).toEqual(['not_found', 'not_found']);
      await Course.update({ tenant: 1 }, { where: { id } });
    }
    for (const force of [false, true]) {
      await course.destroy({ force });
      expect(await codes()).toEqual(['not_found', 'not_found']);
    }
    expect(await names()).toEqual(['Reef', 'Bowline']);
  });

  test('a row that has reused a tracked key is not taken for the tracked one, on either side', async () => {
    const { cloner, Course, Lesson, clone, edit, names } = await openCourses(db.sequelize);
    const createdAt = new Date(Date.now() + 50);
    await Lesson.destroy({ where: { id: [2, 3] } });
    await Lesson.create({ id: 2, name: 'Hitch', courseId: 1, createdAt });
    await Lesson.create({ id: 3, name: 'Reef', courseId: null, createdAt });
    await edit(1, { name: 'Reef knot' });
    expect(await refresh(cloner, clone)).toMatchObject({ ...NOTHING, added: { Lesson: 1 }, deleted: { Lesson: 1 } });
    expect([await names(), (await Lesson.findByPk(3)).name]).toEqual([['Hitch'], 'Reef']);
    expect(await refresh(cloner, clone)).toMatchObject(NOTHING);

    await Course.destroy({ where: { id: 1 }, force: true });
    await Course.create({ id: 1, name: 'Other', createdAt });
    expect(await codeOf(cloner.refresh(clone))).toBe('not_found');
    await Course.destroy({ where: { id: 2 }, force: true });
    expect(await codeOf(cloner.refresh(await Course.create({ id: 2, createdAt })))).toBe('not_tracked');
  });

  test('new relations and columns are taken over, and those that are gone delete nothing', async () => {
    const { sequelize } = db;
    const { cloner, Course, Lesson, clone, names } = await openCourses(sequelize);
    const [queries, run] = [sequelize.getQueryInterface(), (sql) => sequelize.query(sql.replace('T', table))];
    const table = queries.quoteIdentifier('Lesson');
    cloneable(Course, { relations: { lessons: false, notes: true } });
    expect(await refresh(cloner, clone)).toMatchObject({
      ...NOTHING,
      added: { Note: 1 },
      warnings: [{ code: 'left_out', model: 'Lesson', count: 2 }],
    });
    cloneable(Course, { relations: { lessons: true, notes: true } });
    expect(await refresh(cloner, clone)).toMatchObject({ ...NOTHING, warnings: [] });

    await queries.addColumn('Lesson', 'level', { type: INTEGER, allowNull: false, defaultValue: 1 });
    await queries.addColumn('Lesson', 'room', STRING);
    await run(`update T set level = 3, room = 'A' where id in (1, 2)`);
    await run(`update T set level = 2 where id = 4`);
    await run('alter table T drop column text');
    Lesson.removeAttribute('text');
    const conflicts = [{ model: 'Lesson', key: 4, attribute: 'level', reason: 'changed' }];
    const warnings = [{ code: 'left_out', model: 'Lesson', attribute: 'text' }];
    expect(await refresh(cloner, clone)).toMatchObject({ ...NOTHING, updated: { Lesson: 2 }, conflicts, warnings });
    expect(await refresh(cloner, clone)).toMatchObject({ ...NOTHING, conflicts });
    const [rows] = await run('select level, room from T where id in (3, 4) order by id');
    expect([[...rows], await names()]).toEqual([[3, 2].map((level) => ({ level, room: 'A' })), ['Reef', 'Bowline']]);
  });

  test('a repeat under an idempotency key, and refreshes at the same time, do the work once', async () => {
    const { cloner, Lesson, clone, names } = await openCourses(db.sequelize);
    await Lesson.create({ name: 'Hitch', courseId: 1 });
    const results = await Promise.all([1, 2, 3].map(() => cloner.refresh(clone)));
    expect(results.map(({ added }) => added.Lesson ?? 0).sort()).toEqual([0, 0, 1]);

    await Lesson.create({ name: 'Splice', courseId: 1 });
    const first = await cloner.refresh(clone, { idempotencyKey: 'k' });
    await Lesson.create({ name: 'Bend', courseId: 1 });
    expect(await cloner.refresh(clone, { idempotencyKey: 'k' })).toEqual({ ...first, replayed: true });
    expect(await codeOf(cloner.refresh(clone, { idempotencyKey: 'k', conflicts: 'copy' }))).toBe(
      'idempotency_mismatch',
    );
    expect(await names()).toEqual(['Reef', 'Bowline', 'Hitch', 'Splice']);
  });

  test('a refresh that is cancelled or rolled back changes nothing, and one whose commit goes unanswered succeeds', async () => {
    const { cloner, clone, edit, names } = await openCourses(db.sequelize);
    await edit(1, { name: 'Reef knot' });
    const heard = jest.fn();
    cloner.on('refreshed', heard);
    const stop = new AbortController();
    const onProgress = ({ phase }) => phase === 'committing' && stop.abort();
    const aborted = { code: 'aborted', message: expect.stringContaining('refresh') };
    expect(await failure(cloner.refresh(clone, { signal: stop.signal, onProgress }))).toMatchObject(aborted);
    expect((await cloner.history())[0]).toMatchObject({ status: 'failed', error: aborted, refreshes: { key: 2 } });
    const transaction = await db.sequelize.transaction();
    expect((await cloner.refresh(clone, { transaction })).updated).toEqual({ Lesson: 1 });
    await transaction.rollback();
    expect([await names(), heard.mock.calls]).toEqual([['Reef', 'Bowline'], []]);

    let isArmed = false;
    interceptSql(db.sequelize, async (sql, run) => {
      const result = await run();
      if (!isArmed || !isCommit(sql)) return result;
      isArmed = false;
      throw new Error('The connection was lost');
    });
    const result = await cloner.refresh(clone, { onProgress: ({ phase }) => (isArmed = phase === 'committing') });
    expect([result.updated, await names(), heard.mock.calls.length]).toEqual([
      { Lesson: 1 },
      ['Reef knot', 'Bowline'],
      1,
    ]);
  });
});

eachDialect((db) => {
  test('an edit of the copy that commits while the refresh runs is kept', async () => {
    const { cloner, Lesson, clone, edit, names } = await openCourses(db.sequelize);
    await edit(1, { name: 'Reef knot' });
    await Lesson.destroy({ where: { id: 2 } });
    let editing;
    interceptSql(db.sequelize, async (sql, run) => {
      if (!editing && /\WLesson\W.*FOR UPDATE/s.test(sql)) await (editing = edit([3, 4], { name: 'Ours' }));
      return run();
    });
    const { conflicts } = await cloner.refresh(clone);
    expect([conflicts.map(({ reason }) => reason).sort(), await names()]).toEqual([
      ['changed', 'edited'],
      ['Ours', 'Ours'],
    ]);
  });
}, 'a server');

eachDialect((db) => {
  test('rows that row security may hide are not taken for lost', async () => {
    const { sequelize } = db;
    const { cloner, clone, names } = await openCourses(sequelize);
    for (const id of [1, 3]) {
      const transaction = await sequelize.transaction();
      try {
        await sequelize.query(
          `CREATE ROLE refresher_${process.pid}; GRANT ALL ON ALL TABLES IN SCHEMA public TO refresher_${process.pid};
           ALTER TABLE "Lesson" ENABLE ROW LEVEL SECURITY; CREATE POLICY few ON "Lesson" USING (id <> ${id});
           SET LOCAL ROLE refresher_${process.pid}`,
          { transaction },
        );
        const error = await failure(cloner.refresh(clone, { transaction }));
        expect(error).toMatchObject({ code: 'forbidden', message: expect.stringContaining('row security') });
      } finally {
        await transaction.rollback();
      }
    }
    expect(await names()).toEqual(['Reef', 'Bowline']);
  });
}, 'postgres');

eachDialect((db) => {
  test('a call that is wrong says what to do', async () => {
    const { cloner, course, clone } = await openCourses(db.sequelize);
    expect(await failure(cloner.refresh(course))).toMatchObject({ code: 'not_tracked', model: 'Course', key: 1 });
    for (const [options, words] of [
      [{ from: 'v2.zip' }, 'takes no "from"'],
      [{ conflict: 'copy' }, 'Did you mean "conflicts"'],
      [{ conflicts: 'mine' }, '"source", "copy", or a list'],
      [{ conflicts: [{ model: 'Lesson', key: 3 }] }, 'has no "take"'],
      [{ conflicts: [null] }, 'an item of "conflicts"'],
    ]) {
      const error = await failure(cloner.previewRefresh(clone, options));
      expect(error).toMatchObject({ code: 'invalid_rules', message: expect.stringContaining(words) });
    }
    await expect(new Cloner({ sequelize: db.sequelize }).refresh(clone)).rejects.toThrow('needs the audit log');
    expect(await cloner.history()).toHaveLength(1);
  });

  test('without createdAt, a row of another record that has reused a key is left alone, with the rows below it', async () => {
    const { sequelize } = db;
    const [Shelf, Book, Page] = ['Shelf', 'Book', 'Page'].map((name) =>
      sequelize.define(name, { id: { type: INTEGER, primaryKey: true }, text: STRING }, { timestamps: false }),
    );
    Shelf.hasMany(Book, { as: 'books', foreignKey: 'shelfId' });
    Book.hasMany(Page, { as: 'pages', foreignKey: 'bookId', onDelete: 'CASCADE' });
    cloneable(Shelf, { relations: { books: { relations: ['pages'] } } });
    const cloner = await startLog(sequelize);
    const [shelf] = await Shelf.bulkCreate([{ id: 1 }, { id: 2 }]);
    const fill = (id, shelfId) => Book.create({ id, shelfId }).then(() => Page.create({ id, bookId: id }));
    await fill(1, 1);
    const { clone } = await cloner.duplicate(shelf, { track: true });
    await Book.destroy({ where: { id: 2, shelfId: clone.id } });
    await fill(2, 2);
    for (const model of [Book, Page]) await model.update({ text: 'New' }, { where: { id: 1 } });
    expect(await refresh(cloner, clone)).toMatchObject(NOTHING);
    await Book.destroy({ where: { id: 1 } });
    expect(await refresh(cloner, clone, { conflicts: 'source' })).toMatchObject(NOTHING);
    expect([await Book.count({ where: { text: null } }), await Page.count({ where: { text: null } })]).toEqual([1, 1]);
  });

  test('the stored call outlives an attribute that it names, a row that it omits and the parent that it chose', async () => {
    const { cloner, Course, Lesson, Note, course, edit } = await openCourses(db.sequelize);
    const { clone } = await cloner.duplicate(course, { track: true, except: ['text'], omit: { Lesson: [2] } });
    await Lesson.destroy({ where: { id: 2 } });
    await edit(1, { name: 'Reef knot' });
    Course.removeAttribute('text');
    expect(await refresh(cloner, clone)).toMatchObject({
      updated: { Lesson: 1 },
      warnings: [{ code: 'ignored_rule' }],
    });
    cloneable(Course, { except: ['nmae'] });
    expect(await codeOf(cloner.refresh(clone))).toBe('invalid_rules');

    cloneable(Course, { relations: ['notes'] });
    cloneable(Note, {});
    const [note, first] = [await Note.findByPk(1), await Course.create({ name: 'Sails' })];
    const { clone: moved } = await cloner.duplicate(note, { track: true, under: first });
    await moved.update({ courseId: clone.id });
    await first.destroy({ force: true });
    await note.update({ text: 'Two metres' });
    await refresh(cloner, moved);
    expect(await moved.reload()).toMatchObject({ text: 'Two metres', courseId: clone.id });
  });

  test('the rows of a renamed model are not copied again, and a link is listed for checks by its own key', async () => {
    const { sequelize } = db;
    const [Post, Tag] = ['Post', 'Tag'].map((name) => sequelize.define(name, { name: STRING }));
    const define = (name) =>
      sequelize.define(name, { id: { type: INTEGER, primaryKey: true, autoIncrement: true } }, { tableName: 'links' });
    Post.belongsToMany(Tag, { as: 'tags', through: define('Link') });
    cloneable(Post, { relations: ['tags'] });
    const cloner = await startLog(sequelize);
    const post = await Post.create({});
    await post.setTags(await Tag.bulkCreate([{}, {}]));
    const { clone } = await cloner.duplicate(post, { track: true });
    await post.removeTag(2);
    expect((await cloner.rowsOfRefresh(clone, {})).rows.deleted).toEqual(new Map([['Link', [4]]]));

    const Renamed = sequelize.define('Post', { name: STRING });
    sequelize.modelManager.removeModel(sequelize.models.Link);
    Renamed.belongsToMany(Tag, { as: 'tags', through: define('Tagging') });
    cloneable(Renamed, { relations: ['tags'] });
    const { blockers } = await cloner.previewRefresh(await Renamed.findByPk(clone.id));
    expect(blockers).toMatchObject([{ code: 'not_tracked', model: 'Link' }]);
  });

  test('rows of classes that share a table are checked as their own class', async () => {
    const { sequelize } = db;
    const Unit = sequelize.define('Unit', { name: STRING });
    const attributes = { type: STRING, name: STRING, tenant: INTEGER };
    const Item = sequelize.define('Item', attributes, { tableName: 'items' });
    const [Video, Quiz] = ['Video', 'Quiz'].map((name) => {
      const model = class extends Item {}.init(attributes, { sequelize, modelName: name, tableName: 'items' });
      Unit.hasMany(model, { as: name, foreignKey: 'unitId', scope: { type: name } });
      return model;
    });
    Unit.hasMany(Item, { as: 'items', foreignKey: 'unitId' });
    cloneable(Item, { typeColumn: 'type' });
    cloneable(Unit, { relations: ['Video', 'Quiz'] });
    const cloner = await startLog(sequelize);
    const unit = await Unit.create({});
    await Item.bulkCreate(['Video', 'Quiz'].map((type) => ({ type, unitId: 1, tenant: 1 })));
    const { clone } = await cloner.duplicate(unit, { track: true });
    await Video.update({ name: 'New' }, { where: { id: 1 } });
    await Quiz.destroy({ where: { id: 2 } });
    const { updated, deleted } = (await cloner.rowsOfRefresh(clone, {})).rows;
    expect([[...updated.keys()], [...deleted]]).toEqual([['Video'], [['Quiz', [4]]]]);
    await Quiz.update({ tenant: 2 }, { where: { id: 4 } });
    expect(await codeOf(cloner.refresh(clone, { scope: { Quiz: { tenant: 1 } } }))).toBe('forbidden');
  });

  test('a listener that fails is only a warning', async () => {
    const { cloner, clone } = await openCourses(db.sequelize);
    cloner.on('refreshed', () => Promise.reject(new Error('No mail')));
    expect((await cloner.refresh(clone)).warnings).toMatchObject([{ code: 'listener_failed' }]);
  });
}, 'any one database');

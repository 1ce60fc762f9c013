const { readdirSync, readFileSync } = require('node:fs');
const { join } = require('node:path');
const { DataTypes, Op } = require('sequelize');
const { cloneable, Cloner } = require('sequelize-cloner');
const { handQueue } = require('../support/hand-queue');
const { onEachDialect, onSqlite, openCloner, openSchool, serve } = require('./support/site');
const { WAYS, openSeededTenants, sendDelete } = require('./support/tenants');

const statuses = (answers) => answers.map(({ status }) => status);

onEachDialect((db) => {
  test('under a scope, the other tenant’s rows don’t exist, and its attribute is filled in', async () => {
    const { two, Course, CourseTag } = await openSeededTenants(db, 'scope');
    for (const page of ['', '/edit', '/delete', '/duplicate', '/related/lessons', '/files/cover/0']) {
      expect([page, (await two.get(`/models/Course/1${page}`)).status]).toEqual([page, 404]);
    }
    expect((await two.get('/')).texts('.tile').slice(0, 2)).toEqual(['Teachers 1', 'Courses 1']);
    for (const path of ['new', '2/edit', '2/duplicate']) {
      expect((await two.get(`/models/Course/${path}`)).$('[name="value.tenantId"]')).toHaveLength(0);
    }

    await (await two.form('/models/Course/new')).fill({ name: 'New', tenantId: 1 }).add('link.tags', 1).submit();
    await (await two.form('/models/Course/2/edit')).fill({ name: 'Edited', tenantId: 1 }).submit();
    expect((await two.api('/models/Course/2/duplicate', { set: { tenantId: 1 } })).status).toBe(400);
    for (const Model of [Course, CourseTag]) {
      expect((await Model.findAll()).map(({ tenantId }) => tenantId).sort()).toEqual([1, 2, 2]);
    }
  });

  test('a write whose result would lie outside the scope is refused, whatever puts it there', async () => {
    const scope = (_actor, model) => (model.name === 'Course' ? { tenantId: { [Op.in]: [2, 3] } } : undefined);
    const { two, Course } = await openSeededTenants(db, 'scope', { scope });
    Course.beforeSave((course) => void (course.name === 'Moved' && course.set('tenantId', 1)));
    const answers = [
      await (await two.form('/models/Course/new')).fill({ name: 'New', tenantId: 1 }).send(),
      await (await two.form('/models/Course/2/edit')).fill({ tenantId: 1 }).send(),
      await (await two.form('/models/Course/2/edit')).fill({ name: 'Moved' }).send(),
      await two.api('/models/Course/2/duplicate', { set: { tenantId: 1 } }),
      await two.api('/models/Course/2/duplicate', { set: { tenantId: 3 } }),
    ];
    expect(statuses(answers)).toEqual([403, 403, 403, 403, 201]);
    expect(answers[2].$('[name="value.name"]').val()).toBe('Moved');
    expect((await Course.findAll({ order: ['id'] })).map(({ tenantId }) => tenantId)).toEqual([1, 2, 3]);
  });

  test('a copy that reaches a row outside the scope is blocked, in the background too, and names no row', async () => {
    const [queue, worker] = [handQueue(), handQueue()];
    const { two, Lesson, Course, storage } = await openSeededTenants(db, 'scope', { backgroundRows: 1, queue });
    await new Cloner({ sequelize: db.sequelize, storage, audit: true, queue: worker }).work();
    const queued = [await two.api('/models/Course/2/duplicate'), await two.api('/models/Course/2/duplicate')];
    await worker.deliver(queue.jobs[0]);
    await Lesson.update({ courseId: 2 }, { where: { id: 1 } });
    await worker.deliver(queue.jobs[1]);
    const runs = await Promise.all(queued.map(({ body }) => two.get(`/api/clones/${body.id}`)));
    expect(runs.map(({ body }) => [body.status, body.error?.code, body.error?.key])).toEqual([
      ['succeeded', undefined, undefined],
      ['failed', 'forbidden', undefined],
    ]);

    const answers = [await two.api('/models/Course/2/duplicate'), await two.get('/models/Course/2/duplicate')];
    expect([...statuses(answers), await Course.count()]).toEqual([403, 200, 3]);
    expect(answers[1].$('#confirm-button')).toHaveLength(0);
    const preview = await two.api('/models/Course/2/preview');
    for (const { text } of [...answers, preview]) expect(text).not.toContain('ALPHA');
    expect(preview.body.counts.Lesson ?? 0).toBeLessThan(2);
  });

  test.each(WAYS)('divided by %s, a key of any kind can’t be pointed at the other tenant’s row', async (way) => {
    const { two, errors, Course, Comment } = await openSeededTenants(db, way);
    await Comment.update({ subjectType: 'other', subjectId: '1' }, { where: { id: 2 } });
    const sets = (id) => [
      ...['teacherId', 'nextId', 'mentorId', 'examinerId'].map((key) => ['Course', { [key]: id }]),
      ['Course', { menu: [{ lessonId: 2 }, { lessonId: id }] }],
      ['Comment', { subjectType: 'lesson', subjectId: `${id}` }],
    ];
    async function send([model, set]) {
      const typed = Object.entries(set).map(([name, value]) => [name, value.map ? JSON.stringify(value) : value]);
      const fill = async (page) => (await two.form(`/models/${model}/${page}`)).fill(Object.fromEntries(typed)).send();
      const copy = await two.api(`/models/${model}/2/duplicate`, { set });
      return [set, ...statuses([copy, await fill('2/duplicate'), await fill('new'), await fill('2/edit')])];
    }
    // The last two change only the type, and name a type that nothing declares.
    const others = [
      ...sets(1),
      ['Comment', { subjectType: 'course' }],
      ['Comment', { subjectType: 'x', subjectId: '2' }],
    ];
    for (const entry of others) {
      const blank = entry[1].subjectType === 'course' ? 303 : 422;
      expect(await send(entry)).toEqual([entry[1], 422, 422, blank, 422]);
    }
    expect(await Course.count()).toBe(2);
    for (const entry of sets(2).slice(1)) expect(await send(entry)).toEqual([entry[1], 201, 303, 303, 303]);
    expect(errors).toEqual([]);
  });

  test.each(WAYS)('divided by %s, no deletion reaches the other tenant’s rows', async (way) => {
    const { two, Course, Lesson, Teacher, CourseTag } = await openSeededTenants(db, way);
    const refusal = async (path) => {
      const { status, texts } = await sendDelete(two, `/models/${path}`);
      return [status, texts?.('.notice p')[0]];
    };
    const refused = (deed) => [403, `That would ${deed} too, which you may not do.`];
    expect(await refusal('Tag/1')).toEqual(refused('delete course tags'));

    for (const [Model, key, path, deed] of [
      [Lesson, 'courseId', 'Course/2', 'delete lessons'],
      [Lesson, 'authorId', 'Teacher/2', 'delete lessons'],
      [Course, 'examinerId', 'Teacher/2', 'change courses'],
    ]) {
      await Model.update({ [key]: 2 }, { where: { id: 1 } });
      expect([key, await refusal(path)]).toEqual([key, refused(deed)]);
      await Model.update({ [key]: 1 }, { where: { id: 1 } });
    }

    await Lesson.update({ authorId: 2 }, { where: { id: 2 } });
    await Course.update({ mentorId: 2 }, { where: { id: 2 } });
    const page = await two.get('/models/Teacher/2/delete');
    expect(page.texts('.facts div').sort()).toEqual([
      'Courses (mentor) 1Not deleted',
      'Courses (teacher) 1Kept, and no longer linked',
      'Lessons 1Deleted too',
    ]);
    await two.formOn(page).submit();
    expect([await Teacher.count(), await Lesson.count(), await CourseTag.count()]).toEqual([1, 1, 2]);
  });

  test('a scope may be any condition, and its text stays text', async () => {
    const Note = db.sequelize.define('Note', { name: DataTypes.STRING, team: DataTypes.STRING });
    const cloner = await openCloner(db.sequelize);
    await Note.bulkCreate(["O'Brien\\", 'b', 'c'].map((team) => ({ name: `Of ${team}`, team })));
    const scopes = {
      text: { team: "O'Brien\\" },
      sql: db.sequelize.literal("team = 'b' OR team = 'c'"),
      nothing: null,
      unset: { team: undefined },
    };
    const { as, errors } = await serve(cloner, { models: [Note], scope: ({ id }) => scopes[id] });
    await (await as('text').form('/models/Note/new')).fill({ name: 'New' }).submit();
    expect((await as('text').get('/models/Note')).texts('tbody th')).toEqual(['New', "Of O'Brien\\"]);
    expect((await as('sql').get('/models/Note?q=c')).texts('tbody th')).toEqual(['Of c']);
    expect((await as('sql').get('/models/Note/1')).status).toBe(404);
    expect(statuses([await as('nothing').get('/models/Note'), await as('unset').get('/models/Note')])).toEqual([
      500, 500,
    ]);
    expect(errors[0].message).toBe('`scope` must give a condition or undefined, but gave null for Note.');
  });
});

onSqlite((db) => {
  test.each(WAYS)('divided by %s, the other tenant’s link can’t be removed, whatever it links', async (way) => {
    const { two, CourseTag } = await openSeededTenants(db, way);
    await CourseTag.update({ tenantId: 1 }, { where: { courseId: 2 } });
    const { status } = await (
      await two.form('/models/Course/2/edit')
    )
      .without('link.tags')
      .set('linked.tags', 1)
      .send();
    expect([status, await CourseTag.count()]).toEqual([way === 'scope' ? 303 : 422, 2]);
  });

  test.each(WAYS)('divided by %s, a run is seen by its copy, and then by its scope or its actor', async (way) => {
    const { one, two, as, Course } = await openSeededTenants(db, way);
    const { id, cloneKey } = (await one.api('/models/Course/1/duplicate')).body;
    const whoSees = async () => {
      const clients = [one, as('1b'), two];
      const pages = await Promise.all(clients.map((client) => client.get(`/clones/${id}`)));
      const lists = await Promise.all(clients.map((client) => client.get('/clones.csv')));
      expect(lists.map(({ text }) => (text.includes(id) ? 200 : 404))).toEqual(statuses(pages));
      return statuses(pages);
    };
    await Course.destroy({ where: { id: 1 } });
    expect(await whoSees()).toEqual([200, 200, 404]);
    await Course.destroy({ where: { id: cloneKey } });
    expect(await whoSees()).toEqual([200, way === 'scope' ? 200 : 404, 404]);
    await Course.create({ id: 1, tenantId: 2, createdAt: new Date(Date.now() + 60_000) });
    expect((await whoSees())[2]).toBe(404);
  });

  test('one person in two tenants doesn’t take their runs along', async () => {
    const authenticate = (req) => ({ id: 'same', tenantId: Number(req.headers['x-user'][0]) });
    const scope = ({ tenantId }, model) => (model.name === 'Comment' ? { tenantId: [tenantId, 3] } : undefined);
    const { one, two, Comment } = await openSeededTenants(db, 'scope', { authenticate, scope });
    await Comment.update({ tenantId: 3 }, { where: { id: 1 } });
    const send = (client) =>
      client.api('/models/Comment/1/duplicate', { set: { tenantId: 1 } }, { 'Idempotency-Key': 'k' });
    const { id } = (await send(one)).body;
    expect(statuses([await one.get(`/clones/${id}`), await two.get(`/clones/${id}`), await send(two)])).toEqual([
      200, 404, 409,
    ]);
  });

  test('a run’s page names no file of a row that a hook hides', async () => {
    const { client, Lesson } = await openSchool(db);
    const { id } = (await client.api('/models/Course/1/duplicate')).body;
    const names = async () => (await client.get(`/clones/${id}`)).words.match(/pottery\.png|clay\.txt/g);
    expect(await names()).toEqual(['pottery.png', 'clay.txt']);
    Lesson.beforeFind((options) => void (options.where = { ...options.where, handout: null }));
    expect(await names()).toEqual(['pottery.png']);
  });

  test('a hook that hides rows holds for counts too, also without one for counting', async () => {
    const { client, Lesson } = await openSchool(db);
    db.sequelize.beforeFind(function hide(options) {
      if (this.name === Lesson.name) options.where.sectionId = 2;
    });
    expect((await client.get('/')).texts('.tile')).toContain('Lessons 1');
  });

  const isOwn = (record) => record?.title !== 'Weaving';
  const plain = (_actor, _action, _model, record) => isOwn(record);
  test.each([
    ['a default', (_actor, _action, _model, record = null) => isOwn(record)],
    ['an earlier default', (_actor, _action, _model = String(1), record) => isOwn(record)],
    ['a rest parameter', (_actor, ...args) => isOwn(args[2])],
    // prettier-ignore
    ['"arguments"', function (_actor) { return isOwn(arguments[3]); }],
    ['a bound function', ((_first, _actor, ...args) => plain(_actor, ...args)).bind(null, 1)],
  ])(
    'an authorize that gets the record through %s is asked about each row that is counted',
    async (_way, authorize) => {
      const { client } = await openSchool(db, { admin: { authorize } });
      expect((await client.get('/')).texts('.tile')[0]).toBe('Courses 1');
    },
  );

  test('an authorize that can’t see records leaves counting to SQL', async () => {
    const { client, Tag } = await openSchool(db, {
      admin: { authorize: async ({ id }, _action, _model) => id === 'ed' },
    });
    await Tag.bulkCreate(Array.from({ length: 600 }, () => ({ name: 'Tag' })));
    expect((await client.get('/')).texts('.tile')).toContain('Tags 603');
  });

  test('a run is found behind thousands of the other tenant’s, and an actor’s own behind any number', async () => {
    const { one, two, as } = await openSeededTenants(db, 'scope');
    const { id } = (await one.api('/models/Course/1/duplicate')).body;
    const other = (await two.api('/models/Course/2/duplicate')).body.id;
    const repeat = (from, to) =>
      db.sequelize.query(
        `WITH RECURSIVE n(i) AS (SELECT ${from} UNION ALL SELECT i + 1 FROM n WHERE i < ${to})
         INSERT INTO sequelize_cloner_runs (id, status, model, source_key, actor_id, owner, created_at, alive_at, finished_at, details)
         SELECT printf('f%031x', i), status, model, source_key, actor_id, owner, created_at, alive_at, finished_at, details
         FROM n, sequelize_cloner_runs WHERE id = '${other}'`,
      );
    const finds = async (client, path) => (await client.get(path)).text.includes(id);
    await repeat(1, 2100);
    expect([await finds(one, '/'), await finds(as('1b'), '/'), await finds(as('1b'), '/clones')]).toEqual([
      true,
      true,
      true,
    ]);
    await repeat(2101, 11_000);
    expect(await finds(one, '/')).toBe(true);
    const log = await as('1b').get('/clones');
    expect(log.words).not.toContain('Nothing has been duplicated yet');
    expect((await as('1b').open(log.link('Older'))).text).toContain(id);
  });

  test('a polymorphic key that only a belongsTo declares is checked by the name of its type', async () => {
    const name = DataTypes.STRING;
    const [Post, Video] = ['Post', 'Video'].map((model) => db.sequelize.define(model, { name }));
    const Like = db.sequelize.define('Like', { ownerType: name, ownerId: DataTypes.INTEGER });
    for (const Owner of [Post, Video]) Like.belongsTo(Owner, { foreignKey: 'ownerId', constraints: false });
    cloneable(Like, {});
    const scope = (_actor, model) => (model === Like ? undefined : { name: 'mine' });
    const { client } = await serve(await openCloner(db.sequelize), { models: [Post, Video, Like], scope });
    await Promise.all([Post.create({ name: 'mine' }), Video.create({ name: 'theirs' }), Like.create({})]);
    const send = (ownerType) => client.api('/models/Like/1/duplicate', { set: { ownerType, ownerId: 1 } });
    expect(statuses([await send('post'), await send('Video'), await send('clip'), await send(null)])).toEqual([
      201, 422, 422, 422,
    ]);
  });
});

test('only the folder that decides what an actor may see reads rows for a page', () => {
  const folder = join(__dirname, '..', '..', 'src', 'admin');
  const readers = readdirSync(folder, { recursive: true })
    .filter((file) => file.endsWith('.ts'))
    .filter((file) => /\b(findRows|count(All)?Rows|existingIds)\(/.test(readFileSync(join(folder, file), 'utf8')));
  expect([...new Set(readers.map((file) => (file.startsWith('access') ? 'access' : file)))].sort()).toEqual([
    'access',
    join('models', 'rows.ts'),
  ]);
});

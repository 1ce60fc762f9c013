const { Cloner } = require('sequelize-cloner');
const { up } = require('../../migrations/001-audit-log');
const { openTenants: openSchemas, useSchema } = require('../engine/support/tenants');
const { storedTables } = require('../engine/support/stored');
const { gate } = require('../support/children');
const { handQueue } = require('../support/hand-queue');
const { interceptSql } = require('../support/intercept');
const { archiveFromElsewhere, openArchiveSchool, upload } = require('./support/archives');
const { useRole } = require('./support/roles');
const { onEachDialect, onSqlite, openCloner, openSchool, serve, until } = require('./support/site');
const { MARKS, WAYS, openSeededTenants } = require('./support/tenants');

const LATER = '2040-01-01 00:00:00';
const COUNTS = { Course: 1, Section: 2, Lesson: 3, CourseTag: 2 };

/** Course 1 has been copied by "ed": the copy is course 3, with the sections 3 and 4, and the lessons 4 to 6. */
async function openCopied(db, { admin, options, ...more } = {}) {
  const site = await openSchool(db, { admin: { undo: true, ...admin }, ...more });
  const state = async () => [await storedTables(db.sequelize), await site.files()];
  const before = await state();
  const call = { actor: { id: 'ed', name: 'User ed' }, ...(await options?.(site)) };
  const [{ runId }] = await site.cloner.duplicateMany([await site.Course.findByPk(1)], call);
  const run = `/clones/${runId}`;
  return { ...site, state, before, runId, run, undo: `${run}/undo` };
}

const intoWeaving = async ({ Course }) => ({ into: await Course.findByPk(2) });
const touch = (Model, id) =>
  Model.sequelize.getQueryInterface().bulkUpdate(Model.tableName, { title: 'Edited', updatedAt: LATER }, { id });

onEachDialect((db) => {
  test('Undo stands beside "Open the copy", lists what will go, and leaves all as it was', async () => {
    const { client, as, run, state, before } = await openCopied(db);
    const result = await client.get(run);
    expect(result.texts('main .buttons a').slice(0, 2)).toEqual(['Open the copy', 'Undo']);

    const reminder = async () => (await client.get('/models/Course/1/duplicate')).link('See that copy');
    expect(await reminder()).toBe(`/admin${run}`);

    const other = as('kim');
    const copied = await state();
    const page = await other.open(result.link('Undo'));
    expect(page.texts('main h1, main h2')).toEqual([
      'Undo the copy “Pottery (copy)”?',
      expect.stringMatching(/^What will go: 6 records, 2 links and 2 files \(\d+ bytes\)$/),
    ]);
    expect(page.texts('.written div')).toEqual(['Courses 1', 'Sections 2', 'Lessons 3', 'Course tags 2']);
    expect(await state()).toEqual(copied);

    const done = await other.formOn(page).submit();
    expect(await state()).toEqual(before);
    expect(done.texts('main .notice')[0]).toMatch(/^The copy was undone .*User kim/);
    expect([done.link('Undo'), done.link('Open the copy'), await reminder()]).toEqual([
      undefined,
      undefined,
      undefined,
    ]);
    expect(done.texts('#entry .facts div')).toEqual(expect.arrayContaining(['Started byUser ed', 'Undone byUser kim']));
    expect((await client.get('/clones')).texts('tbody tr')).toEqual([expect.stringContaining('Undone by User kim')]);
    expect((await client.get('/clones.csv')).text).toMatch(/,\d{4}-[^,]+Z,kim,User kim\r\n$/);
  });

  test('the API undoes a run, and answers 409 with what is in the way', async () => {
    const { client, undo, run, runId, Lesson, state, before } = await openCopied(db);
    await touch(Lesson, 4);
    const added = await Lesson.create({ title: 'Glazes', sectionId: 3 });
    const inUse = { code: 'in_use', model: 'Lesson', key: added.id, message: expect.any(String) };
    expect(await client.api(undo, { force: true })).toMatchObject({
      status: 409,
      body: { error: { code: 'in_use' }, blockers: [inUse] },
    });
    await added.destroy();
    expect(await client.api(undo)).toMatchObject({
      status: 409,
      body: { error: { code: 'edited' }, blockers: [{ code: 'edited', model: 'Lesson', key: 4 }] },
    });

    const undone = { id: runId, undoneAt: expect.any(String), undoneBy: { id: 'ed', name: 'User ed' } };
    const { status, body } = await client.api(undo, { force: true });
    expect([status, body]).toEqual([200, { ...undone, counts: COUNTS, adjusts: {}, fileCount: 2, replayed: false }]);
    expect(await state()).toEqual(before);
    expect(await client.api(undo)).toMatchObject({ status: 200, body: { ...undone, counts: {}, replayed: true } });
    expect((await client.get(`/api${run}`)).body).toMatchObject({ ...undone, status: 'succeeded' });
  });

  test('a tick covers only the edits that its page listed', async () => {
    const { client, undo, Lesson, Section, state, before } = await openCopied(db);
    await touch(Lesson, 4);
    const form = (await client.form(undo)).set('force', 'true');
    await Section.update({ title: 'A colleague’s' }, { where: { id: 4 }, silent: true });
    const edited = await state();

    const page = await form.send();
    expect([page.status, page.texts('.notice h2')]).toEqual([409, ['The copy has changed', 'Edits would be lost']]);
    expect([page.link('A colleague’s'), page.link('Edited')]).toEqual([
      '/admin/models/Section/4',
      '/admin/models/Lesson/4',
    ]);
    expect([await state(), client.formOn(page).get('force')]).toEqual([edited, undefined]);
    await client.formOn(page).set('force', 'true').submit();
    expect(await state()).toEqual(before);
  });

  test('the API previews an undo, and holds it to that preview’s fingerprint', async () => {
    const { client, undo, Lesson, state, before } = await openCopied(db);
    const preview = async () => (await client.api(`${undo}/preview`)).body;
    await touch(Lesson, 4);
    const { fingerprint, ...shown } = await preview();
    expect(shown).toMatchObject({ counts: COUNTS, fileCount: 2, blockers: [{ code: 'edited', key: 4 }], warnings: [] });
    await touch(Lesson, 5);
    const { status, body } = await client.api(undo, { force: true, fingerprint });
    expect({ status, body }).toMatchObject({
      status: 409,
      body: { error: { code: 'stale_preview' }, blockers: [{ key: 4 }, { key: 5 }, { code: 'stale_preview' }] },
    });

    const confirmed = { force: true, fingerprint: (await preview()).fingerprint };
    expect([(await client.api(undo, confirmed)).status, await state()]).toEqual([200, before]);
    expect(await client.api(undo, confirmed)).toMatchObject({ status: 200, body: { replayed: true } });
  });

  test('one row that the actor may not delete refuses the whole undo, and is not named', async () => {
    const authorize = (actor, action, _model, record) =>
      !(actor.id === 'ed' && action === 'delete' && record?.title === 'Kilns');
    const { client, as, undo, state } = await openCopied(db, { admin: { authorize } });
    const copied = await state();
    const page = await client.get(undo);
    expect([page.status, (await client.api(undo, { force: true })).status]).toEqual([403, 403]);
    expect(page.words).toContain('records that you may not delete');
    expect(page.words).not.toContain('Kilns');
    expect(await state()).toEqual(copied);
    expect((await as('kim').api(undo)).status).toBe(200);
  });

  test.each(WAYS)("another tenant's run can't be undone, and its rows in the way aren't named (%s)", async (way) => {
    const { one, two, as, Course, Comment } = await openSeededTenants(db, way, { undo: true });
    const { body } = await one.api('/models/Course/1/duplicate');
    const undo = `/clones/${body.id}/undo`;
    expect([(await two.get(undo)).status, (await two.api(undo)).status]).toEqual([404, 404]);

    const about = { subjectType: 'course', subjectId: `${body.cloneKey}` };
    const foreign = await Comment.create({ tenantId: 2, name: `${MARKS[2]} remark`, ...about });
    const [page, refusal] = [await one.get(undo), await one.api(undo)];
    expect(page.texts('.notice li')).toEqual(['Records that aren’t shown here refer to the copy.']);
    expect(refusal.body.blockers).toEqual([{ code: 'in_use', message: page.texts('.notice li')[0] }]);
    await foreign.destroy();

    const move = (tenantId) => db.sequelize.getQueryInterface().bulkUpdate('Lessons', { tenantId }, { id: 3 });
    await move(2);
    expect([(await one.get(undo)).status, (await one.api(undo, { force: true })).status]).toEqual([403, 403]);
    await move(1);
    expect((await as('1b').api(undo)).status).toBe(200);
    expect([await Course.count(), (await two.get(`/clones/${body.id}`)).status]).toEqual([2, 404]);
  });
});

onEachDialect((db) => {
  const openAsRole = useRole(db);
  const hiding = (rows) =>
    `ALTER TABLE "Lessons" ENABLE ROW LEVEL SECURITY; CREATE POLICY some_rows ON "Lessons" USING (NOT (${rows}))`;

  test('where row security may hide other rows, the page warns, and promises no more than it knows', async () => {
    const { storage, undo } = await openCopied(db);
    const page = await (await openAsRole(hiding('id = 1'), { storage, undo: true })).client.get(undo);
    expect(page.texts('.notice li')).toEqual([
      'Records that can’t be checked here may use 2 files of the copy, which will stay.',
      expect.stringContaining('The database may hide records from this page'),
    ]);
    expect(page.words).not.toContain('and nothing else');
  });

  test('where it hides rows of the copy, the page offers no button', async () => {
    const { storage, undo } = await openCopied(db);
    const page = await (await openAsRole(hiding('id = 4'), { storage, undo: true })).client.get(undo);
    expect(page.texts('.notice li, main button')).toEqual([
      expect.stringContaining('lessons of the copy were not found'),
    ]);
  });
}, 'postgres');

onSqlite((db) => {
  test('it is off unless it is asked for, and needs the audit log', async () => {
    const { client, run, undo, Course } = await openCopied(db, { admin: { undo: undefined } });
    expect((await client.get(run)).link('Undo')).toBeUndefined();
    expect([(await client.get(undo)).status, (await client.api(undo)).status]).toEqual([404, 404]);
    const cloner = await openCloner(db.sequelize, { audit: false });
    await expect(serve(cloner, { models: [Course], undo: true })).rejects.toThrow('needs the audit log');
  });

  test('what is in the way is named and linked, and no button is offered', async () => {
    const { client, undo, Lesson, state } = await openCopied(db);
    const form = await client.form(undo);
    await Lesson.create({ title: '<b>Glazes</b>', sectionId: 3 });
    const copied = await state();
    const pages = [await client.get(undo), await form.set('force', 'true').send()];
    expect(pages.map(({ status }) => status)).toEqual([200, 409]);
    for (const page of pages) {
      expect(page.texts('.notice li')).toEqual([
        '<b>Glazes</b>: This lesson is not part of the copy, and refers to it.',
      ]);
      expect([page.link('<b>Glazes</b>'), page.texts('main button')]).toEqual(['/admin/models/Lesson/7', []]);
    }
    expect(await state()).toEqual(copied);
  });

  test('a row that comes in the way after the last look is shown like any other', async () => {
    const { client, cloner, undo, Lesson } = await openCopied(db);
    const undoNow = cloner.undo.bind(cloner);
    cloner.undo = (...args) => Lesson.create({ title: 'Glazes', sectionId: 3 }).then(() => undoNow(...args));
    const page = await (await client.form(undo)).send();
    expect([page.status, page.link('Glazes')]).toEqual([409, '/admin/models/Lesson/7']);
  });

  test('edited records are named, and go only when their box is ticked', async () => {
    const { client, undo, Lesson, state, before } = await openCopied(db);
    const early = await client.form(undo);
    await touch(Lesson, 4);
    const page = await early.send();
    expect([page.status, page.link('Edited')]).toEqual([409, '/admin/models/Lesson/4']);
    expect(page.texts('label')).toEqual(['Delete the edited records too']);
    const form = client.formOn(page);
    expect((await form.send()).status).toBe(409);
    await form.set('force', 'true').submit();
    expect(await state()).toEqual(before);
  });

  test('an edit that comes after the last look brings back a page that can be confirmed', async () => {
    const { client, cloner, undo, Lesson, state, before } = await openCopied(db);
    await touch(Lesson, 4);
    jest.spyOn(cloner, 'undo').mockImplementationOnce((...args) => touch(Lesson, 5).then(() => cloner.undo(...args)));
    const page = await (await client.form(undo)).set('force', 'true').send();
    expect([page.status, page.texts('.notice li').length]).toEqual([409, 2]);
    await client.formOn(page).set('force', 'true').submit();
    expect(await state()).toEqual(before);
  });

  test('a record that was moved says where it is now, if the actor may read that', async () => {
    const authorize = (actor, _action, model, record) =>
      actor.id === 'ed' || model.name !== 'Section' || record?.id !== 2;
    const { client, as, undo, Lesson } = await openCopied(db, { admin: { authorize } });
    await Lesson.update({ sectionId: 2 }, { where: { id: 4 }, silent: true });
    const moved = 'Clay: This lesson has been edited since the copy was made, and now belongs to';
    expect((await client.get(undo)).texts('.notice li')).toEqual([
      `${moved} the section “Firing · Pottery”, which would lose it.`,
    ]);
    expect((await as('kim').get(undo)).texts('.notice li')).toEqual([`${moved} another section, which would lose it.`]);
  });

  test('a form that is sent twice undoes once, and leads back to where the editor was', async () => {
    const { client, cloner, run, runId } = await openCopied(db);
    const page = await client.open((await client.get(`${run}?returnTo=/my/page`)).link('Undo'));
    const form = client.formOn(page);
    const results = [...(await Promise.all([form.submit(), form.submit()])), await form.submit()];
    expect(results.map((result) => result.link('Back to where you were'))).toEqual(Array(3).fill('/my/page'));
    expect(await cloner.history({ undoes: runId })).toHaveLength(1);
    expect((await client.open(form.action)).headers.location).toBe(page.link('Keep the copy'));
  });

  test('a forged form, a stranger and a wrong body delete nothing', async () => {
    const { client, as, undo, Course } = await openCopied(db);
    const answers = [
      await (await client.form(undo)).without('_csrf').send(),
      await client.api(undo, {}, { Origin: 'https://elsewhere.example' }),
      await as().api(undo),
      await client.api(undo, { force: 'yes' }),
      await client.api(undo, { forse: true }),
      await client.api(`/clones/${'0'.repeat(32)}/undo`),
    ];
    expect([answers.map(({ status }) => status), await Course.count()]).toEqual([[403, 403, 401, 400, 400, 404], 3]);
  });

  test.each(['Course', 'Lesson', 'CourseTag'])('it is not offered without delete on %s', async (name) => {
    const authorize = (_actor, action, model) => action !== 'delete' || model.name !== name;
    const { client, run, undo } = await openCopied(db, { admin: { authorize } });
    expect((await client.get(run)).link('Undo')).toBeUndefined();
    expect([(await client.get(undo)).status, (await client.api(undo)).status]).toEqual([403, 403]);
  });

  test('a copy into a record is undone without delete on that, and the record stays in the log', async () => {
    const authorize = (actor, action, model, record) =>
      model.name !== 'Course' || (action !== 'delete' && !(actor.id === 'kim' && record?.id === 2));
    const { client, as, run, state, before } = await openCopied(db, { admin: { authorize }, options: intoWeaving });
    const page = await client.open((await client.get(run)).link('Undo'));
    expect(page.texts('main h1')).toEqual(['Undo the copy into “Weaving”?']);
    expect(page.words).toContain('The course itself stays');
    const done = await client.formOn(page).submit();
    expect([await state(), done.link('Weaving')]).toEqual([before, '/admin/models/Course/2']);
    expect((await as('kim').get(run)).status).toBe(404);
  });

  test('several copies are undone together', async () => {
    const { client, undo, state, before } = await openCopied(db, { options: () => ({ times: 3 }) });
    const page = await client.get(undo);
    expect(page.texts('main h1, main button')).toEqual(['Undo 3 copies?', 'Undo the copies']);
    await client.formOn(page).submit();
    expect(await state()).toEqual(before);
  });

  test('a run that is not undoable says why', async () => {
    const options = async ({ Course }) => ({ into: await Course.findByPk(2), overwrite: ['summary'] });
    const { client, undo } = await openCopied(db, { options });
    const page = await client.get(undo);
    expect(page.texts('.notice li, main button')).toEqual([expect.stringContaining('replaced values')]);
    expect(await client.api(undo)).toMatchObject({ status: 409, body: { error: { code: 'not_undoable' } } });
  });

  describe('with a schema for each tenant', () => {
    const schema = useSchema(db);
    test("a copy in another schema than the admin's can't be undone there", async () => {
      const { Post } = await openSchemas(db, schema());
      const { client, cloner } = await serve(await openCloner(db.sequelize), { models: [Post], undo: true });
      const { runId } = await cloner.duplicate(await Post.schema(schema()).findByPk(1));
      expect((await client.api(`/clones/${runId}/undo`)).status).toBe(403);
      expect(await Post.schema(schema()).count()).toBe(2);
    });
  });

  test('before the new migration an editor can copy, and Undo says what to run', async () => {
    const { Course, storage } = await openSchool(db, { cloner: { audit: false } });
    await up({ queryInterface: db.sequelize.getQueryInterface() });
    const { client } = await serve(new Cloner({ sequelize: db.sequelize, storage, audit: true }), {
      models: [Course],
      undo: true,
    });
    const result = await (await client.form('/models/Course/1/duplicate')).submit();
    const page = await client.open(result.link('Undo'));
    expect([page.status, page.words]).toEqual([503, expect.stringContaining('sequelize-cloner migrate')]);
    expect(await client.api(result.link('Undo').replace('/admin', ''))).toMatchObject({
      status: 503,
      body: { error: { code: 'not_migrated' } },
    });
  });

  test('a failure of the database deletes nothing, and its words reach only onError', async () => {
    const { client, undo, errors, state } = await openCopied(db);
    const copied = await state();
    interceptSql(db.sequelize, (sql, run) =>
      /^DELETE.*Courses/.test(sql) ? db.sequelize.query('private words') : run(),
    );
    const page = await (await client.form(undo)).send();
    expect([page.status, page.words.includes('private'), errors.length]).toEqual([500, false, 1]);
    expect(await state()).toEqual(copied);
  });

  test.each([{}, { backgroundRows: 1 }])(
    "whoever undoes a colleague's import gets to its page, and nobody else does (%j)",
    async (limits) => {
      const authorize = (_actor, _action, _model, record) => record?.title !== 'Weaving';
      const { client, as, cloner } = await openArchiveSchool(db, { admin: { undo: true, authorize, ...limits } });
      await client.formOn(await upload(client, await archiveFromElsewhere())).submit();
      const { id } = await until(async () => (await cloner.history()).find(({ status }) => status === 'succeeded'));
      const kim = as('kim');
      const { headers } = await (await kim.form(`/clones/${id}/undo`)).send();
      await until(async () => (await cloner.getRun(id)).undoneAt);

      expect([200, 303]).toContain((await kim.open(headers.location)).status);
      expect((await kim.get(`/clones/${id}`)).words).toContain('was undone');
      expect((await as('may').get(`/clones/${id}`)).status).toBe(404);
    },
  );

  describe('a large undo', () => {
    async function openQueued(admin = { backgroundRows: 6 }, options) {
      const queue = handQueue();
      const site = await openCopied(db, { admin, options, cloner: { queue } });
      await site.cloner.work();
      return { ...site, queue };
    }

    test.each([{ backgroundRows: 7 }, { backgroundBytes: 1 }])(
      'is queued once, and leads to its run (%j)',
      async (admin) => {
        const { client, queue, run, undo, runId, state, before } = await openQueued(admin);
        const { status, headers, body } = await client.api(undo);
        expect([status, headers.location, body]).toEqual([
          202,
          `/admin/api/clones/${body.id}`,
          { id: expect.any(String), status: 'queued', undoes: runId },
        ]);
        expect((await client.api(undo)).body.id).toBe(body.id);
        const waiting = (await client.get(undo)).headers.location;
        expect((await client.open(waiting)).texts('main h1, main h2')).toEqual([
          'Undoing the copy “Pottery (copy)”',
          'Waiting for its turn',
        ]);

        await queue.deliver(queue.jobs[0]);
        expect([await state(), queue.jobs.length]).toEqual([before, 1]);
        expect((await client.open(waiting)).headers.location).toBe(`/admin${run}`);
        expect((await client.open(headers.location)).body).toMatchObject({ status: 'succeeded', counts: COUNTS });
      },
    );

    test.each([
      ['its run has been read', 'getRun'],
      ['its rows have been listed', 'rowsOfUndo'],
    ])('a second click is a repeat, also when the undo ends just after %s', async (_when, method) => {
      const authorize = (_actor, _action, _model, record) => record?.title !== 'Weaving';
      const { as, cloner, queue, undo, runId, Course } = await openQueued({ backgroundRows: 6, authorize });
      await Course.destroy({ where: { id: 1 } });
      const kim = as('kim');
      expect((await kim.api(undo)).status).toBe(202);
      jest.spyOn(cloner, method).mockImplementationOnce(async (...args) => {
        const answer = await Cloner.prototype[method].apply(cloner, args);
        await queue.deliver(queue.jobs[0]);
        return answer;
      });
      expect(await kim.api(undo)).toMatchObject({ status: 200, body: { id: runId, replayed: true } });
      expect(queue.jobs).toHaveLength(1);
    });

    test('spares an edit that was made while it waited', async () => {
      const { client, queue, undo, Lesson } = await openQueued();
      await touch(Lesson, 4);
      const { headers } = await (await client.form(undo)).set('force', 'true').send();
      await touch(Lesson, 5);
      await queue.deliver(queue.jobs[0]);
      const page = await client.open(headers.location);
      expect(page.texts('.notice li')).toEqual([expect.stringContaining('has changed since the undo was confirmed')]);
      expect([await Lesson.count(), page.link('Try again')]).toEqual([6, `/admin${undo}`]);
    });

    test('names what came in its way while it waited, and can be tried again', async () => {
      const { client, queue, undo, Lesson } = await openQueued(undefined, intoWeaving);
      const { headers } = await (await client.form(undo)).send();
      await Lesson.create({ title: 'Glazes', sectionId: 3 });
      await queue.deliver(queue.jobs[0]);
      const page = await client.open(headers.location);
      expect(page.texts('main h1, main h2')).toEqual(['Did not undo the copy into “Weaving”', 'Nothing was deleted']);
      expect([page.link('Glazes'), page.link('Try again')]).toEqual(['/admin/models/Lesson/7', `/admin${undo}`]);
    });

    test('shows its progress without JavaScript, and can be cancelled', async () => {
      const { client, undo, state } = await openCopied(db, { admin: { backgroundRows: 7 } });
      const [copied, reached, go] = [await state(), gate(), gate()];
      interceptSql(db.sequelize, async (sql, send) => {
        if (/^DELETE.*Sections/.test(sql)) await Promise.all([reached.open(), go]);
        return send();
      });
      const { headers } = await (await client.form(undo)).send();
      await reached;
      const page = await client.open(headers.location);
      expect([page.texts('#phase'), page.$('noscript meta').attr('http-equiv')]).toEqual([
        ['Deleting records'],
        'refresh',
      ]);
      await client.formOn(page).send();
      go.open();
      await until(async () => (await client.open(headers.location)).words.includes('The undo was cancelled'));
      expect(await state()).toEqual(copied);
    });
  });
});

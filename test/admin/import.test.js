const { utimesSync } = require('node:fs');
const { join } = require('node:path');
const { text } = require('node:stream/consumers');
const { Cloner } = require('sequelize-cloner');
const { forged, unzip, zip } = require('../archive/zip');
const { useBullQueues } = require('../support/redis');
const { describeWith } = require('../support/services');
const { RULES, archiveFromElsewhere, openArchiveSchool, pickersOn, upload, uploadForm } = require('./support/archives');
const { defineSchool } = require('./support/school');
const { onEachDialect, onSqlite, serve, until } = require('./support/site');

const waiting = async ({ files }) => (await files()).filter((key) => key.startsWith('.sequelize-cloner/archives/'));

async function glazing({ Course }) {
  const include = ['teacher', 'tags', { association: 'sections', include: ['lessons'] }];
  const course = await Course.findOne({ where: { id: 3 }, include });
  return {
    ...course.get(),
    teacher: course.teacher?.name,
    tags: course.tags.map(({ name, CourseTag }) => `${name} ${CourseTag.weight}`).sort(),
    lessons: course.sections.flatMap(({ lessons }) => lessons).sort((a, b) => a.id - b.id),
  };
}

const withNewNames = async ({ Course, Teacher, Tag }) => {
  await Teacher.update({ name: 'Visitor' }, { where: { id: 1 } });
  await Tag.update({ name: 'Weekend' }, { where: { id: 1 } });
  return Course.findByPk(1);
};

onEachDialect((db) => {
  test('an upload is previewed with the archive’s own names, imported once, logged, and undone', async () => {
    const site = await openArchiveSchool(db, { admin: { undo: true } });
    const { client, as, storage, Course } = site;
    const before = await site.files();
    expect((await client.get('/models/Course')).link('Import')).toBe('/admin/models/Course/import');
    expect((await client.get('/models/Course/import')).words).toContain('Up to 100 MB');

    const preview = await upload(client, await archiveFromElsewhere());
    expect(preview.texts('h1, #confirm-button')).toEqual(['Import “Glazing”', 'Import 6 records and 2 files']);
    expect(preview.texts('#tree')[0]).toMatch(/Colours · Firing.*Oxides.*Online · Craft/);
    expect(preview.texts('#matched dd')).toEqual(['Online', 'Craft']);
    expect([preview.link('Online'), preview.texts('#outside :checked')]).toEqual([
      '/admin/models/Tag/3',
      ['Teacher two'],
    ]);
    expect(preview.words).not.toMatch(/Pottery|Basics|Clay/);
    expect(preview.texts('main')[0]).not.toMatch(/\bcop(y|ied)\b/i);
    expect([preview.$('#files a').length, await Course.count()]).toEqual([0, 2]);
    expect(preview.$('#files [type=file]')).toHaveLength(2);

    const form = client.formOn(preview).fill({ seats: 30 });
    const [first, second] = await Promise.all([form.submit(), form.submit()]);
    expect([first, second].map((page) => page.texts('h1')[0])).toEqual(['Imported “Glazing”', 'Imported “Glazing”']);
    expect((await form.submit()).words).toContain('nothing was imported again');
    expect(first.words).toMatch(/The import is ready.*An archive → Glazing/);
    const course = await glazing(site);
    expect(course).toMatchObject({
      title: 'Glazing',
      seats: 30,
      teacher: 'Teacher two',
      tags: ['Craft 14', 'Online 7'],
    });
    expect(await text(await storage.read(course.lessons[0].handout))).toBe('About clay');
    expect([await Course.count(), await waiting(site)]).toEqual([3, []]);

    const log = await as('ann').get('/clones');
    expect(log.texts('tbody tr')).toEqual([expect.stringMatching(/^records\.zip Course Glazing 8 User ed Succeeded/)]);
    expect((await client.get('/clones.csv')).text).toContain(',Course,archive:1,records.zip,3,Glazing,8,');

    const added = await site.Section.create({ title: 'Later', courseId: 3 });
    expect((await client.open(first.link('Undo'))).words).toMatch(/The import is in use.*not part of the import/);
    await added.destroy();
    const question = await client.open(first.link('Undo'));
    expect(question.texts('h1')).toEqual(['Undo the import of “Glazing”?']);
    expect((await client.formOn(question).submit()).words).toContain('The import was undone');
    expect([await Course.count(), await site.files(), site.errors]).toEqual([2, before, []]);
  });

  test('a row that is missing blocks it until the editor chooses a stand-in, also one that is linked already', async () => {
    const site = await openArchiveSchool(db);
    const { client } = site;
    const preview = await upload(client, await archiveFromElsewhere(withNewNames));
    expect(preview.texts('#notes li')).toEqual([
      expect.stringContaining('refers to 2 records that can’t be found here'),
    ]);
    expect(preview.texts('#outside label')).toEqual(['Teacher “Visitor”', 'Tag “Weekend”']);
    const [teacher, tag] = pickersOn(preview);
    const form = client.formOn(preview);
    expect((await form.send()).status).toBe(422);
    expect((await form.set(teacher, 99).set(tag, 'x').send()).status).toBe(422);

    const chosen = await form.set(teacher, 1).set(tag, 1).refresh();
    expect(chosen.texts('#outside :checked')).toEqual(['Teacher one', 'Craft']);
    await client.formOn(chosen).submit();
    expect(await glazing(site)).toMatchObject({ teacher: 'Teacher one', tags: ['Craft 7'] });
  });

  test('a child goes under the parent that was found, or under another that the editor chooses', async () => {
    const { client, Course, Section } = await openArchiveSchool(db);
    await Course.create({ title: 'Glazing' });
    const archive = await archiveFromElsewhere(({ Section }) => Section.findByPk(1));
    await client.formOn(await upload(client, archive, 'Section')).submit();
    const preview = await upload(client, archive, 'Section');
    const form = client.formOn(preview);
    expect((await form.set(pickersOn(preview)[0], 99).send()).status).toBe(422);
    await form.set(pickersOn(preview)[0], 2).submit();
    const sections = await Section.findAll({ where: { title: 'Colours' }, order: ['id'] });
    expect(sections.map(({ courseId }) => courseId)).toEqual([3, 2]);
  });

  test('hidden and read-only attributes get their defaults, and the scope fills in its own', async () => {
    const admin = ({ Course, Lesson }) => ({
      models: [
        { model: Course, hidden: ['summary'], readOnly: ['seats', 'tags'] },
        { model: Lesson, readOnly: ['handout'] },
      ],
      scope: (_actor, { name }) => (name === 'Course' ? { teacherId: 1 } : undefined),
      followAdvice: true,
    });
    const site = await openArchiveSchool(db, { admin });
    const form = site.client.formOn(await upload(site.client, await archiveFromElsewhere()));
    await form.add('relation', 'tags').fill({ seats: 1, summary: 'Mine', teacherId: 2 }).submit();
    const course = await glazing(site);
    expect(course).toMatchObject({ title: 'Glazing', summary: null, seats: 10, teacher: 'Teacher one', tags: [] });
    expect(course.lessons.map(({ handout }) => handout)).toEqual([null, null, null]);
  });

  test('it needs `create` on every model in it, and `read` on every row that it refers to', async () => {
    const denied = { ann: 'create Lesson ', bob: 'read Teacher 2', cy: 'create Course ' };
    const authorize = ({ id }, action, model, record) => `${action} ${model.name} ${record?.id ?? ''}` !== denied[id];
    const site = await openArchiveSchool(db, { admin: { authorize } });
    const archive = await archiveFromElsewhere();
    const [ann, bob, cy] = Object.keys(denied).map(site.as);
    expect((await cy.get('/models/Course/import')).status).toBe(403);

    const refused = await ann.formOn(await upload(ann, archive)).send();
    expect(refused).toMatchObject({ status: 403, words: expect.stringContaining('You may not create lessons') });

    const preview = await upload(bob, archive);
    expect(preview.texts('#outside option')).toEqual(['Choose…', 'Teacher one']);
    const form = bob.formOn(preview);
    expect([(await form.send()).status, (await form.set(pickersOn(preview)[0], 2).send()).status]).toEqual([422, 422]);
    expect(await site.Course.count()).toBe(2);
  });

  test('a value that is taken or invalid is about the archive’s row, not about ours with the same key', async () => {
    const site = await openArchiveSchool(db);
    const { client } = site;
    const archive = await archiveFromElsewhere();
    const invalid = await upload(client, await forged(archive, ({ rows }) => void (rows.Course[0].title = 'G')));
    expect(invalid.texts('#notes li')).toEqual([
      expect.stringMatching(/^G: Title “G” is not valid.*Correct the value\.$/),
    ]);
    expect([invalid.$('#notes a').length, invalid.$('[name="value.title"]').attr('aria-invalid')]).toEqual([0, 'true']);

    const taken = await upload(client, await forged(archive, ({ rows }) => void (rows.Course[0].title = 'Weaving')));
    const result = await client.formOn(taken).submit();
    expect(result.texts('h1, .notice.warn li')).toEqual([
      'Imported “Weaving (copy)”',
      'Title was changed to keep it unique.',
    ]);
    expect(result.words).not.toContain('Pottery');
  });

  describeWith('redis')('with BullMQ', () => {
    const bull = useBullQueues();

    test('a large import is made by another worker, with the stand-ins that were chosen', async () => {
      const site = await openArchiveSchool(db, { cloner: { queue: bull.open() }, admin: { backgroundRows: 3 } });
      const { client, storage } = site;
      const preview = await upload(client, await archiveFromElsewhere(withNewNames));
      const [teacher, tag] = pickersOn(preview);
      const queued = await client.formOn(preview).set(teacher, 1).set(tag, 2).submit();
      expect(queued.words).toMatch(/Importing 1 course.*Waiting for its turn.*Cancel the import/);

      const sequelize = db.connect();
      defineSchool(sequelize, RULES);
      const worker = new Cloner({ sequelize, storage, audit: true, queue: bull.open() });
      await worker.work();
      await until(async () => (await client.open(queued.req.path)).words.includes('The import is ready'));
      await worker.close();
      expect(await glazing(site)).toMatchObject({ teacher: 'Teacher one', tags: ['Craft 14', 'Evening 7'] });
      expect([await waiting(site), site.errors]).toEqual([[], []]);
    });
  });
}, 'two connections');

onSqlite((db) => {
  test('a file that won’t do is refused in an editor’s words, and is not kept', async () => {
    const site = await openArchiveSchool(db, { admin: { maxArchiveBytes: 20_000 } });
    const archive = await archiveFromElsewhere();
    const entries = await unzip(archive);
    const rowFile = Object.keys(entries).find((name) => name.includes('Lesson'));
    const many = async ({ Course }) =>
      Course.bulkCreate(Array.from({ length: 101 }, (_, at) => ({ title: `No. ${at}` })));
    const wordy = ({ Course }) => Course.create({ title: 'a'.repeat(400_000) }, { validate: false });
    const cases = [
      ['Dear all', 422, 'This file is not an archive'],
      [await zip({ 'letter.txt': 'Dear all' }), 422, 'is a ZIP file, but holds no exported records'],
      [archive.subarray(0, -30), 422, 'The archive is incomplete'],
      [
        await zip({ ...entries, [rowFile]: `${entries[rowFile]}`.replace('Oxides', 'Oxygen') }),
        422,
        'was changed after it was exported',
      ],
      [await forged(archive, ({ manifest }) => void (manifest.version = 99)), 422, 'from a newer version'],
      [await forged(archive, ({ manifest }) => void (manifest.roots[0].key.id = 7)), 422, 'The archive is damaged'],
      [await archiveFromElsewhere(({ Lesson }) => Lesson.findByPk(1)), 422, 'holds lessons, not courses'],
      [await archiveFromElsewhere(many), 422, 'more than 100 courses'],
      [await archiveFromElsewhere(wordy), 422, 'holds more than can be imported at once'],
      [Buffer.alloc(20_001), 413, 'A file is larger than'],
    ];
    for (const [bytes, status, words] of cases) {
      const page = await (await uploadForm(site.client, bytes)).send();
      expect([page.status, page.texts('[role=alert]')[0]]).toEqual([status, expect.stringContaining(words)]);
    }
    expect((await (await site.client.form('/models/Course/import')).send()).words).toContain('Choose an archive first');
    expect([await waiting(site), site.errors]).toEqual([[], []]);
  });

  test('what stands in the way of an import, on its preview and in the log, says nothing of a copy', async () => {
    const { client, cloner, storage, Course, Section } = await openArchiveSchool(db);
    const archive = await archiveFromElsewhere();
    const blockersWith = async (options) => {
      const other = await serve(cloner, { models: [Course, { model: Section, ...options }], archives: true });
      return (await upload(other.client, archive)).texts('#notes li').join(' ');
    };
    expect(await blockersWith({ readOnly: ['title'] })).toContain('The title is not imported and has no default.');
    expect(await blockersWith({ hidden: ['title'] })).toContain(
      'A value of the import is not valid (Section). It needs a hidden value, and archives leave those out. Tell a developer.',
    );

    const form = client.formOn(await upload(client, archive));
    storage.write = () => Promise.reject(new Error('The disk is full'));
    const failed = await form.send();
    const [{ id }] = await cloner.history();
    const told = [failed, await client.get(`/clones/${id}`), await client.get(`/api/clones/${id}`)];
    for (const { text } of [...told, await client.get('/clones.csv')]) {
      expect(text).toContain('A file could not be read or imported');
    }
  });

  test('no row is matched by a hidden attribute, whose values an archive could try out, but by a read-only one', async () => {
    const admin = ({ Course, Teacher, Tag }) => ({
      models: [Course, { model: Teacher, hidden: ['name'] }, { model: Tag, readOnly: ['name'] }],
    });
    const { client } = await openArchiveSchool(db, { admin });
    const preview = await upload(client, await archiveFromElsewhere());
    expect(preview.texts('#outside small, #matched dd')).toEqual(['Missing', 'Online', 'Craft']);
  });

  test('an upload is its actor’s alone, and neither form works without its token', async () => {
    const site = await openArchiveSchool(db);
    const { client, as } = site;
    const archive = await archiveFromElsewhere();
    expect((await (await uploadForm(client, archive)).without('_csrf').send()).status).toBe(403);
    expect(await waiting(site)).toEqual([]);

    const preview = await upload(client, archive);
    expect((await client.formOn(preview).without('_csrf').send()).status).toBe(403);
    const attempt = async (other) => {
      const token = (await other.form('/models/Course/import')).get('_csrf');
      const answers = [await other.open(preview.req.path), await other.formOn(preview).set('_csrf', token).send()];
      return answers.map(({ status, words }) => [status, words.includes('Glazing')]);
    };
    const refused = [410, false];
    expect(await attempt(as('ann'))).toEqual([refused, refused]);
    expect(await attempt(as('ed'))).toEqual([refused, refused]);
    client.agent.set('X-User', 'ann');
    expect(await attempt(client)).toEqual([refused, refused]);
    expect([(await client.get('/models/Course/import/..%2Fx')).status, await site.Course.count()]).toEqual([410, 2]);
  });

  test('another process of the admin can confirm an upload, and one without a log imports it once too', async () => {
    const site = await openArchiveSchool(db, { cloner: { audit: false } });
    const { client, Course } = site;
    const form = client.formOn(await upload(client, await archiveFromElsewhere()));
    const { server } = await serve(site.cloner, { models: [Course], archives: true });
    client.agent.app = server;
    const pages = await Promise.all([form.submit(), form.submit()]);
    expect(pages.map(({ texts }) => texts('h1, .change'))).toEqual(
      Array(2).fill(['Imported “Glazing”', 'An archive → Glazing']),
    );
    client.agent.app = site.server;
    expect([(await form.send()).status, await Course.count()]).toEqual([410, 3]);
  });

  test('after a failure the upload can be confirmed again, and one that is a day old goes with the next', async () => {
    const site = await openArchiveSchool(db);
    const { client, cloner, storage } = site;
    const archive = await archiveFromElsewhere();
    const old = await upload(client, archive);
    utimesSync(join(storage.root, (await waiting(site))[0]), 0, 0);
    const form = client.formOn(await upload(client, archive));
    expect((await client.open(old.req.path)).words).toContain('no longer here. Upload it again.');

    const refuse = () => Promise.reject(new Error('Not today'));
    cloner.on('cloned', refuse);
    const failed = await form.send();
    expect([failed.status, failed.texts('[role=alert] h2')]).toEqual([500, ['Nothing was imported']]);
    const [{ id }] = await cloner.history();
    expect((await client.get(`/clones/${id}`)).words).toMatch(/1 course was not imported.*Upload it again/);
    cloner.off('cloned', refuse);
    expect((await client.formOn(failed).submit()).texts('h1')).toEqual(['Imported “Glazing”']);
  });
});

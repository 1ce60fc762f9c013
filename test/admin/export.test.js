const { randomBytes } = require('node:crypto');
const { once } = require('node:events');
const http = require('node:http');
const { PassThrough } = require('node:stream');
const { createAdmin } = require('sequelize-cloner/admin');
const { read, unzip } = require('../archive/zip');
const { openArchiveSchool } = require('./support/archives');
const { PNG } = require('./support/school');
const { onEachDialect, onSqlite, openCloner, openSchool, until } = require('./support/site');

const EXPORT = '/models/Course/1/export';
const download = (client, path = EXPORT) => client.bytes(`/admin${path}`);
const titles = (rows) => rows.map(({ title }) => title);

onEachDialect((db) => {
  test('a record, or the ticked ones, come as an archive with their rows and files', async () => {
    const { client, errors } = await openArchiveSchool(db);
    const { headers, body } = await client.bytes((await client.get('/models/Course/1')).link('Export'));
    expect(headers).toMatchObject({
      'content-type': 'application/zip',
      'content-disposition': 'attachment; filename="pottery.zip"',
      'cache-control': 'no-store',
    });
    const { rows, outside, files } = await read(body);
    expect([titles(rows.Course), titles(rows.Lesson)]).toEqual([['Pottery'], ['Clay', 'The wheel', 'Kilns']]);
    expect(outside.Tag.map(({ name }) => name)).toEqual(['Craft', 'Evening']);
    expect(files.map(({ content }) => content)).toEqual([PNG, Buffer.from('About clay')]);

    const action = (await client.get('/models/Course')).$('#ticked [formaction]').attr('formaction');
    const both = await client.bytes(`${action}?id=1&id=2`);
    expect(both.headers['content-disposition']).toBe('attachment; filename="2-courses.zip"');
    expect([titles((await read(both.body)).rows.Course), errors]).toEqual([['Pottery', 'Weaving'], []]);
  });

  test('hidden attributes, their files and hidden relations stay out', async () => {
    const admin = ({ Course, Lesson, Teacher }) => ({
      models: [
        { model: Course, hidden: ['summary', 'tags'] },
        { model: Lesson, hidden: ['handout'] },
        { model: Teacher, hidden: ['name'] },
      ],
    });
    const { client } = await openArchiveSchool(db, { admin });
    const all = Object.values(await unzip((await download(client)).body)).join('\n');
    expect(all).toContain('The wheel');
    expect(all).not.toMatch(/Make bowls|clay\.txt|About clay|Craft|CourseTag|Teacher one|hash-of-one/);
  });

  test('it needs `read` on every row in it, also on one that it only refers to', async () => {
    const unread = { ann: ['Lesson', 3], bob: ['Tag', 2], cy: ['Section'], di: ['Lesson', 99] };
    const authorize = ({ id }, action, model, record) =>
      action === 'read' && !(model.name === unread[id][0] && record?.id === unread[id][1]);
    const { as, errors } = await openArchiveSchool(db, { admin: { authorize } });
    for (const [user, nouns] of Object.entries({ ann: 'lessons', bob: 'tags', cy: 'sections' })) {
      const { status, words, link, headers } = await as(user).get(EXPORT);
      expect([status, link('Go back'), headers['content-disposition']]).toEqual([
        403,
        '/admin/models/Course/1',
        undefined,
      ]);
      expect(words).toContain(`“Pottery” can’t be exported The archive would hold ${nouns} that aren’t shown to you.`);
    }
    expect([(await download(as('di'))).status, errors]).toEqual([200, []]);
    const list = await as('di').get('/models/Course');
    expect([list.texts('#ticked button'), list.$('input[form=ticked]').length, list.link('Import')]).toEqual([
      ['Export ticked'],
      2,
      undefined,
    ]);
  });

  test('a row outside the scope refuses it, and one that is only referred to is not described', async () => {
    const scopes = { ann: { Lesson: { sectionId: 1 } }, bob: { Teacher: { id: 2 } } };
    const { as } = await openArchiveSchool(db, { admin: { scope: ({ id }, { name }) => scopes[id][name] } });
    expect(await as('ann').get(EXPORT)).toMatchObject({ status: 403, words: expect.stringContaining('aren’t yours') });
    expect(Object.keys((await read((await download(as('bob'))).body)).outside)).toEqual(['Tag']);
  });
});

onSqlite((db) => {
  test('without the option there is no button and no address, and with it a storage is needed', async () => {
    const { client, Course } = await openSchool(db);
    expect((await client.get('/models/Course')).words + (await client.get('/models/Course/1')).words).not.toMatch(
      /Export|Import/,
    );
    for (const path of [EXPORT, '/models/Course/import']) expect((await client.get(path)).status).toBe(404);
    const cloner = await openCloner(db.sequelize, { storage: undefined });
    expect(() => createAdmin({ cloner, models: [Course], authenticate: () => null, archives: true })).toThrow(
      '`archives` needs a storage',
    );
  });

  test('the pages that offer it say that the rules for copies hide nothing', async () => {
    const { client } = await openArchiveSchool(db);
    const notesOn = async (path) => (await client.get(path)).texts('.export-note');
    for (const path of ['/models/Course', '/models/Course/1'])
      expect(await notesOn(path)).toEqual([expect.stringContaining('as they are stored')]);
    expect(await notesOn('/models/Tag/1')).toEqual([]);
  });

  test('a refusal is a page that says why', async () => {
    const { client, storage, errors } = await openArchiveSchool(db, { cloner: { limits: { rows: 8 } } });
    await storage.delete(['handouts/clay.txt']);
    const cases = {
      [EXPORT]: [422, 'Clay: The handout “clay.txt” is missing from the storage. Edit that record'],
      '/models/Course/export?id=1&id=2': [422, 'These courses can’t be exported The archive would be larger'],
      '/models/Course/export': [400, 'tick the courses that you want to export'],
      '/models/Course/9/export': [404, 'There is no such course'],
      '/models/Tag/1/export': [422, 'Tags are not set up to be exported'],
    };
    for (const [path, [status, words]] of Object.entries(cases))
      expect(await client.get(path)).toMatchObject({ status, words: expect.stringContaining(words) });
    expect(errors).toEqual([]);
  });

  test.each([
    ['../..\\a "b"\r\nSet-Cookie: c', 'filename="a-b-set-cookie-c.zip"'],
    ['Töpfern 陶', `filename="t_pfern-_.zip"; filename*=UTF-8''t%C3%B6pfern-%E9%99%B6.zip`],
    ['???', 'filename="archive.zip"'],
  ])('the title %j gives a safe file name', async (title, name) => {
    const { client, Course } = await openArchiveSchool(db);
    await Course.update({ title }, { where: { id: 1 } });
    expect((await download(client)).headers['content-disposition']).toBe(`attachment; ${name}`);
  });

  describe('while a file is being read', () => {
    async function startDownload() {
      const site = await openArchiveSchool(db);
      const { storage, server } = site;
      const bytes = randomBytes(200_000);
      await storage.delete(['handouts/clay.txt']);
      await storage.write('handouts/clay.txt', bytes);
      const [file, readFile] = [new PassThrough(), storage.read.bind(storage)];
      storage.read = async (key) => (key === 'handouts/clay.txt' ? file : readFile(key));
      file.write(bytes.subarray(0, 100_000));
      const address = { host: '127.0.0.1', port: server.address().port, path: `/admin${EXPORT}` };
      const [response] = await once(http.get({ ...address, headers: { 'X-User': 'ed' } }), 'response');
      await until(() => file.readableDidRead);
      return { ...site, file, response, rest: bytes.subarray(100_000) };
    }

    test('the download has begun, and the database takes writes', async () => {
      const { Tag, file, response, rest } = await startDownload();
      await Tag.create({ name: 'Meanwhile' });
      file.end(rest);
      expect((await read(Buffer.concat(await response.toArray()))).files[1].bytes).toBe(200_000);
    });

    test('a failure breaks the download off, so that half an archive doesn’t pass for a whole one', async () => {
      const { file, response, errors } = await startDownload();
      file.destroy(new Error('The disk is gone.'));
      await expect(response.toArray()).rejects.toThrow('aborted');
      await until(() => errors.length > 0);
      expect(errors).toMatchObject([{ code: 'storage_failed' }]);
    });

    test('a visitor who leaves ends the export, which is no error', async () => {
      const { file, response, errors, client } = await startDownload();
      response.destroy();
      await until(() => file.destroyed || !file.write('.'));
      await client.get('/');
      expect([file.destroyed, errors]).toEqual([true, []]);
    });
  });
});

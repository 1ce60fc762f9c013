const express = require('express');
const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { onEachDialect, onSqlite, openCloner, openSchool, serve } = require('./support/site');

const nested = (depth) => '['.repeat(depth) + ']'.repeat(depth);

async function openNotes(db) {
  const Note = db.sequelize.define('Note', { title: DataTypes.STRING, data: DataTypes.JSON }, { tableName: 'notes' });
  cloneable(Note, {});
  const site = await serve(await openCloner(db.sequelize), { models: [{ model: Note, list: ['data'] }] });
  await Note.create({ title: 'First', data: [] });
  return { Note, ...site };
}

onSqlite((db) => {
  test('JSON may be nested 100 deep, and more gets 422 from the form, the preview and the API', async () => {
    const { client, Note, errors } = await openNotes(db);
    const statuses = async (depth) => {
      const answers = [
        await (await client.form('/models/Note/1/duplicate')).fill({ data: nested(depth) }).send(),
        await client.api('/models/Note/1/duplicate', `{"set":{"data":${nested(depth)}}}`),
        await (await client.form('/models/Note/1/edit')).fill({ data: nested(depth) }).send(),
      ];
      return answers.map(({ status, text }) => [status, text.includes('at most 100 levels deep')]);
    };
    for (const depth of [101, 100_000]) expect(await statuses(depth)).toEqual(Array(3).fill([422, true]));
    expect(await Note.count()).toBe(1);
    expect(await statuses(100)).toEqual([303, 201, 303].map((status) => [status, false]));
    expect(errors).toEqual([]);
  });

  test('a number of a million digits gets a short message', async () => {
    const { client } = await openNotes(db);
    const page = await (await client.form('/models/Note/1/edit')).fill({ data: `1.${'0'.repeat(1e6)}1` }).send();
    expect(page.texts('.error')).toEqual([expect.stringMatching(/^Saving would round.{1,150}$/)]);
  });

  test.each([
    ['multipart', true, undefined],
    ['URL-encoded', false, undefined],
    [
      'host-parsed',
      false,
      (admin) =>
        express()
          .use(express.urlencoded({ parameterLimit: 20_000, limit: '1mb' }))
          .use('/admin', admin),
    ],
  ])('a %s form may have 10,000 fields, and one more gets 413', async (_kind, multipart, mount) => {
    const { client, Course } = await openSchool(db, { admin: { mount } });
    const send = async (title, count) => {
      const form = (await client.form('/models/Course/1/edit')).fill({ title });
      while (form.fields.length < count) form.add(`f${form.fields.length}`, '');
      if (!multipart) return form.send({ multipart });
      const parts = form.fields.map(
        ([name, text]) => `--b\r\nContent-Disposition: form-data; name="${name}"\r\n\r\n${text}\r\n`,
      );
      return client.agent
        .post(form.action)
        .type('multipart/form-data; boundary=b')
        .send(`${parts.join('')}--b--\r\n`);
    };
    expect((await send('Raku', 10_000)).status).toBe(303);
    const refused = await send('Clay', 10_001);
    expect([refused.status, refused.text]).toEqual([413, expect.stringContaining('at most 10,000 fields')]);
    expect((await Course.findByPk(1)).title).toBe('Raku');
  });

  test('megabytes of tiny fields or of nameless parts, too many files and too much text in all get 413', async () => {
    const { client, errors } = await openSchool(db);
    const post = (type, body) => client.agent.post('/admin/models/Course/1/edit').type(type).send(body);
    expect((await post('form', 'a&'.repeat(5_000_000))).status).toBe(413);
    const nameless = `${'--b\r\nA: b\r\n\r\n\r\n'.repeat(100_000)}--b--\r\n`;
    expect((await post('multipart/form-data; boundary=b', nameless)).status).toBe(413);

    const [files, texts] = [await client.form('/models/Course/1/edit'), await client.form('/models/Course/1/edit')];
    for (let count = 0; count <= 200; count++) files.attach('file.cover', 'a.txt', 'a');
    for (const name of 'abc') texts.add(name, 'x'.repeat(7 * 2 ** 20));
    expect([(await files.send()).status, (await texts.send()).status, errors]).toEqual([413, 413, []]);
  });
});

onEachDialect((db) => {
  test('JSON within the limit is stored, or gets 422 from MariaDB, which takes 31 levels', async () => {
    const { client, errors } = await openNotes(db);
    const statuses = async (depth) => [
      (await client.api('/models/Note/1/duplicate', `{"set":{"data":${nested(depth)}}}`)).status,
      (await (await client.form('/models/Note/1/edit')).fill({ data: nested(depth) }).send()).status,
    ];
    expect(await statuses(31)).toEqual([201, 303]);
    for (const depth of [32, 100])
      expect(await statuses(depth)).toEqual(db.server === 'mariadb' ? [422, 422] : [201, 303]);
    expect(errors).toEqual([]);
  });
});

onEachDialect((db) => {
  test.each([1000, 10_000])(
    'stored JSON that is %i deep is shown in its own size, edited and copied',
    async (depth) => {
      const { client, errors } = await openNotes(db);
      await db.sequelize.query(`UPDATE notes SET data = '${nested(depth)}'`);
      for (const path of ['', '/1', '/1/edit', '/1/duplicate']) {
        const { status, text } = await client.get(`/models/Note${path}`);
        expect([path, status, text.length < 20_000 + 2 * depth]).toEqual([path, 200, true]);
      }
      await (await client.form('/models/Note/1/edit')).fill({ title: 'Second' }).submit();
      await (await client.form('/models/Note/1/duplicate')).submit();
      const stored = await db.sequelize.query('SELECT CAST(data AS TEXT) AS json FROM notes', { type: 'SELECT' });
      expect(stored).toEqual(Array(2).fill({ json: nested(depth) }));

      const { body } = await client.api('/models/Note/1/preview', { set: { data: [1] } });
      expect(body.changes).toMatchObject([{ from: '(Nested more than 100 levels deep)', to: [1] }]);
      await (await client.form('/models/Note/1/edit')).fill({ data: '[[1]]' }).submit();
      expect(errors).toEqual([]);
    },
  );
}, 'JSON of any depth');

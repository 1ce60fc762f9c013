const fs = require('node:fs');
const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { PNG } = require('./support/school');
const { onEachDialect, onSqlite, openCloner, openSchool, serve, until } = require('./support/site');

const EDIT = '/models/Course/2/edit';

onEachDialect((db) => {
  test('deleting a copy or its source, or replacing a file, leaves the other’s photo', async () => {
    const Product = db.sequelize.define('Product', { name: DataTypes.STRING, photo: DataTypes.STRING });
    cloneable(Product, { files: ['photo'], profiles: { shared: { files: { photo: { mode: 'share' } } } } });
    const cloner = await openCloner(db.sequelize, { audit: false });
    const { client, files } = await serve(cloner, { models: [Product], removeUnusedFiles: true });
    const remove = async (id) => (await client.form(`/models/Product/${id}/delete`)).submit();
    const replace = async (id) =>
      (await client.form(`/models/Product/${id}/edit`)).attach('file.photo', 'b.png', 'other').submit();

    for (const profile of [undefined, 'shared']) {
      for (const [change, which] of [
        [remove, 0],
        [remove, 1],
        [replace, 0],
      ]) {
        const created = await (
          await client.form('/models/Product/new')
        )
          .attach('file.photo', 'café 100%_.png', PNG)
          .submit();
        const source = Number(created.link('Edit').split('/').at(-2));
        const ids = [source, (await client.api(`/models/Product/${source}/duplicate`, { profile })).body.cloneKey];
        await change(ids[which]);
        expect((await client.bytes(`/admin/models/Product/${ids[1 - which]}/files/photo`)).body).toEqual(PNG);
        const held = new Set((await Product.findAll()).map((product) => product.photo));
        expect(await files()).toEqual([...held].sort());
      }
    }
  });
});

onSqlite((db) => {
  test('by default, no file is ever deleted', async () => {
    const { client, files } = await openSchool(db);
    await (await client.form('/models/Course/1/delete')).submit();
    expect(await files()).toEqual(['covers/pottery.png', 'handouts/clay.txt']);
  });

  test.each([
    [
      'Menü 菜单 +2.pdf',
      `attachment; filename="Men_ __ +2.pdf"; filename*=UTF-8''Men%C3%BC%20%E8%8F%9C%E5%8D%95%20+2.pdf`,
      'application/pdf',
    ],
    ['a"; b=c.png', 'inline; filename="a\\"; b=c.png"', 'image/png'],
    ['page.html', 'attachment; filename="page.html"', 'application/octet-stream'],
    ['code.js', 'attachment; filename="code.js"', 'application/octet-stream'],
    ['logo.svg', 'attachment; filename="logo.svg"', 'image/svg+xml'],
  ])('%s keeps its name, and is served so that nothing in it runs', async (name, disposition, type) => {
    const { client } = await openSchool(db);
    const record = await (await client.form(EDIT)).attach('file.cover', name, '<script>1</script>').submit();
    const { headers, body } = await client.bytes(record.link(name));
    expect(String(body)).toBe('<script>1</script>');
    expect(headers['content-disposition'].replace('%2B', '+')).toBe(disposition);
    expect(headers).toMatchObject({
      'content-type': type,
      'x-content-type-options': 'nosniff',
      'content-security-policy': "sandbox; default-src 'none'",
    });
  });

  test('a file is found by its record and attribute, and by nothing else', async () => {
    const { client, as, storage, Course } = await openSchool(db, { admin: ({ Course }) => ({ models: [Course] }) });
    const paths = [
      'Course/1/files/title/0',
      'Course/1/files/cover/1',
      'Course/1/files/cover/..%2Fx',
      'Course/2/files/cover?key=covers/pottery.png',
      'Teacher/1/files/name',
    ];
    for (const path of paths) expect([path, (await client.get(`/models/${path}`)).status]).toEqual([path, 404]);
    const handout = await client.get('/models/Lesson/1/files/handout/0');
    expect(handout.text).toBe('About clay');
    expect(
      (await client.get('/models/Lesson/1/files/handout/0', { 'If-None-Match': handout.headers.etag })).status,
    ).toBe(304);
    expect((await as().get('/models/Course/1/files/cover/0')).status).toBe(401);

    await (await client.form(EDIT)).fill({ cover: 'covers/pottery.png' }).submit();
    expect((await Course.findByPk(2)).cover).toBeNull();
    await storage.delete(['covers/pottery.png']);
    expect((await client.get('/models/Course/1')).texts('.file')).toEqual([
      expect.stringContaining('pottery.png Missing'),
    ]);
    expect((await client.get('/models/Course/1/files/cover/0')).status).toBe(404);
    await Course.update({ cover: '../../outside.txt' }, { where: { id: 1 } });
    expect((await client.get('/models/Course/1')).words).toContain('Could not be read');
    expect((await client.get('/models/Course/1/files/cover/0')).status).toBe(404);
  });

  test('a rejected form leaves no file but the kept ones, in the storage or in the temporary folder', async () => {
    const { client, files } = await openSchool(db, { admin: { maxUploadBytes: 2048 } });
    const opened = jest.spyOn(fs, 'createWriteStream');
    const withCover = async (size) => (await client.form(EDIT)).attach('file.cover', 'a.png', Buffer.alloc(size));
    expect((await client.get(EDIT)).words).toContain('Up to 2 KB');

    const large = await (await withCover(2049)).send();
    expect([large.status, large.words]).toEqual([413, expect.stringContaining('larger than 2 KB')]);
    const taken = await (await withCover(2048)).fill({ title: 'Pottery' }).send();
    expect([taken.status, taken.words]).toEqual([422, expect.stringContaining('Withdraw a.png')]);
    expect((await (await withCover(9)).fill({ seats: 'x' }).send()).status).toBe(422);
    expect((await (await withCover(9)).without('_csrf').send()).status).toBe(403);

    const isKept = (await files()).map((key) => key.startsWith('.sequelize-cloner/forms/'));
    expect(isKept).toEqual([true, true, false, false]);
    const written = opened.mock.calls.map(([path]) => String(path));
    opened.mockRestore();
    expect(written.length).toBeGreaterThanOrEqual(4);
    await until(() => !written.some((path) => fs.existsSync(path)));
  });

  test('lists of files and addresses are added to, removed from, and replaced in a copy', async () => {
    const Album = db.sequelize.define('Album', { pictures: DataTypes.JSON, poster: DataTypes.STRING(70) });
    cloneable(Album, { files: { pictures: true, poster: { url: 'https://cdn.example/' } } });
    const { client, files } = await serve(await openCloner(db.sequelize), { models: [Album], removeUnusedFiles: true });
    const form = (await client.form('/models/Album/new')).attach('file.poster', `${'long'.repeat(40)}.png`, PNG);
    for (const name of ['a', 'b', 'c']) form.attach('file.pictures', `${name}.txt`, name);
    await form.submit();
    const edit = await client.get('/models/Album/1/edit');
    const record = await client.formOn(edit).add('remove.pictures', edit.$('[name="remove.pictures"]').val()).submit();
    expect(record.texts('.file a')).toEqual(['b.txt', 'c.txt', expect.stringMatching(/^(long)+.*\.png$/)]);
    expect((await Album.findByPk(1)).poster).toMatch(/^https:\/\/cdn\.example\/uploads\/.{42}$/);

    const preview = await client.get('/models/Album/1/duplicate');
    const result = await client
      .formOn(preview)
      .attach(preview.$('[aria-label*="c.txt"]').attr('name'), 'd.txt', 'd')
      .attach('file.poster', 'p.png', PNG)
      .submit();
    expect((await client.open(result.link('Open the copy'))).texts('.file a')).toEqual(['b.txt', 'd.txt', 'p.png']);
    expect(await files()).toHaveLength(6);
  });
});

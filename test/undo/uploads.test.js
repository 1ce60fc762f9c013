const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { onSqlite, openSchool, until } = require('../admin/support/site');
const { useFolder } = require('../engine/support/folder');
const { define } = require('../engine/support/schema');
const { failure } = require('../rules/support');
const { eachDialect } = require('../support/databases');
const { startLog, undo } = require('./support');

eachDialect((db) => {
  const folder = useFolder();

  test('an undo deletes an upload, unless it has changed or another row holds it', async () => {
    const storage = folder.storage();
    const Album = define(db, 'Album', { photos: DataTypes.JSON });
    cloneable(Album, { files: ['photos'] });
    const cloner = await startLog(db.sequelize, { storage });
    const write = (key, text = key) => storage.write(key, Buffer.from(text));
    const own = ['gone.png', 'changed.png', 'held.png'];
    for (const key of ['a.png', ...own]) await write(key);
    const album = await Album.create({ photos: Array(4).fill('a.png') });
    const uploads = own.map((value, at) => ({ model: 'Album', key: 1, attribute: 'photos', index: at + 1, value }));

    for (const [change, code] of [
      [{ key: 9 }, 'invalid_rules'],
      [{ attribute: 'name' }, 'invalid_rules'],
      [{ index: 4 }, 'invalid_rules'],
      [{ value: 7 }, 'invalid_rules'],
      [{ value: 'none.png' }, 'missing_file'],
    ])
      expect((await failure(cloner.duplicate(album, { uploads: [{ ...uploads[0], ...change }] }))).code).toBe(code);

    const { fingerprint } = await cloner.preview(album);
    const { clone, runId } = await cloner.duplicate(album, { uploads, fingerprint });
    expect(clone.photos).toEqual([expect.stringMatching(/.\/a\.png$/), ...own]);
    await storage.delete(['changed.png']);
    await write('changed.png', 'other bytes, and more of them');
    await Album.create({ photos: ['held.png'] });
    await undo(cloner, runId);
    const present = await Promise.all(
      ['a.png', ...clone.photos].map(async (key) => (await storage.stat(key)) !== null),
    );
    expect(present).toEqual([true, false, false, true, true]);
  });
});

onSqlite((db) => {
  test.each([
    ['at once', {}, ['pottery.png', 'clay.txt']],
    ['in the background', { backgroundRows: 1 }, ['pottery.png']],
  ])('files from the preview are deleted when a copy that was made %s is undone', async (_, admin, names) => {
    const { client, cloner, files } = await openSchool(db, { admin });
    const before = await files();
    const page = await client.get('/models/Course/1/duplicate');
    const form = client.formOn(page);
    for (const name of names)
      form.attach(page.$(`input[type=file][aria-label*="${name}"]`).attr('name'), 'new.txt', 'new');
    await form.send();
    const [{ id }] = await cloner.history();
    await until(async () => (await cloner.getRun(id)).status === 'succeeded');
    expect((await files()).filter((key) => key.endsWith('new.txt'))).toHaveLength(names.length);
    await undo(cloner, id);
    expect(await files()).toEqual(before);
  });
});

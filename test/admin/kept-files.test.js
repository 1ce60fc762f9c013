const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { onEachDialect, onSqlite, openCloner, openSchool, serve } = require('./support/site');

const EDIT = '/models/Course/2/edit';
const SIGNED_OUT = { headers: { 'X-User': '' } };
const HOUR_MS = 3_600_000;

const keptIn = async (files) => (await files()).filter((key) => key.includes('/forms/'));
const namesOn = (page) => page.texts('.kept strong');
const read = async (storage, key) => String(Buffer.concat(await (await storage.read(key)).toArray()));
const withdraw = (form, name = 'a.png') =>
  form.add('withdraw', form.fields.find(([field, value]) => field === 'kept' && value.includes(name))[1]);

async function later(ms, work) {
  const clock = jest.spyOn(Date, 'now').mockReturnValue(Date.now() + ms);
  return work().finally(() => clock.mockRestore());
}

onEachDialect((db) => {
  test('a preview keeps the root’s and a child’s file through a refresh, an error and a stale preview', async () => {
    const { client, Course, Lesson, storage, files, errors } = await openSchool(db);
    const preview = await client.get('/models/Course/1/duplicate');
    const child = preview.$('input[aria-label^="Replacement for clay.txt"]').attr('name');
    const chosen = client.formOn(preview).attach('file.cover', 'new.png', 'Cover').attach(child, 'new.txt', 'Handout');
    const taken = await client
      .formOn(await chosen.refresh())
      .fill({ title: 'Pottery' })
      .send();
    const without = await client.formOn(taken).fill({ title: 'Raku' }).without('relation', 'sections.lessons').send();
    expect(without.words).toContain('The file that it replaces is not copied now');
    const back = await client.formOn(without).add('relation', 'sections.lessons').refresh();
    await Lesson.create({ title: 'Late', sectionId: 1 });
    const stale = await client.formOn(back).send();
    expect([taken, without, stale].map((page) => [page.status, namesOn(page)])).toEqual([
      [422, ['new.png', 'new.txt']],
      [409, ['new.png', 'new.txt']],
      [409, ['new.png', 'new.txt']],
    ]);
    expect(await keptIn(files)).toHaveLength(2);

    const form = client.formOn(stale);
    await form.submit();
    await form.submit();
    const { cover } = await Course.findOne({ where: { title: 'Raku' } });
    const { handout } = (await Lesson.findAll()).find((lesson) => lesson.handout?.endsWith('new.txt'));
    expect([await read(storage, cover), await read(storage, handout)]).toEqual(['Cover', 'Handout']);
    expect([await Course.count(), await keptIn(files), errors]).toEqual([3, [], []]);
  });
});

onSqlite((db) => {
  const refused = async (client, name, bytes = name) =>
    (await client.form(EDIT)).fill({ seats: 'x' }).attach('file.cover', name, bytes).send();
  const corrected = (client, page) => client.formOn(page).fill({ seats: '4' });

  test('a create form keeps lists and BLOBs, replaces and withdraws them, and another process saves it', async () => {
    const Album = db.sequelize.define('Album', {
      size: DataTypes.INTEGER,
      photos: DataTypes.JSON,
      icon: DataTypes.BLOB,
    });
    cloneable(Album, { files: ['photos'] });
    const cloner = await openCloner(db.sequelize);
    const { client, storage, files } = await serve(cloner, { models: [Album] });
    const form = (await client.form('/models/Album/new')).fill({ size: 'x' }).attach('file.icon', 'old.ico', 'Old');
    const first = await form.attach('file.photos', 'a.png', 'A').attach('file.photos', '<b>.png', 'B').send();
    const second = await withdraw(client.formOn(first), '<b>.png')
      .attach('file.icon', 'new.ico', 'New')
      .attach('file.photos', 'a.png', 'C')
      .send();
    expect([namesOn(first), namesOn(second)]).toEqual([
      ['a.png', '<b>.png', 'old.ico'],
      ['a.png', 'a.png', 'new.ico'],
    ]);
    expect(await keptIn(files)).toHaveLength(3);

    const other = await serve(await openCloner(db.sequelize, { storage }), { models: [Album] });
    const token = (await other.client.form('/models/Album/new')).get('_csrf');
    await other.client.formOn(second).set('_csrf', token).fill({ size: '1' }).submit();
    const { photos, icon } = await Album.findOne();
    expect([await Promise.all(photos.map((key) => read(storage, key))), String(icon)]).toEqual([['A', 'C'], 'New']);
    expect(await keptIn(files)).toEqual([]);
  });

  test('a file that has expired, was swept or is another actor’s blocks the form until it is withdrawn', async () => {
    const { client, as, cloner, Course, files } = await openSchool(db);
    const page = await refused(client, 'a.png');
    const { cover } = await Course.findByPk(2);
    const flo = as('flo');
    const stolen = async () => (await flo.form(EDIT)).set('kept', client.formOn(page).get('kept'));
    const outcomes = [await (await stolen()).send(), await later(25 * HOUR_MS, () => corrected(client, page).send())];
    await withdraw(await stolen()).submit();
    expect((await (await stolen()).set('kept', '../x').send()).status).toBe(400);
    expect([(await cloner.sweep()).files, (await keptIn(files)).length]).toEqual([0, 1]);

    expect((await later(2 * HOUR_MS, () => cloner.sweep())).files).toBe(1);
    const preview = (await client.form('/models/Course/2/duplicate')).set('kept', client.formOn(page).get('kept'));
    const swept = await corrected(client, page).send();
    outcomes.push(swept, await client.formOn(swept).send(), await preview.send());
    for (const { status, words } of outcomes)
      expect([status, words]).toEqual([422, expect.stringContaining('“a.png” is no longer on the server')]);
    await withdraw(client.formOn(swept)).submit();
    expect([await Course.findByPk(2), await Course.count()]).toMatchObject([{ cover, seats: 4 }, 2]);
  });

  test('an actor’s oldest files make room, and a file that can’t be kept is asked for again', async () => {
    const { client, as, storage, files, errors } = await openSchool(db, { admin: { maxUploadBytes: 10 } });
    const flo = as('flo');
    const [flos, pages] = [await refused(flo, 'flo.png'), []];
    for (let index = 0; index < 11; index++) pages.push(await refused(client, 'a.png', '0123456789'));
    expect(await keptIn(files)).toHaveLength(11);
    expect((await corrected(client, pages[0]).send()).status).toBe(422);
    await corrected(client, pages[1]).submit();
    await corrected(flo, flos).submit();

    jest.spyOn(storage, 'write').mockRejectedValueOnce(new Error('The disk is full.'));
    const unkept = await refused(client, 'b.png');
    expect([unkept.words, errors.length]).toEqual([expect.stringContaining('Could not be kept'), 1]);
    expect((await corrected(client, unkept).send()).status).toBe(422);
  });

  test('a file that is too large loses neither the text nor the other files', async () => {
    const { client, Course, files } = await openSchool(db, { admin: { maxUploadBytes: 10 } });
    const preview = await client.get('/models/Course/1/duplicate');
    const child = preview.$('input[aria-label^="Replacement for clay.txt"]').attr('name');
    const form = client.formOn(preview).fill({ title: 'Raku' }).attach('file.cover', 'a.png', Buffer.alloc(200_000));
    const page = await form.attach(child, 'b.txt', 'Fits').send();
    expect([page.status, page.words]).toEqual([413, expect.stringContaining('“a.png” is larger than 10 bytes')]);
    await client.formOn(await withdraw(client.formOn(page)).refresh()).submit();
    const uploaded = (await files()).filter((key) => key.startsWith('uploads/'));
    expect([(await Course.findByPk(3)).title, uploaded]).toEqual(['Raku', [expect.stringMatching(/b\.txt$/)]]);
  });

  test('a file outlives the session, and reaches the storage only after signing in again', async () => {
    const { client, Course, storage, files } = await openSchool(db, { admin: { maxUploadBytes: 10 } });
    const resume = (page) => client.open(page.link('Back to the form'));
    const signedOut = await (await client.form(EDIT)).attach('file.cover', 'a.png', 'Kept').send(SIGNED_OUT);
    expect([signedOut.status, await keptIn(files)]).toEqual([401, []]);
    const again = await client.formOn(await resume(signedOut)).send(SIGNED_OUT);
    await client.formOn(await resume(again)).submit();
    expect(await read(storage, (await Course.findByPk(2)).cover)).toBe('Kept');

    const large = (await client.form(EDIT)).fill({ title: 'Raku' }).attach('file.cover', 'b.png', Buffer.alloc(11));
    const form = client.formOn(await resume(await large.send(SIGNED_OUT)));
    expect([form.get('value.title'), (await form.send()).words]).toEqual([
      'Raku',
      expect.stringContaining('“b.png” is no longer on the server'),
    ]);
  });

  test('saving a deleted record shows what was entered, which can become a new record', async () => {
    const authorize = ({ id }, action) => id === 'ed' || action !== 'create';
    const { client, as, Lesson, storage } = await openSchool(db, { admin: { authorize } });
    const fill = async (who) => (await who.form('/models/Lesson/1/edit')).fill({ title: '</textarea> Slips' });
    const [form, flos] = [(await fill(client)).attach('file.handout', 'a.txt', 'Kept'), await fill(as('flo'))];
    await Lesson.destroy({ where: { id: 1 } });
    const resumed = await flos.client.open((await flos.send(SIGNED_OUT)).link('Back to the form'));
    const pages = [await form.send(), await flos.send(), resumed];
    for (const page of pages) {
      expect([page.status, page.texts('h1'), page.texts('textarea')[0]]).toEqual([
        404,
        ['This lesson no longer exists'],
        '</textarea> Slips',
      ]);
    }
    expect(pages.map((page) => page.texts('main button'))).toEqual([['Use it for a new lesson'], [], []]);
    await client.formOn(await client.formOn(pages[0]).refresh()).submit();
    const lesson = await Lesson.findOne({ where: { title: '</textarea> Slips' } });
    expect([lesson.sectionId, await read(storage, lesson.handout)]).toEqual([1, 'Kept']);
  });

  test('every other form says, after signing in again, that it did nothing', async () => {
    const { client, Course } = await openSchool(db, { admin: { undo: true, archives: true, signInUrl: '/login' } });
    const undo = (await (await client.form('/models/Course/1/duplicate')).submit()).$('a[href*="/undo"]').attr('href');
    const undoForm = async () => client.formOn(await client.open(undo));
    for (const [form, words] of [
      [await undoForm(), 'Nothing was undone'],
      [Object.assign(await undoForm(), { action: undo.replace('/undo', '/cancel') }), 'The run was not cancelled'],
      [await client.form('/models/Course/2/delete'), 'Nothing was deleted'],
      [(await client.form('/models/Course/import')).attach('archive', 'a.zip', 'PK'), 'Choose the archive again'],
    ]) {
      const { location } = (await form.send(SIGNED_OUT)).headers;
      const page = await client.open(new URL(location, 'http://host.invalid').searchParams.get('returnTo'));
      expect([page.status, page.texts('[role=alert]')[0]]).toEqual([200, expect.stringContaining(words)]);
    }
    expect(await Course.count()).toBe(3);
  });
});

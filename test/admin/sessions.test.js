const { ShortMemory } = require('../../src/admin/short-memory');
const { PNG } = require('./support/school');
const { onEachDialect, onSqlite, openSchool } = require('./support/site');

const SIGNED_OUT = { headers: { 'X-User': '' } };
const returnTo = ({ headers }) => new URL(headers.location, 'http://host.invalid').searchParams.get('returnTo');

onSqlite((db) => {
  const open = () => openSchool(db, { admin: { signInUrl: '/login' } });

  test.each([true, false])('an edit comes back after signing in, unsaved (multipart: %s)', async (multipart) => {
    const { client, Course, CourseTag, files } = await open();
    const before = await files();
    const form = (await client.form('/models/Course/1/edit')).fill({ title: 'Raku', seats: 'many' });
    const sent = await form
      .add('link.tags', 3)
      .attach('file.cover', 'a.png', PNG)
      .send({ multipart, ...SIGNED_OUT });
    expect([sent.status, returnTo(sent)]).toEqual([303, expect.stringMatching(/^\/admin\/models\/Course\/1\/edit\?/)]);

    expect(await files()).toEqual(before);
    const page = await client.open(returnTo(sent));
    expect([page.texts('.notice h2'), client.formOn(page).get('value.seats')]).toEqual([
      ['What you typed is back'],
      'many',
    ]);
    expect([(await Course.findByPk(1)).title, page.texts('.kept strong')]).toEqual([
      'Pottery',
      multipart ? ['a.png'] : [],
    ]);
    await client.formOn(page).fill({ seats: '4' }).submit();
    expect([await Course.findByPk(1), await CourseTag.count()]).toMatchObject([{ title: 'Raku', seats: 4 }, 3]);
  });

  test('a preview comes back with its values, its switches and its ticked records', async () => {
    const { client, Course, Lesson } = await open();
    const resume = async (form) => client.formOn(await client.open(returnTo(await form.send(SIGNED_OUT))));
    const single = (await client.form('/models/Course/1/duplicate')).fill({ title: 'Raku' });
    await (await resume(single.without('relation', 'sections.lessons'))).submit();
    expect([(await Course.findByPk(3)).title, await Lesson.count()]).toEqual(['Raku', 3]);
    await (await resume(await client.form('/models/Course/duplicate?id=1&id=2'))).submit();
    expect(await Course.count()).toBe(5);
  });

  test('it comes back to nobody else, in no other browser and on no other form, and not from another site', async () => {
    const { client, as } = await open();
    const form = (await client.form('/models/Course/1/edit')).fill({ title: 'Raku' });
    const address = returnTo(await form.send(SIGNED_OUT));
    for (const page of [
      await client.open(address, { 'X-User': 'flo' }),
      await as('ed').open(address),
      await client.open(address.replace('/1/', '/2/')),
    ]) {
      expect([page.words, page.text]).toEqual([
        expect.stringContaining('could not be brought back'),
        expect.not.stringContaining('Raku'),
      ]);
    }
    expect(returnTo(await form.send({ headers: { 'X-User': '', 'Sec-Fetch-Site': 'cross-site' } }))).toBeNull();
  });

  test('without a sign-in address, or when only the form’s cookie is gone, the refusal leads back to it', async () => {
    const { client, as, Tag } = await openSchool(db);
    const form = (await client.form('/models/Tag/new')).fill({ name: 'Kept' });
    const signedOut = await form.send(SIGNED_OUT);
    const restarted = as('ed');
    const expired = await Object.assign(form, { client: restarted }).send();
    expect([signedOut.status, expired.status, await Tag.count()]).toEqual([401, 403, 3]);

    expect(client.formOn(await client.open(signedOut.link('Back to the form'))).get('value.name')).toBe('Kept');
    const saved = await restarted.formOn(await restarted.open(expired.link('Back to the form'))).submit();
    expect(saved.texts('h1')).toEqual(['Kept']);
  });
});

onEachDialect((db) => {
  test('a create form makes one record however often it is sent, and another once it is changed or opened anew', async () => {
    const { client, Lesson, files } = await openSchool(db);
    const fill = async () =>
      (await client.form('/models/Lesson/new')).fill({ title: 'Glazes' }).attach('file.handout', 'g.txt', 'Glazes');
    const form = await fill();
    const pages = [...(await Promise.all([form.submit(), form.submit()])), await form.submit()];
    expect(pages.map((page) => page.link('Edit'))).toEqual(Array(3).fill('/admin/models/Lesson/4/edit'));
    expect(pages[2].words).toContain('no second lesson was created');
    expect([await Lesson.count(), (await files()).length]).toEqual([4, 3]);

    await form.fill({ title: 'Slips' }).submit();
    await (await fill()).submit();
    expect(await Lesson.count()).toBe(6);
  });
});

test('a short memory drops its oldest entries when it is full, and each when its time is up', () => {
  const memory = new ShortMemory(1000, 10);
  for (const key of 'abbc') memory.set(key, key, 4);
  expect([...'abc'].map((key) => memory.get(key))).toEqual([undefined, 'b', 'c']);
  const clock = jest.spyOn(Date, 'now').mockReturnValue(Date.now() + 1001);
  const late = memory.get('c');
  clock.mockRestore();
  expect(late).toBeUndefined();
});

const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { defineBoards, fillBoards } = require('../rules/board');
const { stored } = require('../rules/support');
const { onEachDialect, onSqlite, openCloner, openSchool, serve, until } = require('./support/site');

const LESSON = '/models/Lesson/1/duplicate';
const COURSE = '/models/Course/1/duplicate';
const FIRING = 'under.sectionId.Section:2';
const BY_NAME = { Lane: { match: ['name'] }, Label: { match: ['name'] } };

/** The picker's choices by the label of their group. */
const placesOn = ({ $ }) =>
  Object.fromEntries(
    $('#place optgroup')
      .toArray()
      .map((group) => [$(group).attr('label'), [...$(group).find('option')].map((option) => $(option).text())]),
  );

/** Chooses, and updates the preview. */
async function choose(client, path, choices) {
  const form = await client.form(path);
  for (const [name, value] of Object.entries(choices)) form.set(name, value);
  return form.refresh();
}

async function openBoards(db, rules, admin) {
  const models = defineBoards(db.sequelize, rules);
  const cloner = await openCloner(db.sequelize);
  await fillBoards(models);
  return { ...models, ...(await serve(cloner, { models: Object.values(models), ...admin })) };
}

async function openEvents(db, { cloner, admin } = {}) {
  const { DATEONLY, STRING } = DataTypes;
  const Event = db.sequelize.define('Event', {
    name: { type: STRING, unique: true },
    day: DATEONLY,
    poster: STRING,
    email: { type: STRING, unique: true },
  });
  const Talk = db.sequelize.define('Talk', { title: STRING, day: DATEONLY });
  Event.hasMany(Talk, { as: 'talks' });
  cloneable(Event, { relations: ['talks'], dates: ['day'], files: ['poster'] });
  cloneable(Talk, { dates: ['day'] });
  const site = await serve(await openCloner(db.sequelize, cloner), { models: [Event, Talk], ...admin });
  await site.storage.write('fair.txt', 'fair');
  const talks = [{ title: 'Opening', day: '2027-01-05' }];
  await Event.create({ name: 'Fair', day: '2027-01-04', poster: 'fair.txt', talks }, { include: 'talks' });
  return { Event, Talk, ...site };
}

onEachDialect((db) => {
  test('a card is put in another board, and nothing of it stays with the old one', async () => {
    const { client, Card, Note, CardLabel } = await openBoards(db, BY_NAME);
    const page = await client.get('/models/Card/1/duplicate');
    expect(page.$('.placement details[open]')).toHaveLength(0);
    expect(placesOn(page)).toEqual({ 'Another board': ['Away'], 'Another lane': ['Done · Home', 'Todo · Away'] });

    // Without JavaScript, the button still speaks of the old place.
    const unseen = await client.formOn(page).set('place', 'under.boardId.Board:2').send();
    expect([unseen.status, unseen.texts('#place-now'), await Card.count()]).toEqual([409, ['Board “Away”'], 1]);
    expect(unseen.$('[name="value.boardId"]')).toHaveLength(0);
    await client.formOn(unseen).submit();
    expect(await stored(Card, ['boardId', 'laneId'], { id: 2 })).toEqual([[2, 3]]);
    expect(await stored(Note, 'boardId')).toEqual([1, 2]);
    expect(await stored(CardLabel, 'labelId')).toEqual([1, 3]);
  });

  test('a course is added to another, which keeps its own values', async () => {
    const { client, Course, Section, CourseTag } = await openSchool(db);
    await CourseTag.create({ courseId: 2, tagId: 1 });
    const page = await choose(client, COURSE, { place: 'into:2', 'value.title': 'Ignored', times: '3' });
    expect([page.texts('#totals dd')[0], page.texts('#confirm-button')]).toEqual([
      '5',
      ['Add 5 records, 1 link and 1 file'],
    ]);
    expect(page.$('[name^="value."]:not([type=hidden]), #times, [name="file.cover"]')).toHaveLength(0);
    expect(page.words).toContain('Left out, because the same records are linked already: 1 link.');
    expect(page.texts('#tree')[0]).toContain('1 left out: there already');

    const result = await client.formOn(page).submit();
    expect(result.texts('h1')).toEqual(['Added “Pottery” to “Weaving”']);
    expect(result.link('Open the course')).toBe('/admin/models/Course/2');
    expect(await stored(Course, 'title')).toEqual(['Pottery', 'Weaving']);
    expect(await stored(Section, 'courseId')).toEqual([1, 1, 2, 2]);
  });

  test('three weekly copies are counted, dated and listed', async () => {
    const { client, Event, Talk, files } = await openEvents(db);
    const page = await choose(client, '/models/Event/1/duplicate', { times: '3', step: 'week' });
    expect(page.texts('#confirm-button')).toEqual(['Duplicate 6 records and 3 files']);
    expect(page.texts('#step-remarks')).toEqual([
      '6 dates move. The first becomes 11 Jan 2027, and the last 26 Jan 2027.',
    ]);
    expect(client.formOn(page).get('value.name')).toBe('Fair (copy)');
    expect([page.$('#files li').length, page.$('#files [type=file]').length]).toEqual([1, 1]);
    expect(page.texts('#series li')).toEqual([
      'Fair (copy) 11 Jan 2027',
      'Fair (copy 2) 18 Jan 2027',
      'Fair (copy 3) 25 Jan 2027',
    ]);

    const result = await client.formOn(page).submit();
    expect(result.texts('h1')).toEqual(['Duplicated “Fair” 3 times']);
    expect(result.texts('[aria-labelledby=result] li small')).toEqual(
      ['copy', 'copy 2', 'copy 3'].map((ending) => expect.stringMatching(`Name renamed: Fair.*Fair \\(${ending}\\)$`)),
    );
    expect(result.link('Duplicate again')).toBe('/admin/models/Event/1/duplicate');
    expect(await stored(Event, 'day')).toEqual(['2027-01-04', '2027-01-11', '2027-01-18', '2027-01-25']);
    expect([(await stored(Talk, 'day')).at(-1), (await files()).length]).toEqual(['2027-01-26', 4]);
  });

  test('the API takes under, into and times, in a request and in the background', async () => {
    const { client, Lesson, Section } = await openSchool(db, { admin: { backgroundRows: 4 } });
    const body = { under: { sectionId: 2 }, times: 2 };
    expect((await client.api('/models/Lesson/1/preview', body)).body.counts).toEqual({ Lesson: 2 });
    const moved = await client.api(LESSON, body);
    expect([moved.status, moved.body.cloneKeys]).toEqual([201, [4, 5]]);
    expect(await stored(Lesson, 'sectionId')).toEqual([1, 1, 2, 2, 2]);

    const { status, headers } = await client.api(COURSE, { into: 2 });
    const run = await until(() => client.open(headers.location).then(({ body }) => body.finishedAt && body));
    expect([status, run.status, run.cloneKey]).toEqual([202, 'succeeded', 2]);
    expect(await stored(Section, 'courseId')).toEqual([1, 1, 2, 2]);
  });
});

onSqlite((db) => {
  test('a parent that is edited among the values takes the whole copy along too', async () => {
    const { client, Card, Note } = await openBoards(db, BY_NAME);
    await (await client.form('/models/Card/1/duplicate')).fill({ boardId: 2 }).submit();
    expect([await stored(Card, 'laneId'), await stored(Note, 'boardId')]).toEqual([
      [1, 3],
      [1, 2],
    ]);
  });

  test('what has no match, what is made for it and what stays behind are told in the editor’s words', async () => {
    const { client, Card, Lane } = await openBoards(db, { Lane: { match: ['name'] } });
    await Card.update({ laneId: 2 }, { where: {} });
    const preview = () => choose(client, '/models/Card/1/duplicate', { place: 'under.boardId.Board:2' });
    const blocked = await preview();
    expect(blocked.texts('#notes li')).toEqual([
      'Done: There is no such lane where the copy goes. Add it there first, or choose another place.',
      '“Label” of a copied card label stays as it is, and so leads to one of the labels in the old place.',
    ]);
    expect(blocked.$('#confirm-button')).toHaveLength(0);

    cloneable(Lane, { match: { missing: 'create' } }, { merge: true });
    expect((await preview()).texts('#tree .branch').at(-1)).toMatch(/^Lanes Done The new place has none.* 1 copied$/);
  });

  test('a large table is searched, and the chosen row stays on offer', async () => {
    const { client, Section } = await openSchool(db);
    await Section.bulkCreate(Array.from({ length: 60 }, (_, at) => ({ title: `Week ${at}`, courseId: 2 })));
    expect(placesOn(await client.get(LESSON))['Another section']).toHaveLength(20);
    const found = await choose(client, LESSON, { 'find..place': 'Firing' });
    expect([placesOn(found), found.$('#place-details[open]').length]).toEqual([
      { 'Another section': ['Firing · Pottery'] },
      1,
    ]);
    const again = await client.formOn(found).set('place', FIRING).set('find..place', 'Week 59').refresh();
    expect(placesOn(again)['Another section']).toEqual(
      expect.arrayContaining(['Firing · Pottery', 'Week 59 · Weaving']),
    );
  });

  test('ticked records go to one place, each as often as is asked', async () => {
    const { client, Lesson } = await openSchool(db);
    const page = await choose(client, '/models/Lesson/duplicate?id=1&id=2', { place: FIRING, times: '2' });
    const result = await client.formOn(page).submit();
    expect(result.texts('h1')).toEqual(['Duplicated 2 lessons 2 times']);
    expect((await stored(Lesson, ['title', 'sectionId'])).slice(3)).toEqual(
      expect.arrayContaining(['Clay', 'The wheel'].map((title) => [title, 2])),
    );
    expect((await client.get('/clones')).texts('tbody tr')[0]).toMatch(/^2 lessons Lesson 4 lessons/);
  });

  test('a polymorphic key offers each kind of parent', async () => {
    const { INTEGER, STRING } = DataTypes;
    const [Post, Video] = ['Post', 'Video'].map((name) => db.sequelize.define(name, { title: STRING }));
    const Comment = cloneable(db.sequelize.define('Comment', { ownerId: INTEGER, ownerType: STRING }));
    for (const Owner of [Post, Video]) {
      const scope = { ownerType: Owner.name.toLowerCase() };
      Owner.hasMany(Comment, { foreignKey: 'ownerId', constraints: false, scope });
    }
    const { client } = await serve(await openCloner(db.sequelize), { models: [Post, Video, Comment] });
    await Promise.all([Post.create({ title: 'News' }), Video.create({ title: 'Clip' })]);
    await Comment.create({ ownerId: 1, ownerType: 'post' });
    const page = await choose(client, '/models/Comment/1/duplicate', { place: 'under.ownerId.Video:1' });
    expect(placesOn(page)).toEqual({ 'Another video': ['Clip'] });
    await client.formOn(page).submit();
    expect(await stored(Comment, 'ownerType')).toEqual(['post', 'video']);
  });

  test.each([
    [{ times: '0' }, 'Number of copies: Enter a whole number from 1 to 500.'],
    [{ times: '2.5' }, 'Number of copies: Enter a whole number from 1 to 500.'],
    [{ times: '501' }, 'Number of copies: Enter a whole number from 1 to 500.'],
    [{ place: 'under.sectionId.Section:99' }, 'Put it in: That place is gone'],
    [{ place: 'under.sectionId.Section:2x' }, 'Put it in: That place is gone'],
    [{ place: 'into:2' }, 'Put it in: That place is gone'],
  ])('%j copies nothing, and the page says why', async (choices, words) => {
    const { client, Lesson } = await openSchool(db);
    const form = await client.form(LESSON);
    const page = await form.set(...Object.entries(choices)[0]).send();
    expect([page.status, page.$('#confirm-button').length, await Lesson.count()]).toEqual([422, 0, 3]);
    expect([page.texts('#notes li')[0], page.$('.placement [open] [aria-invalid]').length]).toEqual([
      expect.stringContaining(words),
      1,
    ]);
  });

  test('a typed value that must be unique and takes no number fits only one copy, and the way out says so', async () => {
    const { client } = await openEvents(db);
    const page = await choose(client, '/models/Event/1/duplicate', { times: '2', 'value.email': 'fair@example.com' });
    expect(page.texts('#notes .way-out')).toEqual([expect.stringMatching(/^Several copies can’t share it/)]);
  });

  test('with nothing to add there is nothing to confirm', async () => {
    const { client } = await openSchool(db);
    const page = await choose(client, '/models/Course/2/duplicate', { place: 'into:1' });
    expect([page.texts('#notes li'), page.$('#confirm-button').length]).toEqual([['There is nothing to add.'], 0]);
  });

  test.each([true, false])('several copies have their result page, and their own key (log: %s)', async (audit) => {
    const { client } = await openEvents(db, { cloner: { audit } });
    const page = await choose(client, '/models/Event/1/duplicate', { times: '2' });
    expect((await client.formOn(page).submit()).texts('h1')).toEqual(['Duplicated “Fair” 2 times']);

    const send = (body) => client.api('/models/Event/1/duplicate', body, { 'Idempotency-Key': 'k' });
    const [first, again] = [await send({ times: 2 }), await send({ times: 2 })];
    expect([first.body.cloneKeys, again.body.cloneKeys]).toEqual([
      [4, 5],
      [4, 5],
    ]);
    for (const body of [{ times: 3 }, { into: 2 }, {}]) expect((await send(body)).status).toBe(409);
  });

  test('copies that are too many for a request run in the background', async () => {
    const { client, Event } = await openEvents(db, { admin: { backgroundRows: 5 } });
    const page = await choose(client, '/models/Event/1/duplicate', { times: '3', step: 'month' });
    expect(page.words).toContain('runs in the background');
    const { location } = (await client.formOn(page).send()).headers;
    await until(async () => (await client.open(location)).words.includes('Duplicated “Fair” 3 times'));
    expect((await stored(Event, 'day')).at(-1)).toBe('2027-04-04');
  });

  describe('permissions', () => {
    const refusing = (refused, name, id) => ({
      authorize: (_actor, action, model, record) =>
        action !== refused || model.name !== name || (id !== undefined && record?.id !== id),
    });
    const withOptions = (name, options) => (models) => ({
      models: Object.values(models).map((model) => (model.name === name ? { model, ...options } : model)),
    });

    test.each([
      ['the key is read-only', withOptions('Lesson', { readOnly: ['sectionId'] }), 400],
      ['the key is hidden', withOptions('Lesson', { hidden: ['sectionId'] }), 400],
      ['the scope fixes the key', { scope: (_, { name }) => (name === 'Lesson' ? { sectionId: 1 } : undefined) }, 400],
      ['the actor may read no section', refusing('read', 'Section'), 400],
      ['the actor may not read that section', refusing('read', 'Section', 2), 422],
      ['it lies outside the scope', { scope: (_, { name }) => (name === 'Section' ? { id: 1 } : undefined) }, 422],
    ])('no copy goes under a parent where %s', async (_, admin, status) => {
      const { client, Lesson } = await openSchool(db, { admin });
      expect(placesOn(await client.get(LESSON))).toEqual({});
      const form = (await client.form(LESSON)).set('place', FIRING).without('shown');
      expect((await form.send()).status).toBe(422);
      expect((await client.api(LESSON, { under: { sectionId: 2 } })).status).toBe(status);
      expect(await Lesson.count()).toBe(3);
    });

    test.each([
      ['the actor may update no course', refusing('update', 'Course'), 403],
      ['the actor may not update that course', refusing('update', 'Course', 2), 403],
      ['the actor may not read that course', refusing('read', 'Course', 2), 422],
      ['the actor may not create sections', refusing('create', 'Section'), 403],
      ['the sections’ key is read-only', withOptions('Section', { readOnly: ['courseId'] }), 403],
      ['a relation is read-only', withOptions('Course', { readOnly: ['tags'] }), 403],
    ])('no copy goes into a record where %s', async (_, admin, status) => {
      const { client, Section } = await openSchool(db, { admin });
      const form = (await client.form(COURSE)).set('place', 'into:2').without('shown');
      expect([403, 422]).toContain((await form.send()).status);
      expect((await client.api(COURSE, { into: 2 })).status).toBe(status);
      expect(await Section.count()).toBe(2);
    });

    test('with the read-only relation switched off, the rest is added', async () => {
      const { client } = await openSchool(db, { admin: withOptions('Course', { readOnly: ['tags'] }) });
      const { status, body } = await client.api(COURSE, { into: 2, relations: { tags: false } });
      expect([status, body.counts]).toEqual([201, { Section: 2, Lesson: 3 }]);
    });
  });

  test('the API refuses what makes no sense, and says why', async () => {
    const { client, Course } = await openSchool(db);
    for (const [body, status, words] of [
      [{ times: 0 }, 400, /^times: /],
      [{ times: 501 }, 400, /^times: /],
      [{ times: '2' }, 400, /^times: /],
      [{ under: 2 }, 400, /keys by association/],
      [{ under: { teacher: null } }, 400, /key of a record/],
      [{ under: { nobody: 1 } }, 400, /only name these parents of Course: teacher/],
      [{ under: { teacher: 2 }, set: { teacherId: 1 } }, 400, /also given by "set"/],
      [{ under: { teacher: 2, teacherId: 2 } }, 400, /under another name/],
      [{ under: { teacher: 9 } }, 422, /^under.teacher: There is no such teacher/],
      [{ under: { teacher: { name: 2 } } }, 422, /no such teacher/],
      [{ into: '2 OR 1=1' }, 422, /^into: There is no such course/],
      [{ into: 2, times: 2 }, 400, /makes no new record/],
      [{ into: 2, set: { title: 'New' } }, 400, /makes no new record/],
      [{ into: 2, under: { teacher: 2 } }, 400, /makes no new record/],
      [{ into: 2, overwrite: true }, 400, /must be an object with any of/],
    ]) {
      const answer = await client.api(COURSE, body);
      expect([body, answer.status, answer.body.error.message]).toEqual([body, status, expect.stringMatching(words)]);
    }
    expect(await Course.count()).toBe(2);
  });
});

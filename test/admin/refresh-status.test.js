const { exported } = require('../archive/zip');
const { openArchiveSchool } = require('./support/archives');
const { onEachDialect, onSqlite, openSchool } = require('./support/site');

const PAGE = '/models/Course/3/refresh';

onEachDialect((db) => {
  test('open conflicts stay marked, and only one with a choice is offered for resolving', async () => {
    const models = ({ Course, Section, Lesson }) => [{ model: Course, hidden: ['seats'] }, Section, Lesson];
    const { client, cloner, Course } = await openSchool(db, {
      admin: (school) => ({ refresh: true, models: models(school) }),
    });
    await cloner.duplicate(await Course.findByPk(1), { track: true });
    const { clone: other } = await cloner.duplicate(await Course.findByPk(1), { track: true });
    await Course.update({ seats: 1, summary: 'Theirs' }, { where: { id: 1 } });
    await Course.update({ seats: 2, summary: 'Ours' }, { where: { id: 3 } });
    await client.api(PAGE);
    await cloner.refresh(other);
    const shown = async () => [
      (await client.get('/models/Course/3')).texts('#linked-source strong'),
      (await client.get('/models/Course/1')).texts('#linked-copies strong'),
      (await client.get('/models/Course/refresh/several?id=3')).texts('#idle .button'),
      (await client.get('/models/Course/refresh/results?id=3')).texts('#conflicts .button'),
    ];
    expect(await shown()).toEqual([['1 conflict left open.'], ['1 conflict left open'], ['Resolve'], ['Resolve']]);

    const { body } = await client.api(PAGE, { conflicts: 'source' });
    expect(body.unlistedConflicts).toBe(1);
    expect(await shown()).toEqual([[], [], [], []]);
    expect((await client.get(`/clones/${body.id}`)).link('Review the conflicts')).toBeUndefined();
  });
});

onSqlite((db) => {
  test('the page that deletes a source says what becomes of the linked copies that the actor may read', async () => {
    const authorize = ({ id }, _action, { name }, row) => !(id === 'kim' && name === 'Course' && row?.id === 3);
    const { client, as, cloner, Course } = await openSchool(db, { admin: { refresh: true, authorize } });
    await cloner.duplicate(await Course.findByPk(1), { track: true });
    const note = async (who, id) => (await who.get(`/models/Course/${id}/delete`)).texts('#linked-copies');
    expect([await note(client, 1), await note(client, 3), await note(as('kim'), 1)]).toEqual([
      ['Its linked copy stays, but can no longer be updated from it.'],
      [],
      [],
    ]);
  });

  test('an incoming file is named, from a record or an archive, and a used archive’s page leads to its update', async () => {
    const { client, cloner, Course, Lesson } = await openArchiveSchool(db, { admin: { refresh: true } });
    const source = await Course.findByPk(1);
    await Lesson.update({ handout: null }, { where: { id: 1 } });
    await cloner.duplicate(source, { track: true });
    await cloner.import(await exported(cloner, source), { track: true });
    await Lesson.update({ handout: 'handouts/clay.txt' }, { where: { id: 1 } });
    const form = await client.form('/models/Course/4/refresh/archive');
    const { headers } = await form.attach('archive', 'v2.zip', await exported(cloner, source)).send();
    const fromArchive = await client.open(headers.location);
    for (const page of [await client.get(PAGE), fromArchive])
      expect(page.texts('#updated .new')).toEqual(['After the update The source’s “clay.txt”']);

    await client.formOn(fromArchive).submit();
    const back = await client.open(headers.location);
    expect((await client.open(back.headers.location)).words).toContain('The update is complete');
  });
});

const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { exported } = require('../archive/zip');
const { archiveFromElsewhere, openArchiveSchool, upload } = require('./support/archives');
const { onEachDialect, onSqlite, openCloner, openSchool, serve, until } = require('./support/site');

const admin = { refresh: true };

/** Makes tracked copies of course 1, which get the ids 3, 4 and so on. */
async function linkCopies({ cloner, Course }, titles) {
  const source = await Course.findByPk(1);
  const setEach = { title: titles };
  const results = await cloner.duplicateMany([source], { track: true, times: titles.length, setEach });
  return { source, results, copies: results.map(({ clone }) => clone) };
}

/** Ticks copies on their source's page, and gives the confirmation page. */
async function tick(client, ids) {
  const form = client.formOn(await client.get('/models/Course/1'), '#linked-copies');
  for (const id of ids) form.add('id', id);
  return client.open(`${form.action}?${new URLSearchParams(form.fields)}`);
}

const summaries = async (Course, ids) =>
  (await Course.findAll({ where: { id: ids }, order: ['id'] })).map(({ summary }) => summary);

onEachDialect((db) => {
  test('ticked copies are updated each in its own run, as far as the confirmation showed, whatever becomes of the others', async () => {
    const site = await openSchool(db, { admin });
    const { client, cloner, errors, Course, Lesson } = site;
    const titles = ['Plain', 'Conflict', 'Stale', 'Failing', 'Deleted', 'Current', 'Unticked'];
    const { source, copies } = await linkCopies(site, titles);
    const [plain, conflict, stale, failing, deleted, current] = copies;
    await source.update({ summary: 'Make mugs.' });
    await Lesson.create({ title: 'Glazes', sectionId: 2, handout: 'handouts/clay.txt' });
    await conflict.update({ summary: 'Make vases.' });
    await cloner.refresh(current);

    const ids = copies.map(({ id }) => id);
    const page = await tick(client, ids.slice(0, 6));
    expect(page.texts('#due li div')).toEqual([
      'Plain Adds 1 lesson. Changes 1 course.',
      'Conflict Adds 1 lesson. Keeps what it has in 1 conflict.',
      ...titles.slice(2, 5).map((title) => `${title} Adds 1 lesson. Changes 1 course.`),
    ]);
    expect([page.texts('#idle li'), page.texts('main button')]).toEqual([
      ['Current It is up to date.'],
      ['Update 5 courses'],
    ]);

    await stale.update({ summary: 'Make plates.' });
    await deleted.destroy();
    const { sections } = await Course.findByPk(failing.id, { include: 'sections' });
    cloner.on('cloning', (copy) => {
      if (sections.some(({ id }) => id === copy.sectionId)) throw new Error('Not this one');
    });
    const form = client.formOn(page);
    const results = await form.submit();
    expect(results.texts('h1')).toEqual(['Updated 2 of 6 courses']);
    expect(results.texts('#done li div')).toEqual(['Plain It was updated.', 'Current It is up to date.']);
    expect(results.texts('#conflicts li div')).toEqual(['Conflict It was updated. Keeps what it has in 1 conflict.']);
    expect(results.texts('#left li div')).toEqual([
      'Stale It has changes that your confirmation didn’t cover.',
      expect.stringMatching(/^Failing /),
      'A record that is deleted, or not shown to you',
    ]);
    expect(results.link('Resolve')).toBe(`/admin/models/Course/${conflict.id}/refresh`);
    expect(results.link('Go back')).toBe('/admin/models/Course/1?copies=1#linked-copies');
    const after = ['Make mugs.', 'Make vases.', 'Make plates.', 'Make bowls.', 'Make mugs.', 'Make bowls.'];
    expect(await summaries(Course, ids)).toEqual(after);
    expect(await Lesson.count({ where: { title: 'Glazes' } })).toBe(4);
    expect(errors.map((error) => String(error.cause ?? error))).toEqual([expect.stringContaining('Not this one')]);

    // The same form again covers none of the source's later changes, even for a copy that it showed as up to date.
    await source.update({ summary: 'Make jugs.' });
    await form.submit();
    expect(await summaries(Course, ids)).toEqual(after);
    expect((await client.get(`/models/Course/${plain.id}`)).texts('#linked-source p')).toEqual([
      expect.stringMatching(/^Linked to its source\. Last updated on \d+ \w+ \d{4}, \d\d:\d\d\.$/),
    ]);
  });
});

onSqlite((db) => {
  test('a newer archive updates the records that the editor picks, or is imported as a new one', async () => {
    const { client, cloner, errors, Course } = await openArchiveSchool(db, { admin });
    const saying = (summary, day = '2026-01-01') =>
      archiveFromElsewhere(async ({ Course }) => {
        // The time of their creation tells the rows from those of another site that have the same keys.
        for (const { tableName } of Object.values(Course.sequelize.models))
          await Course.sequelize.query(`UPDATE ${tableName} SET createdAt = '${day} 00:00:00.000 +00:00'`);
        return (await Course.findByPk(1)).update({ summary });
      });
    const first = await saying('One');
    await client.formOn(await upload(client, first)).submit();
    const record = await client.get('/models/Course/3');
    expect(record.texts('#linked-source p')[0]).toMatch(
      /^Linked to its archive\. Not updated since it was imported on/,
    );
    expect((await client.get('/models/Course/1')).texts('#linked-copies')).toEqual([]);

    const offer = await upload(client, await saying('Two'));
    expect([offer.texts('#imported li div a'), offer.$('main form, [autofocus]').length]).toEqual([['Glazing'], 0]);
    await client.formOn(await client.open(offer.link('Import as a new course'))).submit();
    expect(await summaries(Course, [3, 4])).toEqual(['One', 'Two']);

    const both = await upload(client, await saying('Three'));
    for (const link of both.$('#imported .button').toArray())
      await client.formOn(await client.open(link.attribs.href)).submit();
    expect(await summaries(Course, [3, 4])).toEqual(['Three', 'Three']);

    await Course.update({ summary: 'Ours', seats: 5 }, { where: { id: 4 } });
    const again = await upload(client, await saying('Four'));
    const results = await client.formOn(await client.open(again.link('Update these 2 courses'))).submit();
    expect(await summaries(Course, [3, 4])).toEqual(['Four', 'Ours']);
    expect((await client.open(results.link('Resolve'))).texts('#conflicts')[0]).toMatch(/Ours.*Four/);

    const newer = async (bytes) =>
      client.formOn(await client.open(record.link('Update from a newer archive'))).attach('archive', 'v.zip', bytes);
    const refused = await (await newer('No archive')).send();
    expect([refused.status, refused.texts('[role=alert] h2')]).toEqual([422, ['Nothing was updated']]);
    await client.formOn(await (await newer(first)).submit()).submit();
    expect([await summaries(Course, [3, 4]), await Course.count(), errors]).toEqual([['One', 'Ours'], 4, []]);

    const ofAnotherSite = await saying('One', '2026-02-02');
    expect((await upload(client, ofAnotherSite)).texts('h1')).toEqual(['Import “Glazing”']);
    const authorize = (_actor, action, _model, row) => row?.id !== 3 && !(action === 'update' && row);
    const strict = await serve(cloner, { ...admin, archives: true, authorize, models: [Course] });
    const limited = await upload(strict.client, first);
    expect(limited.texts('#imported li')).toEqual([expect.stringMatching(/You may not update it\.$/)]);
    expect((await strict.client.get('/models/Course/4/refresh/archive')).status).toBe(403);
    expect((await client.get('/models/Course/1/refresh/archive')).status).toBe(409);
  });

  test('the preview links a copy only when asked, with any other choice but an existing record as its place', async () => {
    const { client, cloner, errors, Course, Section } = await openSchool(db, { admin });
    const isLinked = async (model, id) => (await client.get(`/models/${model}/${id}`)).$('#linked-source').length > 0;
    const preview = await client.get('/models/Course/1/duplicate');
    expect([preview.$('#track').length, preview.$('#track-details[open], #track[checked]').length]).toEqual([1, 0]);
    await client.formOn(preview).submit();
    await client.formOn(preview).set('track', 1).submit();
    expect([await isLinked('Course', 3), await isLinked('Course', 4)]).toEqual([false, true]);

    const into = await (
      await client.form('/models/Course/1/duplicate')
    )
      .set('track', 1)
      .set('place', 'into:2')
      .refresh();
    expect(into.texts('#track-remarks')[0]).toMatch(/^Not used with this place/);
    expect(['track', 'place'].map((name) => client.formOn(into).get(name))).toEqual(['1', 'into:2']);
    const series = await client.formOn(into).set('place', '').set('times', 2).without('relation', 'tags').refresh();
    await client.formOn(series).attach('file.cover', 'own.txt', 'Our own').submit();
    await client.formOn(into).submit();
    expect([await isLinked('Course', 2), await isLinked('Course', 5), await isLinked('Course', 6)]).toEqual([
      false,
      true,
      true,
    ]);
    expect((await tick(client, [5, 6])).texts('#idle .hint')).toEqual(Array(2).fill('It is up to date.'));
    expect((await client.get('/models/Course/1')).texts('h2')).toEqual(
      expect.arrayContaining(['Linked copies', 'Other copies']),
    );

    const under = (await client.form('/models/Section/1/duplicate'))
      .set('track', 1)
      .set('place', 'under.courseId.Course:2');
    await client.formOn(await under.refresh()).submit();
    expect(await isLinked('Section', await Section.max('id'))).toBe(true);
    const { body } = await client.api('/models/Course/2/duplicate', { track: true });
    expect([await isLinked('Course', body.cloneKey), errors]).toEqual([true, []]);
    expect((await client.api('/models/Course/1/duplicate', { track: true, into: 2 })).status).toBe(400);

    const { client: plain } = await serve(cloner, { models: [Course] });
    for (const path of ['1', '4', '1/duplicate'])
      expect((await plain.get(`/models/Course/${path}`)).$('#track, #linked-source, #linked-copies').length).toBe(0);
    expect((await plain.get('/models/Course/refresh/several?id=4')).status).toBe(404);
    expect((await plain.api('/models/Course/1/duplicate', { track: true })).status).toBe(400);
  });

  test('a source pages through the copies that the actor may read, and updates only those that they may edit', async () => {
    const authorize = (_actor, action, model, row) =>
      model.name !== 'Course' ||
      !row ||
      !(row.title.startsWith('Secret') || (action === 'update' && row.title === 'Locked'));
    const site = await openSchool(db, {
      admin: { ...admin, authorize, backgroundRows: 0 },
      rules: { relations: [], files: [] },
    });
    const { client, cloner, Course } = site;
    const numbered = (name, length) => Array.from({ length }, (_, at) => `${name} ${at + 1}`);
    const { source } = await linkCopies(site, ['Locked', ...numbered('Open', 21), ...numbered('Secret', 25)]);
    await source.update({ summary: 'Make mugs.' });

    const first = await client.get('/models/Course/1');
    const second = await client.open(first.link('Older'));
    const names = [first, second].map((page) => page.texts('#linked-copies li a'));
    expect([names[0].length, names.flat().sort()]).toEqual([20, ['Locked', ...numbered('Open', 21)].sort()]);
    expect([
      second.link('Older'),
      (await client.get('/models/Course/1?copies=9')).texts('#linked-copies li a'),
    ]).toEqual([undefined, names[1]]);
    expect(
      [first, second]
        .flatMap(({ $ }) => $('#linked-copies input[disabled]').toArray())
        .map(({ attribs }) => attribs.value),
    ).toEqual(['3']);
    expect((await client.get('/models/Course/3')).link('Update from its source')).toBeUndefined();

    const page = await tick(client, [2, 3, 4, 25]);
    expect(page.texts('#idle li')).toEqual([
      'Weaving This course is not linked to a source.',
      'Locked You may not update this course.',
      'A record that is deleted, or not shown to you',
    ]);
    const form = client.formOn(page);
    for (const id of [3, 25])
      form.set(`fingerprint.${id}`, (await cloner.previewRefresh(await Course.findByPk(id))).fingerprint);
    const { req } = await form.submit();
    await until(async () => (await client.open(req.path)).texts('h1')[0] === 'Updated 1 of 4 courses');
    expect(await summaries(Course, [3, 4, 25])).toEqual(['Make bowls.', 'Make mugs.', 'Make bowls.']);
    expect([(await tick(client, [])).status, (await form.without('token').send()).status]).toEqual([400, 400]);

    await source.destroy();
    const orphan = await client.get('/models/Course/4');
    expect([orphan.$('#linked-source').length, orphan.link('Update from its source'), site.errors]).toEqual([
      1,
      undefined,
      [],
    ]);
  });

  test('what can’t be tracked is imported all the same, and a copy’s preview says how to go on', async () => {
    const List = db.sequelize.define('List', { name: DataTypes.STRING });
    const Line = db.sequelize.define('Line', { text: DataTypes.STRING }, { timestamps: false });
    Line.removeAttribute('id');
    List.hasMany(Line, { as: 'lines', foreignKey: 'listId' });
    cloneable(List, { relations: ['lines'] });
    const cloner = await openCloner(db.sequelize);
    const { client, errors } = await serve(cloner, { ...admin, archives: true, models: [List] });
    const list = await List.create({ name: 'Shopping' });
    await Line.bulkCreate(Array(2).fill({ text: 'Milk', listId: 1 }));

    await client.formOn(await upload(client, await exported(cloner, list), 'List')).submit();
    expect([await Line.count({ where: { listId: 2 } }), await cloner.trackOf(await List.findByPk(2))]).toEqual([
      2,
      null,
    ]);
    const refused = await (await client.form('/models/List/1/duplicate')).set('track', 1).send();
    expect(refused.texts('#notes li')).toEqual([expect.stringMatching(/can’t be told apart.*untick the box/)]);
    await client.formOn(refused).without('track').submit();
    expect([await List.count(), errors]).toEqual([3, []]);
  });

  test('copies that compete for a unique value are all updated', async () => {
    const { client, cloner, Course } = await openSchool(db, { admin });
    const source = await Course.findByPk(1);
    await cloner.duplicateMany([source], { track: true, times: 2 });
    await source.update({ title: 'Ceramics', summary: 'Make mugs.' });
    const results = await client.formOn(await tick(client, [3, 4])).submit();
    expect(results.texts('#done li a:not(.button)')).toEqual(['Ceramics (copy)', 'Ceramics (copy 2)']);
  });

  test('namesakes among the linked copies are told apart', async () => {
    const { client, cloner, Section } = await openSchool(db, { admin });
    for (const course of [1, 2])
      await cloner.duplicate(await Section.findByPk(1), { track: true, under: { courseId: course } });
    const names = (await client.get('/models/Section/1')).texts('#linked-copies li a');
    expect(names).toEqual(['Basics · Weaving', 'Basics · Pottery · ID 3']);
  });
});

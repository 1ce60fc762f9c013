const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { createAdmin } = require('sequelize-cloner/admin');
const { differenceOf } = require('../../src/admin/refresh/difference');
const { exported, forged } = require('../archive/zip');
const { storedTables } = require('../engine/support/stored');
const { openArchiveSchool, uploadForm } = require('./support/archives');
const { onEachDialect, onSqlite, openCloner, openSchool, serve, until } = require('./support/site');
const { MARKS, WAYS, openSeededTenants } = require('./support/tenants');

const PAGE = '/models/Course/3/refresh';

/** Course 3 follows course 1. It has the sections 3 and 4, and the lessons 4 to 6. */
async function openTracked(db, admin) {
  const options = (models) => ({ refresh: true, undo: true, ...(typeof admin === 'function' ? admin(models) : admin) });
  const site = await openSchool(db, { admin: options });
  const { runId } = await site.cloner.duplicate(await site.Course.findByPk(1), { track: true });
  const edit = (model, id, values) => site[model].update(values, { where: { id } });
  const valueOf = async (model, id, attribute) => (await site[model].findByPk(id))?.get(attribute);
  return { ...site, copyRun: `/clones/${runId}`, edit, valueOf };
}

/** Picks an option of the conflict whose line has this text. */
function choose(form, page, text, value) {
  return form.set(
    page
      .$('#conflicts')
      .find(`strong:contains("${text}"), dl:contains("${text}")`)
      .closest('li')
      .find('input')
      .attr('name'),
    value,
  );
}

onEachDialect((db) => {
  test('a change that a getter hides is shown as stored, unless the attribute is hidden or encoded', async () => {
    const constant = (more) => ({ type: DataTypes.STRING, get: () => 'hdmi', ...more });
    const Input = db.sequelize.define('Input', {
      name: DataTypes.STRING,
      value: constant({ type: DataTypes.INTEGER }),
      url: constant(),
      note: constant(),
      packed: constant({
        set(text) {
          this.setDataValue('packed', text);
        },
      }),
    });
    cloneable(Input, {});
    const cloner = await openCloner(db.sequelize);
    const source = await Input.create({
      name: 'TV',
      value: 2,
      url: 'ftp://a:hunter1@tv',
      note: 'hunter2',
      packed: 'hunter3',
    });
    await cloner.duplicate(source, { track: true });
    await source.update({ value: 7, url: 'ftp://a:hunter4@box', note: 'hunter5', packed: 'hunter6' });
    const { client } = await serve(cloner, { models: [{ model: Input, hidden: ['note'] }], refresh: true });
    const page = await client.get('/models/Input/2/refresh');
    expect(page.texts('#updated .sides').sort()).toEqual([
      'Packed Now hdmi After the update hdmi It differs in a part that isn’t shown.',
      'URL Now ftp://a:••••••@tv After the update ftp://a:••••••@box',
      'Value Now 2 After the update 7',
    ]);
    expect(page.text).not.toContain('hunter');
  });

  test('the page lists what will be added, changed and deleted, and does that', async () => {
    const { client, copyRun, edit, valueOf, errors, Lesson, Section, CourseTag } = await openTracked(db);
    const idle = await client.get(PAGE);
    expect([idle.texts('main h2'), idle.texts('main button')]).toEqual([['Up to date'], []]);
    expect((await client.get(copyRun)).link('Undo')).toBeDefined();

    const { id: glazing } = await Section.create({ title: 'Glazing', courseId: 1 });
    await CourseTag.create({ courseId: 1, tagId: 3 });
    await edit('Course', 1, { summary: 'Make <b>plates</b>.', teacherId: 2, seats: 12 });
    await edit('Course', 3, { seats: 30 });
    await edit('Lesson', 1, { title: 'Red clay', sectionId: glazing });
    await Lesson.destroy({ where: { id: 2 } });
    const before = await storedTables(db.sequelize);
    const page = await client.get(PAGE);
    expect(await storedTables(db.sequelize)).toEqual(before);
    expect(page.texts('main h1, main h2')).toEqual([
      'Update “Pottery (copy)” from its source',
      'Conflicts 1',
      'Will be added 2',
      'Will be changed 2',
      'Will be deleted 1',
    ]);
    expect(page.texts('#conflicts .sides')).toEqual(['Seats In the copy 30 From the source 12']);
    expect(page.texts('#conflicts label:has(:checked)')).toEqual(['Keep the copy’s for now']);
    expect(page.texts('#added li').sort()).toEqual(['Glazing Section', expect.stringMatching(/Online/)]);
    expect(page.texts('#updated .sides').sort()).toEqual([
      expect.stringMatching(/^Section Now Basics.* After the update A new section$/),
      'Summary Now Make bowls. After the update Make <b>plates</b>.',
      'Teacher Now Teacher one After the update Teacher two',
      'Title Now Clay After the update Red clay',
    ]);
    expect(page.texts('#deleted li')).toEqual(['The wheel Lesson']);
    expect(page.words).toContain('This can’t be undone, and afterwards neither can the copy.');

    const form = client.formOn(page);
    const run = await form.submit();
    expect(run.texts('main h1, main .notice')).toEqual([
      'Updated “Pottery (copy)”',
      'The update is complete 2 records added, 2 changed and 1 deleted.',
      'Kept as it was in the copy Pottery (copy): Seats was changed on both sides.',
    ]);
    expect([
      await valueOf('Course', 3, 'seats'),
      await valueOf('Lesson', 4, 'title'),
      await valueOf('Lesson', 5, 'id'),
    ]).toEqual([30, 'Red clay', undefined]);
    expect((await form.submit()).words).toContain('This form had been sent before');
    expect([run.link('Undo'), (await client.get(copyRun)).link('Undo')]).toEqual([undefined, undefined]);
    expect((await client.get(`${copyRun}/undo`)).texts('main button')).toEqual([]);
    expect((await client.get('/clones')).texts('tbody tr')).toEqual([
      expect.stringMatching(/^Pottery Course · Update of “Pottery \(copy\)” Pottery \(copy\) 5 User ed/),
      expect.stringMatching(/^Pottery Course Pottery \(copy\) 8 /),
    ]);
    const csv = (await client.get('/clones.csv')).text.trim().split('\r\n');
    expect(csv.map((line) => line.split(',').slice(-4).join())).toEqual([
      'kind,rows_changed,rows_deleted,conflicts',
      'update,2,1,1',
      'copy,,,',
    ]);
    expect((await client.get('/models/Course/1/duplicate')).link('See that copy')).toBeUndefined();

    const again = await client.open(run.link('Review the conflicts'));
    await choose(client.formOn(again), again, 'Seats', 'copy').submit();
    expect([(await client.get(PAGE)).texts('main h2'), await valueOf('Course', 3, 'seats'), errors]).toEqual([
      ['Up to date'],
      30,
      [],
    ]);
  });
});

onSqlite((db) => {
  test('a stale form changes nothing and keeps the choices of unchanged conflicts, and a large update runs in the background', async () => {
    const { client, edit, valueOf, Lesson } = await openTracked(db, { backgroundRows: 1 });
    await edit('Course', 1, { seats: 12 });
    await edit('Course', 3, { seats: 30 });
    await edit('Lesson', 5, { title: 'My wheel' });
    await Lesson.destroy({ where: { id: 2 } });
    const page = await client.get(PAGE);
    const form = choose(choose(client.formOn(page), page, 'Seats', 'source'), page, 'My wheel', 'source');

    await edit('Course', 3, { seats: 31 });
    const before = await storedTables(db.sequelize);
    const stale = await form.send();
    expect([stale.status, stale.texts('[role=alert] h2')]).toEqual([409, ['The source or the copy has changed']]);
    expect(await storedTables(db.sequelize)).toEqual(before);
    expect(stale.texts('#conflicts .old')).toEqual(['In the copy 31']);
    const chosen = (shown) => shown.texts('#conflicts label:has(:checked)').sort();
    const marked = (shown) => shown.texts('#conflicts li:has(.notice) strong');
    expect([chosen(stale), marked(stale)]).toEqual([
      ['Delete it, with its edits', 'Keep the copy’s for now'],
      ['Pottery (copy)'],
    ]);
    expect(stale.words).toContain('it was edited in the copy. Edited: Title.');

    await edit('Lesson', 5, { title: 'My own wheel' });
    const edited = await choose(client.formOn(stale), stale, 'Seats', 'source').send();
    expect([chosen(edited), marked(edited)]).toEqual([['Keep it for now', 'Take the source’s'], ['My own wheel']]);
    await edit('Course', 1, { seats: 13 });
    const newer = await choose(client.formOn(edited), edited, 'My own wheel', 'source').send();
    expect([chosen(newer), marked(newer)]).toEqual([chosen(stale), marked(stale)]);
    for (const bad of [client.formOn(stale).without('fingerprint'), client.formOn(stale).set('take.%7B', 'source')])
      expect((await bad.send()).status).toBe(400);

    const { headers } = await choose(client.formOn(newer), newer, 'Seats', 'source').send();
    await until(async () => (await client.open(headers.location)).words.includes('1 record changed and 1 deleted.'));
    expect([await valueOf('Course', 3, 'seats'), await valueOf('Lesson', 5, 'id')]).toEqual([13, undefined]);
  });

  test('a lost parent is deleted with its last edited child, unless it is kept for good', async () => {
    const { client, edit, Section, Lesson } = await openTracked(db);
    for (const id of [5, 6]) await edit('Lesson', id, { title: `Mine ${id}` });
    await Section.destroy({ where: { courseId: 1 } });
    const page = await client.get(PAGE);
    expect(page.texts('#conflicts li:contains("Basics") label')).toEqual([
      'Keep it while it is used',
      'Keep it for good',
    ]);
    expect(page.words).toContain('If you delete those here, it is deleted with them');
    const form = client.formOn(page);
    for (const [text, take] of Object.entries({ 'Mine 5': 'source', 'Mine 6': 'source', Firing: 'copy' }))
      choose(form, page, text, take);
    await form.submit();
    expect([(await Section.findAll()).map(({ title }) => title), await Lesson.count()]).toEqual([['Firing'], 0]);
    expect((await client.get(PAGE)).texts('main h2')).toEqual(['Up to date']);
  });

  test.each([
    ['in full', () => ({}), /It is used by “.*Mine.*” \(Lesson 5\), in Section\./],
    [
      'without a row that is not readable',
      () => ({ authorize: (_actor, _action, model, row) => model.name !== 'Lesson' || row?.id !== 5 }),
      /It is used by one of the lessons, in Section\./,
    ],
  ])('a row in use names what uses it, %s', async (_how, admin, words) => {
    const { client, edit, Section, Lesson } = await openTracked(db, admin);
    await edit('Lesson', 5, { title: 'Mine' });
    await Section.destroy({ where: { id: (await Lesson.findByPk(2)).sectionId } });
    expect((await client.get(PAGE)).words).toMatch(words);
  });

  test('the API previews, resolves conflicts, repeats a key’s answer, and names what is wrong', async () => {
    const { client, edit, valueOf, Course } = await openTracked(db);
    await edit('Course', 1, { seats: 12, summary: 'New' });
    await edit('Course', 3, { seats: 30 });
    const { body: preview } = await client.api(`${PAGE}/preview`);
    const conflict = { model: 'Course', key: 3, attribute: 'seats', reason: 'changed' };
    expect(preview).toMatchObject({
      added: {},
      updated: { Course: 1 },
      conflicts: [conflict],
      blockers: [],
      background: false,
    });
    expect(preview.changes).toContainEqual(
      expect.objectContaining({ attribute: 'summary', from: 'Make bowls.', to: 'New' }),
    );

    const errorOf = async (...request) => client.api(...request).then(({ status, body }) => [status, body.error.code]);
    expect(await errorOf(PAGE, { fingerprint: 'r1.other' })).toEqual([409, 'stale_preview']);
    expect(await errorOf(PAGE, { conflicts: 'mine' })).toEqual([400, 'bad_request']);
    expect(await errorOf(PAGE, { from: '/etc/archive.zip' })).toEqual([400, 'bad_request']);
    expect(await errorOf('/models/Course/2/refresh')).toEqual([409, 'not_tracked']);

    const request = [
      PAGE,
      { conflicts: [{ ...conflict, take: 'source' }], fingerprint: preview.fingerprint },
      { 'Idempotency-Key': 'once' },
    ];
    const { status, body, headers } = await client.api(...request);
    expect([status, body]).toMatchObject([
      200,
      { status: 'succeeded', cloneKey: 3, updated: { Course: 1 }, deleted: {}, conflicts: [] },
    ]);
    expect([(await client.api(...request)).body, (await client.open(headers.location)).body]).toEqual([body, body]);
    expect(await valueOf('Course', 3, 'seats')).toBe(12);

    await Course.destroy({ where: { id: 1 } });
    const gone = await client.get(PAGE);
    expect([gone.status, gone.words]).toEqual([404, expect.stringContaining('The course stays as it is.')]);
  });

  test('each row needs the right for what is done to it, and a refusal shows none of them', async () => {
    let denies = () => false;
    const authorize = (_actor, action, model, record) => !denies(`${action} ${model.name}`, record?.id);
    const { client, edit, Lesson } = await openTracked(db, { authorize });
    await edit('Lesson', 1, { title: 'Red clay' });
    await Lesson.destroy({ where: { id: 2 } });
    await Lesson.create({ title: 'Glazes', sectionId: 2 });
    const form = await client.form(PAGE);
    const before = await storedTables(db.sequelize);
    for (const [right, id, status, words] of [
      ['update Course', 3, 403, 'You may not update this course.'],
      ['read Course', 1, 404, 'isn’t shown to you'],
      ['read Lesson', 1, 403, 'reads lessons that you may not see'],
      ['read Lesson', 7, 403, 'reads lessons that you may not see'],
      ['read CourseTag', undefined, 403, 'reads course tags that you may not see'],
      ['create Lesson', undefined, 403, 'would add lessons that you may not create'],
      ['update Lesson', 4, 403, 'would change lessons that you may not edit'],
      ['delete Lesson', 5, 403, 'would delete lessons that you may not delete'],
    ]) {
      denies = (asked, key) => asked === right && key === id;
      for (const answer of [
        await client.get(PAGE),
        await form.send(),
        await client.api(PAGE),
        await client.api(`${PAGE}/preview`),
      ]) {
        expect([right, answer.status, answer.text]).toEqual([right, status, expect.stringContaining(words)]);
        expect(answer.text).not.toMatch(/Red clay|Glazes/);
      }
    }
    expect(await storedTables(db.sequelize)).toEqual(before);
    denies = (asked, key) => /^(update|delete) Lesson/.test(asked) && key === 6;
    expect((await form.submit()).words).toContain('The update is complete');
  });

  test('hidden and read-only attributes follow the source unseen, but nobody can have them overwritten', async () => {
    const models = ({ Course, Section, Lesson }) => [
      { model: Course, hidden: ['seats'], readOnly: ['teacher'] },
      Section,
      { model: Lesson, hidden: ['title'] },
    ];
    const { client, edit, valueOf } = await openTracked(db, (school) => ({ models: models(school) }));
    await edit('Course', 1, { seats: 7001, teacherId: 2, summary: 'Use postgres://app:hunter2@db/x' });
    await edit('Course', 3, { seats: 7002, teacherId: null });
    await edit('Lesson', 1, { title: 'Unseen' });
    const page = await client.get(PAGE);
    expect(page.texts('#conflicts label')).toEqual(['Keep the copy’s for now', 'Keep the copy’s for good']);
    expect(page.words).toContain('Both have changed a value that isn’t shown here.');
    expect(page.words).toContain('A value that isn’t shown here changes.');
    expect(page.words).toContain('postgres://app:••••••@db/x');

    for (const attribute of ['seats', 'teacherId', 'unknown'])
      expect(
        (await client.api(PAGE, { conflicts: [{ model: 'Course', key: 3, attribute, take: 'source' }] })).status,
      ).toBe(403);
    const [preview, done] = [await client.api(`${PAGE}/preview`), await client.api(PAGE, { conflicts: 'source' })];
    expect(done.body).toMatchObject({ conflicts: [{ attribute: 'teacherId' }], unlistedConflicts: 1 });
    for (const { text } of [page, preview, done, await client.get(`/clones/${done.body.id}`)])
      expect(text).not.toMatch(/\b700[12]\b|seats|Unseen|hunter2/i);
    expect([
      await valueOf('Course', 3, 'seats'),
      await valueOf('Course', 3, 'teacherId'),
      await valueOf('Lesson', 4, 'title'),
    ]).toEqual([7002, null, 'Unseen']);
  });

  test('an update has the scope and rights of its own actor, and not of the one who made the copy', async () => {
    const scope = ({ id }, { name }) =>
      id === 'narrow' && name === 'Lesson' ? { sectionId: [1, 2, 3, 4] } : undefined;
    const { as, Section, Lesson, CourseTag } = await openSchool(db, { admin: { refresh: true, scope } });
    await CourseTag.destroy({ where: {} });
    expect((await as('narrow').api('/models/Course/1/duplicate', { track: true })).status).toBe(201);
    const { id } = await Section.create({ title: 'Glazing', courseId: 1 });
    await Lesson.create({ title: 'Oxides', sectionId: id });
    await CourseTag.create({ courseId: 1, tagId: 3 });
    expect((await as('narrow').get(PAGE)).text).not.toContain('Oxides');
    expect((await as('wide').api(PAGE)).body.counts).toEqual({ Section: 1, Lesson: 1, CourseTag: 1 });
  });

  test('an imported record is updated from an upload, without its hidden and read-only attributes', async () => {
    const admin = ({ Course, Section, Lesson }) => ({
      refresh: true,
      models: [{ model: Course, readOnly: ['seats', 'tags'] }, Section, Lesson],
    });
    const { client, as, cloner, Course, Lesson, CourseTag } = await openArchiveSchool(db, { admin });
    const archiveOf = async (id) => exported(cloner, await Course.findByPk(id));
    const pageFor = async (bytes) => {
      const { headers } = await (await uploadForm(client, bytes)).send();
      return `${PAGE}?upload=${/import\/(\w+)/.exec(headers.location)[1]}&file=v2.zip`;
    };
    await cloner.import(await archiveOf(1), { track: true });
    await Course.update({ summary: 'Make plates.', seats: 99 }, { where: { id: 1 } });
    const lesson = await Lesson.create({ title: 'Glazes', sectionId: 2 });
    const address = await pageFor(await archiveOf(1));
    await lesson.update({ title: 'Only here' });

    expect((await client.get(PAGE)).words).toContain('To update it, import a newer archive of it.');
    expect((await as('kim').get(address)).status).toBe(410);
    const other = await client.get(await pageFor(await archiveOf(2)));
    expect([other.texts('.notice.bad li'), other.texts('main button')]).toEqual([
      ['This archive is not of the course that was imported here. Upload an archive of the same record.'],
      [],
    ]);

    const page = await client.get(address);
    expect(page.words).toContain('The source is the archive “v2.zip”.');
    expect(page.texts('#added li, #updated dt')).toEqual(['Glazes Lesson', 'Summary']);
    const form = client.formOn(page);
    expect((await form.submit()).words).toContain('1 record added and 1 changed.');
    expect((await form.submit()).words).toContain('This form had been sent before');
    expect((await Course.findByPk(3)).get()).toMatchObject({ summary: 'Make plates.', seats: 10 });

    await CourseTag.create({ courseId: 1, tagId: 3 });
    const locked = await client.get(await pageFor(await archiveOf(1)));
    expect([locked.status, locked.words]).toEqual([403, expect.stringContaining('would change course tags')]);
  });

  test.each(WAYS)('divided by %s, an archive can’t point an imported record at the other tenant’s row', async (way) => {
    const { one, cloner, Course } = await openSeededTenants(db, way, { refresh: true, archives: true });
    const bytes = await exported(cloner, await Course.findByPk(1));
    cloner.on('cloning', (copy) => void (copy.tenantId ??= 1));
    const [{ clone }] = await cloner.import(bytes, { track: true });
    const { id } = await Course.sequelize.models.Teacher.create({ tenantId: 1, code: 'no. 3' });
    await Course.update({ teacherId: id }, { where: { id: 1 } });
    const newer = await forged(await exported(cloner, await Course.findByPk(1)), (archive) => {
      archive.outside = JSON.parse(JSON.stringify(archive.outside).replace('no. 3', 'no. 2'));
    });
    const { headers } = await (await uploadForm(one, newer)).send();
    const page = await one.get(
      `/models/Course/${clone.id}/refresh?upload=${/import\/(\w+)/.exec(headers.location)[1]}`,
    );
    expect([page.texts('.notice.bad').length, page.texts('main button')]).toEqual([1, []]);
    expect(page.text).not.toContain(MARKS[2]);
  });

  test('the option is off by default, and needs the audit log', async () => {
    const { cloner, Course } = await openTracked(db);
    const { client } = await serve(cloner, { models: [Course] });
    expect([(await client.get(PAGE)).status, (await client.api(PAGE)).status]).toEqual([404, 404]);
    expect((await client.get('/clones.csv')).text).not.toContain('kind');
    const options = { cloner: await openCloner(db.sequelize, { audit: false }), models: [], authenticate: () => null };
    expect(() => createAdmin({ ...options, refresh: true })).toThrow('`refresh` needs the audit log');
  });
});

test('long texts are cut to the words that differ, and never inside a character', () => {
  const [start, end] = ['start '.repeat(500), ' end'.repeat(500)];
  const [before, after] = differenceOf(`${start}bowls${end}`, `${start}bottles${end}`);
  expect([before.differing, after.differing]).toEqual(['bowls', 'bottles']);
  expect([after.lead, after.trail]).toEqual([`…${'start '.repeat(10)}`, `${' end'.repeat(15)}…`]);
  expect(differenceOf('Clay', 'Clay pots').map(({ differing }) => differing)).toEqual(['', ' pots']);
  const faces = '😀'.repeat(1000);
  for (const pair of [
    [`${faces}😁${faces}`, `${faces}😂${faces}`],
    [`a${faces}b`, `xy${faces}z`],
  ]) {
    for (const excerpt of differenceOf(...pair)) {
      expect(Object.values(excerpt).every((part) => part.isWellFormed() && part.length < 410)).toBe(true);
    }
  }
});

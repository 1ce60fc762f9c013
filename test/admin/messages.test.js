const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { inEditorsWords } = require('../../src/admin/messages/editors-words');
const { isForDevelopers } = require('../../src/admin/messages/reasons');
const { Site } = require('../../src/admin/site');
const { codeOf } = require('../../src/support/notices');
const { openChinook } = require('../support/chinook');
const { describeWith } = require('../support/services');
const { fromCatalogue } = require('./support/catalogue');
const { onSqlite, openCloner, openSchool, serve } = require('./support/site');

const KINDS =
  'archives destinations files meaning refresh refresh-additions removals rows runs tables tracking updates values'.split(
    ' ',
  );
const REASONS = KINDS.flatMap((file) => Object.values(require(`../../src/support/notices/words/${file}`)))
  .flatMap((table) => Object.entries(table))
  .flatMap(([reason, kind]) => (kind.code ? reason : []));

const IN_CODE_FORM = /[a-z][A-Z_]|\w\.\w|[`"{}]|undefined|NaN|DEVELOPER/;
const JARGON = /\b(hook|attribute|column|table|transaction|trigger|null|scope|dictionary|schema|idempotency|SQL)/i;

onSqlite((db) => {
  test('no notice shows an editor a developer’s words, or calls a warning a failure', async () => {
    const { cloner, Course } = await openSchool(db);
    const resource = new Site({ cloner, models: [Course], authenticate: () => null }).resource('Course');
    const developers = Object.fromEntries(
      ['why', 'problem', 'constraint', 'type', 'setting', 'entry', 'rule'].map((name) => [name, 'DEVELOPER']),
    );
    const own = { count: 2, most: 9, maxLength: 9, limit: 'rows', said: 'it is rude', values: ['a', 'b'] };
    const clocks = { values: ['2027-03-28 02:30', '2027-03-28 03:30'], timeZone: 'Europe/Berlin' };
    const names = { model: 'Course', path: 'sections', column: 'old_name', attributes: ['seats', 'oldName'] };

    const texts = REASONS.flatMap((reason) =>
      ['seats', 'oldName'].flatMap((attribute) => {
        const facts = { reason, attribute, ...developers, ...own, ...names, ...(reason.startsWith('time_') && clocks) };
        const note = { code: codeOf(facts), message: 'DEVELOPER', facts };
        if (isForDevelopers(note) || reason === 'not_migrated') return [];
        const models = reason === 'validator' && attribute === 'oldName' ? [undefined] : [resource];
        return models.map((model) => [reason, inEditorsWords(note, model, 'copy')]);
      }),
    );
    expect(texts.length).toBeGreaterThan(200);
    const isBad = ([, text]) => IN_CODE_FORM.test(text) || JARGON.test(text) || text.startsWith('The copy failed');
    expect(texts.filter(isBad)).toEqual([]);
  });

  test('repeats become one line, and what says nothing is left out', async () => {
    const { sequelize } = db;
    const Course = sequelize.define('Course', {
      title: { type: DataTypes.STRING, unique: true },
      status: { type: DataTypes.ENUM('draft', 'published'), defaultValue: 'draft' },
    });
    const Lesson = sequelize.define('Lesson', {
      title: DataTypes.STRING,
      code: { type: DataTypes.STRING, unique: true },
      settings: DataTypes.JSON,
    });
    Course.hasMany(Lesson, { as: 'lessons' });
    cloneable(Course, { relations: ['lessons'], set: { status: 'draft' } });
    cloneable(Lesson, { set: { 'settings.shareMode': 'off' } });
    const cloner = await openCloner(sequelize);
    const courses = await Course.bulkCreate(
      [...'ABCDEFG'].map((title, at) => ({ title, status: at < 2 ? 'draft' : 'published' })),
    );
    const settings = { shareMode: 'on' };
    await Lesson.bulkCreate(
      Array.from({ length: 26 }, (_, at) => ({ title: `L${at}`, code: `c${at}`, settings, CourseId: 1 })),
    );
    const { client, errors } = await serve(cloner, { models: [Course, Lesson] });
    const lines = (page) => page.texts('.notice li');
    const resultOf = async (record, options) => {
      await cloner.duplicateMany([record], options);
      return client.get(`/clones/${(await cloner.history())[0].id}`);
    };

    const ticked = await client.get(`/models/Course/duplicate?${[2, 3, 4, 5, 6, 7].map((id) => `id=${id}`).join('&')}`);
    expect(ticked.texts('#fixed-values dl > div').filter((text) => text.startsWith('Status'))).toEqual([
      expect.stringMatching(/^Status C, D, E and 2 more ?Published → Draft$/),
    ]);
    const single = await client.get('/models/Course/1/duplicate');
    expect(single.words).not.toContain('Set by the rules');
    expect(single.words).toContain('Settings › Share mode L0, L1, L2 and');

    expect(lines(await resultOf(courses[1], { times: 26 }))).toEqual([]);
    expect(lines(await resultOf(courses[0]))).toEqual(['L0, L1, L2 and 23 more: Code was changed to keep it unique.']);
    expect(errors).toEqual([]);
  });

  describeWith('chinook')('with models from the catalogue', () => {
    test('what stays behind takes one line, which counts a pivot’s rows once', async () => {
      await openChinook(db);
      const { cloner, models } = await fromCatalogue(db.connect());
      const { client } = await serve(cloner, { models });
      expect((await client.get('/models/Genre/1/duplicate')).texts('#notes li')).toEqual([
        'Left behind: 835 invoice lines and 3,238 links to playlists of the copied tracks. ' +
          'Switch on “Invoice lines” and “Playlists” below to copy them too.',
      ]);
    });
  });
});

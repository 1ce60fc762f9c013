const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { failure, stored } = require('../rules/support');
const { onEachDialect, onSqlite, openCloner, serve, until } = require('./support/site');

const EVENT = '/models/Event/1/duplicate';

/** A fair on 4 January at 9:00 in Berlin, with a talk on the next day, and a second event without talks. */
async function openEvents(db, { cloner, admin } = {}) {
  const { DATE, DATEONLY, STRING } = DataTypes;
  const unique = (length) => ({ type: STRING(length), unique: true });
  const Hall = db.sequelize.define('Hall', { name: STRING });
  const Event = db.sequelize.define('Event', { name: unique(20), slug: unique(40), opensAt: DATE, poster: STRING });
  const Talk = db.sequelize.define('Talk', { title: STRING, day: DATEONLY, slides: STRING });
  Hall.hasMany(Event, { as: 'events' });
  Event.belongsTo(Hall);
  Event.hasMany(Talk, { as: 'talks' });
  cloneable(Event, { relations: ['talks'], dates: ['opensAt'], files: ['poster'] });
  cloneable(Talk, { dates: ['day'], files: ['slides'] });
  const options = { models: [Event, Talk, Hall], timeZone: 'Europe/Berlin', ...admin };
  const site = await serve(await openCloner(db.sequelize, cloner), options);
  for (const key of ['fair.txt', 'slides.txt']) await site.storage.write(key, key);
  await Hall.bulkCreate([{ name: 'North' }, { name: 'South' }]);
  const talks = [{ title: 'Opening', day: '2027-01-05', slides: 'slides.txt' }];
  const fair = { name: 'Fair', slug: 'fair', opensAt: '2027-01-04T08:00Z', poster: 'fair.txt', HallId: 1, talks };
  await Event.create(fair, { include: 'talks' });
  await Event.create({ name: 'Show', slug: 'show', HallId: 1 });
  const copies = () => Event.findAll({ order: ['id'], offset: 2 });
  const read = async (key) => Buffer.concat(await (await site.storage.read(key)).toArray()).toString();
  return { Event, Talk, Hall, copies, read, ...site };
}

function choose(form, choices) {
  for (const [name, value] of Object.entries(choices)) form.set(name, value);
  return form;
}

const slidesInput = (page) => page.$('[type=file]').not('[name="file.poster"]').attr('name');

function factsOn(page) {
  const texts = page.texts('#entry dd');
  return Object.fromEntries(page.texts('#entry dt').map((label, at) => [label, texts[at]]));
}

onEachDialect((db) => {
  test('a name, a first date, a step, a place and files combine, and an undo removes it all', async () => {
    const { client, cloner, Talk, copies, read, files } = await openEvents(db);
    const form = choose(await client.form(EVENT), { times: 3, step: 'week', place: 'under.HallId.Hall:2' });
    form.fill({ name: 'Weekly', slug: 'weekly', opensAt: '2027-03-22T10:30' });
    const page = await form.send();
    expect([page.status, page.texts('#series li')]).toEqual([
      409,
      [
        'Weekly weekly · 22 Mar 2027, 10:30',
        'Weekly 2 weekly-2 · 29 Mar 2027, 10:30',
        'Weekly 3 weekly-3 · 5 Apr 2027, 10:30',
      ],
    ]);
    const confirmation = client.formOn(page).attach('file.poster', 'new.txt', 'poster');
    const result = await confirmation.attach(slidesInput(page), 'deck.txt', 'deck').submit();
    expect(result.words).toContain('6 records and 6 files (30 bytes) written.');
    expect(factsOn(result)).toMatchObject({
      'Put in': 'Hall “South”',
      Dates: 'Moved with “Opens at”, then each copy a week later',
    });

    const events = await copies();
    expect(events.map(({ name, slug, opensAt, HallId }) => [name, slug, opensAt.toISOString(), HallId])).toEqual([
      ['Weekly', 'weekly', '2027-03-22T09:30:00.000Z', 2],
      ['Weekly 2', 'weekly-2', '2027-03-29T08:30:00.000Z', 2],
      ['Weekly 3', 'weekly-3', '2027-04-05T08:30:00.000Z', 2],
    ]);
    expect((await stored(Talk, 'day')).slice(1)).toEqual(['2027-03-23', '2027-03-30', '2027-04-06']);
    const keys = [...events.map(({ poster }) => poster), ...(await stored(Talk, 'slides')).slice(1)];
    expect(await Promise.all(keys.map(read))).toEqual(['poster', 'poster', 'poster', 'deck', 'deck', 'deck']);
    expect(await files()).toEqual([...keys, 'fair.txt', 'slides.txt'].sort());

    await cloner.undo((await cloner.history())[0].id);
    expect([await copies(), await files()]).toEqual([[], ['fair.txt', 'slides.txt']]);
  });
});

onSqlite((db) => {
  test('the totals, the button and the log count each copy’s uploads, whose size can queue the run', async () => {
    const { client, cloner, Talk, storage } = await openEvents(db, { admin: { backgroundBytes: 100 } });
    await storage.write('notes.txt', 'notes');
    await Talk.create({ title: 'Closing', slides: 'notes.txt', EventId: 1 });
    const first = await choose(await client.form(EVENT), { times: 2 }).refresh();
    expect([first.texts('#totals dd')[2], /background/.test(first.words)]).toEqual(['6 46 bytes', false]);
    const form = client.formOn(first).attach('file.poster', 'new.txt', 'p'.repeat(50));
    const page = await form.attach(slidesInput(first), 'deck.txt', 'deck').refresh();
    expect([page.texts('#totals dd')[2], /background/.test(page.words)]).toEqual(['6 118 bytes', true]);
    expect(page.texts('#confirm-button')).toEqual(['Duplicate 6 records and 6 files']);

    const { location } = (await client.formOn(page).send()).headers;
    await until(async () => (await client.open(location)).words.includes('6 files (118 bytes) written.'));
    const [{ fileCount, bytes, files }] = await cloner.history();
    expect([fileCount, bytes, files.length]).toEqual([6, 118, 6]);
  });

  test('a run’s page gives the place, the step and the rows left out of all copies', async () => {
    const { client, cloner, Event, Hall } = await openEvents(db);
    const fair = await Event.findByPk(1);
    const pageOf = async (options) => client.get(`/clones/${(await cloner.duplicateMany([fair], options))[0].runId}`);
    const options = { times: 3, omit: { Talk: [1] }, under: { Hall: 2 }, shift: { days: 7 } };
    expect((await cloner.previewMany([fair], options)).tree.children[0].omitted).toBe(3);
    const page = await pageOf(options);
    expect(page.words).toContain('Left out by your choice: 3 talks.');
    expect(factsOn(page)).toMatchObject({ 'Put in': 'Hall “South”', Dates: 'Each copy a week later' });

    await Hall.destroy({ where: { id: 2 } });
    const [{ id }] = await cloner.history();
    expect(factsOn(await client.get(`/clones/${id}`))['Put in']).toBe('Another place');
    const earlier = await pageOf({ times: 2, shift: { days: -3, step: { months: 2 } } });
    expect(factsOn(earlier).Dates).toBe('Moved 3 days earlier, then each copy 2 months later');
  });

  test('without a step every copy starts on the typed date, and a file that is left out is in none', async () => {
    const { client, Talk, copies } = await openEvents(db);
    const form = choose(await client.form(EVENT), { times: 2, 'remove.poster': 1 }).fill({
      opensAt: '2027-02-01T09:00',
    });
    await client.formOn(await form.refresh()).submit();
    expect((await copies()).map(({ poster, opensAt }) => [poster, opensAt.toISOString()])).toEqual(
      Array(2).fill([null, '2027-02-01T08:00:00.000Z']),
    );
    expect(await stored(Talk, 'day')).toEqual(['2027-01-05', '2027-02-02', '2027-02-02']);
  });

  test('a queued series keeps its names, its files and the last day of each month', async () => {
    const { client, Talk, copies, read } = await openEvents(db, { admin: { backgroundRows: 1 } });
    const form = choose(await client.form(EVENT), { times: 3, step: 'month' });
    const page = await form.fill({ name: 'Week 09', opensAt: '2027-01-31T09:00' }).refresh();
    const confirmation = client.formOn(page).attach('file.poster', 'new.txt', 'poster');
    const { location } = (await confirmation.attach(slidesInput(page), 'deck.txt', 'deck').send()).headers;
    await until(async () => (await client.open(location)).words.includes('3 times'));
    const events = await copies();
    expect(events.map(({ name, opensAt }) => `${name} ${opensAt.toISOString().slice(5, 13)}`)).toEqual([
      'Week 09 01-31T08',
      'Week 10 02-28T08',
      'Week 11 03-31T07',
    ]);
    expect((await stored(Talk, 'day')).slice(1)).toEqual(['2027-02-01', '2027-03-01', '2027-04-01']);
    const posters = [...new Set(events.map(({ poster }) => poster))];
    expect(await Promise.all(posters.map(read))).toEqual(Array(3).fill('poster'));
    const decks = [...new Set((await stored(Talk, 'slides')).slice(1))];
    expect(await Promise.all(decks.map(read))).toEqual(Array(3).fill('deck'));
  });

  test('a series is listed within bounds, and is confirmed only with the names that it showed', async () => {
    const { client, Talk, copies } = await openEvents(db);
    const long = await choose(await client.form(EVENT), { times: 500 })
      .fill({ name: 'Twenty letters long!' })
      .refresh();
    const lines = long.texts('#series li');
    expect([lines.length, lines[1], lines.at(-1)]).toEqual([
      11,
      'Twenty letters lon 2 4 Jan 2027, 09:00',
      '489 more copies, in the same way Twenty letters l 500 4 Jan 2027, 09:00',
    ]);
    const unseen = await client.formOn(long).fill({ name: 'Other' }).send();
    expect([unseen.status, unseen.texts('[role=alert] h2'), await copies()]).toEqual([
      409,
      ['The names or dates of the copies have changed'],
      [],
    ]);
    const late = await client.formOn(long).set('step', 'year').fill({ opensAt: '9900-01-01T09:00' }).refresh();
    expect([late.texts('#notes li')[0], late.$('#confirm-button').length]).toEqual([expect.stringMatching(/9999/), 0]);

    const talks = await choose(await client.form('/models/Talk/1/duplicate'), { times: 2 })
      .fill({ title: 'Q&A' })
      .refresh();
    await client.formOn(await client.formOn(talks).set('sameName', 1).refresh()).submit();
    expect(await stored(Talk, 'title')).toEqual(['Opening', 'Q&A', 'Q&A']);
  });

  test('added rows move to a first date, and the choices that don’t apply there are named and kept', async () => {
    const { client, Talk } = await openEvents(db);
    const form = choose(await client.form(EVENT), {
      place: 'into:2',
      times: 3,
      'remove.poster': 1,
      start: '2027-06-01',
    });
    const page = await form.fill({ name: 'Weekly' }).refresh();
    expect(page.texts('#place-remarks')[0]).toContain(
      'Not used with this place: the 3 copies, and your changes to “Name” and “Poster”.',
    );
    expect(page.texts('#step-remarks')).toEqual(['1 date moves, to 1 Jun 2027.']);

    const back = await client.formOn(page).set('place', '').refresh();
    expect(back.texts('#series li').at(-1)).toBe('Weekly 3 1 Jun 2027, 09:00');
    expect(client.formOn(back).get('remove.poster')).toBe('1');
    const both = await client.formOn(back).fill({ opensAt: '2027-07-01T09:00' }).refresh();
    expect([both.texts('#start-remarks')[0], both.$('#confirm-button').length]).toEqual([
      expect.stringMatching(/already move with/),
      0,
    ]);
    expect(['start', 'value.opensAt'].map((name) => client.formOn(both).get(name))).toEqual([
      '2027-06-01',
      '2027-07-01T09:00',
    ]);

    await client.formOn(page).submit();
    expect(await stored(Talk, ['EventId', 'day'])).toEqual([
      [1, '2027-01-05'],
      [2, '2027-06-01'],
    ]);
  });

  test('an import makes a series too', async () => {
    const { client, Talk, copies, read } = await openEvents(db, { admin: { archives: true } });
    const { body } = await client.bytes('/admin/models/Event/1/export');
    const preview = await (await client.form('/models/Event/import')).attach('archive', 'fair.zip', body).submit();
    const form = choose(client.formOn(preview), { times: 2, step: 'week' }).fill({
      name: 'Weekly',
      opensAt: '2027-02-01T09:00',
    });
    const hall = preview.$('select[name]').not('#step').attr('name');
    const page = await form.set(hall, '2').refresh();
    expect(page.texts('#series li')).toEqual(['Weekly 1 Feb 2027, 09:00', 'Weekly 2 8 Feb 2027, 09:00']);
    const poster = page.$('[type=file][aria-label*="fair.txt"]').attr('name');
    await client.formOn(page).attach(poster, 'new.txt', 'poster').submit();
    const events = await copies();
    expect(await Promise.all(events.map((event) => read(event.poster)))).toEqual(['poster', 'poster']);
    expect(events.map(({ name, HallId }) => [name, HallId])).toEqual([
      ['Weekly', 2],
      ['Weekly 2', 2],
    ]);
    expect([new Set(events.map(({ poster }) => poster)).size, await stored(Talk, 'day')]).toEqual([
      2,
      ['2027-01-05', '2027-02-02', '2027-02-09'],
    ]);
  });

  test.each([true, false])(
    'after Back, other choices make another copy, and the same ones don’t (log: %s)',
    async (audit) => {
      const { client, copies } = await openEvents(db, { cloner: { audit } });
      const page = await client.get(EVENT);
      const send = async (name) => (await client.formOn(page).fill({ name }).send()).headers.location;
      const [first, second, again] = [await send('First'), await send('Second'), await send('First')];
      expect([second.split('?')[0] === first.split('?')[0], again]).toEqual([false, `${first}?notice=repeated`]);
      const refreshed = await client.formOn(page).fill({ name: 'Third' }).refresh();
      const third = (await client.formOn(refreshed).send()).headers.location;
      expect(await send('Third')).toBe(`${third}?notice=repeated`);
      expect((await copies()).map(({ name }) => name)).toEqual(['First', 'Second', 'Third']);
    },
  );

  test('a preview whose place or source is deleted says so, and keeps the text', async () => {
    const { client, Event, Hall, copies } = await openEvents(db);
    let page = await choose(await client.form(EVENT), { place: 'under.HallId.Hall:2' })
      .fill({ name: 'Mine' })
      .refresh();
    await Hall.destroy({ where: { id: 2 } });
    for (let press = 0; press < 2; press++) {
      page = await client.formOn(page).send();
      expect([page.status, page.texts('#place-now'), client.formOn(page).get('value.name')]).toEqual([
        422,
        ['A place that is gone'],
        'Mine',
      ]);
    }
    expect(await copies()).toEqual([]);

    await Event.destroy({ where: { id: 1 } });
    for (const gone of [await client.formOn(page).send(), await client.formOn(page).refresh()]) {
      expect([gone.status, gone.texts('textarea')]).toEqual([404, ['Mine']]);
      expect(gone.texts('[role=alert]')[0]).toMatch(/has been deleted/);
    }
  });

  test('the library checks the values, the step and the files of a series', async () => {
    const { cloner, storage, Event } = await openEvents(db);
    const fair = await Event.findByPk(1);
    await storage.write('up.txt', 'up');
    const upload = { model: 'Event', key: 1, attribute: 'poster', value: 'up.txt' };
    for (const [options, words] of [
      [{ setEach: { name: ['One'] } }, /one value for each copy/],
      [{ setEach: { name: 'ab' } }, /one value for each copy/],
      [{ setEach: { name: ['a', 'b'] }, set: { name: 'c' } }, /both give "name"/],
      [{ setEach: { nothing: [1, 2] } }, /nothing/],
      [{ setEach: { name: ['New', 'Show'] } }, /Show/],
      [{ shift: { days: 1, step: { weeks: 1 } } }, /weeks/],
      [{ uploads: [upload] }, /several copies would share it/],
      [{ uploads: [{ ...upload, copy: 2 }] }, /no copy number 2/],
      [{ uploads: [0, 1].map((copy) => ({ ...upload, copy })) }, /another row has it too/],
    ])
      expect((await failure(cloner.duplicateMany([fair], { times: 2, ...options }))).message).toMatch(words);

    const options = {
      times: 2,
      shift: { days: 1, step: { months: 1 } },
      setEach: { name: ['A', 'B'] },
      idempotencyKey: 'k',
    };
    const results = await cloner.duplicateMany([fair], options);
    expect(results.map(({ clone }) => clone.name + clone.opensAt.toISOString().slice(4, 10))).toEqual([
      'A-01-05',
      'B-02-05',
    ]);
    const other = cloner.duplicateMany([fair], { ...options, setEach: { name: ['A', 'C'] } });
    expect((await failure(other)).code).toBe('idempotency_mismatch');
  });
});

const fc = require('fast-check');
const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { momentText } = require('../../src/admin/forms/moments');
const { parseInput } = require('../../src/admin/forms/values');
const { readDay } = require('../../src/admin/lists/days');
const { onEachDialect, onSqlite, openCloner, serve } = require('./support/site');

const { DATE, DATEONLY, STRING, TIME } = DataTypes;
const [LIST, EDIT, PREVIEW] = ['', '/1/edit', '/1/duplicate'].map((path) => `/models/Meeting${path}`);
const BERLIN = 'Europe/Berlin';
const read = (text, zone) => parseInput({ kind: 'datetime' }, text, '.', zone);

/** A meeting at 9:00 in Berlin, six days before the clocks go forward. `zone.name` is the editor's zone. */
async function openMeetings(db) {
  const attributes = { name: STRING, startsAt: DATE, endsAt: DATE, day: DATEONLY, doors: TIME };
  const Meeting = db.sequelize.define('Meeting', attributes, { timestamps: false });
  cloneable(Meeting, { dates: ['startsAt', 'endsAt', 'day'] });
  const zone = { name: BERLIN };
  const models = [{ model: Meeting, list: ['name', 'startsAt'] }];
  const site = await serve(await openCloner(db.sequelize), {
    models,
    timeZone: ({ id }) => (id === 'ed' ? zone.name : null),
  });
  const times = { startsAt: '2027-03-22T08:00Z', endsAt: '2027-03-22T09:00Z', day: '2027-03-22', doors: '08:45:00' };
  const meeting = await Meeting.create({ name: 'Weekly', ...times });
  const stored = async (name, id = 1) => (await Meeting.findByPk(id))[name].toJSON();
  return { ...site, Meeting, meeting, zone, stored };
}

test('the text of any instant is read back as that instant', () => {
  const zones = fc.constantFrom(BERLIN, 'America/St_Johns', 'Australia/Lord_Howe', 'America/Havana', 'Asia/Kathmandu');
  const changes = ['03-14', '03-28', '04-03', '10-02', '10-31', '11-07'].map((day) => Date.parse(`2027-${day}`));
  const property = fc.property(zones, fc.constantFrom(...changes), fc.nat(18 * 3600), (zone, day, seconds) => {
    const date = new Date(day + seconds * 1000);
    expect(read(momentText(date, zone), zone)).toEqual(date);
  });
  fc.assert(property, { seed: 26, numRuns: 2000 });
});

test('a written zone wins, and a time that is skipped or out of range is refused', () => {
  expect(read('1 Mar 2027, 09:30 UTC', BERLIN)).toEqual(new Date('2027-03-01T09:30Z'));
  expect(read('1.3.2027 9:30', BERLIN)).toEqual(new Date('2027-03-01T08:30Z'));
  expect(() => read('2027-10-03T02:15', 'Australia/Lord_Howe')).toThrow('such as 01:45 or 02:45.');
  expect(() => read('2027-03-14T00:30', 'America/Havana')).toThrow('such as 01:30.');
  expect(() => read('9999-12-31T23:00', 'America/New_York')).toThrow('too late');
  expect(() => read('0001-01-01T00:00', BERLIN)).toThrow('too early');
});

test('a day starts at its first instant, even if midnight is skipped or repeated', () => {
  expect(readDay('2027-03-14', 'America/Havana')).toEqual(new Date('2027-03-14T05:00Z'));
  expect(readDay('2027-11-07', 'America/Havana')).toEqual(new Date('2027-11-07T04:00Z'));
});

onEachDialect((db) => {
  test("times are shown, entered and filtered in the editor's zone, and days and times of day stay", async () => {
    const { client, as, Meeting, meeting, zone, stored } = await openMeetings(db);
    for (const [name, time] of [
      [BERLIN, '09:00'],
      ['America/Los_Angeles', '01:00'],
    ]) {
      zone.name = name;
      const { words } = await client.get(`${LIST}/1`);
      expect(words).toMatch(new RegExp(`Starts at ?22 Mar 2027, ${time}.*Day ?22 Mar 2027 ?Doors ?08:45:00`));
      const form = await client.get(EDIT);
      expect(['startsAt', 'day', 'doors'].map((each) => client.formOn(form).get(`value.${each}`))).toEqual([
        `2027-03-22T${time}:00`,
        '2027-03-22',
        '08:45:00',
      ]);
      for (const text of [words, form.words]) expect(text.split(name.replace('_', ' '))).toHaveLength(2);
    }
    expect((await as('al').get(LIST)).words).toMatch(/08:00.*Times are in UTC\./);

    zone.name = BERLIN;
    await (await client.form(EDIT)).fill({ startsAt: '2027-07-01T09:00', day: '2027-07-01', doors: '00:15' }).submit();
    expect(await stored('startsAt')).toBe('2027-07-01T07:00:00.000Z');
    expect(await meeting.reload()).toMatchObject({ day: '2027-07-01', doors: '00:15:00' });

    // 28 March has 23 hours.
    const edges = ['27T22:59', '27T23:00', '28T21:59', '28T22:00'];
    await Meeting.bulkCreate(edges.map((edge) => ({ name: `At ${edge}`, startsAt: `2027-03-${edge}Z` })));
    const within = async (from, to) => (await client.get(`${LIST}?date=startsAt&from=${from}&to=${to}`)).words;
    const day = await within('2027-03-28', '2027-03-28');
    expect(edges.filter((edge) => day.includes(edge))).toEqual(['27T23:00', '28T21:59']);
    expect(day).toContain('from 28 Mar 2027 until 28 Mar 2027');
    expect(await within('0001-01-01', '9999-12-31')).toContain('Weekly');
  });

  test('a meeting at 9:00 is copied to 9:00 across a change of the clocks', async () => {
    const { client, Meeting, stored } = await openMeetings(db);
    const offer = await (await client.form(PREVIEW)).fill({ startsAt: '2027-03-29T09:00' }).refresh();
    expect(offer.words).toContain('29 Mar 2027, 10:00');
    await client.formOn(offer).submit();
    expect([await stored('startsAt', 2), await stored('endsAt', 2)]).toEqual([
      '2027-03-29T07:00:00.000Z',
      '2027-03-29T08:00:00.000Z',
    ]);
    expect(await Meeting.findByPk(2)).toMatchObject({ day: '2027-03-29', doors: '08:45:00' });

    const series = await (await client.form(PREVIEW)).set('times', 2).set('step', 'week').refresh();
    await client.formOn(series).submit();
    expect([await stored('startsAt', 3), await stored('startsAt', 4)]).toEqual([
      '2027-03-29T07:00:00.000Z',
      '2027-04-05T07:00:00.000Z',
    ]);
  });
});

onSqlite((db) => {
  test('a time that is skipped or repeated gets a message with the way out', async () => {
    const { client, stored } = await openMeetings(db);
    const page = await (
      await client.form(EDIT)
    )
      .fill({ startsAt: '2027-03-28T02:30', endsAt: '2027-10-31T02:30' })
      .send();
    expect([page.status, ...page.texts('.remarks .error')]).toEqual([
      422,
      'There is no 02:30 on 28 Mar 2027 in Europe/Berlin, because the clocks go forward. Choose another time, such as 01:30 or 03:30.',
      '02:30 occurs twice on 31 Oct 2027 in Europe/Berlin, because the clocks go back. Write 2027-10-31T02:30+02:00 for the first, or 2027-10-31T02:30+01:00 for the second.',
    ]);
    expect(page.$('#field-endsAt').attr('type')).toBe('text');
    await client.formOn(page).fill({ startsAt: '2027-10-31T02:30+02:00', endsAt: '2027-10-31T02:30+01:00' }).submit();

    await (await client.form(EDIT)).fill({ name: 'Renamed' }).submit();
    await (await client.form(PREVIEW)).submit();
    for (const id of [1, 2]) {
      expect([await stored('startsAt', id), await stored('endsAt', id)]).toEqual([
        '2027-10-31T00:30:00.000Z',
        '2027-10-31T01:30:00.000Z',
      ]);
    }
  });

  test('a form keeps the zone in which it was shown', async () => {
    const { client, meeting, zone, stored } = await openMeetings(db);
    const [form, late] = [await client.form(EDIT), await client.form(EDIT)];
    zone.name = 'Asia/Tokyo';
    await form.fill({ startsAt: '2027-03-22T09:30' }).submit();
    expect([await stored('startsAt'), await stored('endsAt')]).toEqual([
      '2027-03-22T08:30:00.000Z',
      meeting.endsAt.toJSON(),
    ]);

    const conflict = await late.fill({ startsAt: '2027-03-22T09:45' }).send();
    expect([conflict.status, ...conflict.texts('.remarks .hint')]).toEqual([
      409,
      'This time is in Europe/Berlin.',
      'Times are in Asia/Tokyo.',
    ]);
    await client.formOn(conflict).submit();
    expect(await stored('startsAt')).toBe('2027-03-22T08:45:00.000Z');
    expect((await late.set('was.startsAt', 'x@Nowhere').send()).status).toBe(400);
  });

  test('a shift that another zone would change is shown again before it is written', async () => {
    const { client, Meeting, zone } = await openMeetings(db);
    const offer = await (await client.form(PREVIEW)).fill({ startsAt: '2027-03-29T09:00' }).refresh();
    zone.name = 'Asia/Tokyo';
    expect([(await client.formOn(offer).send()).status, await Meeting.count()]).toEqual([409, 1]);
  });

  test('the log follows the zone, and its CSV and the API stay in UTC', async () => {
    const { client, cloner, zone, stored } = await openMeetings(db);
    const { body } = await client.api(PREVIEW, { set: { startsAt: '2027-07-01T09:00' } });
    expect(await stored('startsAt', 2)).toBe('2027-07-01T09:00:00.000Z');
    const { createdAt } = await cloner.getRun(body.id);
    // At any time of day, one of these zones has another date than UTC.
    for (const [name, hours] of [
      ['Pacific/Kiritimati', 14],
      ['Pacific/Pago_Pago', -11],
    ]) {
      zone.name = name;
      const [day, time] = new Date(+createdAt + hours * 3_600_000).toJSON().slice(0, 16).split('T');
      for (const path of [`/clones?from=${day}&to=${day}`, `/clones/${body.id}`]) {
        expect((await client.get(path)).words).toMatch(new RegExp(`, ${time}.*Times are in Pacific`));
      }
      expect((await client.get(`/clones.csv?from=${day}&to=${day}`)).text).toContain(createdAt.toJSON());
    }
  });

  test('a name that is no time zone is an error', async () => {
    const { client, cloner, errors, zone } = await openMeetings(db);
    const message = '`timeZone` must give the name of a time zone, such as "Europe/Berlin", not \'Berlin\'.';
    await expect(serve(cloner, { models: [], timeZone: 'Berlin' })).rejects.toThrow(message);
    zone.name = 'Berlin';
    expect([(await client.get(LIST)).status, errors[0].message]).toEqual([500, expect.stringContaining(message)]);
  });
});

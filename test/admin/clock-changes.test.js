const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { onEachDialect, onSqlite, openCloner, serve } = require('./support/site');

const { DATE, STRING } = DataTypes;
const timeZone = 'Europe/Berlin';
const shift = { days: 7, timeZone };
const messages = (notices) => notices.map(({ message }) => message);

/** The event is from 2:30 to 3:15 in Berlin, a week before the clocks skip from 2:00 to 3:00. */
async function openEvents({ sequelize }) {
  const validate = {
    endsAfterStart() {
      if (this.endsAt <= this.startsAt) throw new Error('The end must follow the start');
    },
  };
  const attributes = { name: STRING, startsAt: DATE, endsAt: { type: DATE, validate: { isBefore: '2028-01-01' } } };
  const Event = sequelize.define('Event', attributes, { timestamps: false, validate });
  cloneable(Event, { dates: ['startsAt', 'endsAt'] });
  const cloner = await openCloner(sequelize);
  const add = (startsAt, endsAt) => Event.create({ name: 'Jazz', startsAt, endsAt }, { validate: false });
  return { Event, cloner, add, event: await add('2027-03-21T01:30Z', '2027-03-21T02:15Z') };
}

onEachDialect((db) => {
  test('shifted dates are validated, and a blocker names its copies', async () => {
    const { Event, cloner, add, event } = await openEvents(db);
    const message = 'Event 1: the copy is not valid: The end must follow the start. This is about copy 1 of 2.';
    for (const hooks of [false, true]) {
      await expect(cloner.duplicateMany([event], { shift, times: 2, hooks })).rejects.toMatchObject({
        code: 'validation_failed',
        message,
      });
    }
    await expect(cloner.duplicate(event, { shift, onCloning() {} })).rejects.toThrow('must follow the start');
    expect(await Event.count()).toBe(1);

    const blockers = async (record, options) => messages((await cloner.previewMany([record], options)).blockers);
    expect(await blockers(event, { shift, times: 2 })).toEqual([message]);
    expect(await blockers(event, { shift, validate: false })).toEqual([]);
    expect(await blockers(event, { shift: { months: 6 }, times: 2 })).toEqual([
      expect.stringMatching(/endsAt.*isBefore.*copy 2 of 2\.$/),
    ]);

    // A fault that the source has already blocks only together with another change, and hides no new fault.
    const reversed = await add('2027-06-02T10:00Z', '2027-06-01T10:00Z');
    const late = await add('2029-06-01T10:00Z', '2029-06-02T10:00Z');
    for (const record of [reversed, late]) await cloner.duplicate(record, { shift });
    expect(await Event.count()).toBe(5);
    expect(await blockers(reversed, { shift: { years: 1 } })).toEqual([expect.stringContaining('isBefore')]);
    expect(await blockers(reversed, { shift, times: 3, set: { name: 'Blues' } })).toEqual([
      'Event 2: the copy is not valid: The end must follow the start.',
    ]);
    const setEach = { startsAt: ['2027-12-01', '2027-01-01', '2027-12-02'].map((day) => new Date(day)) };
    expect(await blockers(event, { times: 3, setEach })).toEqual([expect.stringMatching(/copies 1 and 3 of 3\.$/)]);
  });

  test('a shifted time that is skipped or repeated gets a warning, unless another value wins', async () => {
    const { cloner, add } = await openEvents(db);
    const event = await add('2027-03-21T01:30Z', '2027-03-21T05:00Z');
    const warnings = async (options) => messages((await cloner.previewMany([event], options)).warnings);
    expect(await warnings({ shift: { ...shift, step: { days: 217 } }, times: 2 })).toEqual([
      "Event 2: the clocks in Europe/Berlin skip 2027-03-28 02:30, so the copy's startsAt becomes 2027-03-28 03:30. This is about copy 1 of 2.",
      "Event 2: 2027-10-31 02:30 occurs twice in Europe/Berlin, and the copy's startsAt is the first, before the clocks go back. This is about copy 2 of 2.",
    ]);
    expect(await warnings({ shift, set: { startsAt: new Date('2027-03-28T03:00Z') } })).toEqual([]);
    expect(await warnings({ shift: { days: 8, timeZone } })).toEqual([]);
    expect((await cloner.duplicate(event, { shift })).warnings).toMatchObject([
      { code: 'clock_change', model: 'Event', key: 2, attribute: 'startsAt' },
    ]);
  });
});

onSqlite((db) => {
  test('the preview words a change of the clocks for editors, and refuses the series that it spoils', async () => {
    const { Event, cloner, add } = await openEvents(db);
    await add('2027-10-17T00:30Z', '2027-10-17T05:00Z');
    const { client } = await serve(cloner, { models: [Event], timeZone });
    const weekly = async (id) =>
      (await client.form(`/models/Event/${id}/duplicate`)).set('times', 2).set('step', 'week').refresh();
    const page = await weekly(1);
    expect(page.words).toContain(
      'Starts at: the clocks in Europe/Berlin skip 02:30 on 28 Mar 2027, so it becomes 03:30 on 28 Mar 2027. This is about copy 1 of 2.',
    );
    expect(page.words).toContain('The copy is not valid: The end must follow the start. This is about copy 1 of 2.');
    await client.formOn(page).send();
    expect(await Event.count()).toBe(2);
    expect((await weekly(2)).words).toContain(
      'Starts at: 02:30 on 31 Oct 2027 occurs twice in Europe/Berlin. It becomes the first, before the clocks go back. This is about copy 2 of 2.',
    );

    const form = (await client.form('/models/Event/2/duplicate')).fill({ startsAt: '2027-03-21T02:45' });
    expect((await form.set('times', 3).set('step', 'week').refresh()).words).toContain(
      'skip 02:45 on 28 Mar 2027, so it becomes 03:45 on 28 Mar 2027. This is about copy 2 of 3.',
    );
  });
});

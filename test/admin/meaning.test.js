const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { stored } = require('../rules/support');
const { onEachDialect, onSqlite, openCloner, serve } = require('./support/site');

const { DATE, DATEONLY, INTEGER, STRING } = DataTypes;
const PREVIEW = '/models/Project/1/duplicate';

/** A project that starts on 4 January 2027, with tasks that are due on the 11th and the 18th. */
async function openProject(db, { admin, ofTask, cloner } = {}) {
  const Project = db.sequelize.define('Project', { name: STRING, startsOn: DATEONLY, taskCount: INTEGER });
  const Task = db.sequelize.define('Task', { title: STRING, dueAt: DATE, position: INTEGER });
  Project.hasMany(Task, { as: 'tasks' });
  cloneable(Project, { relations: ['tasks'], dates: ['startsOn'], counters: { taskCount: 'tasks' } });
  cloneable(Task, { dates: ['dueAt'], order: { attribute: 'position', within: ['ProjectId'], place: 'after' } });
  const models = [Project, { model: Task, ...ofTask }];
  const site = await serve(await openCloner(db.sequelize, cloner), { models, ...admin });
  const tasks = [11, 18].map((day, at) => ({ title: `Day ${day}`, dueAt: `2027-01-${day}T09:00Z`, position: at + 1 }));
  await Project.create({ name: 'Launch', startsOn: '2027-01-04', taskCount: 2, tasks }, { include: 'tasks' });
  const dueDays = async () => (await stored(Task, 'dueAt', { ProjectId: 2 })).map((date) => date.toJSON().slice(0, 10));
  return { Project, Task, dueDays, ...site };
}

onEachDialect((db) => {
  test("changing the record's date offers to move the others, and nothing moves before the editor has seen that", async () => {
    const { client, Project, dueDays } = await openProject(db);
    const first = await client.get(PREVIEW);
    expect([first.$('#values > #field-startsOn-row').length, first.$('#shift').length]).toEqual([1, 0]);

    const offer = await client.formOn(first).fill({ startsOn: '2027-03-01' }).send();
    expect([offer.status, await Project.count()]).toEqual([409, 1]);
    expect(offer.texts('#shift-result')).toEqual([
      '2 dates move. The first becomes 8 Mar 2027, 09:00, and the last 15 Mar 2027, 09:00.',
    ]);
    await client.formOn(offer).submit();
    expect(await stored(Project, 'startsOn')).toEqual(['2027-01-04', '2027-03-01']);
    expect(await dueDays()).toEqual(['2027-03-08', '2027-03-15']);
  });

  test('the API moves dates, and says which and how many', async () => {
    const { client, dueDays } = await openProject(db);
    const { body } = await client.api('/models/Project/1/preview', {
      shift: { attribute: 'startsOn', to: '2027-03-01' },
    });
    expect(body.shifted).toMatchObject({
      count: 3,
      first: { value: '2027-03-01' },
      last: { value: '2027-03-15T09:00:00.000Z' },
    });
    expect((await client.api('/models/Project/1/duplicate', { shift: { months: 1 } })).status).toBe(201);
    expect(await dueDays()).toEqual(['2027-02-11', '2027-02-18']);
  });
});

onSqlite((db) => {
  test('with the switch off, only the changed date moves', async () => {
    const { client, dueDays } = await openProject(db);
    const offer = await (await client.form(PREVIEW)).fill({ startsOn: '2027-03-01' }).refresh();
    const off = await client.formOn(offer).without('shift').refresh();
    expect(off.texts('#shift-result')).toEqual(['They stay as they are in the source.']);
    await client.formOn(off).submit();
    expect(await dueDays()).toEqual(['2027-01-11', '2027-01-18']);
  });

  test('a record with no other dates is copied at once', async () => {
    const { client, Task } = await openProject(db);
    await (await client.form('/models/Task/1/duplicate')).fill({ dueAt: '2027-05-01T10:00' }).submit();
    expect((await Task.findByPk(3)).dueAt).toEqual(new Date('2027-05-01T10:00Z'));
  });

  test.each([
    ['hidden', { ofTask: { hidden: ['dueAt'] } }],
    [
      'in rows that the actor may not read',
      { admin: { authorize: (_actor, action, { name }) => action !== 'read' || name !== 'Task' } },
    ],
  ])('dates that are %s are counted, and not shown', async (_, options) => {
    const { client } = await openProject(db, options);
    const offer = await (await client.form(PREVIEW)).fill({ startsOn: '2027-03-01' }).refresh();
    expect(offer.texts('#shift-result')).toEqual(['2 dates move.']);
    const { body } = await client.api('/models/Project/1/preview', { shift: { days: 1 } });
    expect(body.shifted).toEqual({ count: 3, first: null, last: null });
  });

  test('the name comes first, ready to edit, and adjusted rows are mentioned before and after', async () => {
    const { client, Task } = await openProject(db);
    const page = await client.get('/models/Task/1/duplicate');
    expect(page.$('main form input:not([type=hidden])').first().attr()).toMatchObject({
      name: 'value.title',
      value: 'Day 11',
    });
    expect(page.texts('#adjusts')).toEqual([
      'To keep positions and counts right, 1 task and 1 project will be adjusted.',
    ]);
    const result = await client.formOn(page).fill({ title: 'Again' }).submit();
    expect(result.words).toContain('1 task and 1 project were adjusted.');
    expect(await stored(Task, ['title', 'position'])).toEqual([
      ['Day 11', 1],
      ['Day 18', 3],
      ['Again', 2],
    ]);
  });

  test.each([
    [{}, /shift: expected/],
    [{ days: 1.5 }, /shift.*expected/],
    [{ days: 1, timeZone: 'Mars/Olympus' }, /time zone/],
    [{ attribute: 'startsOn', to: '2027-02-30' }, /shift.*expected/],
    [{ attribute: 'name', to: '2027-03-01' }, /only start from these dates of this Project: startsOn/],
  ])('the API refuses the shift %j', async (shift, message) => {
    const { client } = await openProject(db);
    const { status, body } = await client.api('/models/Project/1/duplicate', { shift });
    expect([status, body.error.message]).toEqual([400, expect.stringMatching(message)]);
  });

  test.each([true, false])('an idempotency key is not good for another shift (log: %s)', async (audit) => {
    const { client } = await openProject(db, { cloner: { audit } });
    const send = (days) => client.api('/models/Project/1/duplicate', { shift: { days } }, { 'Idempotency-Key': 'k' });
    expect([(await send(1)).status, (await send(1)).status]).toEqual([201, 201]);
    expect((await send(2)).body.error.code).toBe('idempotency_mismatch');
  });
});

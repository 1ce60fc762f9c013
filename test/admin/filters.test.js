const { DataTypes } = require('sequelize');
const { onEachDialect, onSqlite, openCloner, serve } = require('./support/site');

const LIST = '/models/Task';
const names = (page) => page.texts('tbody th').sort().join(' ');
const choicesIn = (page, attribute) => page.texts(`#filter-field-${attribute} li`);
const linkIn = ({ $ }, attribute, label) =>
  $(`#filter-field-${attribute} a`)
    .filter((_, link) => $(link).text() === label)
    .attr('href');

function sendGet(client, page, selector, values) {
  const form = client.formOn(page, selector);
  for (const [name, value] of Object.entries(values)) form.set(name, value);
  return client.open(`${form.action.split('#')[0]}?${new URLSearchParams(form.fields)}`);
}

async function openTasks(db, options, modelOptions) {
  const { BOOLEAN, DATE, DATEONLY, ENUM, STRING } = DataTypes;
  const Project = db.sequelize.define('Project', { code: { type: STRING(20), primaryKey: true }, name: STRING });
  const columns = { name: STRING, state: ENUM('open', 'on_hold'), urgent: BOOLEAN, dueOn: DATEONLY, doneAt: DATE };
  const Task = db.sequelize.define('Task', columns, { underscored: true });
  Project.hasMany(Task, { as: 'tasks', foreignKey: 'projectId' });
  const site = await serve(await openCloner(db.sequelize, { audit: false }), {
    models: [Project, { model: Task, ...modelOptions }],
    ...options,
  });
  await Project.bulkCreate([
    { code: "o'k\\", name: 'House' },
    { code: 'g', name: 'Garden' },
  ]);
  await Task.bulkCreate([
    { name: 'A', state: 'open', urgent: true, dueOn: '2027-03-01', doneAt: '2027-03-01T00:00:00Z', projectId: "o'k\\" },
    { name: 'B', state: 'on_hold', urgent: false, dueOn: '2027-03-02', doneAt: '2027-03-02T23:59:59Z', projectId: 'g' },
    { name: 'C', state: 'open', urgent: false, dueOn: '2027-03-03', doneAt: '2027-03-03T00:00:00Z', projectId: 'g' },
    { name: 'D' },
  ]);
  return { Project, Task, ...site };
}

onEachDialect((db) => {
  test('a list is filtered by an enum, a boolean, the parent and a range of days', async () => {
    const { client, errors } = await openTasks(db);
    const all = await client.get(LIST);
    const follow = (page, attribute, label) => client.open(linkIn(page, attribute, label));
    expect([choicesIn(all, 'state'), choicesIn(all, 'urgent')]).toEqual([
      ['All', 'Open', 'On hold', 'None'],
      ['All', 'Yes', 'No', 'None'],
    ]);
    const open = await follow(all, 'state', 'Open');
    const calm = await follow(open, 'urgent', 'No');
    expect([open, calm, await follow(calm, 'state', 'All'), await follow(open, 'state', 'None')].map(names)).toEqual([
      'A C',
      'C',
      'B C',
      'D',
    ]);

    const choosing = await follow(all, 'projectId', 'Choose…');
    const house = await follow(choosing, 'projectId', 'House');
    expect([names(house), house.texts('#filter-field-projectId [aria-current]')]).toEqual(['A', ['House']]);
    expect(names(await follow(house, 'projectId', 'None'))).toBe('D');

    for (const date of ['dueOn', 'doneAt']) {
      const between = async (from, to) =>
        names(await sendGet(client, all, '[aria-label="Date range"]', { date, from, to }));
      expect([
        await between('2027-03-01', '2027-03-02'),
        await between('2027-03-02', ''),
        await between('', '2027-03-01'),
      ]).toEqual(['A B', 'B C', 'A']);
      expect([await between('0100-01-01', '9999-12-31'), await between('', '')]).toEqual(['A B C', 'A B C D']);
    }
    expect(errors).toEqual([]);
  });
});

onSqlite((db) => {
  test('filters, the search and the sort keep each other, from page to page', async () => {
    const { client, Task } = await openTasks(db);
    const rows = Array.from({ length: 60 }, (_, at) => ({
      name: `Row ${at + 10}`,
      urgent: at % 2 === 0,
      dueOn: '2027-05-01',
    }));
    await Task.bulkCreate(rows);
    let page = await client.open(linkIn(await client.get(`${LIST}?page=2`), 'urgent', 'Yes'));
    page = await sendGet(client, page, '[role=search]', { q: 'row' });
    page = await client.open(page.link('Name'));
    page = await sendGet(client, page, '[aria-label="Date range"]', { from: '2027-01-01' });
    page = await client.open(page.link('Next'));
    expect([page.texts('tbody th'), page.texts('footer p')]).toEqual([
      ['Row 60', 'Row 62', 'Row 64', 'Row 66', 'Row 68'],
      ['26–30 of 30'],
    ]);
    expect(page.link('Remove the filter Urgent: Yes ×')).toBe(
      '/admin/models/Task?q=row&sort=name&date=dueOn&from=2027-01-01',
    );

    const none = await client.get(`${LIST}?sort=name&is.state=on_hold&is.urgent=true`);
    expect(none.link('Clear the filters')).toBe('/admin/models/Task?sort=name');
  });

  test('a parent is searched for in a big table, and a record’s own rows aren’t filtered by that record', async () => {
    const { client, Project } = await openTasks(db);
    await Project.bulkCreate(Array.from({ length: 200 }, (_, at) => ({ code: `p${at}`, name: `Plan ${at}` })));
    const choosing = await client.get(`${LIST}?is.state=open&choose=projectId`);
    const found = await sendGet(client, choosing, '#filter-field-projectId form', { 'find.projectId': 'gard' });
    expect([choicesIn(choosing, 'projectId').length, choicesIn(found, 'projectId')]).toEqual([
      22,
      ['All', 'Garden', 'None'],
    ]);
    expect(names(await client.open(linkIn(found, 'projectId', 'Garden')))).toBe('C');

    const own = await client.get('/models/Project/g/related/tasks');
    expect([choicesIn(own, 'projectId'), names(await client.open(linkIn(own, 'state', 'On hold')))]).toEqual([[], 'B']);
  });

  test.each([
    ['scope', { scope: (_actor, model) => (model.name === 'Project' ? { code: 'g' } : undefined) }],
    ['authorize', { authorize: (_actor, _action, _model, record) => record?.name !== 'House' }],
  ])('a parent that %s withholds is neither offered, named nor matched', async (_way, options) => {
    const { client } = await openTasks(db, options);
    const page = await client.get(`${LIST}?${new URLSearchParams({ choose: 'projectId', 'is.projectId': "o'k\\" })}`);
    expect([names(page), choicesIn(page, 'projectId')]).toEqual(['', ['All', 'Garden', 'Not shown', 'None']]);
    expect(page.text).not.toContain('House');
  });

  test('a hidden or unknown attribute, and a value that its column can’t hold, get 400', async () => {
    const { client, errors } = await openTasks(db, {}, { hidden: ['urgent', 'doneAt'] });
    const unknown = ['is.urgent=true', 'no.urgent=1', 'is.nope=1', 'is.name=A', 'date=doneAt&to=2027-03-01'];
    for (const query of unknown) {
      const { status, words } = await client.get(`${LIST}?${query}`);
      expect([query, status, words]).toEqual([query, 400, expect.stringContaining('can’t be filtered by that')]);
    }
    for (const query of ['is.state=x', 'from=2027-02-30', 'to=soon']) {
      expect([query, (await client.get(`${LIST}?${query}`)).status]).toEqual([query, 400]);
    }
    expect([names(await client.get(`${LIST}?is.projectId=%00`)), errors]).toEqual(['', []]);
  });
});

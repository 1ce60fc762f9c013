const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { archiveFromElsewhere, openArchiveSchool, uploadForm } = require('./support/archives');
const { onEachDialect, onSqlite, openCloner, openSchool, serve } = require('./support/site');

const crumb = (page) => page.$('.crumbs a').first().attr('href');
const firstRow = (page) => page.$('tbody th a').first().attr('href');
const sentTo = async (form) => (await form.send()).headers.location;

onSqlite((db) => {
  test('a list keeps its search, filters, sort and page through every page behind it', async () => {
    const { client, Course, errors } = await openSchool(db, { admin: { undo: true } });
    await Course.bulkCreate(Array.from({ length: 26 }, (_, at) => ({ title: `R&D? ${at + 10}`, teacherId: 2 })));
    const list = '/admin/models/Course?q=R%26D%3F&sort=title&is.teacherId=2&page=2';
    const rows = await client.open(list);
    const record = await client.open(firstRow(rows));
    const otherTab = await client.open(firstRow(await client.get('/models/Course?sort=-seats')));
    expect([crumb(record), crumb(otherTab)]).toEqual([list, '/admin/models/Course?sort=-seats']);
    for (const name of ['Edit', 'Duplicate', 'Delete', 'New section']) {
      const page = await client.open(record.link(name));
      expect(crumb(await client.open(page.link('Cancel')))).toBe(list);
    }
    expect((await client.open(rows.link('New course'))).link('Cancel')).toBe(list);
    const ticked = new URLSearchParams([...client.formOn(rows, '#ticked').fields, ['id', '1'], ['id', '2']]);
    expect((await client.get(`/models/Course/duplicate?${ticked}`)).link('Cancel')).toBe(list);

    const refused = await client
      .formOn(await client.open(record.link('Edit')))
      .fill({ seats: 'x' })
      .send();
    const saved = await client.formOn(refused).fill({ seats: '3' }).submit();
    expect([refused.status, crumb(saved)]).toEqual([422, list]);
    const run = await client.formOn(await client.open(saved.link('Duplicate'))).submit();
    const copy = await client.open(run.link('Open the copy'));
    expect([crumb(run), crumb(copy)]).toEqual([list, list]);

    const remove = async (page) => sentTo(client.formOn(await client.open(page.link('Delete'))));
    expect(await remove(copy)).toBe(`${list}&notice=deleted`);
    const emptied = await client.open(await remove(saved));
    expect(emptied.headers.location).toBe(list.replace('page=2', 'notice=deleted'));

    const lessons = '/admin/models/Section/1/related/lessons?sort=-title';
    const lesson = await client.open(firstRow(await client.open(lessons)));
    expect([crumb(lesson), await remove(lesson)]).toEqual([lessons, `${lessons}&notice=deleted`]);
    expect(errors).toEqual([]);
  });

  test('a made-up origin leads nowhere but to a list of the admin', async () => {
    const { client, errors } = await openSchool(db);
    for (const query of [
      'list=//x.invalid',
      'list=..',
      'list=Tag%3Fq%3Da',
      'list=Course&within=../../..',
      'within=%25/a/b',
    ])
      expect(crumb(await client.get(`/models/Course/1?${query}`))).toBe('/admin/models/Course');
    expect(crumb(await client.get('/models/Course/1?list=Course%3Fq%3D%0D%0A%23'))).toBe(
      '/admin/models/Course?q=%0D%0A%23',
    );
    expect(errors).toEqual([]);
  });

  test('a record’s page adds a child and is returned to, if the actor may create one', async () => {
    const authorize = (actor, action) => actor.id === 'ed' || action === 'read';
    const { client, as, Lesson } = await openSchool(db, { admin: { authorize } });
    const page = await client.open((await client.get('/models/Section/2')).link('New lesson'));
    expect(page.link('Cancel')).toBe('/admin/models/Section/2');
    const form = client.formOn(page).fill({ title: 'Raku' });
    expect(await sentTo(form)).toBe('/admin/models/Section/2?notice=added');
    expect((await form.submit()).words).toContain('no second record was created');
    expect(await Lesson.count({ where: { title: 'Raku', sectionId: 2 } })).toBe(1);
    expect((await as('reader').get('/models/Section/2')).link('New lesson')).toBeUndefined();
    expect((await client.get('/models/Course/1')).link('New tag')).toBeUndefined();
    expect((await client.form('/models/Lesson/new?parent=Section/99/lessons')).get('value.sectionId')).toBe('');
  });

  test('the log names an import’s file, and can show only undone runs', async () => {
    const { client, cloner, Course } = await openArchiveSchool(db, { admin: { undo: true } });
    const run = await client.formOn(await (await uploadForm(client, await archiveFromElsewhere())).submit()).submit();
    expect(run.words).toContain('records.zip');
    await cloner.duplicate(await Course.findByPk(2));
    await cloner.undo((await cloner.history())[0].id);
    expect((await client.get('/clones')).texts('tbody th').join()).toMatch(/Weaving.*records\.zip/);
    expect((await client.get('/clones?status=undone')).texts('tbody .badge')).toEqual(['Undone']);
    expect((await client.get('/clones.csv?status=undone')).text.trim().split('\n')).toHaveLength(2);
    expect((await client.get('/clones.csv')).text).toContain('records.zip');
  });
});

onEachDialect((db) => {
  test('a new row goes last in its own list, for integer, decimal and text positions', async () => {
    const { sequelize } = db;
    const Board = sequelize.define('Board', { name: DataTypes.STRING });
    const kinds = {
      Step: [{ type: DataTypes.INTEGER, defaultValue: 1 }, [0, 1], ['2', '0', '3']],
      Card: [{ type: DataTypes.DECIMAL(10, 2) }, [10, 20], ['30', '10', '40']],
      Note: [{ type: DataTypes.STRING }, ['a0', 'a1'], ['a2', 'a0', 'a3']],
    };
    const order = { attribute: 'position', within: ['boardId'] };
    const models = Object.entries(kinds).map(([name, [position]]) => {
      const model = sequelize.define(name, { name: DataTypes.STRING, position: { ...position, allowNull: false } });
      Board.hasMany(model, { as: `${name.toLowerCase()}s`, foreignKey: 'boardId' });
      return model;
    });
    const [Step, Card, Note] = models;
    cloneable(Step, { order });
    cloneable(Note, { order });
    cloneable(Board, { relations: { cards: { order } } });
    const { client, errors } = await serve(await openCloner(sequelize), { models: [Board, Step, Card, Note] });
    await Board.bulkCreate([{ name: 'Full' }, { name: 'Empty' }]);
    const formOf = async (model, values) =>
      client
        .formOn(await client.open((await client.get('/models/Board/1')).link(`New ${model.name.toLowerCase()}`)))
        .fill(values);
    const positionsOf = async (model) =>
      (await model.findAll({ order: ['id'], offset: 2 })).map(({ position }) => String(position).replace('.00', ''));

    for (const model of models) {
      const [, stored, expected] = kinds[model.name];
      await model.bulkCreate(stored.map((position) => ({ position, boardId: 1 })));
      for (const values of [{ name: 'A' }, { name: 'B', boardId: 2 }, { name: 'C' }])
        await (await formOf(model, values)).submit();
      expect(await positionsOf(model)).toEqual(expected);
    }
    await (await formOf(Step, { name: 'Typed', position: 1 })).submit();
    const together = [await formOf(Step, { name: 'D' }), await formOf(Step, { name: 'E' })];
    await Promise.all(together.map((form) => form.submit()));
    expect((await positionsOf(Step)).slice(3).sort()).toEqual(['1', '5', '6']);

    await Note.create({ position: '¿where?', boardId: 1 });
    const refused = await (await formOf(Note, { name: 'Kept' })).send();
    expect([refused.status, client.formOn(refused).get('value.name')]).toEqual([422, 'Kept']);
    expect(refused.words).toContain('Fill in “Position”');
    expect(errors).toEqual([]);
  });
});

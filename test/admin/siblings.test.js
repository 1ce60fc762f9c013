const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { onEachDialect, openCloner, serve } = require('./support/site');

onEachDialect((db) => {
  test('a taken position makes room, and parents are recounted after a create, a move and a delete', async () => {
    const { sequelize } = db;
    const { INTEGER, STRING } = DataTypes;
    const Event = sequelize.define('Event', { title: STRING, talkCount: { type: INTEGER, defaultValue: 0 } });
    const Talk = sequelize.define(
      'Talk',
      { title: { type: STRING, validate: { len: [1, 5] } }, position: { type: INTEGER, allowNull: false } },
      { indexes: [{ unique: true, fields: ['eventId', 'position'] }] },
    );
    Event.hasMany(Talk, { as: 'talks', foreignKey: 'eventId' });
    Talk.belongsTo(Event, { as: 'event', foreignKey: 'eventId' });
    cloneable(Event, { relations: ['talks'], counters: { talkCount: 'talks' } });
    cloneable(Talk, { order: { attribute: 'position', within: ['eventId'] } });
    const { client, errors } = await serve(await openCloner(sequelize), { models: [Event, Talk] });
    await Event.bulkCreate([
      { title: 'Jazz', talkCount: 3 },
      { title: 'Folk', talkCount: 1 },
    ]);
    await Talk.bulkCreate([
      { title: 'a', position: 1, eventId: 1 },
      { title: 'b', position: 2, eventId: 1 },
      { title: 'c', position: 3, eventId: 1 },
      { title: 'z', position: 2, eventId: 2 },
    ]);
    const send = async (path, values = {}) => (await (await client.form(path)).fill(values).send()).status;
    const add = (title, position) => send('/models/Talk/new?parent=Event/1/talks', { title, position });
    const state = async () =>
      (await Event.findAll({ include: 'talks', order: ['id', ['talks', 'position']] })).map(
        ({ talkCount, talks }) => `${talkCount}: ${talks.map(({ title, position }) => title + position).join(' ')}`,
      );

    expect(await add('too long', '2')).toBe(422);
    expect(await state()).toEqual(['3: a1 b2 c3', '1: z2']);
    await add('d', '2');
    expect(await state()).toEqual(['4: a1 d2 b3 c4', '1: z2']);
    await send('/models/Talk/2/edit', { eventId: '2' });
    expect(await state()).toEqual(['3: a1 d2 c4', '2: z2 b3']);

    // A free position moves no row, and the application's own counting doesn't count a row twice.
    Talk.afterCreate(({ eventId: id }, { transaction }) =>
      Event.increment('talkCount', { where: { id }, transaction }),
    );
    await add('e', '3');
    expect(await state()).toEqual(['4: a1 d2 e3 c4', '2: z2 b3']);
    await send('/models/Talk/4/delete');
    expect(await state()).toEqual(['4: a1 d2 e3 c4', '1: b3']);

    await Promise.all([add('f', '1'), add('g', '1')]);
    expect((await state())[0]).toMatch(/^6: (f1 g2|g1 f2) a3 d4 e5 c6$/);
    expect(errors).toEqual([]);
  });
});

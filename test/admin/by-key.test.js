const { declareRules } = require('sequelize-cloner');
const { read } = require('../archive/zip');
const { BOLTS, DOORS, defineClubs, seedClubs } = require('../rules/clubs');
const { stored } = require('../rules/support');
const { onEachDialect, openCloner, serve } = require('./support/site');

onEachDialect((db) => {
  test('a relation by key is shown, switched, exported, listed on Delete, and kept within the tenant', async () => {
    const models = defineClubs(db.sequelize);
    const { Club, Door, Bolt } = models;
    declareRules(db.sequelize, { Club: { relations: { doors: { ...DOORS, relations: { bolts: BOLTS } } } }, Door: {} });
    const cloner = await openCloner(db.sequelize);
    await seedClubs(models);
    const scope = (_actor, model) => ([Club, Door].includes(model) ? { tenant: 1 } : undefined);
    const { client, errors } = await serve(cloner, { models: [Club, Door, Bolt], scope, archives: true });

    expect((await client.get('/models/Club/1')).texts('.lines li').sort()).toEqual(['Back', 'Front']);
    expect((await client.get('/models/Door/1/related/bolts')).texts('main tbody tr')).toHaveLength(1);
    expect((await client.get('/models/Club/1/delete')).texts('.facts dt, .facts dd')).toEqual([
      'Doors 2',
      'Not deleted',
    ]);
    const { rows } = await read((await client.bytes('/admin/models/Club/1/export')).body);
    expect([rows.Door.length, rows.Bolt.length]).toEqual([2, 2]);

    await (await client.form('/models/Club/1/duplicate')).without('relation', 'doors.bolts').submit();
    expect([await stored(Door, 'clubId'), await Bolt.count()]).toEqual([['1', '1', '2', '3', '3'], 3]);

    const move = async (id) => await client.api('/models/Door/1/duplicate', { set: { clubId: id } });
    expect([await move('2'), await move('3')].map(({ status, body }) => [status, body.error?.message])).toEqual([
      [422, expect.stringContaining('There is no such club')],
      [201, undefined],
    ]);
    await Door.update({ tenant: 2 }, { where: { id: 2 } });
    expect((await client.api('/models/Club/1/duplicate')).status).toBe(403);
    expect(errors).toEqual([]);
  });
});

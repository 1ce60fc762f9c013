const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { onEachDialect, openCloner, serve } = require('./support/site');

onEachDialect((db) => {
  test('a record whose key has microseconds is opened, edited, duplicated and deleted', async () => {
    const { DATE, STRING, UUID, UUIDV4 } = DataTypes;
    const key = { id: { type: UUID, primaryKey: true, defaultValue: UUIDV4 }, at: { type: DATE(6), primaryKey: true } };
    const Reading = db.sequelize.define(
      'Reading',
      { ...key, name: STRING },
      { tableName: 'readings', timestamps: false },
    );
    cloneable(Reading);
    const { client, errors } = await serve(await openCloner(db.sequelize), { models: [Reading] });
    const zone = ['postgres', 'sqlite'].includes(db.server) ? ' +00:00' : '';
    await db.sequelize.query(
      `INSERT INTO readings VALUES ('00000000-0000-4000-8000-000000000001', '2024-03-01 07:41:50.707316${zone}', 'first')`,
    );
    const names = async () => (await Reading.findAll()).map(({ name }) => name);

    const path = (await client.get('/models/Reading')).$('tbody a').attr('href').replace('/admin', '');
    await (await client.form(`${path}/edit`)).fill({ name: 'edited' }).submit();
    expect(await names()).toEqual(['edited']);

    const result = await (await client.form(`${path}/duplicate`)).submit();
    const copy = await client.open(result.$('a:contains("Open the copy")').attr('href'));
    expect([copy.status, await names()]).toEqual([200, ['edited', 'edited']]);

    await (await client.form(`${path}/delete`)).submit();
    expect([await names(), errors]).toEqual([['edited'], []]);
  });
});

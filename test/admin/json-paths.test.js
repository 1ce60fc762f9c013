const { DataTypes } = require('sequelize');
const { Cloner, cloneable } = require('sequelize-cloner');
const { onSqlite, serve } = require('./support/site');

onSqlite((db) => {
  test('keys under "where", in lists and in property names stay within the tenant, and a preview lists paths', async () => {
    const { INTEGER, JSON: JSON_TYPE, STRING } = DataTypes;
    const Label = db.sequelize.define('Label', { tenantId: INTEGER });
    const Setting = db.sequelize.define('Setting', { tenantId: INTEGER, name: STRING, value: STRING, data: JSON_TYPE });
    cloneable(Setting, {
      except: ['data.secret'],
      references: { value: { model: Label, where: { name: 'labels' } }, 'data.votes.*~': Label, 'data.by.*': Label },
    });
    await db.sequelize.sync();
    await Label.bulkCreate([{ tenantId: 1 }, { tenantId: 2 }, { tenantId: 1 }]);
    await Setting.create({ tenantId: 1, name: 'columns', value: '2', data: { secret: 'hidden' } });
    const scope = () => ({ tenantId: 1 });
    const { client } = await serve(new Cloner({ sequelize: db.sequelize }), { models: [Label, Setting], scope });

    const cases = [
      [{ value: '2,9' }, true],
      [{ name: 'labels', value: '1,3' }, true],
      [{ data: { votes: { 1: 2 } } }, true],
      [{ name: 'labels' }, false],
      [{ name: 'labels', value: '1,2' }, false],
      [{ data: { votes: { 2: 1 } } }, false],
      [{ data: { by: { a: 2 } } }, false],
      [{ 'data.by.a': 2 }, false],
    ];
    for (const [set, isAllowed] of cases) {
      const { status } = await client.api('/models/Setting/1/duplicate', { set });
      expect([set, status < 300, status < 500]).toEqual([set, isAllowed, true]);
    }
    expect((await client.get('/models/Setting/1/duplicate')).words).toContain('Data › Secret');
  });
});

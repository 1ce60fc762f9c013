const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { eachDialect } = require('../support/databases');
const { copy, define, start } = require('./support');

const { INTEGER, STRING } = DataTypes;

eachDialect((db) => {
  async function open(type, numbers, options) {
    const Invoice = define(db.sequelize, 'Invoice', { tenantId: INTEGER, number: type }, options);
    cloneable(Invoice, { unique: { number: 'next' } });
    const cloner = await start(db.sequelize);
    await Invoice.bulkCreate(numbers.map((number, i) => ({ number, tenantId: i === 0 ? 2 : 1 })));
    const invoice = await Invoice.findByPk(1);
    return async (call) => (await copy(cloner, invoice, call)).clone.number;
  }
  const TENANT = { scope: { Invoice: { tenantId: 2 } } };

  test.each([
    ['text', STRING, ['INV-0001', 'INV-0002', 'INV-0900'], ['INV-0002', 'INV-0003', 'INV-0901']],
    ['integer', INTEGER, [1, 2, 900], [2, 3, 901]],
  ])('without an index, a series of type %s is that of the scope', async (_, type, numbers, expected) => {
    const next = await open(type, numbers);
    expect([await next(TENANT), await next(TENANT), await next()]).toEqual(expected);
  });

  test('an index over the whole table makes one series, whatever the scope', async () => {
    const next = await open(STRING, ['INV-0001', 'INV-0900'], { indexes: [{ unique: true, fields: ['number'] }] });
    expect(await next(TENANT)).toBe('INV-0901');
  });
});

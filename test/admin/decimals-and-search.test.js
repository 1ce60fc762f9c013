const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { onEachDialect, openCloner, serve } = require('./support/site');

const { DECIMAL, STRING } = DataTypes;

onEachDialect((db) => {
  test('a decimal must fit its column, and is shown with its scale', async () => {
    const Product = db.sequelize.define('Product', { price: DECIMAL(8, 2), units: DECIMAL(3), rate: 'DECIMAL(8, 8)' });
    cloneable(Product, {});
    const { client } = await serve(await openCloner(db.sequelize, { audit: false }), { models: [Product] });
    await Product.create({ price: '49.50', units: 7, rate: '0.0000001' });
    expect((await client.get('/models/Product/1')).words).toMatch(/49\.50 ?Units ?7 ?Rate ?0\.00000010/);
    const form = await client.form('/models/Product/1/edit');
    expect(form.get('value.price')).toBe('49.50');

    const errors = async (price, units, rate) =>
      (await form.fill({ price, units, rate }).send()).texts('.remarks .error');
    expect(await errors('12.3456', '1.5', '1e-9')).toEqual([
      'Use at most 2 decimal places.',
      'Enter a whole number.',
      'Use at most 8 decimal places.',
    ]);
    expect(await errors('1e30', '-1000', '1')).toEqual(
      ['999999.99', '999', '0.99999999'].map((end) => `Enter a number from -${end} to ${end}.`),
    );
    expect((await client.api('/models/Product/1/duplicate', { set: { price: 12.3456 } })).status).toBe(422);

    const saved = await form.fill({ price: '-0999999.9900', units: '1.2e2', rate: '0' }).submit();
    expect(saved.words).toMatch(/-999999\.99 ?Units ?120 ?Rate ?0\.00000000/);
  });

  test('lists and pickers find text of any script in any case', async () => {
    const Shelf = db.sequelize.define('Shelf', { name: { type: STRING, field: 'shelf name' } });
    const Item = db.sequelize.define('Item', { name: STRING });
    Shelf.hasMany(Item, { as: 'items' });
    Item.belongsTo(Shelf);
    const { client } = await serve(await openCloner(db.sequelize, { audit: false }), { models: [Shelf, Item] });
    const searches = {
      Électronique: 'électronique',
      'Große Öfen': 'öFEN große',
      Москва: 'мОСК',
      ΟΔΟΣ: 'οδοσ',
      'Cafe\u0301': 'CAFÉ',
      'a[b]*?^': '[B]*?^',
    };
    const names = Object.keys(searches);
    await Shelf.bulkCreate([...names, ...Array(50).fill('Plain')].map((name) => ({ name })));
    await Item.create({ name: 'Écran', ShelfId: 1 });

    for (const [name, search] of [...Object.entries(searches), ['a[b]*?^', '*'], ['a[b]*?^', '?']]) {
      const { words } = await client.get(`/models/Shelf?q=${encodeURIComponent(search)}`);
      expect([...names, 'Plain'].filter((each) => words.includes(each))).toEqual([name]);
    }
    const picker = await (await client.form('/models/Item/new')).set('find.ShelfId', 'éLECTRO').refresh();
    expect(picker.texts('#field-ShelfId option')).toEqual(['None', 'Électronique']);
  });
});

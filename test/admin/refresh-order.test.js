const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { onSqlite, openCloner, serve } = require('./support/site');

onSqlite((db) => {
  test('a moved row is shown, and new positions alone are work for one copy as for several', async () => {
    const { INTEGER, STRING } = DataTypes;
    const Menu = db.sequelize.define('Menu', { name: STRING });
    const Dish = db.sequelize.define('Dish', { name: STRING, price: INTEGER, position: INTEGER });
    Menu.hasMany(Dish, { as: 'dishes', foreignKey: 'menuId' });
    cloneable(Menu, { relations: ['dishes'] });
    cloneable(Dish, { order: { attribute: 'position', within: ['menuId'] } });
    const cloner = await openCloner(db.sequelize);
    const menu = await Menu.create({ name: 'Lunch' });
    await Dish.bulkCreate(
      ['Soup', 'Fish', 'Cake'].map((name, at) => ({ name, price: 5, position: at + 1, menuId: 1 })),
    );
    await cloner.duplicate(menu, { track: true });
    const { client } = await serve(cloner, { models: [Menu, Dish], refresh: true });
    const [one, several] = ['/models/Menu/2/refresh', '/models/Menu/refresh/several?id=2'];
    async function place(positions) {
      for (const [at, position] of positions.entries()) await Dish.update({ position }, { where: { id: at + 1 } });
    }

    await place([2, 3, 1]);
    const shifted = 'To keep positions and counts right, 2 dishes will be adjusted.';
    const page = await client.get(one);
    expect(page.texts('#updated li p')).toEqual(['Cake Dish', 'It moves from place 3 to place 1 in its list.']);
    expect(page.words).toContain(shifted);
    expect((await client.get(several)).texts('#due li div')).toEqual([
      expect.stringContaining(`Changes 1 dish. ${shifted}`),
    ]);

    await Dish.update({ price: 6 }, { where: { id: 3 } });
    const both = await client.get(one);
    expect(both.texts('#updated li')).toEqual([
      expect.stringMatching(/Price Now 5 .* 6 It moves from place 3 to place 1/),
    ]);
    expect((await client.formOn(both).submit()).words).toContain('1 record changed.');

    await place([20, 30, 10]);
    const renumbered = await client.get(several);
    expect(renumbered.texts('#due li div')).toEqual([expect.stringContaining('3 dishes will be adjusted.')]);
    await client.formOn(renumbered).submit();
    const dishes = await Dish.findAll({ where: { menuId: 2 }, order: ['id'] });
    expect(dishes.map(({ position }) => position)).toEqual([20, 30, 10]);
    expect((await client.get(several)).texts('#idle li')).toEqual([expect.stringContaining('It is up to date.')]);
    expect((await client.get(one)).texts('main h2')).toEqual(['Up to date']);
  });
});

const { Cloner } = require('sequelize-cloner');
const { eachDialect } = require('../support/databases');
const { COUNTS, openShop } = require('../support/shop');
const { useFolders } = require('../support/stores');

const folder = useFolders();

eachDialect((db) => {
  const connect = () => db.connect({ dialect: 'mariadb', dialectModule: require('mariadb34') });

  test("migrations, a check, a copy, its log and its undo work with a driver that breaks Sequelize's raw queries", async () => {
    const sequelize = connect();
    await expect(sequelize.query('SELECT 1')).rejects.toThrow("Cannot delete property 'meta'");

    const { cloner, product, Product, wholeCopies, statuses } = await openShop(sequelize, { root: folder() });
    expect(await new Cloner({ sequelize, audit: true }).migrate()).toEqual([]);
    expect((await cloner.check([Product])).blockers).toEqual([]);
    const { counts, runId } = await cloner.duplicate(product);
    expect([counts, await wholeCopies(), await statuses()]).toEqual([COUNTS, 1, ['succeeded']]);
    await cloner.undo(runId);
    expect(await wholeCopies()).toBe(0);
  });
}, 'mariadb');

const { gate } = require('../support/children');
const { eachDialect } = require('../support/databases');
const { openShop } = require('../support/shop');
const { useFolders } = require('../support/stores');

const folder = useFolders();

eachDialect((db) => {
  test.each([1, 2])('copies of every kind share a pool of %d without a deadlock', async (max) => {
    const sequelize = db.connect({ pool: { max, acquire: 20_000 } });
    const { cloner, product, wholeCopies, statuses } = await openShop(sequelize, { root: folder() });
    const onCloned = () => Promise.reject(new Error('no'));
    const inTransaction = (options, end = () => {}) =>
      cloner.transaction((transaction) => cloner.duplicate(product, { transaction, ...options }).then(end));
    const calls = () => [
      cloner.duplicate(product),
      cloner.duplicate(product, { idempotencyKey: 'once' }),
      inTransaction(),
      cloner.enqueue(product),
      cloner.preview(product),
      cloner.sweep({ olderThanMs: 0 }),
      expect(cloner.duplicate(product, { onCloned })).rejects.toThrow('no'),
      expect(inTransaction({ onCloned })).rejects.toThrow('no'),
      expect(inTransaction({}, onCloned)).rejects.toThrow('no'),
    ];
    await Promise.all([...calls(), ...calls()]);
    await cloner.close();
    expect(await wholeCopies()).toBe(7);
    expect((await statuses()).filter((status) => status === 'succeeded')).toHaveLength(7);
    expect(await statuses()).toHaveLength(13);
  });

  if (db.dialect === 'sqlite') return;

  test('a real deadlock between two copies ends with both of them made', async () => {
    const shop = await openShop(db.sequelize, { root: folder() });
    const other = await shop.Product.create({ name: 'Table', slug: 'table' });
    await shop.Tag.bulkCreate([{ name: 'x' }, { name: 'y' }]);
    const locked = { 3: gate(), 4: gate() };
    let attempts = 0;
    const crossing = (first, second) => ({
      async onCloned(_clone, _source, { transaction }) {
        attempts++;
        await shop.Tag.update({ name: `${first}` }, { where: { id: first }, transaction });
        locked[first].open();
        await locked[second];
        await shop.Tag.update({ name: `${first}` }, { where: { id: second }, transaction });
      },
    });
    await Promise.all([
      shop.cloner.duplicate(shop.product, crossing(3, 4)),
      shop.cloner.duplicate(other, crossing(4, 3)),
    ]);
    expect(attempts).toBeGreaterThan(2);
    await shop.Product.destroy({ where: { name: 'Table' } });
    expect([await shop.wholeCopies(), await shop.statuses()]).toEqual([1, ['succeeded', 'succeeded']]);
  });

  test('a connection that the server drops in the middle of a copy leaves nothing', async () => {
    const shop = await openShop(db.sequelize, { root: folder() });
    const [ask, end] =
      db.dialect === 'postgres'
        ? ['pg_backend_pid()', 'SELECT pg_terminate_backend(?)']
        : ['CONNECTION_ID()', 'KILL ?'];
    async function onCloned(_clone, _source, { transaction }) {
      const { id } = await db.sequelize.query(`SELECT ${ask} AS id`, { transaction, plain: true });
      await db.sequelize.query(end, { replacements: [Number(id)] });
      await new Promise((resolve) => setTimeout(resolve, 100));
    }
    await expect(shop.cloner.duplicate(shop.product, { onCloned })).rejects.toMatchObject({ code: 'database_failed' });
    expect([await shop.wholeCopies(), await shop.statuses()]).toEqual([0, ['database_failed']]);
  });
});

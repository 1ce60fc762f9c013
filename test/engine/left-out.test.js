const { DataTypes } = require('sequelize');
const { Cloner, cloneable, defineModels } = require('sequelize-cloner');
const { Session } = require('../../src/db/sessions/session');
const { Database } = require('../../src/db/sessions/database');
const { ReferenceGraph } = require('../../src/engine/references');
const { planDeletion } = require('../../src/engine/references/deletion');
const { statementsOf } = require('../rules/support');
const { eachDialect } = require('../support/databases');
const { copyAndUndo, startLog } = require('../undo/support');
const { define, run } = require('./support/schema');

const { INTEGER, STRING } = DataTypes;

const leftOut = ({ warnings }) =>
  warnings.filter(({ code }) => code === 'left_out').map(({ facts }) => `${facts.table} ${facts.cause}`);
const model = (db, name, attributes) => define(db, name, attributes, { tableName: name });
const select = async (db, sql) => (await db.sequelize.query(sql, { type: 'SELECT' })).map(Object.values);

eachDialect((db) => {
  /** Two tenants each have an order A. Order 3 has no rows below it. */
  async function openOrders() {
    const composite = 'tenant INT, code VARCHAR(20), FOREIGN KEY (tenant, code) REFERENCES orders (tenant, code)';
    await run(
      db,
      'CREATE TABLE orders (id SERIAL_KEY, name TEXT, tenant INT, code VARCHAR(20), UNIQUE (tenant, code))',
      `CREATE TABLE items (id SERIAL_KEY, name TEXT, order_id INT, ${composite})`,
      'CREATE TABLE notes (name TEXT, order_id INT, FOREIGN KEY (order_id) REFERENCES orders (id))',
      "INSERT INTO orders (tenant, code) VALUES (1, 'A'), (2, 'A'), (1, 'B')",
      "INSERT INTO items (name, order_id, tenant, code) VALUES ('ours', 1, 1, 'A'), ('theirs', 2, 2, 'A')",
      "INSERT INTO notes VALUES ('same', 1), ('same', 1)",
    );
    const [Order, Item] = ['orders', 'items'].map((name) => model(db, name, { tenant: INTEGER, code: STRING }));
    cloneable(Order, {});
    return { Order, Item, order: await Order.findByPk(1), cloner: new Cloner({ sequelize: db.sequelize }) };
  }

  test('rows that no relation can reach are named with the cause, until a rule can decide about them', async () => {
    const { Order, Item, order, cloner } = await openOrders();
    const both = ['items composite_key', 'notes no_model'];
    const result = await cloner.duplicate(order);
    expect([leftOut(result), leftOut(await cloner.preview(order))]).toEqual([both, both]);
    expect(result.warnings.map(({ message }) => message)).toContainEqual(
      expect.stringMatching(/^Rows of "notes" reference a copied orders by \(order_id\).*has no model/),
    );
    expect(leftOut(await cloner.duplicate(await Order.findByPk(3)))).toEqual([]);

    // The rows are copied by another key, and their composite key leads to the copy too.
    Order.hasMany(Item, { as: 'items', foreignKey: 'order_id' });
    const copied = await cloner.duplicate(order, { relations: ['items'] });
    expect(leftOut(copied)).toEqual(['notes no_model']);
    expect(await copied.clone.getItems()).toMatchObject([{ name: 'ours', tenant: 1, code: copied.clone.code }]);
    expect(leftOut(await cloner.duplicate(order, { relations: { items: false } }))).toEqual(['notes no_model']);
  });

  test("with the catalogue's models, a child of a model that the application wrote is named", async () => {
    const { order, cloner } = await openOrders();
    await defineModels(db.sequelize, { onWarning() {} });
    expect(leftOut(await cloner.duplicate(order))).toEqual(['items composite_key', 'notes no_association']);
  });

  test('children by a composite key or without a key of their own are copied and undone', async () => {
    const { Order, Item, order } = await openOrders();
    const Note = model(db, 'notes');
    Note.removeAttribute('id');
    Order.hasMany(Item, { as: 'items', foreignKey: 'code', sourceKey: 'code', constraints: false });
    Order.hasMany(Note, { as: 'notes', foreignKey: 'order_id' });
    const cloner = await startLog(db.sequelize);
    const { clone, counts, runId, ...result } = await cloner.duplicate(order, { relations: ['items', 'notes'] });
    expect([counts, leftOut(result)]).toEqual([{ orders: 1, items: 1, notes: 2 }, []]);
    expect(await select(db, 'SELECT name, tenant, code FROM items WHERE id > 2')).toEqual([['ours', 1, clone.code]]);
    await cloner.undo(runId);
    expect([await Order.count(), await Item.count(), await select(db, 'SELECT order_id FROM notes')]).toEqual([
      3,
      2,
      [[1], [1]],
    ]);
    const statements = await statementsOf(db.sequelize, () => cloner.duplicate(order, { relations: ['items'] }));
    expect(statements.filter((sql) => /KEY_COLUMN_USAGE|pragma_foreign_key_list|confdeltype/.test(sql))).toEqual([]);
  });
});

eachDialect((db) => {
  test('a table in another schema, or one that the user may not read, is named', async () => {
    const role = `reader_${process.pid}_${Date.now()}`;
    const Box = model(db, 'boxes');
    await db.sequelize.sync();
    const box = await Box.create({});
    const cloner = new Cloner({ sequelize: db.sequelize });
    const copy = (options) => cloner.duplicate(box, { relations: [], ...options });
    expect(leftOut(await copy())).toEqual([]);
    await run(
      db,
      'CREATE SCHEMA far',
      'CREATE TABLE far.tags (box INT REFERENCES boxes)',
      'INSERT INTO far.tags VALUES (1)',
    );
    expect(leftOut(await copy())).toEqual(['far.tags other_schema']);

    const transaction = await db.sequelize.transaction();
    try {
      const grants = `GRANT ALL ON boxes, boxes_id_seq TO ${role}`;
      await db.sequelize.query(`CREATE ROLE ${role}; ${grants}; SET LOCAL ROLE ${role}`, { transaction });
      expect(leftOut(await copy({ transaction }))).toEqual(['far.tags no_privilege']);
    } finally {
      await transaction.rollback();
    }
  });

  test('a key that partitions declare counts once, and cascades only where it is declared so', async () => {
    const actions = ['CASCADE', 'CASCADE', 'SET NULL', undefined];
    await run(
      db,
      'CREATE TABLE shops (id SERIAL_KEY, name TEXT)',
      'CREATE TABLE sales (id SERIAL, name TEXT, year INT, shop INT, PRIMARY KEY (id, year)) PARTITION BY LIST (year)',
      'INSERT INTO shops DEFAULT VALUES',
      ...actions.flatMap((action, year) => [
        `CREATE TABLE sales_${year} PARTITION OF sales FOR VALUES IN (${year})`,
        ...(action ? [`ALTER TABLE sales_${year} ADD FOREIGN KEY (shop) REFERENCES shops ON DELETE ${action}`] : []),
        `INSERT INTO sales (year, shop) VALUES (${year}, 1)`,
      ]),
    );
    const [Shop, Sale] = [model(db, 'shops'), model(db, 'sales', { year: INTEGER })];
    Shop.hasMany(Sale, { as: 'sales', foreignKey: 'shop' });
    cloneable(Shop, { relations: ['sales'] });
    const shop = await Shop.findByPk(1);
    expect((await copyAndUndo(await startLog(db.sequelize), shop)).counts).toEqual({ shops: 1, sales: 4 });

    const session = new Session(Database.of(db.sequelize), null);
    expect((await session.table(Sale)).foreignKeys).toHaveLength(1);
    const { dependents } = await planDeletion(new ReferenceGraph(session), shop);
    expect(dependents.map(({ effect, count }) => `${count} ${effect}`)).toEqual(['2 deleted', '1 detached', '1 kept']);
    await shop.destroy();
    expect(await select(db, 'SELECT shop FROM sales ORDER BY year')).toEqual([[null], [1]]);
  });
}, 'postgres');

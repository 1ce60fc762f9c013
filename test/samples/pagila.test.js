const { DataTypes } = require('sequelize');
const { Cloner, cloneable } = require('sequelize-cloner');
const { eachDialect } = require('../support/databases');
const { loadPagila } = require('../support/pagila');
const { describeWith } = require('../support/services');

describeWith('pagila')('Pagila', () => {
  eachDialect((db) => {
    test('a customer is copied with rentals and payments, although only the partitions say how those two are linked', async () => {
      await loadPagila(db);
      const { INTEGER, DATE } = DataTypes;
      const define = (name, attributes) =>
        db.sequelize.define(
          name,
          { [`${name}_id`]: { type: INTEGER, primaryKey: true, autoIncrement: true }, ...attributes },
          { tableName: name, timestamps: false },
        );
      const [Customer, Rental] = [define('customer'), define('rental')];
      const Payment = define('payment', { payment_date: { type: DATE, primaryKey: true } });
      Customer.hasMany(Rental, { as: 'rentals', foreignKey: 'customer_id' });
      Customer.hasMany(Payment, { as: 'payments', foreignKey: 'customer_id' });
      cloneable(Customer, { relations: ['rentals', 'payments'] });
      const cloner = new Cloner({ sequelize: db.sequelize });
      const select = (sql) => db.sequelize.query(sql, { type: 'SELECT' });
      const ledger = (id) =>
        select(`SELECT p.tableoid::regclass::text AS part, amount, payment_date::text, rental_date::text, return_date::text,
            inventory_id, r.customer_id = p.customer_id AS is_own
          FROM payment p JOIN rental r USING (rental_id) WHERE p.customer_id = ${id} ORDER BY p.payment_id`);
      const before = await ledger(1);

      const { clone, counts } = await cloner.duplicate(await Customer.findByPk(1));
      expect(counts).toEqual({ customer: 1, rental: 32, payment: 32 });
      expect(before.filter(({ is_own }) => is_own)).toHaveLength(32);
      expect([await ledger(1), await ledger(clone.customer_id)]).toEqual([before, before]);

      // A payment's key has microseconds.
      const payment = await Payment.findOne({ where: { customer_id: 1 }, order: ['payment_id'] });
      await cloner.duplicate(payment, { relations: [] });
      expect((await ledger(1)).at(-1)).toEqual(before[0]);
    });
  }, 'postgres');
});

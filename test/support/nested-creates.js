/**
 * `create` with `include` inserts a record's children at the same time, each on a connection of its own, so a server
 * numbers them in any order. This sends those inserts one after another, so that a test's rows get their keys in the
 * order in which it lists them. Inside a transaction they share one connection, and are in order already.
 */
function orderNestedCreates(sequelize) {
  const queryInterface = sequelize.getQueryInterface();
  let previous = Promise.resolve();
  queryInterface.insert = function (instance, table, values, options) {
    const insert = () => Object.getPrototypeOf(this).insert.call(this, instance, table, values, options);
    if (!options?.parentRecord || options.transaction) return insert();
    return (previous = previous.then(insert, insert));
  };
  return sequelize;
}

module.exports = { orderNestedCreates };

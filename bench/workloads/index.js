/**
 * `define(sequelize, size)` gives the root's model, the rules, and the tables that a copy writes, parents first.
 * `seed(sequelize, size)` writes the source, whose root has the key 1.
 * `seedShared(sequelize)` writes only the rows that a copy refers to, for another database.
 */
const WORKLOADS = {
  course: require('./course'),
  term: require('./term'),
  wide: require('./wide'),
  deep: require('./deep'),
  unique: require('./unique'),
  heavy: require('./heavy'),
  files: require('./files'),
  application: require('./application'),
};

module.exports = { WORKLOADS };

// One record with `size` relations, each to a table of its own with 100 rows.
const { DataTypes } = require('sequelize');
const { defineOwner, fillOwner } = require('./tables');

const names = (size) => Array.from({ length: size }, (_, at) => `parts_${at}`);

module.exports = {
  define: (sequelize, size) => defineOwner(sequelize, names(size), 100, () => ({ title: DataTypes.STRING })),
  seed: (sequelize, size) => fillOwner(sequelize, names(size), 100, (at) => ({ title: `Part ${at}` })),
};

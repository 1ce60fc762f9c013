// One record with `size` children, each with a name that is unique in its whole table.
const { DataTypes } = require('sequelize');
const { defineOwner, fillOwner } = require('./tables');

module.exports = {
  define: (sequelize, size) => ({
    ...defineOwner(sequelize, ['products'], size, () => ({ name: { type: DataTypes.STRING(80), unique: true } })),
    change: (row, table) => table === 'products' && (row.name += ' (copy)'),
  }),
  seed: (sequelize, size) => fillOwner(sequelize, ['products'], size, (at) => ({ name: `Product ${at}` })),
};

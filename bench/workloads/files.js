// One record with `size` children, each of which names a file.
const { DataTypes } = require('sequelize');
const { defineOwner, fillOwner } = require('./tables');

const keyAt = (at) => `photos/${at}.jpg`;

module.exports = {
  keyAt,
  define: (sequelize) => defineOwner(sequelize, ['photos'], () => ({ file: DataTypes.STRING }), { files: ['file'] }),
  seed: (sequelize, size) => fillOwner(sequelize, ['photos'], size, (at) => ({ file: keyAt(at) })),
};

// One record with `size` children, each of which names a file.
const { DataTypes } = require('sequelize');
const { defineOwner, fillOwner } = require('./tables');

const keyAt = (at) => `photos/${at}.jpg`;

module.exports = {
  keyAt,
  define: (sequelize, size) => ({
    ...defineOwner(sequelize, ['photos'], size, () => ({ file: DataTypes.STRING }), { files: ['file'] }),
    hasFiles: true,
  }),
  seed: (sequelize, size) => fillOwner(sequelize, ['photos'], size, (at) => ({ file: keyAt(at) })),
};

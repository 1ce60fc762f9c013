// One record with `size` children, each with a megabyte of text and a megabyte of bytes that don't compress.
const { randomBytes } = require('node:crypto');
const { DataTypes } = require('sequelize');
const { defineOwner, fillOwner } = require('./tables');

function define(sequelize, size) {
  const text = ['mariadb', 'mysql'].includes(sequelize.getDialect()) ? DataTypes.TEXT('long') : DataTypes.TEXT;
  const blob = sequelize.getDialect() === 'postgres' ? DataTypes.BLOB : DataTypes.BLOB('long');
  return defineOwner(sequelize, ['scans'], size, () => ({ transcript: text, image: blob }));
}

function seed(sequelize, size) {
  const scan = () => ({ transcript: randomBytes(750_000).toString('base64'), image: randomBytes(1_000_000) });
  return fillOwner(sequelize, ['scans'], size, scan);
}

module.exports = { define, seed };

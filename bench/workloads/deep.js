// A chain of `size` folders, each inside the one before.
const { DataTypes } = require('sequelize');
const { fill, model, table } = require('./tables');

function define(sequelize, size) {
  const Folder = model(sequelize, 'Folder', 'folders', { title: DataTypes.STRING }, 'parent_id');
  Folder.hasMany(Folder, { as: 'children', foreignKey: 'parentId' });
  require('sequelize-cloner').cloneable(Folder, { relations: ['children'] });
  return { Root: Folder, rules: {}, counts: { Folder: size }, tables: [table('folders', 'parent_id', 'folders')] };
}

function seed(sequelize, size) {
  return fill(sequelize, 'folders', size, (at) => ({ title: `Folder ${at}`, parent_id: at || null }));
}

module.exports = { define, seed };

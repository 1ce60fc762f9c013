const { DataTypes, Sequelize } = require('sequelize');
const { cloneable } = require('sequelize-cloner');

const sequelize = new Sequelize({ dialect: 'sqlite', storage: 'host.sqlite', logging: false });
const Album = sequelize.define('Album', { title: DataTypes.STRING, cover: DataTypes.STRING });
const Track = sequelize.define('Track', { title: DataTypes.STRING });
Album.hasMany(Track, { as: 'tracks' });
cloneable(Album, { relations: ['tracks'], files: ['cover'] });

module.exports = { sequelize, Album };

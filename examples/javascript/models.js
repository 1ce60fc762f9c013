// A small blog. The command line takes this file too: sequelize-cloner serve --models examples/javascript/models.js
const { cloneable } = require('sequelize-cloner');

module.exports = function defineModels(sequelize, DataTypes) {
  const Article = sequelize.define('Article', {
    title: { type: DataTypes.STRING, allowNull: false },
    slug: { type: DataTypes.STRING, allowNull: false, unique: true },
    published: { type: DataTypes.BOOLEAN, allowNull: false, defaultValue: false },
    cover: DataTypes.STRING,
  });
  const Block = sequelize.define('Block', { position: DataTypes.INTEGER, text: DataTypes.TEXT });
  const Topic = sequelize.define('Topic', { name: DataTypes.STRING });
  const ArticleTopic = sequelize.define('ArticleTopic', { main: DataTypes.BOOLEAN });

  Article.hasMany(Block, { as: 'blocks', foreignKey: 'articleId', onDelete: 'CASCADE' });
  Article.belongsToMany(Topic, { as: 'topics', through: ArticleTopic });

  cloneable(Article, {
    relations: ['blocks', 'topics'],
    files: ['cover'],
    set: { published: false },
  });
};

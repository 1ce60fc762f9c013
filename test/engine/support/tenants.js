const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { pluck } = require('./copy');
const { define } = require('./schema');

const { INTEGER, STRING } = DataTypes;

/** Post 1 with a comment and a tag, in the default schema and in another. Only the default one has the tags. */
async function openTenants(db, schema) {
  const Post = define(db, 'Post', { cover: STRING });
  const [Comment, Tag, Tagging] = [
    define(db, 'Comment', { quotes: INTEGER }),
    define(db, 'Tag'),
    define(db, 'Tagging'),
  ];
  Post.hasMany(Comment, { as: 'comments', foreignKey: 'postId', constraints: false });
  Post.belongsToMany(Tag, {
    as: 'tags',
    through: Tagging,
    foreignKey: 'postId',
    otherKey: 'tagId',
    constraints: false,
  });
  cloneable(Post, { relations: ['comments', 'tags'] });
  cloneable(Comment, { references: { quotes: Post } });
  await db.sequelize.sync();
  if (['postgres', 'mariadb'].includes(db.dialect)) await db.sequelize.createSchema(schema);
  await Tag.create({ name: 'shared' });
  for (const [name, place] of [
    ['default', (model) => model],
    ['other', (model) => model.schema(schema)],
  ]) {
    const rows = new Map([
      [Post, { name }],
      [Comment, { name, postId: 1, quotes: 1 }],
      [Tagging, { name, postId: 1, tagId: 1 }],
    ]);
    for (const [model, values] of rows) {
      if (name === 'other')
        await db.sequelize.getQueryInterface().createTable(place(model).getTableName(), model.tableAttributes);
      await place(model).create(values);
    }
  }
  const comments = async (model) => pluck(await model.findAll({ order: ['id'] }), 'name', 'postId', 'quotes');
  const expectCopyIn = async (other) => {
    expect(await comments(Comment)).toEqual([['default', 1, 1]]);
    expect((await comments(Comment.schema(other))).at(-1)).toEqual(['other', 2, 2]);
    expect([await Tagging.count(), await Tagging.schema(other).count()]).toEqual([1, 2]);
  };
  return { Post, Comment, expectCopyIn };
}

function useSchema(db) {
  const schema = () => `${db.config.database ?? 'main'}_south`;
  afterEach(async () => {
    if (['postgres', 'mariadb'].includes(db.dialect)) await db.sequelize.dropSchema(schema());
  });
  return schema;
}

module.exports = { openTenants, useSchema };

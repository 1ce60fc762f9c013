const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { define, run } = require('../engine/support/schema');
const { openTenants, useSchema } = require('../engine/support/tenants');
const { stored } = require('../rules/support');
const { eachDialect } = require('../support/databases');
const { refused, startLog, undo } = require('./support');

const COUNTS = { Post: 1, Comment: 1, Tagging: 1 };

eachDialect((db) => {
  describe('a schema for each tenant', () => {
    const schema = useSchema(db);

    /** Both schemas have the same keys, and no constraints. */
    async function open() {
      const tenants = await openTenants(db, schema());
      const both = (model) => [model, model.schema(schema())];
      const keys = async () => {
        const [Posts, Comments] = [tenants.Post, tenants.Comment].map(both);
        return Promise.all([...Posts, ...Comments].map((model) => stored(model, 'id')));
      };
      return { ...tenants, both, keys, cloner: await startLog(db.sequelize) };
    }

    test("a copy is undone in its own schema, where only that schema's rows are in its way", async () => {
      const { cloner, Post, Comment, both, keys } = await open();
      const other = await Post.schema(schema()).findByPk(1);
      await cloner.duplicate(await Post.findByPk(1));
      const { runId } = await cloner.duplicate(other);
      const [, added] = await Promise.all(both(Comment).map((model) => model.create({ quotes: 2 })));
      expect(await refused(cloner, runId)).toMatchObject([{ code: 'in_use', model: 'Comment', key: added.id }]);
      await added.destroy();
      expect((await undo(cloner, runId)).counts).toEqual(COUNTS);
      expect(await keys()).toEqual([[1, 2], [1], [1, 2, 3], [1]]);
    });

    test('a link in a text leads to the copy in its own schema, and is in the way there', async () => {
      const { cloner, Post, Comment } = await open();
      const Comments = Comment.schema(schema());
      cloneable(Comment, { references: { name: { model: Post, pattern: '/posts/{id}' } } });
      await Comments.update({ name: '/posts/1' }, { where: {} });
      const { runId } = await cloner.duplicate(await Post.schema(schema()).findByPk(1));
      expect(await stored(Comments, 'name')).toEqual(['/posts/1', '/posts/2']);
      await Comments.create({ name: 'See /posts/2' });
      expect(await refused(cloner, runId)).toMatchObject([{ code: 'in_use', model: 'Comment', key: 3 }]);
    });

    test('a run over two schemas looks in both for what points at its rows', async () => {
      const { cloner, Post, Comment, both, keys } = await open();
      const [{ runId }] = await cloner.duplicateMany(await Promise.all(both(Post).map((model) => model.findByPk(1))));
      for (const model of both(Comment)) {
        const added = await model.create({ postId: 2 });
        expect(await refused(cloner, runId)).toMatchObject([{ code: 'in_use', key: added.id }]);
        await added.destroy();
      }
      await undo(cloner, runId);
      expect(await keys()).toEqual([[1], [1], [1], [1]]);
    });

    test('positions and counters are put right there, and nowhere else', async () => {
      const List = define(db, 'List', { size: DataTypes.INTEGER });
      const Item = define(db, 'Item', { position: DataTypes.INTEGER });
      List.hasMany(Item, { as: 'items', foreignKey: 'listId', constraints: false });
      cloneable(List, { counters: { size: 'items' } });
      cloneable(Item, { order: { attribute: 'position', within: ['listId'], place: 'first' } });
      const { cloner, both } = await open();
      for (const model of [List, Item])
        await db.sequelize.getQueryInterface().createTable(both(model)[1].getTableName(), model.tableAttributes);
      for (const model of both(List)) await model.create({ size: 9 });
      for (const model of both(Item)) await model.create({ listId: 1, position: 1 });
      await Item.create({ listId: 1, position: 2 });

      await undo(cloner, (await cloner.duplicate(await both(Item)[1].findByPk(1))).runId);
      expect(await Promise.all(both(List).map((model) => stored(model, 'size')))).toEqual([[9], [1]]);
      expect(await Promise.all(both(Item).map((model) => stored(model, 'position')))).toEqual([[1, 2], [1]]);
    });

    if (db.server !== 'postgres') return;

    test('a copy that was made under a search path is undone under it, also by its triggers', async () => {
      db.sequelize = db.connect({ dialectOptions: { prependSearchPath: true } });
      const { cloner, Post, keys } = await open();
      await run(
        db,
        `CREATE TABLE public.gone (id int); CREATE TABLE ${schema()}.gone (id int)`,
        'CREATE FUNCTION note() RETURNS trigger AS $f$ BEGIN INSERT INTO gone VALUES (OLD.id); RETURN OLD; END $f$ LANGUAGE plpgsql',
        `CREATE TRIGGER note AFTER DELETE ON ${schema()}."Posts" FOR EACH ROW EXECUTE FUNCTION note()`,
      );
      await cloner.duplicate(await Post.findByPk(1), { searchPath: 'DEFAULT' });
      const searchPath = `${schema()}, public`;
      const { runId } = await cloner.duplicate(await Post.findByPk(1, { searchPath }), { searchPath });
      expect((await undo(cloner, runId)).counts).toEqual(COUNTS);
      expect(await keys()).toEqual([[1, 2], [1], [1, 2], [1]]);
      expect(await db.sequelize.query(`SELECT id FROM ${schema()}.gone`, { type: 'SELECT' })).toEqual([{ id: 2 }]);
    });
  });
});

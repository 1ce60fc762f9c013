// The row that is copied is the record that was given.
const { DataTypes } = require('sequelize');
const { Cloner, DiskStorage, cloneable } = require('sequelize-cloner');
const { eachDialect } = require('../support/databases');
const { handQueue } = require('../support/hand-queue');
const { useFolders } = require('../support/stores');
const { copy, pluck } = require('./support/copy');
const { define, isMysql, run } = require('./support/schema');
const { openTenants, useSchema } = require('./support/tenants');

const { BIGINT, DATE, FLOAT, INTEGER } = DataTypes;
const keyOf = (type) => ({ type, primaryKey: true });
const folder = useFolders();
const select = (db, sql) => db.sequelize.query(sql, { type: 'SELECT' });
const codes = ({ warnings }) => pluck(warnings, 'code');

eachDialect((db) => {
  describe('a schema for each tenant', () => {
    const schema = useSchema(db);

    test('a record of Model.schema() is copied there with its relations, and hooks get its rows', async () => {
      const { Post, Comment, expectCopyIn } = await openTenants(db, schema());
      const cloner = new Cloner({ sequelize: db.sequelize, audit: true });
      await cloner.migrate();
      const seen = [];
      cloner.on('cloned', Comment, async (clone, _source, { transaction, copyOf }) => {
        seen.push((await clone.reload({ transaction })).name, copyOf(Comment, 1));
      });
      const { clone, copyOf } = await cloner.duplicate(await Post.schema(schema()).findByPk(1));
      expect([(await clone.reload()).name, copyOf(Comment, 1), seen]).toEqual(['other', 2, ['other', 2]]);
      await expectCopyIn(schema());
      expect(await cloner.copiesOf(await Comment.findByPk(1))).toEqual([]);
      expect(await cloner.copiesOf(await Comment.schema(schema()).findByPk(1))).toHaveLength(1);
    });

    test('a job keeps the schema of its record', async () => {
      const { Post, expectCopyIn } = await openTenants(db, schema());
      const queue = handQueue();
      const cloner = new Cloner({ sequelize: db.sequelize, audit: true, queue });
      await cloner.migrate();
      await cloner.enqueue(await Post.schema(schema()).findByPk(1));
      await cloner.work();
      await queue.deliver(queue.jobs[0]);
      await expectCopyIn(schema());
    });

    if (db.server !== 'postgres') return;

    async function openSearchPaths() {
      db.sequelize = db.connect({ dialectOptions: { prependSearchPath: true } });
      const tenants = await openTenants(db, schema());
      const [storage, queue] = [new DiskStorage({ root: folder() }), handQueue()];
      const cloner = new Cloner({ sequelize: db.sequelize, audit: true, storage, queue });
      await cloner.migrate();
      return { ...tenants, cloner, post: await tenants.Post.findByPk(1, { searchPath: schema() }) };
    }

    test('a record that a search path found is copied under that path, also by its triggers', async () => {
      const { cloner, post, expectCopyIn } = await openSearchPaths();
      await run(
        db,
        `CREATE TABLE public.seen (id int); CREATE TABLE ${schema()}.seen (id int)`,
        'CREATE FUNCTION see() RETURNS trigger AS $f$ BEGIN INSERT INTO seen VALUES (NEW.id); RETURN NEW; END $f$ LANGUAGE plpgsql',
        `CREATE TRIGGER see AFTER INSERT ON ${schema()}."Posts" FOR EACH ROW EXECUTE FUNCTION see()`,
      );
      const result = await cloner.duplicate(post, { searchPath: `${schema()}, public` });
      expect([result.clone.name, codes(result)]).toEqual(['other', []]);
      await expectCopyIn(schema());
      expect(await select(db, `SELECT id FROM ${schema()}.seen`)).toEqual([{ id: 2 }]);
      expect(await cloner.getRun(result.runId)).toMatchObject({ status: 'succeeded' });
      await expect(cloner.preview(post, { searchPath: 'a; DROP TABLE seen' })).rejects.toMatchObject({
        code: 'invalid_rules',
      });
    });

    test("without the option, another schema's record is refused, and one that could be either is warned of", async () => {
      const { cloner, post, Post } = await openSearchPaths();
      const refusal = { code: 'not_cloneable', message: expect.stringContaining('"searchPath"') };
      for (const call of ['preview', 'duplicate', 'enqueue'])
        await expect(cloner[call](post)).rejects.toMatchObject(refusal);
      expect(await Post.count()).toBe(1);

      const own = await Post.findByPk(1);
      expect(codes(await cloner.preview(own))).toEqual([]);
      await post.update({ name: 'default' }, { searchPath: schema() });
      expect(codes(await cloner.preview(own))).toEqual(['uncertain_source']);
      expect(codes(await cloner.preview(own, { searchPath: 'DEFAULT' }))).toEqual([]);
    });
  });

  describe("a table whose key is wider than its model's", () => {
    async function openBoxes({ constraint, declared = {} }) {
      const foreignKey = constraint ? ', FOREIGN KEY (tenant, box_id) REFERENCES boxes (tenant, id)' : '';
      await run(
        db,
        'CREATE TABLE boxes (tenant INT NOT NULL, id INT NOT NULL, name VARCHAR(20), PRIMARY KEY (tenant, id))',
        `CREATE TABLE items (id SERIAL_KEY, tenant INT, box_id INT, name VARCHAR(20)${foreignKey})`,
        "INSERT INTO boxes VALUES (1, 1, 'north'), (2, 1, 'south'), (2, 2, 'only')",
        "INSERT INTO items (tenant, box_id, name) VALUES (1, 1, 'nail'), (2, 1, 'bolt'), (2, 2, 'nut')",
      );
      const Box = define(db, 'Box', { id: keyOf(INTEGER), ...declared }, { tableName: 'boxes' });
      const Item = define(db, 'Item', {}, { tableName: 'items' });
      Box.hasMany(Item, { as: 'items', foreignKey: 'box_id' });
      Item.belongsTo(Box, { as: 'box', foreignKey: 'box_id' });
      cloneable(Box, { relations: ['items'], set: { id: 9 } });
      return { Box, Item, named: (name, more) => Box.findOne({ where: { name }, ...more }) };
    }

    test.each([{}, { tenant: INTEGER }, { tenant: keyOf(INTEGER) }])(
      'only the own row is copied, with only its children (case %#)',
      async (declared) => {
        const { named } = await openBoxes({ constraint: true, declared });
        const { added } = await copy(await named('south'));
        expect(added.Box).toEqual([{ tenant: '2', id: '9', name: 'south' }]);
        expect(pluck(added.Item, 'tenant', 'box_id', 'name')).toEqual([['2', '9', 'bolt']]);
      },
    );

    test('only the own parent is copied', async () => {
      const { Item } = await openBoxes({ constraint: true });
      const { added } = await copy(await Item.findByPk(2), { relations: { box: { relations: [] } } });
      expect([pluck(added.Box, 'name'), pluck(added.Item, 'tenant', 'box_id')]).toEqual([['south'], [['2', '9']]]);
    });

    test('where nothing tells the rows or their children apart, the copy is refused', async () => {
      const { Box, named } = await openBoxes({ constraint: false });
      const cloner = new Cloner({ sequelize: db.sequelize });
      const refusal = (reason) => ({ code: 'not_cloneable', facts: { reason } });
      const bare = await named('south', { attributes: ['id'] });
      await expect(cloner.duplicate(bare, { relations: [] })).rejects.toMatchObject(refusal('key_ambiguous'));
      await expect(cloner.duplicate(await named('south'))).rejects.toMatchObject(refusal('relation_ambiguous'));
      expect(await Box.count()).toBe(3);
      expect(pluck((await copy(await named('only'))).added.Item, 'name')).toEqual(['nut']);
    });
  });

  test('a key with microseconds finds its row, and not its neighbour', async () => {
    const Reading = define(db, 'Reading', { id: keyOf(INTEGER), at: keyOf(DATE(6)) }, { tableName: 'readings' });
    await db.sequelize.sync();
    const at = (fraction) => `'2024-03-01 07:41:50.${fraction}${isMysql(db) ? '' : ' +00:00'}'`;
    const rows = [`'before', 1, ${at(706999)}`, `'own', 1, ${at(707316)}`, `'rounded', 1, ${at(707)}`];
    await run(db, `INSERT INTO readings (name, id, at) VALUES (${rows.join('), (')})`);
    for (const [id, name] of ['own', 'rounded'].entries()) {
      const { added } = await copy(await Reading.findOne({ where: { name } }), { relations: [], set: { id: id + 2 } });
      expect(pluck(added.Reading, 'name', 'at')).toEqual([
        [name, expect.stringContaining(name === 'own' ? '.707316' : '.707')],
      ]);
    }
  });

  test('a number that the driver rounds finds its row, and not its neighbour', async () => {
    const Big = define(db, 'Big', { id: keyOf(BIGINT) }, { tableName: 'bigs' });
    const Part = define(db, 'Part', { id: keyOf(FLOAT) }, { tableName: 'parts' });
    await db.sequelize.sync();
    await run(
      db,
      "INSERT INTO bigs (id, name) VALUES (9007199254740992, 'even'), (9007199254740993, 'odd')",
      "INSERT INTO parts (id, name) VALUES (0.1234567, 'own'), (0.2, 'other')",
    );
    const rules = { relations: [], set: { id: 5 } };
    expect(pluck((await copy(await Big.findOne({ where: { name: 'odd' } }), rules)).added.Big, 'name')).toEqual([
      'odd',
    ]);
    expect(pluck((await copy(await Part.findOne({ where: { name: 'own' } }), rules)).added.Part, 'name')).toEqual([
      'own',
    ]);
  });

  test.each([
    ['serial', {}],
    ['UUID', { id: { type: DataTypes.UUID, primaryKey: true, defaultValue: DataTypes.UUIDV4 } }],
  ])("a mistaken association doesn't hand a child its parent's %s key", async (_kind, key) => {
    const [Recipe, Step] = ['Recipe', 'Step'].map((name) => define(db, name, key));
    Recipe.hasMany(Step, { as: 'steps', foreignKey: 'recipeId' });
    Recipe.hasOne(Step, { as: 'first', foreignKey: 'id', constraints: false });
    await db.sequelize.sync();
    const [recipe] = [await Recipe.create(), await Recipe.create(), await Recipe.create()];
    await Step.create({ recipeId: recipe.id });
    const { clone, added } = await copy(recipe, { relations: ['steps'] });
    expect(added.Step[0].id).not.toBe(String(clone.id));
    for (let more = 0; more < 3; more++) await Step.create();
  });
});

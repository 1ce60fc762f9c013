const { DataTypes } = require('sequelize');
const { defineModels } = require('sequelize-cloner');
const { failure, statementsOf } = require('../rules/support');
const { eachDialect } = require('../support/databases');
const { associations, build, copyAndUndo, key, reflect, select } = require('./support');

eachDialect((db) => {
  test('keys of every shape are followed or reported', async () => {
    const { sequelize } = db;
    const big = '9007199254740993';
    await build(
      sequelize,
      `CREATE TABLE "shop" ("id" <SERIAL>, "code" varchar(20) NOT NULL UNIQUE, "size" integer NOT NULL DEFAULT 3, "twice" integer GENERATED ALWAYS AS ("size" * 2) STORED)`,
      `CREATE TABLE "sign" ("id" integer, "shop_code" varchar(20), ${key('shop_code', 'shop', 'code')})`,
      'CREATE TABLE "rate" ("id" decimal(6, 2) PRIMARY KEY)',
      'CREATE TABLE "maker" ("id" bigint PRIMARY KEY)',
      `CREATE TABLE "shelf" ("shop_id" bigint NOT NULL, "n" integer NOT NULL, "rate_id" decimal(6, 2), "maker_id" bigint, PRIMARY KEY ("shop_id", "n"), ${key('shop_id', 'shop')}, ${key('rate_id', 'rate')}, ${key('maker_id', 'maker')})`,
      'CREATE TABLE "box" ("id" <SERIAL>, "shop_id" bigint, "n" integer, FOREIGN KEY ("shop_id", "n") REFERENCES "shelf" ("shop_id", "n"))',
      `INSERT INTO "shop" ("id", "code", "size") VALUES (1, 'a', 5)`,
      `INSERT INTO "sign" VALUES (7, 'a'), (7, 'a')`,
      'INSERT INTO "rate" VALUES (1.25)',
      `INSERT INTO "maker" VALUES (${big})`,
      `INSERT INTO "shelf" VALUES (1, 1, 1.25, ${big})`,
    );
    const { models, all } = await reflect(sequelize);
    const message = `"box" (shop_id, n) references "shelf", but has no association, because Sequelize's associations have only one column.`;
    expect(all).toEqual([{ code: 'key_skipped', table: 'box', columns: ['shop_id', 'n'], message }]);
    expect([models.shelf.primaryKeyAttributes, models.sign.primaryKeyAttributes]).toEqual([['shop_id', 'n'], []]);
    expect(associations(models.sign)).toEqual({ shop_code_ref: 'BelongsTo shop' });

    const options = { relations: ['sign', 'shelf'], set: { code: 'b' } };
    await copyAndUndo(await models.shop.findByPk(1), options, async ({ clone }) => {
      expect(clone.twice).toBe(10);
      expect(await select(sequelize, `SELECT "id" FROM "sign" WHERE "shop_code" = 'b'`)).toEqual([[7], [7]]);
      const shelves = `SELECT "n" FROM "shelf" WHERE "shop_id" = ${clone.id} AND "rate_id" = 1.25 AND "maker_id" = ${big}`;
      expect(await select(sequelize, shelves)).toEqual([[1]]);
    });
    // The database supplies its own defaults.
    expect(await (await models.shop.create({ code: 'c' })).reload()).toMatchObject({ size: 3, twice: 6 });
  });

  test('awkward names keep their values, and are renamed only where Sequelize needs it', async () => {
    const { sequelize } = db;
    const kept = [
      'get',
      'save',
      'update',
      'sequelize',
      'length',
      'first name',
      "it's",
      'a$b',
      '$price',
      'getParts',
      'f(x)',
    ];
    const renamed = ['dataValues', 'isNewRecord', 'constructor', '__proto__', 'a.b'];
    const columns = [...kept, ...renamed, 'a_b'];
    await build(
      sequelize,
      `CREATE TABLE "odd one" ("id" <SERIAL>, ${columns.map((name) => `"${name}" integer`)})`,
      ...['parts', 'save', 'attributes', 'v1.notes', '__proto__'].map(
        (name, at) =>
          `CREATE TABLE "${name}" ("id" <SERIAL>, "changed_id" bigint, CONSTRAINT "k${at}" ${key('changed_id', 'odd one')})`,
      ),
      `INSERT INTO "odd one" VALUES (1, ${columns.map((_, at) => at)})`,
      ...['save', 'v1.notes', '__proto__'].map((name) => `INSERT INTO "${name}" VALUES (1, 1)`),
    );
    const { models, warnings } = await reflect(sequelize);
    expect(warnings).toEqual(['renamed __proto__', ...renamed.map((name) => `renamed odd one ${name}`)]);
    const odd = models['odd one'];
    const names = [...kept, 'dataValues_', 'isNewRecord_', 'constructor_', '__proto___', 'a_b_', 'a_b'];
    expect(Object.keys(odd.getAttributes())).toEqual(['id', ...names]);
    const relations = ['__proto____by_changed_id', 'attributes', 'parts', 'save_by_changed_id', 'v1_notes'];
    expect(Object.keys(odd.associations)).toEqual(relations);
    expect(associations(models.parts)).toEqual({ changed_id_ref: 'BelongsTo odd one' });
    expect(Object.hasOwn(odd.prototype, 'setAttributes')).toBe(false);

    await copyAndUndo(
      await odd.findByPk(1),
      { relations, set: { constructor_: 50, a_b_: 51, save: 52 } },
      async ({ clone, counts }) => {
        expect(counts).toEqual({ 'odd one': 1, save: 1, 'v1.notes': 1, __proto___: 1 });
        const expected = columns.map(
          (name, at) =>
            new Map([
              ['constructor', 50],
              ['a.b', 51],
              ['save', 52],
            ]).get(name) ?? at,
        );
        const list = columns.map((name, at) => `"${name}" AS c${at}`);
        expect(await select(sequelize, `SELECT ${list} FROM "odd one" WHERE "id" = ${clone.id}`)).toEqual([expected]);
        expect(names.map((name) => clone.get(name))).toEqual(expected);
      },
    );
  });
});

eachDialect((db) => {
  const TABLES = [
    'CREATE TABLE "teams" ("id" <SERIAL>)',
    `CREATE TABLE "users" ("id" <SERIAL>, "team_id" bigint, ${key('team_id', 'teams')})`,
    `CREATE TABLE "User" ("id" <SERIAL>, "user_id" bigint, ${key('user_id', 'users')})`,
  ];

  test('an existing model is kept as it is, and the instance gives new models no columns', async () => {
    const sequelize = db.connect({ define: { paranoid: true, version: true, underscored: true } });
    await build(sequelize, ...TABLES);
    const User = sequelize.define('User', { teamId: DataTypes.BIGINT }, { tableName: 'users' });
    const state = () => [
      { ...User.getAttributes().teamId },
      Object.keys(User.getAttributes()),
      Object.keys(User.associations),
    ];
    const before = state();
    const [{ models, warnings }, second] = await Promise.all([reflect(sequelize), reflect(sequelize)]).then((both) =>
      both.sort((a, b) => b.warnings.length - a.warnings.length),
    );
    expect([models.User, state(), warnings]).toEqual([User, before, ['renamed User']]);
    expect(second).toMatchObject({ models, warnings: [] });
    expect(associations(models.main_User)).toEqual({ user: 'BelongsTo User' });
    expect(associations(models.teams)).toEqual({ users: 'HasMany User' });
    expect(Object.keys(models.teams.getAttributes())).toEqual(['id']);
    expect(await statementsOf(sequelize, () => models.teams.sync({ force: true }))).toEqual([]);
  });

  test('what gets no model or attribute is named, and bad options are refused', async () => {
    const { sequelize } = db;
    await build(sequelize, ...TABLES, 'CREATE VIRTUAL TABLE "words" USING fts5(body)');
    await sequelize.query('CREATE TABLE `a"b` (id integer)');
    await sequelize.query('ALTER TABLE teams ADD `5"` integer');
    const refusal = async (options) => (await failure(defineModels(sequelize, options))).message;
    expect(await refusal({ tables: ['taems'] })).toMatch(/no model\. Did you mean "teams"/);
    expect(await refusal({ table: ['teams'] })).toMatch(/"table"\. Did you mean "tables"/);
    expect(await refusal({ tables: 'teams' })).toMatch(/"tables" must be a list/);
    expect(await refusal({ schema: 'sales' })).toMatch(/schema "sales" doesn't exist/);
    expect(sequelize.models).toEqual({});

    const some = await reflect(db.connect(), { tables: ['users'] });
    expect([Object.keys(some.models), some.warnings]).toEqual([['users'], ['key_skipped users team_id']]);
    const { models, warnings } = await reflect(sequelize);
    expect(warnings).toEqual(['table_skipped a"b', 'table_skipped words', 'column_skipped teams 5"']);
    await sequelize.query('INSERT INTO teams VALUES (1, 8)');
    await copyAndUndo(await models.teams.findByPk(1), { relations: [] }, async () => {
      expect(await select(sequelize, 'SELECT * FROM teams')).toEqual([
        [1, 8],
        [2, 8],
      ]);
    });
  });
}, 'any one database');

eachDialect((db) => {
  test("PostgreSQL's own types, partitions and schemas are copied", async () => {
    const { sequelize } = db;
    await build(
      sequelize,
      'DROP SCHEMA IF EXISTS sales CASCADE; CREATE SCHEMA sales',
      "CREATE TYPE mood AS ENUM ('calm', 'it''s'); CREATE DOMAIN short AS varchar(5)",
      `CREATE TABLE note (id uuid PRIMARY KEY DEFAULT gen_random_uuid(), n int GENERATED ALWAYS AS IDENTITY, mood mood,
         moods mood[], tags text[], code short, spot point, words tsvector)`,
      'CREATE TABLE sales.note (id serial PRIMARY KEY, note_id uuid REFERENCES public.note)',
      'CREATE TABLE visit (id serial, day date, note_id uuid REFERENCES note, PRIMARY KEY (id, day)) PARTITION BY RANGE (day)',
      'CREATE TABLE visit_rest PARTITION OF visit DEFAULT',
      `INSERT INTO note (mood, moods, tags, code, spot, words) VALUES ('calm', '{calm}', '{a}', 'x', '(1,2)', 'a b')`,
      "INSERT INTO sales.note (note_id) SELECT id FROM note; INSERT INTO visit (day, note_id) SELECT '2020-01-01', id FROM note",
    );
    const { models, warnings } = await reflect(sequelize, { schema: ['public', 'sales'] });
    expect([Object.keys(models), warnings]).toEqual([['note', 'visit', 'sales_note'], ['renamed sales.note']]);
    const { mood, code } = models.note.getAttributes();
    expect([mood.values, String(code.type)]).toEqual([['calm', "it's"], 'VARCHAR(5)']);

    const options = { relations: ['sales_note', 'visit'], set: { moods: ["it's"], tags: ['b', 'c'] } };
    await copyAndUndo(await models.note.findOne(), options, async ({ clone }) => {
      const sql = `SELECT concat_ws(' ', n, mood, moods, tags, spot, words) FROM note JOIN sales.note AS s ON s.note_id = note.id
        JOIN visit ON visit.note_id = note.id WHERE note.id = '${clone.id}'`;
      expect(await select(sequelize, sql)).toEqual([["1 calm {it's} {b,c} (1,2) 'a' 'b'"]]);
    });
    expect((await models.note.create({ moods: ['calm'] })).id).toHaveLength(36);
    expect(Object.keys((await reflect(db.connect(), { schema: 'sales' })).models)).toEqual(['note']);
  });
}, 'postgres');

eachDialect((db) => {
  test('a user who may only read gets models with their types', async () => {
    const [name, { database }] = [`${db.config.database}_r`, db.config];
    const isPostgres = db.server === 'postgres';
    await build(
      db.sequelize,
      `CREATE TABLE a (id <SERIAL>, data json, size ${isPostgres ? 'text' : "enum('s', 'it''s')"})`,
      `CREATE TABLE b (id <SERIAL>, a_id bigint, ${key('a_id', 'a')})`,
      'CREATE TABLE secret (id integer)',
      `CREATE USER ${name} ${isPostgres ? "PASSWORD 'reader'" : ''}`,
    );
    const reader = db.connect({ username: name, password: isPostgres ? 'reader' : undefined });
    try {
      const grants = isPostgres
        ? ['USAGE ON SCHEMA public', 'SELECT ON a, b']
        : [`SELECT ON ${database}.a`, `SELECT ON ${database}.b`, `INSERT ON ${database}.secret`];
      await build(db.sequelize, ...grants.map((grant) => `GRANT ${grant} TO ${name}`));
      const { models, warnings } = await reflect(reader);
      expect([associations(models.a), warnings]).toEqual([{ b: 'HasMany b' }, ['table_skipped secret']]);
      const { data, size } = models.a.getAttributes();
      expect([data.type.key, size.values]).toEqual(['JSON', isPostgres ? undefined : ['s', "it's"]]);
    } finally {
      await reader.close();
      await build(db.sequelize, ...(isPostgres ? [`DROP OWNED BY ${name}`] : []), `DROP USER ${name}`);
    }
  });
}, 'a server');

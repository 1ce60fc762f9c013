const { eachDialect } = require('../support/databases');
const { associations, build, copyAndUndo, key, reflect, select } = require('./support');

const isRecent = (date) => Math.abs(Date.now() - date) < 600_000;

eachDialect((db) => {
  const isSqlite = db.server === 'sqlite';
  const asText = (column) => `CAST("${column}" AS ${db.server === 'postgres' || isSqlite ? 'text' : 'char'})`;
  /** A time without an offset, which these frameworks read as UTC. */
  const utc = (text) => Date.parse(`${text}Z`);

  test('a schema in the style of Prisma is copied and undone', async () => {
    const { sequelize } = db;
    const at = (day) => (isSqlite ? Date.parse(`2020-01-0${day}`) : `'2020-01-0${day}'`);
    const id = (n) => `'0b9f6a52-3c1d-4e8a-9b7f-5d2e8c4a100${n}'`;
    const uuid = db.server === 'mysql' ? 'char(36)' : 'uuid';
    await build(
      sequelize,
      'CREATE TABLE "_prisma_migrations" ("id" varchar(36) PRIMARY KEY)',
      'CREATE TABLE "Trip" ("id" <SERIAL>, "startsAt" <TIME>, "createdAt" <TIME> NOT NULL, "updatedAt" <TIME> NOT NULL)',
      'CREATE TABLE "Tag" ("id" <SERIAL>)',
      `CREATE TABLE "Stop" ("id" ${uuid} PRIMARY KEY${db.server === 'mysql' ? ' DEFAULT (uuid())' : ''}, "town" varchar(20), "tripId" bigint NOT NULL, "createdAt" <TIME> NOT NULL, ${key('tripId', 'Trip')})`,
      `CREATE TABLE "_TagToTrip" ("A" bigint NOT NULL, "B" bigint NOT NULL, UNIQUE ("A", "B"), ${key('A', 'Tag')}, ${key('B', 'Trip')})`,
      `INSERT INTO "Trip" VALUES (1, ${at(5)}, ${at(1)}, ${at(2)})`,
      'INSERT INTO "Tag" VALUES (1), (2)',
      `INSERT INTO "Stop" VALUES (${id(1)}, 'Oslo', 1, ${at(3)}), (${id(2)}, 'Bergen', 1, ${at(2)})`,
      'INSERT INTO "_TagToTrip" VALUES (1, 1), (2, 1)',
    );
    const { models, warnings } = await reflect(sequelize);
    expect([Object.keys(models), warnings]).toEqual([['Stop', 'Tag', 'Trip', '_TagToTrip'], []]);
    expect(associations(models.Trip)).toEqual({
      Stop: 'HasMany Stop',
      _TagToTrip: 'HasMany _TagToTrip',
      Tag: 'BelongsToMany Tag',
    });
    expect(associations(models._TagToTrip)).toEqual({ A_ref: 'BelongsTo Tag', B_ref: 'BelongsTo Trip' });
    const trip = await models.Trip.findByPk(1, { include: ['Tag', 'Stop'] });
    expect([trip.Tag.length, trip.Stop[0].createdAt.constructor.name]).toEqual([2, 'Date']);

    // Both relations lead to the links, which are copied once.
    const options = {
      relations: ['Stop', 'Tag', '_TagToTrip'],
      dates: ['startsAt'],
      shift: { attribute: 'startsAt', to: '2020-01-07' },
    };
    await copyAndUndo(trip, options, async ({ clone, counts, preview }) => {
      expect(counts).toEqual({ Trip: 1, Stop: 2, _TagToTrip: 2 });
      expect(new Date(preview.shifted.first.value).toISOString()).toBe('2020-01-07T00:00:00.000Z');
      const time = isSqlite ? (column) => `"${column}"` : asText;
      const ms = isSqlite ? (value) => (typeof value === 'number' ? value : NaN) : utc;
      const [times] = await select(
        sequelize,
        `SELECT ${['startsAt', 'createdAt', 'updatedAt'].map((name) => `${time(name)} AS "${name}"`)} FROM "Trip" WHERE "id" = ${clone.id}`,
      );
      expect([ms(times[0]), isRecent(ms(times[1])), isRecent(ms(times[2]))]).toEqual([
        Date.parse('2020-01-07'),
        true,
        true,
      ]);
      const stops = await select(
        sequelize,
        `SELECT "town", ${time('createdAt')} FROM "Stop" WHERE "tripId" = ${clone.id} ORDER BY "createdAt"`,
      );
      expect(stops.map(([town, created]) => [town, isRecent(ms(created))])).toEqual([
        ['Bergen', true],
        ['Oslo', true],
      ]);
    });
  });

  test('a schema in the style of Rails is copied and undone', async () => {
    const { sequelize } = db;
    const old = "'2020-01-01 10:00:00.123456'";
    await build(
      sequelize,
      'CREATE TABLE "schema_migrations" ("version" varchar(20) PRIMARY KEY)',
      'CREATE TABLE "users" ("id" <SERIAL>)',
      `CREATE TABLE "menus" ("id" <SERIAL>, "title" text, "author_id" bigint, "editor_id" bigint, "created_at" <TIME> NOT NULL, "updated_at" <TIME> NOT NULL, ${key('author_id', 'users')}, ${key('editor_id', 'users')})`,
      `CREATE TABLE "dishes" ("id" <SERIAL>, "menu_id" bigint NOT NULL, "name" varchar(20), "deleted_at" <TIME>, ${key('menu_id', 'menus')} ON DELETE CASCADE)`,
      `CREATE TABLE "menus_users" ("menu_id" bigint, "user_id" bigint, ${key('menu_id', 'menus')}, ${key('user_id', 'users')})`,
      'CREATE VIEW "recent_menus" AS SELECT * FROM "menus"',
      'INSERT INTO "users" VALUES (1), (2)',
      `INSERT INTO "menus" VALUES (1, 'Lunch', 1, 2, ${old}, ${old})`,
      `INSERT INTO "dishes" VALUES (1, 1, 'Soup', NULL), (2, 1, 'Eel', ${old})`,
      'INSERT INTO "menus_users" VALUES (1, 1), (1, 2)',
    );
    const { models, warnings } = await reflect(sequelize);
    expect([Object.keys(models), warnings]).toEqual([['dishes', 'menus', 'menus_users', 'users'], []]);
    expect(associations(models.users)).toEqual({
      menus_by_author_id: 'HasMany menus',
      menus_by_editor_id: 'HasMany menus',
      menus_users: 'HasMany menus_users',
      menus: 'BelongsToMany menus',
    });
    expect(Object.keys(models.menus.associations)).toEqual(['author', 'editor', 'dishes', 'menus_users', 'users']);

    await copyAndUndo(await models.menus.findByPk(1), { relations: ['dishes', 'users'] }, async ({ clone, counts }) => {
      expect(counts).toEqual({ menus: 1, dishes: 1, menus_users: 2 });
      expect(await select(sequelize, `SELECT "name" FROM "dishes" WHERE "menu_id" = ${clone.id}`)).toEqual([['Soup']]);
      const [[created]] = await select(
        sequelize,
        `SELECT ${asText('created_at')} FROM "menus" WHERE "id" = ${clone.id}`,
      );
      expect(created).toMatch(isSqlite ? /^[\d-]{10} [\d:]{8}\.\d{6}$/ : /^[\d-]{10} [\d:.]+$/);
      expect(isRecent(utc(created))).toBe(true);
    });
    // The audit tables, which exist by now, get no models.
    expect((await reflect(sequelize)).models).toEqual(models);
  });

  test('a schema in the style of Django is copied and undone', async () => {
    const { sequelize } = db;
    const pivot = (name, a, b, far) =>
      `CREATE TABLE "${name}" ("id" <SERIAL>, "${a}" bigint NOT NULL, "${b}" bigint NOT NULL, UNIQUE ("${a}", "${b}"), ${key(a, 'pub_place')}, ${key(b, far)})`;
    await build(
      sequelize,
      'CREATE TABLE "django_migrations" ("id" <SERIAL>)',
      'CREATE TABLE "auth_user" ("id" <SERIAL>)',
      'CREATE TABLE "pub_place" ("id" <SERIAL>, "created" <TIME> NOT NULL, "modified" varchar(9))',
      `CREATE TABLE "pub_bar" ("place_ptr_id" bigint NOT NULL PRIMARY KEY, "taps" integer, ${key('place_ptr_id', 'pub_place')})`,
      pivot('pub_place_owners', 'place_id', 'user_id', 'auth_user'),
      pivot('pub_place_fans', 'place_id', 'user_id', 'auth_user'),
      pivot('pub_place_near', 'from_id', 'to_id', 'pub_place'),
      'INSERT INTO "auth_user" VALUES (1)',
      `INSERT INTO "pub_place" VALUES (1, '2020-01-01 10:00:00', 'twice'), (2, '2020-01-01 10:00:00', 'never')`,
      'INSERT INTO "pub_bar" VALUES (1, 12)',
      'INSERT INTO "pub_place_owners" VALUES (1, 1, 1)',
      'INSERT INTO "pub_place_fans" VALUES (1, 1, 1)',
      'INSERT INTO "pub_place_near" VALUES (1, 1, 2)',
    );
    const { models } = await reflect(sequelize);
    expect(associations(models.pub_place)).toEqual({
      pub_bar: 'HasOne pub_bar',
      pub_place_fans: 'HasMany pub_place_fans',
      pub_place_owners: 'HasMany pub_place_owners',
      pub_place_near_by_from_id: 'HasMany pub_place_near',
      pub_place_near_by_to_id: 'HasMany pub_place_near',
      auth_user_via_pub_place_fans: 'BelongsToMany auth_user',
      auth_user_via_pub_place_owners: 'BelongsToMany auth_user',
      pub_place_via_pub_place_near_by_from_id: 'BelongsToMany pub_place',
      pub_place_via_pub_place_near_by_to_id: 'BelongsToMany pub_place',
    });

    const relations = ['pub_bar', 'auth_user_via_pub_place_owners', 'pub_place_via_pub_place_near_by_from_id'];
    await copyAndUndo(await models.pub_place.findByPk(1), { relations }, async ({ clone, counts }) => {
      expect(counts).toEqual({ pub_place: 1, pub_bar: 1, pub_place_owners: 1, pub_place_near: 1 });
      const [[created, ...others]] = await select(
        sequelize,
        `SELECT ${asText('created')}, "modified", "taps", "to_id" FROM "pub_place" AS p JOIN "pub_bar" ON "place_ptr_id" = p."id"
         JOIN "pub_place_near" ON "from_id" = p."id" WHERE p."id" = ${clone.id}`,
      );
      expect([isRecent(utc(created)), ...others.map(String)]).toEqual([true, 'twice', '12', '2']);
    });
  });
});

eachDialect((db) => {
  test('records read, find and save times in the form that each column holds', async () => {
    const { sequelize } = db;
    const forms = [1577872800000, '2020-01-01T10:00:00.000Z', '2020-01-01 10:00:00', '2020-01-01T12:00:00.000+02:00'];
    await build(
      sequelize,
      'CREATE TABLE "t" ("id" <SERIAL>, "a" <TIME>, "b" <TIME>, "c" timestamp, "d" <TIME>, "born" <TIME>, "empty" <TIME>, "e" <TIME>, "data" JSONB)',
      `INSERT INTO "t" VALUES (1, ${forms.map((form) => `'${form}'`)}, 86400000, NULL, ${forms[0]}, '[1]')`,
    );
    const { t } = (await reflect(sequelize)).models;
    const [then, later] = [new Date(forms[0]), new Date('2021-02-03T04:05:06.789Z')];
    const record = await t.findOne({ where: { a: then, b: then, c: then } });
    expect(JSON.stringify([record.a, record.b, record.c, record.d, record.born, record.data])).toBe(
      JSON.stringify([then, then, then, then, new Date('1970-01-02'), [1]]),
    );
    await record.update({ a: later, b: later, c: later, d: later, empty: later });
    expect(await select(sequelize, 'SELECT "a", "b", "c", "d", "empty" FROM "t"')).toEqual([
      [+later, '2021-02-03T04:05:06.789Z', '2021-02-03 04:05:06', '2021-02-03T04:05:06.789+00:00', +later],
    ]);
  });
}, 'sqlite');

const { execFile } = require('node:child_process');
const { PassThrough, Readable } = require('node:stream');
const { buffer } = require('node:stream/consumers');
const { promisify } = require('node:util');
const { Sequelize } = require('sequelize');
const { Cloner } = require('sequelize-cloner');
const { randomFormOf } = require('../../src/engine/cells/random-form');
const { eachDialect } = require('../support/databases');
const { build, key, reflect, select } = require('./support');

const alone = { relations: [] };

async function exported(record) {
  const stream = new PassThrough();
  const [bytes, result] = await Promise.all([
    buffer(stream),
    new Cloner({ sequelize: record.sequelize }).export(record, stream, alone),
  ]);
  return { ...result, open: () => Readable.from([bytes]) };
}

eachDialect((db) => {
  test('an export names the rows that it leaves out, and an import finds outside rows by long random keys', async () => {
    const { sequelize } = db;
    const long = ['clx3k2v9p0000a8l4h7tq1zwd', '01HV4Z7K3MQ8W2N5XJ9RBT6CDE', 'Vq1tGXR8_Z5jdHi6B-myT'];
    const keys = [...long, 'r7TqX2mLp9', 'c4ca4238a0b923820dcc509a6f75849b'];
    await build(
      sequelize,
      'CREATE TABLE "users" ("id" varchar(40) PRIMARY KEY, "number" integer NOT NULL UNIQUE)',
      `CREATE TABLE "posts" ("id" <SERIAL>, "user_id" varchar(40) NOT NULL, ${key('user_id', 'users')})`,
      `CREATE TABLE "notes" ("post_id" bigint, ${key('post_id', 'posts')})`,
      `INSERT INTO "users" VALUES ${keys.map((id, at) => `('${id}', ${at})`)}`,
      `INSERT INTO "posts" VALUES ${keys.map((id, at) => `(${at + 1}, '${id}')`)}`,
      'INSERT INTO "notes" VALUES (1)',
    );
    const { posts } = (await reflect(sequelize, { tables: ['users', 'posts'] })).models;
    for (const post of await posts.findAll()) {
      const { warnings, open } = await exported(post);
      const leftOut = warnings.filter(({ code }) => code === 'left_out').map(({ facts }) => facts.table);
      expect(leftOut).toEqual(Number(post.id) === 1 ? ['notes'] : []);
      // The unique index no longer finds the user, so only the key can.
      await build(sequelize, 'UPDATE "users" SET "number" = "number" + 10');
      const imported = new Cloner({ sequelize }).import(open(), alone);
      if (long.includes(post.user_id)) expect((await imported)[0].clone.user_id).toBe(post.user_id);
      else await expect(imported).rejects.toMatchObject({ code: 'not_found' });
    }
  });

  test("a key that reads like words gets a new id if the table's other keys are random", async () => {
    const { sequelize } = db;
    const wordy = 'HarbourReportOfWinter';
    expect(randomFormOf(wordy)).toBeUndefined();
    await build(
      sequelize,
      ...['ids', 'names'].map((table) => `CREATE TABLE "${table}" ("id" varchar(40) PRIMARY KEY)`),
      `INSERT INTO "ids" VALUES ('${wordy}'), ('Vq1tGXR8_Z5jdHi6B-myT')`,
      `INSERT INTO "names" VALUES ('${wordy}'), ('HarbourReportOfSummer')`,
    );
    const { ids, names } = (await reflect(sequelize)).models;
    const cloner = new Cloner({ sequelize });
    const record = await ids.findByPk(wordy);
    const results = [
      await cloner.duplicate(record, alone),
      ...(await cloner.import((await exported(record)).open(), alone)),
    ];
    for (const { clone, warnings } of results)
      expect([clone.id, warnings]).toEqual([expect.stringMatching(/^[\w-]{21}$/), []]);
    expect((await cloner.duplicate(await names.findByPk(wordy), alone)).clone.id).toContain(wordy);
  });
});

/** Runs in a process of its own, because a process has only one time zone. */
async function useTimes(config) {
  const { Sequelize } = require('sequelize');
  const { Cloner, defineModels } = require('sequelize-cloner');
  const { PassThrough, Readable } = require('node:stream');
  const sequelize = new Sequelize(config);
  const { trips } = await defineModels(sequelize);
  const cloner = new Cloner({ sequelize });
  const trip = await trips.findByPk(1);
  const { clone } = await cloner.duplicate(trip, { relations: [], dates: ['at'], shift: { days: 1 } });
  const stream = new PassThrough();
  const [chunks] = await Promise.all([stream.toArray(), cloner.export(trip, stream, { relations: [] })]);
  await cloner.import(Readable.from(chunks), { relations: [] });
  const saved = await trips.create({ at: trip.at, stops: trip.stops });
  const [own] = await sequelize.query('SELECT at FROM trips WHERE id = 1', { type: 'SELECT' });
  const isRecent = Math.abs(clone.created_at - Date.now()) < 600_000;
  process.stdout.write(JSON.stringify([trip.at, trip.stops, saved.at, clone.at, isRecent, own.at]));
  await sequelize.close();
}

eachDialect((db) => {
  test("times without a zone keep their instant, whatever the process's zone", async () => {
    // New York's clocks skip this time.
    const at = '2024-03-10 02:30:00';
    await build(
      db.sequelize,
      'CREATE TABLE trips (id <SERIAL>, at <TIME>, stops <TIME>[], created_at <TIME>)',
      `INSERT INTO trips VALUES (1, '${at}', '{${at}}', '${at}')`,
    );
    const script = `(${useTimes})(${JSON.stringify(db.config)})`;
    const env = { ...process.env, TZ: 'America/New_York' };
    const { stdout } = await promisify(execFile)(process.execPath, ['-e', script], { env, cwd: __dirname });
    const [same, next] = ['2024-03-10T02:30:00.000Z', '2024-03-11T02:30:00.000Z'];
    // The last is the application's own query, which the driver still reads in the process's zone.
    expect(JSON.parse(stdout)).toEqual([same, [same], same, next, true, '2024-03-10T07:30:00.000Z']);
    expect(await select(db.sequelize, 'SELECT at::text, stops[1]::text FROM trips ORDER BY id')).toEqual(
      [at, '2024-03-11 02:30:00', at, at].map((time) => [time, at]),
    );
  });

  test("Prisma's milliseconds on SQLite arrive as the same time, unless they could be seconds", async () => {
    const sqlite = new Sequelize({ dialect: 'sqlite', logging: false });
    const both = [sqlite, db.sequelize];
    for (const each of both) await build(each, 'CREATE TABLE "Trip" ("id" <SERIAL>, "at" <TIME>)');
    await build(sqlite, 'INSERT INTO "Trip" VALUES (1, 1577872800123), (2, 1577872800)');
    const [{ models }] = await Promise.all(both.map((each) => reflect(each)));
    const [trip, doubtful] = await models.Trip.findAll({ order: ['id'] });
    const [from, to] = both.map((sequelize) => new Cloner({ sequelize }));
    await from.duplicate(trip, { ...alone, to: db.sequelize });
    await to.import((await exported(trip)).open(), alone);
    await expect(to.import((await exported(doubtful)).open(), alone)).rejects.toThrow('has no such time');
    expect((await select(db.sequelize, 'SELECT "at"::text FROM "Trip"')).flat()).toEqual(
      Array(2).fill('2020-01-01 10:00:00.123'),
    );
    await sqlite.close();
  });
}, 'postgres');

const { DataTypes } = require('sequelize');
const { Cloner, cloneable } = require('sequelize-cloner');
const { assertEqualCopy } = require('../../bench/equality');
const { WORKLOADS } = require('../../bench/workloads');
const { fill, model, table } = require('../../bench/workloads/tables');
const { eachDialect } = require('../support/databases');
const { insertsInto, interceptSql } = require('../support/intercept');

function sizeOf(value) {
  if (typeof value === 'string' || Buffer.isBuffer(value)) return value.length;
  if (typeof value !== 'object' || value === null) return 8;
  return Object.values(value.dataValues ?? value).reduce((sum, part) => sum + sizeOf(part), 0);
}

/** One of the benchmark's workloads, with a record of all that goes to the database and comes back. */
async function open(db, workload, size) {
  const { sequelize } = db;
  const { Root, rules, tables, counts, change } = WORKLOADS[workload].define(sequelize, size);
  await sequelize.sync();
  await WORKLOADS[workload].seed(sequelize, size);
  for (const table of tables) {
    const sql = `SELECT MAX(${table.key}) AS last FROM ${table.name}`;
    table.last = Number((await sequelize.query(sql, { type: 'SELECT', plain: true })).last);
  }
  const source = await Root.findByPk(1);
  const cloner = new Cloner({ sequelize });
  let traffic;
  interceptSql(sequelize, async (sql, run) => {
    const result = await run();
    if (traffic)
      Object.assign(traffic, { statements: traffic.statements + 1, bytes: traffic.bytes + sizeOf([sql, result]) });
    return result;
  });
  const measure = async (method, options) => {
    const seen = (traffic = { statements: 0, bytes: 0 });
    const result = await cloner[method](source, { ...rules, ...options }).finally(() => (traffic = undefined));
    return { ...result, ...seen };
  };
  return {
    cloner,
    counts,
    duplicate: (options) => measure('duplicate', options),
    preview: (options) => measure('preview', options),
    expectEqualCopy: (changeRow = change) => assertEqualCopy({ sequelize, tables }, changeRow),
  };
}

/** With BEGIN and COMMIT, and once the tables are known. */
const STATEMENTS = {
  22: { postgres: 12, mariadb: 16, mysql: 16, sqlite: 16 },
  10_021: { postgres: 16, mariadb: 21, mysql: 22, sqlite: 17 },
};

eachDialect((db) => {
  test('22 rows take no more statements than they must', async () => {
    const { duplicate, expectEqualCopy } = await open(db, 'course', 1);
    await duplicate();
    await expectEqualCopy();
    expect((await duplicate()).statements).toBeLessThanOrEqual(STATEMENTS[22][db.server]);
  });

  test('10,021 rows take only a few more', async () => {
    const { duplicate, preview, counts, expectEqualCopy } = await open(db, 'course', 20);
    const previewed = await preview();
    const first = await duplicate();
    await expectEqualCopy();
    expect([previewed.counts, first.counts]).toEqual([counts, counts]);

    expect((await duplicate()).statements).toBeLessThanOrEqual(STATEMENTS[10_021][db.server]);
  });

  test('a fingerprint of many rows changes with each of them, and not with their neighbours', async () => {
    const { preview, duplicate } = await open(db, 'course', 2);
    const seen = [(await preview()).fingerprint];
    await duplicate();
    expect((await preview()).fingerprint).toBe(seen[0]);
    for (const sql of [
      "UPDATE blocks SET body = 'a,b' WHERE id = 1",
      "UPDATE blocks SET body = 'c' WHERE id = 2",
      "UPDATE blocks SET body = CASE id WHEN 1 THEN 'a' ELSE 'b,c' END WHERE id <= 2",
      'UPDATE blocks SET body = NULL WHERE id = 850',
      "UPDATE blocks SET body = '' WHERE id = 850",
      'DELETE FROM blocks WHERE id = 400',
      'UPDATE lesson_tags SET position = 7 WHERE lesson_id = 50 AND position = 1',
      'UPDATE lesson_tags SET tag_id = 39 WHERE lesson_id = 50 AND position = 7',
      'UPDATE blocks SET id = 9000 WHERE id = 850',
      'UPDATE blocks SET lesson_id = 2 WHERE id = 17',
      'UPDATE blocks SET position = CASE id WHEN 1 THEN NULL ELSE 5 END WHERE id <= 2',
      'UPDATE blocks SET position = CASE id WHEN 2 THEN NULL ELSE 5 END WHERE id <= 2',
      "UPDATE blocks SET updated_at = '2020-01-02 03:04:05' WHERE id = 3",
    ]) {
      await db.sequelize.query(sql);
      seen.push((await preview()).fingerprint);
    }
    expect(new Set(seen).size).toBe(14);
  });

  if (db.name === 'sqlite') {
    test('megabytes of new rows fit the cache, and lock no reader out', async () => {
      const { duplicate } = await open(db, 'course', 20);
      const reader = db.connect();
      let seen;
      async function onCloned(_clone, _source, { transaction }) {
        const cache = await db.sequelize.query('SELECT * FROM pragma_cache_size', { transaction, plain: true });
        const blocks = await reader.query('SELECT count(*) AS n FROM blocks', { plain: true, retry: { max: 1 } });
        seen = { ...cache, ...blocks };
      }
      await duplicate({ onCloned });
      expect(seen).toEqual({ cache_size: -16_384, n: 8500 });
    });

    test("a text that SQLite's json() has made stays a text", async () => {
      const { duplicate } = await open(db, 'course', 1);
      const { clone } = await duplicate({ set: { title: db.sequelize.fn('json', '{"a": [1]}') } });
      expect(clone.title).toBe('{"a":[1]}');
    });
  }

  test.each([
    ['texts that look like something else', ['[1]', '{"a":1}', '007', 'null', '', null, `'"\\\n\u2028😀`, 'PRAGMA x']],
    ...(db.server === 'postgres' ? [] : [['a NUL', ['a\0b', 'c']]]),
  ])('many rows that get %s keep them as they are', async (_, bodies) => {
    const { duplicate } = await open(db, 'course', 2);
    const onCloning = (block, { id }) => void (block.body = bodies[id % bodies.length]);
    await duplicate({ relations: { sections: { relations: { lessons: { relations: { blocks: { onCloning } } } } } } });
    const copies = await db.sequelize.models.Block.findAll({ order: ['id'], offset: 850, raw: true });
    expect(copies.map(({ body }) => body)).toEqual(
      Array.from({ length: 850 }, (_, at) => bodies[(at + 1) % bodies.length]),
    );
  });

  test("megabytes of text and bytes stay in the database, also under a parent's hook", async () => {
    const { duplicate, preview, expectEqualCopy } = await open(db, 'heavy', 2);
    const runs = [await preview(), await duplicate()];
    await expectEqualCopy();
    runs.push(await duplicate({ onCloning: (clone) => void (clone.title = 'Changed'), onCloned() {} }));
    expect(runs.map(({ bytes }) => bytes).filter((bytes) => bytes > 100_000)).toEqual([]);

    const read = await duplicate({ relations: { scans: { onCloning: (clone) => void clone.transcript.length } } });
    expect(read.bytes).toBeGreaterThan(2_000_000);
  });

  test("many rows of megabytes don't all pass through one temporary table of InnoDB", async () => {
    const { duplicate, expectEqualCopy } = await open(db, 'heavy', 33);
    let inserts = 0;
    interceptSql(db.sequelize, (sql, run) => ((inserts += insertsInto('scans', sql)), run()));
    await duplicate();
    await expectEqualCopy();
    expect(inserts).toBe(['mariadb', 'mysql'].includes(db.server) ? 5 : 1);
  });

  test('values that add up to more than one statement can carry are written in several', async () => {
    const { duplicate, expectEqualCopy } = await open(db, 'heavy', 10);
    const double = (row) => void (row.transcript &&= row.transcript.repeat(2));
    await duplicate({ relations: { scans: { onCloning: double } } });
    await expectEqualCopy(double);
  });

  test('rows with megabytes of JSON are read for their hooks a few at a time', async () => {
    const Folder = model(db.sequelize, 'Folder', 'folders', {});
    const Sheet = model(db.sequelize, 'Sheet', 'sheets', { cells: DataTypes.JSON });
    Folder.hasMany(Sheet, { as: 'sheets', foreignKey: 'folderId' });
    await db.sequelize.sync();
    const folder = await Folder.create();
    for (let made = 0; made < 6; made++) await folder.createSheet({ cells: Array(10_000).fill('x'.repeat(90)) });
    const answers = [];
    interceptSql(db.sequelize, async (_sql, run) => {
      const result = await run();
      answers.push(sizeOf(result));
      return result;
    });
    await new Cloner({ sequelize: db.sequelize }).duplicate(folder, { relations: { sheets: { onCloning() {} } } });
    expect(answers.filter((bytes) => bytes > 500_000).map((bytes) => Math.round(bytes / 900_000))).toEqual([2, 2, 2]);
  });

  test('a long value that all rows get is sent once, and not with every few rows', async () => {
    const { duplicate, expectEqualCopy } = await open(db, 'course', 2);
    const body = 'x'.repeat(60_000);
    const lessons = { relations: { blocks: { set: { body } }, tags: true } };
    const { bytes } = await duplicate({ relations: { sections: { relations: { lessons } } } });
    await expectEqualCopy((row) => void (row.body &&= body));
    expect(bytes).toBeLessThan(4 * body.length);
  });

  test('hooks on every row load and write their rows in batches', async () => {
    const { cloner, duplicate, expectEqualCopy } = await open(db, 'course', 6);
    const moveOn = (row) => void (row.position += 1);
    const cloned = jest.fn();
    cloner.on('cloning', moveOn);
    cloner.on('cloned', () => void cloned());
    const { statements } = await duplicate();
    await expectEqualCopy(moveOn);
    expect(cloned).toHaveBeenCalledTimes(3007);
    expect(statements).toBeLessThan(100);
  });

  test('a level of more than 20,000 rows is copied whole and in order, also as the parents of the next', async () => {
    const { sequelize } = db;
    const Folder = model(sequelize, 'Folder', 'folders', { title: DataTypes.STRING }, 'parent_id');
    Folder.hasMany(Folder, { as: 'children', foreignKey: 'parentId' });
    cloneable(Folder, { relations: ['children'] });
    await sequelize.sync();
    // 20,500 folders under the root, and one more in every 41st of them.
    const parentOf = (at) => (at === 0 ? null : at <= 20_500 ? 1 : (at - 20_500) * 41 + 1);
    await fill(sequelize, 'folders', 21_001, (at) => ({ title: `Folder ${at}`, parent_id: parentOf(at) }));

    const { counts, copyOf } = await new Cloner({ sequelize }).duplicate(await Folder.findByPk(1));
    expect(counts).toEqual({ Folder: 21_001 });
    await assertEqualCopy({ sequelize, tables: [{ ...table('folders', 'parent_id', 'folders'), last: 21_001 }] });
    const rows = await Folder.findAll({ attributes: ['id', 'title'], order: ['id'], raw: true });
    const misplaced = rows
      .slice(21_001)
      .filter(({ id, title }, at) => title !== `Folder ${at}` || id !== copyOf(Folder, at + 1));
    expect(misplaced.slice(0, 3)).toEqual([]);
  });
});

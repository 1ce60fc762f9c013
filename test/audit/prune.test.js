const { Cloner, DiskStorage } = require('sequelize-cloner');
const { eachDialect } = require('../support/databases');
const { handQueue } = require('../support/hand-queue');
const { interceptSql, interceptStorage } = require('../support/intercept');
const { FILES, openShop } = require('../support/shop');
const { keysOf, useFolders } = require('../support/stores');

const DAY = 86_400_000;
const ALL = { olderThanMs: 0 };
const folder = useFolders();

function shopOn(db) {
  return async (options) => {
    const queue = handQueue();
    const shop = await openShop(db.sequelize, { root: folder(), queue, ...options });
    const select = (sql) => db.sequelize.query(sql, { type: 'SELECT' });
    const runIdsIn = async (table, column = 'run_id') =>
      (await select(`SELECT DISTINCT ${column} AS id FROM sequelize_cloner_${table}`)).map(({ id }) => id).sort();
    /** Moves everything that the log holds so far into the past. */
    function age(days) {
      const columns = ['created_at', 'alive_at', 'finished_at', 'undone_at'];
      return db.sequelize.query(
        `UPDATE sequelize_cloner_runs SET ${columns.map((name) => `${name} = ${name} - ${days * DAY}`)}`,
      );
    }
    return { ...shop, queue, runIdsIn, age };
  };
}

/** Makes the store refuse deletions until the function that this gives is called. */
function refuseDeletions(storage) {
  let isRefusing = true;
  interceptStorage(storage, (method, _args, run) =>
    isRefusing && method === 'delete' ? Promise.reject(new Error('down')) : run(),
  );
  return () => (isRefusing = false);
}

eachDialect((db) => {
  const open = shopOn(db);

  test('old runs go with their key maps and keys; young and unfinished runs, and all rows and files, stay', async () => {
    const { cloner, product, Photo, storage, runIdsIn, age } = await open();
    const old = await cloner.duplicate(product, { idempotencyKey: 'old' });
    await cloner.duplicateMany(await Photo.findAll({ where: { productId: 1 } }));
    await cloner.duplicate(product, { onCloned: () => Promise.reject(new Error('no')) }).catch(() => {});
    await cloner.undo((await cloner.duplicate(product)).runId);
    const undoneLately = await cloner.duplicate(product);
    const waiting = await cloner.enqueue(product);
    await age(91);
    await cloner.undo(undoneLately.runId);
    const young = await cloner.duplicate(product);
    const before = [await Photo.count(), await keysOf(storage)];

    expect(await cloner.prune({ olderThanMs: Infinity })).toEqual({ runs: 0, kept: 0 });
    expect(await cloner.prune({ olderThanMs: 90 * DAY })).toEqual({ runs: 5, kept: 0 });
    expect((await cloner.history()).map(({ id }) => id)).toEqual([young.runId, waiting.id, undoneLately.runId]);
    expect([await runIdsIn('keys'), await runIdsIn('records')]).toEqual([[young.runId], []]);
    expect([await cloner.findRun('old'), await cloner.copiedFrom(old.clone)]).toEqual([null, null]);
    expect([await Photo.count(), await keysOf(storage)]).toEqual(before);
    await expect(cloner.undo(old.runId)).rejects.toMatchObject({ code: 'not_found' });
    await cloner.undo(young.runId);
  });

  test('a long log is deleted in batches', async () => {
    const { cloner, product, runIdsIn } = await open();
    await cloner.duplicate(product);
    const queries = db.sequelize.getQueryInterface();
    const [row] = await queries.select(null, 'sequelize_cloner_runs', { raw: true });
    const more = Array.from({ length: 249 }, (_, at) => ({ ...row, id: String(at).padStart(32, '0') }));
    await queries.bulkInsert('sequelize_cloner_runs', more);
    let batches = 0;
    interceptSql(db.sequelize, (sql, run) => {
      if (sql.startsWith('DELETE FROM sequelize_cloner_runs')) batches++;
      return run();
    });
    expect([await cloner.prune(ALL), batches, await runIdsIn('runs', 'id')]).toEqual([{ runs: 250, kept: 0 }, 3, []]);
  });

  test('a run whose undo is queued stays, with the later runs that tell its rows from theirs', async () => {
    const { cloner, product, queue, wholeCopies } = await open();
    const [, awaited] = [
      await cloner.duplicate(product),
      await cloner.duplicate(product),
      await cloner.duplicate(product),
    ];
    await cloner.enqueueUndo(awaited.runId);
    expect(await cloner.prune(ALL)).toEqual({ runs: 1, kept: 2 });
    await cloner.work();
    await queue.deliver(queue.jobs[0]);
    expect([await wholeCopies(), await cloner.prune(ALL)]).toEqual([2, { runs: 3, kept: 0 }]);
  });

  test('an undone run stays until a sweep has deleted the files that its undo left', async () => {
    const { cloner, product, storage } = await open();
    const { runId } = await cloner.duplicate(product);
    const recover = refuseDeletions(storage);
    await cloner.undo(runId);
    recover();
    const withoutStores = new Cloner({ sequelize: db.sequelize, audit: true });
    for (const each of [withoutStores, cloner]) expect(await each.prune(ALL)).toEqual({ runs: 0, kept: 2 });
    expect(await cloner.sweep(ALL)).toMatchObject({ files: 4 });
    expect([await cloner.prune(ALL), await keysOf(storage)]).toEqual([{ runs: 2, kept: 0 }, FILES]);
  });

  test('an undone run with files in a store of its call stays until that store is given', async () => {
    const { cloner, product } = await open();
    const toStorage = new DiskStorage({ root: folder() });
    const { runId } = await cloner.duplicate(product, { toStorage });
    const recover = refuseDeletions(toStorage);
    await cloner.undo(runId);
    recover();
    const withStore = { ...ALL, storages: [toStorage] };
    for (const options of [ALL, withStore]) expect(await cloner.prune(options)).toEqual({ runs: 0, kept: 2 });
    await cloner.sweep(withStore);
    expect([await cloner.prune(withStore), await keysOf(toStorage)]).toEqual([{ runs: 2, kept: 0 }, []]);
  });

  test('a run that is undone after prune has read it stays for the sweep', async () => {
    const { cloner, product, storage } = await open();
    const { runId } = await cloner.duplicate(product);
    const recover = refuseDeletions(storage);
    let undoing;
    interceptSql(db.sequelize, async (sql, run) => {
      const result = await run();
      if (/id IN .* ORDER BY finished_at/.test(sql)) await (undoing ??= cloner.undo(runId));
      return result;
    });
    expect(await cloner.prune(ALL)).toEqual({ runs: 0, kept: 1 });
    recover();
    await cloner.sweep(ALL);
    expect(await keysOf(storage)).toEqual(FILES);
  });
});

eachDialect((db) => {
  if (db.dialect === 'sqlite') return;

  test('prune neither waits for an undo in an open transaction nor deletes its run', async () => {
    const { cloner, product, wholeCopies } = await shopOn(db)();
    const { runId } = await cloner.duplicate(product);
    const transaction = await db.sequelize.transaction();
    await cloner.undo(runId, { transaction });
    const result = await cloner.prune(ALL).finally(() => transaction.rollback());
    expect([result, await wholeCopies()]).toEqual([{ runs: 0, kept: 1 }, 1]);
    await cloner.undo(runId);
  });
}, 'two connections');

eachDialect((db) => {
  test('prune has no default age, and refuses what is no age', async () => {
    const { cloner, product } = await shopOn(db)();
    await cloner.duplicate(product);
    const ages = [undefined, null, -1, NaN, '90d', new Date()].map((olderThanMs) => ({ olderThanMs }));
    for (const options of [undefined, 90, {}, { olderThan: DAY }, ...ages]) {
      await expect(cloner.prune(options)).rejects.toMatchObject({
        code: 'invalid_rules',
        message: expect.stringContaining('olderThanMs'),
      });
    }
    expect(await cloner.history()).toHaveLength(1);
    await expect(new Cloner({ sequelize: db.sequelize }).prune(ALL)).rejects.toThrow('audit');
  });
}, 'any one database');

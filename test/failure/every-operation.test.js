const { readdirSync, readFileSync, rmSync } = require('node:fs');
const { join } = require('node:path');
const { ConnectionError } = require('sequelize');
const { Cloner } = require('sequelize-cloner');
const { Database } = require('../../src/db/sessions/database');
const { eachDialect } = require('../support/databases');
const { interceptSql, interceptStorage, isCommit } = require('../support/intercept');
const { openShop } = require('../support/shop');
const { textOf, useFolders } = require('../support/stores');
const { trackProduct } = require('./changing-shop');

const folder = useFolders();

/** A cache that fills between two attempts would shift the count, and some operations would never be the Nth. */
async function warmUp({ Product, product, storage, dropCopies }) {
  await new Cloner({ sequelize: Product.sequelize, storage }).duplicate(product);
  await dropCopies();
}

/**
 * Counts statements and storage calls, and fails the Nth: before it takes effect, after, or from then on.
 * With `cold`, every attempt reads the catalogue anew.
 */
function faults(sequelize, storage, { cold = false } = {}) {
  const state = { at: Infinity };
  const around = async (name, run, error) => {
    const position = ++state.count;
    const lasting = state.mode === 'from then on' && position > state.at && !/^ROLLBACK/.test(name);
    if (position !== state.at && !lasting) return run();
    state.hit ??= name;
    if (state.mode === 'after') await run();
    throw error;
  };
  interceptSql(sequelize, (sql, run) => around(sql, run, new ConnectionError(new Error('injected'))));
  interceptStorage(storage, (method, [key], run) => around(`${method} ${key}`, run, new Error('injected')));
  return async function failing(at, mode, work) {
    if (cold) {
      const database = Object.assign(Database.of(sequelize), { statementBytes: undefined, snapshots: undefined });
      database.catalogue.clear();
    }
    Object.assign(state, { at, mode, count: 0, hit: undefined });
    const [outcome] = await Promise.allSettled([work()]);
    state.at = Infinity;
    return { hit: state.hit, error: outcome.reason, result: outcome.value };
  };
}

/** Calls `check` for every N, until a run ends before its Nth operation. Gives the operations that failed. */
async function forEveryOperation(attempt, check) {
  const hits = [];
  for (let n = 1; ; n++) {
    const outcome = await attempt(n);
    try {
      await check(outcome);
    } catch (error) {
      error.message = `After failing operation ${n}, ${outcome.hit?.slice(0, 200)}\n(${outcome.error})\n${error.message}`;
      throw error;
    }
    if (!outcome.hit) return hits;
    hits.push(outcome.hit);
  }
}

eachDialect((db) => {
  const cases = [
    ['after', true],
    ['before', true],
    ['from then on', true],
    ['after', false],
    ['from then on', false],
  ];
  describe.each(cases)('an operation that fails %s (audit: %s)', (mode, audit) => {
    test('leaves the whole copy or nothing, whichever operation it is', async () => {
      const shop = await openShop(db.sequelize, { root: folder(), audit });
      const { cloner, product } = shop;
      await warmUp(shop);
      const failing = faults(db.sequelize, shop.storage, { cold: mode === 'before' });
      const known = new Set();
      const lasting = mode === 'from then on';

      const hits = await forEveryOperation(
        (n) => failing(n, mode, () => cloner.duplicate(product, audit ? { idempotencyKey: `key ${n}` } : {})),
        async ({ hit, error }) => {
          // Only an outage, or a failure of the last tidying up, may leave work for a sweep.
          const copies = await shop.wholeCopies({ strays: lasting || !error || isCommit(hit) });
          expect(copies).toBe(error ? 0 : 1);
          if (error) expect(error.code).toMatch(/^(database|storage)_failed$/);
          await cloner.sweep({ olderThanMs: 0 });
          expect(await shop.wholeCopies()).toBe(copies);

          if (audit) {
            const runs = (await cloner.history({ limit: 3 })).filter(({ id }) => !known.has(id) && known.add(id));
            const expected = error ? ['failed'] : ['succeeded'];
            if (runs.length > 0 || !lasting) expect(runs.map(({ status }) => status)).toEqual(expected);
          }
          if (copies > 0) await shop.dropCopies();
        },
      );
      for (const kind of [/^(BEGIN|START)/, /INTO .Photos/, /^COMMIT/, /^stat/, /^write/, /^copy/, /^delete/]) {
        expect(hits).toContainEqual(expect.stringMatching(kind));
      }
    });
  });

  test.each([
    ['into', 'after', true],
    ['into', 'from then on', false],
    ['times', 'after', false],
    ['times', 'from then on', true],
  ])('with %s, an operation that fails %s leaves all or nothing (audit: %s)', async (option, mode, audit) => {
    const shop = await openShop(db.sequelize, { root: folder(), audit });
    const { cloner, product } = shop;
    await warmUp(shop);
    const failing = faults(db.sequelize, shop.storage);
    let options;
    const hits = await forEveryOperation(
      async (n) => {
        options ??= option === 'into' ? await shop.intoShelf() : { times: 2 };
        return failing(n, mode, () => cloner.duplicateMany([product], options));
      },
      async ({ error }) => {
        const copies = await shop.wholeCopies({ strays: true });
        expect(copies).toBe(error ? 0 : (options.times ?? 1));
        if (error) expect(error.code).toMatch(/^(database|storage)_failed$/);
        await cloner.sweep({ olderThanMs: 0 });
        expect(await shop.wholeCopies()).toBe(copies);
        if (copies > 0) options = await shop.dropCopies();
      },
    );
    for (const kind of [
      /INTO .Photos/,
      option === 'into' ? /^UPDATE .*Products/ : /INTO .Products/,
      /^COMMIT/,
      /^copy/,
    ]) {
      expect(hits).toContainEqual(expect.stringMatching(kind));
    }
  });

  test('an overwrite that adds no row learns from the record whether a commit without an answer went through', async () => {
    const shop = await openShop(db.sequelize, { root: folder(), audit: false });
    let fate;
    interceptSql(db.sequelize, async (sql, run) => {
      const now = isCommit(sql) && fate;
      if (!now) return run();
      fate = undefined;
      if (now === 'committed') await run();
      throw new ConnectionError(new Error('injected'));
    });
    const options = { ...(await shop.intoShelf()), relations: [] };
    const cover = async () => (await shop.Product.findByPk(options.into)).cover;

    fate = 'lost';
    await expect(shop.cloner.duplicate(shop.product, options)).rejects.toMatchObject({ code: 'database_failed' });
    expect([await cover(), await shop.wholeCopies()]).toEqual([null, 0]);
    fate = 'committed';
    await shop.cloner.duplicate(shop.product, options);
    expect([fate, await textOf(shop.storage, await cover())]).toEqual([undefined, 'covers/chair.png']);
  });

  test.each([
    ['before', 'our own'],
    ['after', 'our own'],
    ['from then on', 'our own'],
    ['after', "the caller's"],
  ])('an undo whose operation fails %s, in %s transaction, leaves the whole copy or nothing', async (mode, owner) => {
    const shop = await openShop(db.sequelize, { root: folder() });
    const { cloner, product } = shop;
    // This one fills the caches.
    await cloner.undo((await cloner.duplicate(product)).runId);
    const failing = faults(db.sequelize, shop.storage);
    let runId;
    const hits = await forEveryOperation(
      async (n) => {
        runId ??= (await cloner.duplicate(product)).runId;
        const undo = (transaction) => failing(n, mode, () => cloner.undo(runId, { transaction }));
        return owner === 'our own' ? undo() : db.sequelize.transaction(undo);
      },
      async ({ error }) => {
        const copies = await shop.wholeCopies({ strays: true });
        expect(copies).toBe(error ? 1 : 0);
        if (error) expect(error.code).toMatch(/^(database|storage)_failed$/);
        await cloner.sweep({ olderThanMs: 0 });
        expect([await shop.wholeCopies(), (await cloner.getRun(runId)).undoneAt === null]).toEqual([
          copies,
          copies === 1,
        ]);
        if (copies === 0) runId = undefined;
      },
    );
    const last = owner === 'our own' ? [/^COMMIT/, /^delete/] : [/^RELEASE/];
    for (const kind of [/^DELETE.*Photos/, /undone_at/, /^stat/, /^write/, ...last]) {
      expect(hits).toContainEqual(expect.stringMatching(kind));
    }
  });

  test('a refresh changes the rows, the files and the track together, whichever operation fails', async () => {
    const shop = await openShop(db.sequelize, { root: folder() });
    const { cloner, product } = shop;
    const { clone, changeSource, contentsOf, strayFiles } = await trackProduct(shop);
    // This one fills the caches.
    await changeSource().then(() => cloner.refresh(clone));
    const failing = faults(db.sequelize, shop.storage);
    let before;
    const hits = await forEveryOperation(
      async (n) => {
        before ??= await changeSource().then(() => contentsOf(clone));
        return failing(n, 'after', () => cloner.refresh(clone));
      },
      async ({ error }) => {
        await cloner.sweep({ olderThanMs: 0 });
        // A track that was out of step with the rows would make the next refresh miss a change, or see a conflict.
        expect([await contentsOf(clone), await strayFiles()]).toEqual([error ? before : await contentsOf(product), []]);
        if (error) expect(error.code).toMatch(/^(database|storage)_failed$/);
        else before = undefined;
      },
    );
    for (const kind of [
      /^UPDATE .*Products/,
      /INTO .Photos/,
      /^DELETE.*Photos/,
      /INTO .*track_parts/,
      /^COMMIT/,
      /^copy/,
    ])
      expect(hits).toContainEqual(expect.stringMatching(kind));
  });

  test('an export leaves a whole archive or no file, whichever operation fails', async () => {
    const { cloner, product, storage } = await openShop(db.sequelize, { root: folder(), audit: false });
    const place = folder();
    const path = join(place, 'chair.zip');
    await cloner.export(product, path);
    const whole = readFileSync(path);
    const failing = faults(db.sequelize, storage);
    const hits = await forEveryOperation(
      (n) => {
        rmSync(path, { force: true });
        return failing(n, 'before', () => cloner.export(product, path));
      },
      async ({ error }) => {
        expect(readdirSync(place)).toEqual(error ? [] : ['chair.zip']);
        if (error) expect(error.code).toMatch(/^(database|storage)_failed$/);
        else expect(readFileSync(path).equals(whole)).toBe(true);
      },
    );
    for (const kind of [/^(BEGIN|START)/, /FROM .*Photos/s, /^stat/, /^read/]) {
      expect(hits).toContainEqual(expect.stringMatching(kind));
    }
  });

  test.each(['after', 'from then on'])('an import whose operation fails %s leaves all or nothing', async (mode) => {
    const shop = await openShop(db.sequelize, { root: folder() });
    const { cloner } = shop;
    const path = join(folder(), 'chair.zip');
    await cloner.export(shop.product, path);
    const load = () => cloner.import(path, { trustKeys: true });
    // This one fills the caches.
    await load().then(shop.dropCopies);
    const failing = faults(db.sequelize, shop.storage);
    const hits = await forEveryOperation(
      (n) => failing(n, mode, load),
      async ({ hit, error }) => {
        const copies = await shop.wholeCopies({ strays: mode === 'from then on' || !error || isCommit(hit) });
        expect(copies).toBe(error ? 0 : 1);
        if (error) expect(error.code).toMatch(/^(database|storage)_failed$/);
        await cloner.sweep({ olderThanMs: 0 });
        expect(await shop.wholeCopies()).toBe(copies);
        if (copies > 0) await shop.dropCopies();
      },
    );
    for (const kind of [/INTO .Photos/, /^COMMIT/, /^write photos/, /^delete/]) {
      expect(hits).toContainEqual(expect.stringMatching(kind));
    }
  });

  test.each(['before', 'after'])("in the caller's transaction, failing %s any operation is as safe", async (mode) => {
    const shop = await openShop(db.sequelize, { root: folder() });
    await warmUp(shop);
    const failing = faults(db.sequelize, shop.storage);
    const hits = await forEveryOperation(
      (n) =>
        db.sequelize.transaction(async (transaction) => {
          const outcome = await failing(n, mode, () => shop.cloner.duplicate(shop.product, { transaction }));
          await shop.Tag.create({ name: 'still usable' }, { transaction });
          return outcome;
        }),
      async ({ error }) => {
        expect(await shop.wholeCopies()).toBe(error ? 0 : 1);
        expect(await shop.Tag.destroy({ where: { name: 'still usable' } })).toBe(1);
        if (!error) await shop.dropCopies();
      },
    );
    expect(hits).toContainEqual(expect.stringMatching(/^SAVEPOINT/));
  });
});

const { DatabaseError } = require('sequelize');
const { gate } = require('../support/children');
const { eachDialect } = require('../support/databases');
const { insertsInto, interceptSql, interceptStorage, isCommit } = require('../support/intercept');
const { FILES, openShop } = require('../support/shop');
const { keysOf, useFolders } = require('../support/stores');

const folder = useFolders();
const NOW = { olderThanMs: 0 };

eachDialect((db) => {
  const open = (options) => openShop(db.sequelize, { root: folder(), ...options });

  test('a failing insert of the last child leaves no row, no file and one failed entry', async () => {
    const shop = await open();
    const trigger = 'CREATE TRIGGER refuse BEFORE INSERT ON';
    const statements = {
      sqlite: `${trigger} Photos WHEN NEW.caption = 'View 2' BEGIN SELECT RAISE(ABORT, 'refused'); END`,
      postgres: `ALTER TABLE "Photos" ADD CHECK (caption <> 'View 2') NOT VALID`,
    };
    const mysql = `${trigger} Photos FOR EACH ROW IF NEW.caption = 'View 2' THEN SIGNAL SQLSTATE '45000'; END IF`;
    await db.sequelize.query(statements[db.dialect] ?? mysql);
    const error = await shop.cloner.duplicate(shop.product).catch((caught) => caught);
    expect(error).toMatchObject({ name: 'CloneError', model: 'Photo' });
    expect(await shop.wholeCopies()).toBe(0);
    expect(await shop.cloner.history()).toMatchObject([
      { status: 'failed', cloneKey: null, error: { code: error.code } },
    ]);
  });

  test.each(['onCloning', 'onCloned'])(
    'a throwing %s reaches the caller as it is, and leaves nothing',
    async (hook) => {
      const error = new TypeError('not today');
      const shop = await open({ rules: { photo: { [hook]: () => Promise.reject(error) } } });
      const events = [];
      for (const name of ['committed', 'failed']) shop.cloner.on(name, () => events.push(name));
      await expect(shop.cloner.duplicate(shop.product)).rejects.toBe(error);
      expect([await shop.wholeCopies(), await shop.statuses(), events]).toEqual([0, ['hook_failed'], ['failed']]);
    },
  );

  test('an abort in any phase leaves nothing', async () => {
    const shop = await open({ rules: { product: { onCloned() {} } } });
    for (const phase of ['planning', 'rows', 'files', 'hooks', 'committing']) {
      const controller = new AbortController();
      const onProgress = (progress) => progress.phase === phase && controller.abort();
      const copy = shop.cloner.duplicate(shop.product, { signal: controller.signal, onProgress });
      await expect(copy).rejects.toMatchObject({ code: 'aborted' });
      expect(await shop.wholeCopies()).toBe(0);
    }
    expect(await shop.statuses()).toEqual(Array(5).fill('aborted'));
  });

  test('a file copy that ends after another has failed is cleaned up too', async () => {
    const shop = await open();
    const [failed, finished] = [gate(), gate()];
    interceptStorage(shop.storage, async (method, [from, to], run) => {
      if (method !== 'copy') return run();
      if (from === FILES[3]) throw (failed.open(), new Error('disk full'));
      if (from !== FILES[2]) return run();
      await failed.then(() => new Promise((resolve) => setTimeout(resolve, 50)));
      await shop.storage.write(to, 'late').finally(finished.open);
    });
    await expect(shop.cloner.duplicate(shop.product)).rejects.toMatchObject({ code: 'storage_failed', model: 'Photo' });
    await finished;
    expect(await shop.wholeCopies()).toBe(0);
  });

  test('when the clean-up fails too, the caller gets the first error and a sweep finishes the job', async () => {
    const shop = await open();
    let broken = true;
    interceptStorage(shop.storage, (method, _, run) =>
      broken && method === 'delete' ? Promise.reject(new Error('no')) : run(),
    );
    const error = new Error('first');
    await expect(shop.cloner.duplicate(shop.product, { onCloned: () => Promise.reject(error) })).rejects.toBe(error);
    expect(await keysOf(shop.storage)).toHaveLength(9);
    await expect(shop.cloner.sweep(NOW)).rejects.toMatchObject({ code: 'storage_failed' });
    broken = false;
    expect(await shop.cloner.sweep(NOW)).toEqual({ runs: 0, files: 4, skipped: 0 });
    expect([await shop.wholeCopies(), await shop.statuses()]).toEqual([0, ['hook_failed']]);
  });

  test('a commit that the database refuses leaves nothing', async () => {
    if (db.dialect !== 'sqlite' && db.dialect !== 'postgres') {
      // MariaDB defers no constraint, so its COMMIT is turned into a statement that it refuses.
      interceptSql(db.sequelize, (sql, run) =>
        isCommit(sql) && refusing
          ? ((refusing = false), Promise.reject(new DatabaseError(new Error('refused'))))
          : run(),
      );
    }
    let refusing = false;
    const shop = await open();
    const deferred = db.dialect === 'sqlite' || db.dialect === 'postgres';
    if (deferred)
      await db.sequelize.query('CREATE TABLE notes (tag integer REFERENCES "Tags" (id) DEFERRABLE INITIALLY DEFERRED)');
    const onCloned = (_clone, _source, { transaction }) =>
      deferred ? db.sequelize.query('INSERT INTO notes VALUES (99)', { transaction }) : (refusing = true);
    await expect(shop.cloner.duplicate(shop.product, { onCloned })).rejects.toMatchObject({ name: 'CloneError' });
    expect(await shop.wholeCopies()).toBe(0);
    await shop.cloner.duplicate(shop.product);
    expect((await shop.cloner.history()).map(({ status }) => status)).toEqual(['succeeded', 'failed']);
  });

  test('an afterCommit callback that throws is a warning on a whole copy', async () => {
    const shop = await open();
    const onCloned = (_clone, _source, { transaction }) =>
      transaction.afterCommit(() => Promise.reject(new Error('no mail')));
    const { warnings } = await shop.cloner.duplicate(shop.product, { onCloned });
    expect(warnings).toContainEqual({ code: 'listener_failed', message: expect.stringContaining('no mail') });
    expect([await shop.wholeCopies(), await shop.statuses()]).toEqual([1, ['succeeded']]);
  });

  describe("the caller's transaction", () => {
    test('takes the files with it when it rolls back later', async () => {
      const shop = await open();
      const committed = jest.fn();
      shop.cloner.on('committed', committed);
      const transaction = await db.sequelize.transaction();
      await shop.cloner.duplicate(shop.product, { transaction });
      await shop.cloner.duplicate(shop.product, { transaction });
      await transaction.rollback();
      expect([await shop.wholeCopies(), committed.mock.calls]).toEqual([0, []]);
      expect((await shop.cloner.history()).map(({ status }) => status)).toEqual(['failed', 'failed']);
    });

    test('keeps only the copies whose savepoint was kept', async () => {
      const shop = await open();
      await db.sequelize.transaction(async (outer) => {
        await shop.cloner.duplicate(shop.product, { transaction: outer });
        const inner = db.sequelize.transaction({ transaction: outer }, async (transaction) => {
          await shop.cloner.duplicate(shop.product, { transaction });
          throw new Error('undo');
        });
        await expect(inner).rejects.toThrow('undo');
      });
      expect(await shop.wholeCopies()).toBe(1);
      expect((await shop.cloner.history()).map(({ status }) => status).sort()).toEqual(['failed', 'succeeded']);
    });

    test("does not take a failure's entry with it", async () => {
      const shop = await open();
      const onCloned = () => Promise.reject(new Error('no'));
      const work = db.sequelize.transaction((transaction) =>
        shop.cloner.duplicate(shop.product, { transaction, onCloned }),
      );
      await expect(work).rejects.toThrow('no');
      expect([await shop.wholeCopies(), await shop.statuses()]).toEqual([0, ['hook_failed']]);
    });

    test("does not run what an undone copy's hooks left for after the commit", async () => {
      const shop = await open();
      const mails = [];
      const options = (name, fails) => ({
        onCloned(_clone, _source, { transaction }) {
          transaction.afterCommit(() => mails.push(name));
          if (fails) throw new Error('no');
        },
      });
      await db.sequelize.transaction(async (transaction) => {
        await shop.cloner.duplicate(shop.product, { transaction, ...options('kept') });
        await expect(shop.cloner.duplicate(shop.product, { transaction, ...options('undone', true) })).rejects.toThrow(
          'no',
        );
      });
      expect(mails).toEqual(['kept']);
    });

    test('is safe from a sweep while it is open', async () => {
      const shop = await open();
      await db.sequelize.transaction(async (transaction) => {
        await shop.cloner.duplicate(shop.product, { transaction });
        expect(await shop.cloner.sweep(NOW)).toEqual({ runs: 0, files: 0, skipped: 1 });
      });
      expect([await shop.wholeCopies(), await shop.statuses()]).toEqual([1, ['succeeded']]);
    });

    if (db.dialect !== 'postgres') return;

    test('leaves no file when PostgreSQL turns its commit into a rollback', async () => {
      const shop = await open();
      await db.sequelize.transaction(async (transaction) => {
        await shop.cloner.duplicate(shop.product, { transaction });
        await db.sequelize.query('SELECT 1 / 0', { transaction }).catch(() => {});
      });
      expect(await shop.wholeCopies()).toBe(0);
      expect(await shop.cloner.history()).toMatchObject([{ status: 'failed' }]);
    });
  });

  describe('a conflict with another transaction', () => {
    const CONFLICT = { postgres: { code: '40001' }, sqlite: { code: 'SQLITE_BUSY', errno: 5 } }[db.dialect] ?? {
      code: 'ER_LOCK_DEADLOCK',
      errno: 1213,
    };
    /** Makes a statement conflict so many times, once the files are copied. */
    async function conflicting(times, options) {
      const shop = await open(options);
      let armed = false;
      const onCloned = jest.fn(() => (armed = onCloned.mock.calls.length <= times));
      interceptSql(db.sequelize, (sql, run) => {
        if (!armed || !/^(INSERT|UPDATE)/.test(sql) || insertsInto('Products', sql)) return run();
        armed = false;
        return Promise.reject(new DatabaseError(Object.assign(new Error('conflict'), CONFLICT)));
      });
      return { ...shop, onCloned };
    }

    test('is tried again, with its hooks, and leaves one copy and one entry', async () => {
      const { onCloned, ...shop } = await conflicting(2);
      await shop.cloner.duplicate(shop.product, { onCloned });
      expect([onCloned.mock.calls.length, await shop.wholeCopies(), await shop.statuses()]).toEqual([
        3,
        1,
        ['succeeded'],
      ]);
    });

    test('is given up after the retries', async () => {
      const { onCloned, ...shop } = await conflicting(Infinity, { retries: 2 });
      await expect(shop.cloner.duplicate(shop.product, { onCloned })).rejects.toMatchObject({
        code: 'database_failed',
      });
      expect([onCloned.mock.calls.length, await shop.wholeCopies(), await shop.statuses()]).toEqual([
        3,
        0,
        ['database_failed'],
      ]);
    });

    test("is not tried again in the caller's transaction", async () => {
      const { onCloned, ...shop } = await conflicting(1);
      const work = db.sequelize.transaction((transaction) =>
        shop.cloner.duplicate(shop.product, { transaction, onCloned }),
      );
      await expect(work).rejects.toMatchObject({ code: 'database_failed' });
      expect([onCloned.mock.calls.length, await shop.wholeCopies()]).toEqual([1, 0]);
    });
  });
});

const { AsyncLocalStorage } = require('node:async_hooks');
const { setTimeout: sleep } = require('node:timers/promises');
const { DataTypes, Sequelize } = require('sequelize');
const { Cloner } = require('sequelize-cloner');
const { eachDialect } = require('../support/databases');
const { interceptSql } = require('../support/intercept');
const { pluck } = require('./support/copy');
const { define, openShelf } = require('./support/schema');

/** What `Sequelize.useCLS` needs of a namespace. */
function createNamespace() {
  const storage = new AsyncLocalStorage();
  return {
    get: (name) => storage.getStore()?.get(name),
    set: (name, value) => storage.getStore().set(name, value),
    bind: (work) => AsyncLocalStorage.bind(work),
    run(work) {
      const context = new Map(storage.getStore());
      storage.run(context, work, context);
      return context;
    },
  };
}

eachDialect((db) => {
  describe.each(['given', 'from CLS'])("in the caller's transaction (%s)", (how) => {
    const pass = (transaction) => (how === 'given' ? { transaction } : {});
    let library, cloner, committed;
    beforeEach(async () => {
      if (how === 'from CLS') Sequelize.useCLS(createNamespace());
      library = await openShelf(db);
      cloner = new Cloner({ sequelize: db.sequelize });
      committed = jest.fn();
      cloner.on('committed', library.Shelf, committed);
    });
    afterEach(() => delete Sequelize._cls);

    test('a copy sees uncommitted rows, and is committed or rolled back with them', async () => {
      const { Page, shelf, relations, counts } = library;
      const work = async (transaction) => {
        await Page.create({ name: 'uncommitted', bookId: 2 }, pass(transaction));
        const options = { relations, ...pass(transaction) };
        expect((await cloner.preview(shelf, options)).counts.Page).toBe(4);
        await cloner.duplicate(shelf, options);
        expect(await counts({ transaction })).toEqual([2, 4, 8]);
        expect(committed).not.toHaveBeenCalled();
      };

      const regret = (transaction) => work(transaction).then(() => Promise.reject(new Error('Second thoughts')));
      await expect(db.sequelize.transaction(regret)).rejects.toThrow('Second thoughts');
      expect([await counts(), committed.mock.calls.length]).toEqual([[1, 2, 3], 0]);
      await db.sequelize.transaction(work);
      expect([await counts(), committed.mock.calls.length]).toEqual([[2, 4, 8], 1]);
    });

    test('a copy that the database refuses is undone alone, and the transaction goes on', async () => {
      const { Shelf, shelf, counts } = library;
      await db.sequelize.transaction(async (transaction) => {
        await Shelf.create({ name: 'before' }, pass(transaction));
        const onCloned = (_clone, _source, event) =>
          db.sequelize.query('SELECT * FROM nowhere', pass(event.transaction));
        await expect(cloner.duplicate(shelf, { relations: ['books'], onCloned, ...pass(transaction) })).rejects.toThrow(
          /nowhere/,
        );
        await cloner.duplicate(shelf, { relations: [], set: { name: 'after' }, ...pass(transaction) });
      });
      expect(pluck(await Shelf.findAll({ order: ['id'] }), 'name')).toEqual(['shelf', 'before', 'after']);
      expect([await counts(), committed.mock.calls.length]).toEqual([[3, 2, 3], 1]);
    });

    test('copies that run at once keep their rows when one of them fails', async () => {
      const { shelf, relations, counts } = library;
      const outcomes = await db.sequelize.transaction((transaction) => {
        const hooks = [undefined, () => Promise.reject(new Error('No')), undefined];
        return Promise.allSettled(
          hooks.map((onCloned) => cloner.duplicate(shelf, { relations, onCloned, ...pass(transaction) })),
        );
      });
      expect([pluck(outcomes, 'status'), await counts()]).toEqual([
        ['fulfilled', 'rejected', 'fulfilled'],
        [3, 6, 9],
      ]);
    });
  });

  test("under CLS a hook's queries join the copy's own transaction", async () => {
    Sequelize.useCLS(createNamespace());
    try {
      const { Shelf, shelf, counts } = await openShelf(db);
      const onCloned = async () => {
        await Shelf.create();
        throw new Error(`${await Shelf.count()} shelves`);
      };
      await expect(
        new Cloner({ sequelize: db.sequelize }).duplicate(shelf, { relations: [], onCloned }),
      ).rejects.toThrow('3 shelves');
      expect(await counts()).toEqual([1, 2, 3]);
    } finally {
      delete Sequelize._cls;
    }
  });

  test('a transaction that has ended is refused', async () => {
    const { shelf } = await openShelf(db);
    const transaction = await db.sequelize.transaction();
    await transaction.commit();
    const copying = new Cloner({ sequelize: db.sequelize }).duplicate(shelf, { relations: [], transaction });
    await expect(copying).rejects.toMatchObject({ code: 'invalid_rules', message: expect.stringMatching(/ended/) });
  });

  test('a pool of one connection is enough', async () => {
    db.sequelize = db.connect({ pool: { max: 1, acquire: 10_000 } });
    const { shelf, relations, counts } = await openShelf(db);
    const cloner = new Cloner({ sequelize: db.sequelize });
    await Promise.all([1, 2, 3].map(() => cloner.duplicate(shelf, { relations })));
    expect(await counts()).toEqual([4, 8, 12]);
  });
});

eachDialect((db) => {
  function defineLedger(sequelize) {
    const [Ledger, Account, Entry] = ['Ledger', 'Account', 'Entry'].map((name) =>
      define({ sequelize }, name, { amount: DataTypes.INTEGER }),
    );
    Ledger.hasMany(Account, { as: 'accounts', foreignKey: 'ledgerId' });
    Account.hasMany(Entry, { as: 'entries', foreignKey: 'accountId' });
    return { sequelize, Ledger, Account, Entry };
  }

  /** Changes, adds and removes entries, and keeps the account's amount equal to their sum. */
  function edit({ sequelize, Account, Entry }) {
    return sequelize.transaction({ type: 'IMMEDIATE' }, async (transaction) => {
      const [oldest, next] = await Entry.findAll({ where: { accountId: 1 }, order: ['id'], transaction });
      await Account.increment({ amount: 110 - oldest.amount }, { where: { id: 1 }, transaction });
      await oldest.destroy({ transaction });
      await next.increment({ amount: 10 }, { transaction });
      await Entry.create({ accountId: 1, amount: 100 }, { transaction });
    });
  }

  test('a copy is one consistent state of a source that is edited between all its statements', async () => {
    const { Ledger, Account, Entry } = defineLedger(db.sequelize);
    await db.sequelize.sync();
    const ledger = await Ledger.create();
    await Account.create({ ledgerId: 1, amount: 6 });
    await Entry.bulkCreate([1, 2, 3].map((amount) => ({ accountId: 1, amount })));
    const editor = defineLedger(db.connect());
    let [editing, edits, copying] = [undefined, 0, true];
    interceptSql(db.sequelize, async (_sql, run) => {
      // An edit may wait for the copy's locks, or lose a deadlock and be undone whole.
      if (copying)
        editing ??= edit(editor)
          .then(
            () => edits++,
            () => {},
          )
          .finally(() => (editing = undefined));
      await Promise.race([editing, sleep(40)]);
      return run();
    });

    const { clone, counts } = await new Cloner({ sequelize: db.sequelize }).duplicate(ledger, {
      relations: { accounts: { relations: ['entries'] } },
    });
    copying = false;
    await editing;
    const [{ amount, entries }] = await clone.getAccounts({ include: 'entries' });
    expect([counts.Entry, entries.length, entries.reduce((sum, entry) => sum + entry.amount, 0)]).toEqual([
      3,
      3,
      amount,
    ]);
    expect(edits).toBeGreaterThan(0);
  });
}, 'two connections');

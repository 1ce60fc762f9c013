const { DataTypes } = require('sequelize');
const { Cloner, cloneable } = require('sequelize-cloner');
const { gate } = require('../support/children');
const { eachDialect } = require('../support/databases');
const { interceptSql } = require('../support/intercept');
const { defineRecipes, listOf, openRecipes } = require('./lists');
const { define, failure, migrate, range, start, stored } = require('./support');

const { INTEGER } = DataTypes;
const AFTER = { order: { place: 'after' } };

/** Starts a copy that keeps its locks until `finish` is called. */
async function slowCopy(cloner, record) {
  const [written, released] = [gate(), gate()];
  const onCloned = () => (written.open(), released);
  const done = cloner.duplicate(record, { onCloned });
  await Promise.race([written, done]);
  return { finish: () => (released.open(), done) };
}

/** Settles once the instance has rolled back this many transactions. */
function afterRollbacks(sequelize, count) {
  const reached = gate();
  interceptSql(sequelize, async (sql, run) => {
    const result = await run();
    if (/^ROLLBACK/.test(sql) && --count === 0) reached.open();
    return result;
  });
  return reached;
}

eachDialect((db) => {
  test('a slow copy holds up no copy in another list', async () => {
    const { cloner, Recipe, Step, a } = await openRecipes(db.sequelize);
    await Recipe.bulkCreate(range(40, () => ({ stepCount: 1 })));
    await Step.bulkCreate(range(40, (i) => ({ recipeId: 4 + i, name: 'n', position: 1 })));
    const others = await Step.findAll({ where: { recipeId: [10, 15, 20, 25] } });
    const slow = await slowCopy(cloner, a);
    try {
      const results = await Promise.all(others.map((step) => cloner.duplicate(step)));
      expect(results.map(({ clone }) => clone.position)).toEqual([2, 2, 2, 2]);
    } finally {
      await slow.finish();
    }
  });

  test.each([
    ['list', {}, 'a1 b2 c3 a*4 b*5 b*6 b*7 b*8'],
    ['counter', { order: false }, 'a1 a*1 b2 b*2 b*2 b*2 b*2 c3'],
  ])("copies that wait for a slow copy's %s leave the pool to the application", async (_, step, list) => {
    const sequelize = db.connect({ pool: { max: 3, acquire: 20_000 } });
    const { cloner, Recipe, Step, a, b } = await openRecipes(sequelize, { step });
    const slow = await slowCopy(cloner, a);
    // By then, each of them has given up on polling for row locks.
    const haveWaited = afterRollbacks(sequelize, 60);
    const waiting = Promise.all(range(4, () => cloner.duplicate(b)));
    try {
      await Promise.race([haveWaited, waiting]);
      expect(await Step.count()).toBe(5);
    } finally {
      await Promise.all([slow.finish(), waiting]);
    }
    expect([await listOf(Step, 1), await stored(Recipe, 'stepCount')]).toEqual([list, [8, 2, 0]]);
  });

  test('a copy that waits for a list can be cancelled', async () => {
    const { cloner, Step, a, b } = await openRecipes(db.sequelize);
    const slow = await slowCopy(cloner, a);
    const controller = new AbortController();
    void afterRollbacks(db.sequelize, 2).then(() => controller.abort());
    const error = await failure(cloner.duplicate(b, { signal: controller.signal })).finally(slow.finish);
    expect([error.code, await listOf(Step, 1)]).toEqual(['aborted', 'a1 b2 c3 a*4']);
  });

  test('an undo waits for a copy into its list, and closes the gap below that copy', async () => {
    const { cloner, Step, a, b } = await openRecipes(db.sequelize, { cloner: { audit: true } });
    await cloner.migrate();
    const { runId } = await cloner.duplicate(b, { onCloned() {} });
    const slow = await slowCopy(cloner, a);
    const undone = cloner.undo(runId);
    await new Promise((resolve) => setTimeout(resolve, 200));
    await Promise.all([slow.finish(), undone]);
    expect(await listOf(Step, 1)).toBe('a1 b2 c3 a*4');
  });

  test('a parent that the application updates during every attempt still gets its counter', async () => {
    const { cloner, Recipe, a } = await openRecipes(db.sequelize, { step: { order: false } });
    const other = defineRecipes(db.connect()).Recipe;
    const updates = [];
    // A transform runs after the snapshot has begun. The update goes through unless the copy has locked the parent.
    const name = async () => {
      updates.push(other.update({ name: `visit ${updates.length}` }, { where: { id: 1 } }));
      await Promise.race([updates.at(-1), new Promise((resolve) => setTimeout(resolve, 500))]);
      return 'copy';
    };
    await cloner.duplicate(a, { transform: { name } });
    await Promise.all(updates);
    expect(await stored(Recipe, ['name', 'stepCount'], { id: 1 })).toEqual([[`visit ${updates.length - 1}`, 4]]);
  });

  test('a hook that picks another list in every attempt comes to an end', async () => {
    const { cloner, Recipe, Step, a } = await openRecipes(db.sequelize);
    await Recipe.bulkCreate(range(10, () => ({ stepCount: 0 })));
    let recipeId = 3;
    await cloner.duplicate(a, { onCloning: (clone) => void (clone.recipeId = ++recipeId) });
    expect(await listOf(Step, recipeId)).toBe('a*1');
  });
}, 'a server');

eachDialect((db) => {
  const setUser = "SET LOCAL app.user_id = 'u7'";
  const HOSTS = {
    'a query hook': (sequelize) =>
      sequelize.addHook('afterQuery', async (_options, { sql, connection }) => {
        if (/^START TRANSACTION/.test(sql)) await connection.query(setUser);
      }),
    'a wrapper of transaction()': (sequelize) => {
      const open = sequelize.transaction.bind(sequelize);
      sequelize.transaction = (options, work) =>
        open(options, async (transaction) => {
          await sequelize.query("SELECT set_config('app.user_id', 'u7', true)", { transaction });
          return work(transaction);
        });
    },
  };

  test.each(Object.keys(HOSTS))('a setting that %s makes for each transaction holds for every write', async (host) => {
    const { cloner, Recipe, Step, a } = await openRecipes(db.sequelize, { cloner: { audit: true } });
    await cloner.migrate();
    await migrate(
      db.sequelize,
      'CREATE TABLE writes (verb text, who text)',
      `CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS
        'BEGIN INSERT INTO writes VALUES (TG_OP, current_setting(''app.user_id'', true)); RETURN NULL; END'`,
      'CREATE TRIGGER note AFTER INSERT OR UPDATE OR DELETE ON "Step" FOR EACH ROW EXECUTE FUNCTION note()',
    );
    HOSTS[host](db.sequelize);
    await cloner.undo((await cloner.duplicate(a, AFTER)).runId);
    await cloner.duplicate(await Recipe.findByPk(2), { into: await Recipe.findByPk(1) });
    expect(await listOf(Step, 1)).toBe('a1 b2 c3 x*4 y*5');
    const [writes] = await db.sequelize.query('SELECT DISTINCT verb, who FROM writes ORDER BY verb');
    expect(writes).toEqual(['DELETE', 'INSERT', 'UPDATE'].map((verb) => ({ verb, who: 'u7' })));
    const held =
      "pg_locks JOIN pg_database d ON d.oid = database WHERE locktype = 'advisory' AND datname = current_database()";
    expect((await db.sequelize.query(`SELECT 1 FROM ${held}`))[0]).toEqual([]);
  });

  test("a wrapper of transaction() that drops our options is refused, since the list couldn't be locked", async () => {
    const { cloner, a } = await openRecipes(db.sequelize);
    const open = db.sequelize.transaction.bind(db.sequelize);
    db.sequelize.transaction = ({ isolationLevel }, work) => open({ isolationLevel }, work);
    expect((await failure(cloner.duplicate(a))).message).toMatch(/sequelize\.transaction\(\).*pass them all on/);
  });

  test('copies into very many lists take a bounded number of locks', async () => {
    const Card = define(db.sequelize, 'Card', { lane: INTEGER, position: INTEGER });
    cloneable(Card, { order: { attribute: 'position', within: ['lane'] } });
    const cloner = await start(db.sequelize);
    const cards = await Card.bulkCreate(range(300, (lane) => ({ lane, position: 1 })));
    const countLocks = async (transaction) => {
      const sql = "SELECT count(*)::int AS n FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid()";
      return (await db.sequelize.query(sql, { transaction, plain: true })).n;
    };
    let own;
    await cloner.duplicateMany(cards, {
      onCloned: async (_c, _s, event) => void (own ??= await countLocks(event.transaction)),
    });
    const callers = await db.sequelize.transaction(async (transaction) => {
      for (const from of [0, 100, 200]) await cloner.duplicateMany(cards.slice(from, from + 100), { transaction });
      return countLocks(transaction);
    });
    expect([own, callers, await Card.count({ where: { position: 3 } })]).toEqual([1, 102, 300]);
  });

  test.each([
    ['as soon as its rows are found', (sql) => /FROM "Step"/.test(sql)],
    ['after its parent is written', (sql) => /^INSERT INTO "Recipe"/.test(sql)],
  ])('under READ COMMITTED, a list that gains a row %s is copied without a gap', async (_, isTheMoment) => {
    const { cloner, Recipe, Step } = await openRecipes(db.sequelize);
    const recipe = await Recipe.findByPk(1);
    const sequelize = db.connect();
    const first = await defineRecipes(sequelize).Step.findByPk(1);
    let other;
    interceptSql(db.sequelize, async (sql, run) => {
      const result = await run();
      if (isTheMoment(sql)) await (other ??= new Cloner({ sequelize }).duplicate(first, AFTER));
      return result;
    });
    const { clone } = await db.sequelize.transaction((transaction) => cloner.duplicate(recipe, { transaction }));
    expect([await listOf(Step, 1), await listOf(Step, clone.id)]).toEqual(['a1 a*2 b3 c4', 'a*1 b*2 c*3']);
  });
}, 'postgres');

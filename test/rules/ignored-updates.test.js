const { Cloner } = require('sequelize-cloner');
const { run } = require('../engine/support/schema');
const { storedTables } = require('../engine/support/stored');
const { eachDialect } = require('../support/databases');
const { useRestrictedRole } = require('../undo/row-security');
const { defineRecipes, listOf, openRecipes } = require('./lists');
const { failure } = require('./support');

const step = { order: { attribute: 'position', within: ['recipeId'], place: 'after' } };

async function expectRefusal(sequelize, column, work) {
  const before = await storedTables(sequelize);
  expect(await failure(work())).toMatchObject({ code: 'database_failed', message: expect.stringContaining(column) });
  expect(await storedTables(sequelize)).toEqual(before);
}

eachDialect((db) => {
  /** A trigger that keeps the column of the row with this id as it is. */
  function pin(table, column, id) {
    if (db.server === 'sqlite') {
      return run(
        db,
        `CREATE TRIGGER pin BEFORE UPDATE ON ${table} WHEN OLD.id = ${id} BEGIN SELECT RAISE(IGNORE); END`,
      );
    }
    if (db.server !== 'postgres') {
      const change = `SET NEW.${column} = IF(OLD.id = ${id}, OLD.${column}, NEW.${column})`;
      return run(db, `CREATE TRIGGER pin BEFORE UPDATE ON ${table} FOR EACH ROW ${change}`);
    }
    return run(
      db,
      `CREATE FUNCTION pin() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN NEW."${column}" := OLD."${column}"; RETURN NEW; END'`,
      `CREATE TRIGGER pin BEFORE UPDATE ON "${table}" FOR EACH ROW WHEN (OLD.id = ${id}) EXECUTE FUNCTION pin()`,
    );
  }

  test.each([
    ['Step', 'position', 3],
    ['Recipe', 'stepCount', 1],
  ])('a copy fails when a trigger keeps %s.%s from changing, and only then', async (table, column, id) => {
    const { cloner, a, x, Step } = await openRecipes(db.sequelize, { step });
    await pin(table, column, id);
    await expectRefusal(db.sequelize, column, () => cloner.duplicate(a));
    await cloner.duplicate(x);
    expect(await listOf(Step, 2)).toBe('x1 x*2 y3');
  });

  test('an undo fails when a trigger keeps a gap from closing', async () => {
    const { cloner, a } = await openRecipes(db.sequelize, { step, cloner: { audit: true } });
    await cloner.migrate();
    const { runId } = await cloner.duplicate(a);
    await pin('Step', 'position', 3);
    await expectRefusal(db.sequelize, 'position', () => cloner.undo(runId));
  });
});

eachDialect((db) => {
  const connect = useRestrictedRole(db);

  test.each([
    ['Step', 'position', 3],
    ['Recipe', 'stepCount', 1],
  ])('a copy fails when a policy lets it read a %s but not update it', async (table, column, id) => {
    await openRecipes(db.sequelize, { step });
    const sequelize = await connect();
    const { Step } = defineRecipes(sequelize, { step });
    const cloner = new Cloner({ sequelize });
    await cloner.duplicate(await Step.findByPk(4));
    await run(
      db,
      `ALTER TABLE "${table}" ENABLE ROW LEVEL SECURITY`,
      `CREATE POLICY everything ON "${table}" USING (true)`,
      `CREATE POLICY pinned ON "${table}" AS RESTRICTIVE FOR UPDATE USING (id <> ${id})`,
    );
    await expectRefusal(db.sequelize, column, async () => cloner.duplicate(await Step.findByPk(1)));
  });
}, 'postgres');

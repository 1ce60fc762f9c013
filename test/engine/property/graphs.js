const fc = require('fast-check');
const { Cloner } = require('sequelize-cloner');
const { copy, pluck } = require('../support/copy');
const { storedTables } = require('../support/stored');
const { expectedCopy, pointersOf } = require('./oracle');
const { scenarios } = require('./scenarios');
const { TABLES, defineModels } = require('./schema');
const { withScenario } = require('./stage');

// To hunt for faults: TEST_LONG=1 TEST_GRAPHS=2000 TEST_SEED=7 npx jest test/engine/property
// TEST_SHRINK=1 then cuts a failing graph down to its smallest form.
const numRuns = Number(process.env.TEST_GRAPHS ?? 30);
const seed = Number(process.env.TEST_SEED ?? 1);

const withoutSuffix = (name) => name.replace(/ \(copy( \d+)?\)$/, '');

/** The new rows in the oracle's terms. */
function describeCopies(before, added) {
  const describeKey = (table, key) => {
    const [copied, source] = [added, before].map((rows) => rows[table].find(({ id }) => id === key));
    return key && (copied ? `copy of ${copied.origin}` : `source ${source?.origin}`);
  };
  const describe = (table, row) => {
    const { name } = before[table].find(({ origin }) => origin === row.origin);
    const isRenamed =
      row.name !== name && row.name !== withoutSuffix(row.name) && withoutSuffix(row.name) === withoutSuffix(name);
    const pointers = pointersOf(table, row).map(([column, parent]) => [column, describeKey(parent, row[column])]);
    const { origin, note, score } = row;
    return {
      origin,
      name: isRenamed ? name : row.name,
      isRenamed,
      note,
      score: Number(score),
      pointers: Object.fromEntries(pointers),
    };
  };
  // Serial keys must keep their sources' order. The other kinds have none.
  const ordered = (table) =>
    TABLES[table].key === 'serial' ? added[table] : added[table].toSorted((a, b) => a.origin.localeCompare(b.origin));
  return Object.fromEntries(
    Object.keys(TABLES).map((table) => [table, ordered(table).map((row) => describe(table, row))]),
  );
}

/** The preview only warns of a clash that a hook might still put right. */
async function expectRefusal(cloner, source, options, blocked, rules) {
  const before = await storedTables(source.sequelize);
  const { blockers, warnings } = await cloner.preview(source, options);
  const clashing = (notices) =>
    new Set(
      pluck(
        notices.filter(({ code }) => code === 'unique_conflict'),
        'model',
      ),
    );
  expect(clashing(blockers)).toEqual(new Set(blocked.filter((table) => !rules[table].hook)));
  expect(clashing(warnings)).toEqual(new Set(blocked.filter((table) => rules[table].hook)));
  await expect(cloner.duplicate(source, options)).rejects.toMatchObject({ code: 'unique_conflict' });
  expect(await storedTables(source.sequelize)).toEqual(before);
}

async function expectCopy(cloner, source, options, copies) {
  const { before, added, copyOf } = await copy(source, options, cloner);
  expect(describeCopies(before, added)).toEqual(copies);
  for (const [table, rows] of Object.entries(before).filter(([name]) => TABLES[name].key !== 'pair')) {
    const keys = rows.map(({ origin }) => added[table].find((row) => row.origin === origin)?.id);
    expect(rows.map(({ id }) => copyOf(table, id)?.toString())).toEqual(keys);
  }
}

/** Holds random graphs' copies to the oracle. `through` gives the `preview` and `duplicate` that make them. */
async function checkGraphs(db, through = (cloner) => cloner) {
  const { sequelize } = db;
  const models = defineModels(sequelize);
  await sequelize.sync();
  // The graphs bring their own keys, which PostgreSQL's sequences don't notice.
  for (const [table, { key }] of db.dialect === 'postgres' ? Object.entries(TABLES) : []) {
    if (key === 'serial') await sequelize.query(`SELECT setval('"${table}_id_seq"', 10)`);
  }
  const cloner = through(new Cloner({ sequelize }));
  let copiedRows = 0;

  const property = fc.asyncProperty(scenarios, (scenario) =>
    withScenario(sequelize, scenario, async () => {
      const { table, id, note } = scenario.root;
      const [source, options] = [await models[table].findByPk(id), note ? { set: { note } } : {}];
      const { copies, blocked } = expectedCopy(scenario);
      if (blocked.length > 0) return expectRefusal(cloner, source, options, blocked, scenario.rules);
      await expectCopy(cloner, source, options, copies);
      copiedRows += Object.values(copies).flat().length;
    }),
  );
  await fc.assert(property, { seed, numRuns, endOnFailure: !process.env.TEST_SHRINK, includeErrorInReport: true });
  expect(copiedRows).toBeGreaterThan(numRuns * 4);
}

module.exports = { TIME_LIMIT: 60_000 + numRuns * 2000, checkGraphs };

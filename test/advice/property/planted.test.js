const { isDeepStrictEqual } = require('node:util');
const { runInThisContext } = require('node:vm');
const { Cloner, DiskStorage, declareRules } = require('sequelize-cloner');
const { eachDialect } = require('../../support/databases');
const { keysOf, textOf, useFolders } = require('../../support/stores');
const { DECOYS } = require('./decoys');
const { FAULTS } = require('./faults');
const { times } = require('./random');
const { COPIED, scenarioFor } = require('./scenario');
const { readRows, stage } = require('./stage');

// To hunt for faults: TEST_ONLY=sqlite TEST_SEED=100 TEST_SCHEMAS=20 npx jest test/advice/property
const FIRST = Number(process.env.TEST_SEED ?? 1);
const SEEDS = times(Number(process.env.TEST_SCHEMAS ?? 3), (at) => FIRST + at);
const SERVERS = ['postgres', 'mariadb', 'mysql'];

const newFolder = useFolders();

/** Does what a new user does: runs `init`, loads its file, runs `check`, and makes a copy. */
async function initAndCopy(db, scenario) {
  const storage = new DiskStorage({ root: newFolder() });
  const sequelize = await stage(db, storage, scenario);
  const cloner = new Cloner({ sequelize, storage });
  const Root = sequelize.models[scenario.tables.root.name];
  const before = await readRows(sequelize, scenario);

  const { text, report: first } = await cloner.firstRules(Root);
  const file = {};
  runInThisContext(`(module) => {\n${text}\n}`)(file);
  declareRules(sequelize, structuredClone(file.exports));
  const report = await cloner.check([Root]);
  await cloner.duplicate(await Root.findByPk(scenario.record));

  const after = await readRows(sequelize, scenario);
  const files = new Map();
  for (const key of await keysOf(storage)) files.set(key, await textOf(storage, key));
  // Titles are distinct, so a new row's title tells its source.
  const copyOf = (role, id) =>
    after[role].slice(before[role].length).find(({ title }) => title === before[role][id - 1].title);
  return { text, first, report, before, after, files, copyOf };
}

/** The record's rows are copied under the right parents, and no other row is added, or changed by more than a fault's fix. */
function expectRightRows({ rows, tables, record, faults }, { before, after, copyOf }) {
  for (const [role, { fields, parents }] of Object.entries(tables)) {
    const sources = rows[role].filter((row) => row.record === record);
    const copies = sources.map((row, at) => {
      const keys = parents.map((to) => [to, COPIED.includes(to) && row[to] ? copyOf(to, row[to])?.id : row[to]]);
      const own = fields.id && { id: copyOf(role, row.id)?.id ?? `copy ${at}`, title: row.title };
      return { ...own, ...Object.fromEntries(keys) };
    });
    const moving = faults.filter(({ code }) => ['tied_position', 'stale_counter'].includes(code));
    const fixed = (row) => ({ ...row, ...Object.fromEntries(moving.map(({ name }) => [name, undefined])) });
    const { length } = before[role];
    expect([role, after[role].slice(0, length).map(fixed)]).toEqual([role, before[role].map(fixed)]);
    copies.sort((a, b) => (a.id ?? a.shared) - (b.id ?? b.shared));
    expect([role, after[role].slice(length)]).toMatchObject([role, copies]);
  }
}

/** Each source row of the column's table with its copy. A row of a shared table is paired with its later state. */
function pairsOf({ rows, record }, { before, after, copyOf }, { on }) {
  if (!COPIED.includes(on)) return before[on].map((row, at) => [row, after[on][at]]);
  return rows[on].filter((row) => row.record === record).map(({ id }) => [before[on][id - 1], copyOf(on, id)]);
}

function problemsOf(scenario, outcome) {
  const { faults, decoys, tables } = scenario;
  const { first, report } = outcome;
  const isUnchanged = (column) =>
    pairsOf(scenario, outcome, column).every(([a, b]) => isDeepStrictEqual(a[column.name], b[column.name]));
  const problems = [];
  const add = (problem, { kind, on, name }) =>
    problems.push(`${problem}: ${kind} in ${on}.${name}, such as ${scenario.rows[on].at(-1)[name]}`);

  for (const fault of faults) {
    if (pairsOf(scenario, outcome, fault).every((pair) => fault.isRight(...pair, outcome, fault.name))) continue;
    if (!isUnchanged(fault)) add('damaged', fault);
    else if (!report.advice.some(({ code, attribute }) => code === fault.code && attribute === fault.name)) {
      add('missed', fault);
    }
  }
  for (const decoy of decoys) if (!isUnchanged(decoy)) add('changed', decoy);

  // A root's owner is a fair question, and `init` reports the relations that it proposes as left behind.
  const advice = [...first.advice.filter(({ code }) => code !== 'left_behind'), ...report.advice];
  for (const { attribute, message } of advice) {
    if (faults.some(({ name }) => name === attribute) || attribute === tables.root.fields.owner) continue;
    problems.push(`false alarm: ${decoys.find(({ name }) => name === attribute)?.kind ?? 'no fault'}: ${message}`);
  }
  return [...new Set(problems)];
}

eachDialect((db) => {
  const seeds = db.server === 'sqlite' ? SEEDS : [FIRST + SEEDS.length + SERVERS.indexOf(db.server)];

  test.each(seeds)('in schema %i, init fixes or check names every fault, and no decoy is touched', async (seed) => {
    const scenario = scenarioFor(seed);
    const outcome = await initAndCopy(db, scenario);
    expectRightRows(scenario, outcome);
    expect(problemsOf(scenario, outcome)).toEqual([]);
    // The file holds every rule that `check` would advise, and no stored secret.
    expect(outcome.report).toMatchObject({ passes: true, blockers: [], unnamed: [], rules: {} });
    const secrets = scenario.faults
      .filter(({ code }) => code === 'shared_identifier')
      .flatMap(({ on, name }) => scenario.rows[on].map((row) => row[name].match(/[\w-]{10,}/)[0]));
    expect(secrets.filter((secret) => outcome.text.includes(secret))).toEqual([]);
  });
});

test('the default seeds plant every kind of fault and of decoy', () => {
  const planted = times(6, (at) => scenarioFor(at + 1)).flatMap(({ faults, decoys }) => [...faults, ...decoys]);
  expect(new Set(planted.map(({ kind }) => kind))).toEqual(new Set(Object.keys({ ...FAULTS, ...DECOYS })));
});

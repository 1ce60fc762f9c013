const fc = require('fast-check');
const { DataTypes } = require('sequelize');
const { cloneable, DiskStorage } = require('sequelize-cloner');
const { pointersOf } = require('../engine/property/oracle');
const { scenarios } = require('../engine/property/scenarios');
const { TABLES, defineModels } = require('../engine/property/schema');
const { withScenario } = require('../engine/property/stage');
const { storedTables } = require('../engine/support/stored');
const { eachDialect } = require('../support/databases');
const { keysOf, useFolders } = require('../support/stores');
const { applyEdits, edits, idOf, readAll, tableOf } = require('./edits');
const { secure, useRestrictedRole } = require('./row-security');
const { refused, startLog, undo } = require('./support');

// To hunt for faults: TEST_LONG=1 TEST_GRAPHS=500 TEST_SEED=7 npx jest test/undo/property
const numRuns = Number(process.env.TEST_GRAPHS ?? 30);
const seed = Number(process.env.TEST_SEED ?? 1);

const { DATE, INTEGER, STRING } = DataTypes;
const FILES = ['a.txt', 'b.txt'];
const STAMPED = ['Area', 'Box'];
const ORDERS = {
  Area: { attribute: 'position', within: ['parentId'], place: 'first' },
  Box: { attribute: 'position', within: ['areaId'], place: 'last' },
  Card: { attribute: 'position', within: ['boxId'], place: 'after' },
};
const folder = useFolders();

/** The graphs' models, with files, lists and a counter. Two have timestamps, one a version, and three neither. */
function defineWithMore(sequelize) {
  sequelize.beforeDefine((attributes, options) => {
    Object.assign(attributes, { file: STRING, position: INTEGER, size: INTEGER });
    options.version = options.modelName === 'Card';
    if (!STAMPED.includes(options.modelName)) return;
    Object.assign(attributes, { createdAt: DATE(6), updatedAt: DATE(6) });
    Object.assign(options, { createdAt: true, updatedAt: true });
  });
  const models = defineModels(sequelize);
  for (const table of Object.keys(TABLES)) {
    const counters = table === 'Box' ? { size: 'eachCardBy_boxId' } : {};
    cloneable(models[table], { files: ['file'], order: ORDERS[table], counters }, { merge: true });
  }
  return models;
}

function withMore(graph) {
  const fill = (table, rows) => (row, at) => {
    const list = ORDERS[table]?.within[0];
    return {
      ...row,
      file: FILES[row.score] ?? null,
      position: rows.slice(0, at).filter((other) => other[list] === row[list]).length,
      size: graph.Card.filter(({ boxId, deletedAt }) => boxId === row.id && !deletedAt).length,
      ...(STAMPED.includes(table) && { createdAt: new Date(1e12 - at * 1000) }),
    };
  };
  return Object.fromEntries(Object.entries(graph).map(([table, rows]) => [table, rows.map(fill(table, rows))]));
}

const destinations = fc.record({ kind: fc.constantFrom('beside', 'times', 'into', 'under'), at: fc.nat(5) });

async function optionsFor(models, { graph, root }, { kind, at }) {
  const recordOf = (table) => {
    const rows = graph[table].filter(({ origin, deletedAt }) => origin !== root.origin && !deletedAt);
    return rows.length > 0 ? models[table].findByPk(rows[at % rows.length].id) : undefined;
  };
  if (kind === 'times') return { times: 2 };
  if (kind === 'into') return { into: await recordOf(root.table) };
  const [column, parent] = Object.entries(TABLES[root.table].pointers)[0];
  const under = kind === 'under' && (await recordOf(parent));
  return under ? { under: { [`the${parent}Of_${column}`]: under } } : {};
}

const targetsOf = (row) => pointersOf(tableOf(row), row).map(([column, table]) => `${table} ${row[column]}`);
const unadjusted = (row) => ({ ...row?.get(), position: null, size: null });

/** Tries the undo as a role from which row security hides one of the run's rows. */
async function undoWithHiddenRow(cloner, role, runId, { origin }) {
  const { sequelize, storage } = cloner;
  const before = [await storedTables(sequelize), await keysOf(storage)];
  await sequelize.transaction(async (transaction) => {
    await sequelize.query(`SET LOCAL ROLE ${role}; SET LOCAL app.hidden = '${origin}'`, { transaction });
    await expect(cloner.undo(runId, { transaction, force: true })).rejects.toMatchObject({ code: 'not_undoable' });
  });
  expect([await storedTables(sequelize), await keysOf(storage)]).toEqual(before);
}

/** Edits the tables, and undoes the run. Either the whole copy goes, or nothing changes. Gives how it ended. */
async function undoAfterEdits(cloner, { runId, rows: copied, made, files, role }, drawn) {
  const { storage, sequelize } = cloner;
  const keysOfRun = [...made];
  const { all: before, rewritten } = await applyEdits(cloner, drawn, made);
  const stored = await keysOf(storage);
  const isEdited = (id) => JSON.stringify(unadjusted(before.get(id))) !== JSON.stringify(unadjusted(copied.get(id)));
  // Nothing can tell a row that has taken one of the run's keys from an edited one, so force may delete it or leave it.
  const successors = keysOfRun.filter((id) => !made.has(id) && before.has(id));
  const others = [...before.values()].filter((row) => !made.has(idOf(row)) && !successors.includes(idOf(row)));
  const isInUse = others.some((row) => targetsOf(row).some((id) => made.has(id)));
  const hidden = before.get([...made][drawn[0].other.at % made.size]);
  if (role && hidden?.origin) await undoWithHiddenRow(cloner, role, runId, hidden);

  const { blockers, fingerprint } = await cloner.previewUndo(runId);
  const expected = [...(isInUse ? ['in_use'] : []), ...([...made].some(isEdited) ? ['edited'] : [])];
  const found = [...new Set(blockers.map(({ code }) => code))];
  expect(found).toEqual(successors.length > 0 ? expect.arrayContaining(expected) : expected);
  if (found.length > 0) await refused(cloner, runId);
  if (found.includes('in_use')) await refused(cloner, runId, { force: true, fingerprint });
  expect(await keysOf(storage)).toEqual(stored);
  if (found.includes('in_use')) return 'in_use';

  const force = found.length > 0;
  await undo(cloner, runId, { force, fingerprint });
  const after = await readAll(sequelize.models);
  const staying = [
    ...others,
    ...successors.filter((id) => after.has(id) || (!force && isEdited(id))).map((id) => before.get(id)),
  ];
  expect([...after.keys()].sort()).toEqual(staying.map(idOf).sort());
  expect(staying.map((row) => unadjusted(after.get(idOf(row))))).toEqual(staying.map(unadjusted));
  const kept = [...staying.map(({ file }) => file), ...rewritten];
  expect(await keysOf(storage)).toEqual(stored.filter((key) => !files.includes(key) || kept.includes(key)));
  return force ? 'forced' : 'undone';
}

eachDialect((db) => {
  const connectRestricted = db.server === 'postgres' && useRestrictedRole(db);

  test(
    'for any graph and rules, an undo leaves all as it was; after any edits, it changes nothing or deletes just the whole copy',
    async () => {
      const { sequelize } = db;
      const models = defineWithMore(sequelize);
      const storage = new DiskStorage({ root: folder() });
      const cloner = await startLog(sequelize, { storage });
      // The graphs bring their own keys, which PostgreSQL's sequences don't notice.
      for (const [table, { key }] of db.dialect === 'postgres' ? Object.entries(TABLES) : []) {
        if (key === 'serial') await sequelize.query(`SELECT setval('"${table}_id_seq"', 10)`);
      }
      const role = connectRestricted && (await connectRestricted()).config.username;
      for (const table of role ? Object.keys(TABLES) : []) {
        await secure(sequelize, table, "origin IS DISTINCT FROM current_setting('app.hidden')");
      }
      for (const key of FILES) await storage.write(key, key);
      const outcomes = new Set();
      let undoneRows = 0;

      async function check(scenario, destination, drawn) {
        const source = await models[scenario.root.table].findByPk(scenario.root.id);
        const options = await optionsFor(models, scenario, destination);
        const [tables, original] = [await storedTables(sequelize), await readAll(models)];
        const copy = async () => (await cloner.duplicateMany([source], options))[0].runId;
        const first = await copy().catch((error) => expect(error.code).toBe('unique_conflict'));
        if (!first) return;
        const { counts } = await undo(cloner, first);
        expect([await storedTables(sequelize), await keysOf(storage)]).toEqual([tables, FILES]);
        undoneRows += Object.values(counts).reduce((sum, count) => sum + count, 0);

        const runId = await copy();
        const rows = await readAll(models);
        const made = new Set([...rows.keys()].filter((id) => !original.has(id)));
        const files = (await keysOf(storage)).filter((key) => !FILES.includes(key));
        outcomes.add(await undoAfterEdits(cloner, { runId, rows, made, files, role }, drawn));
        await storage.delete((await keysOf(storage)).filter((key) => !FILES.includes(key)));
      }

      const property = fc.asyncProperty(scenarios, destinations, edits, (scenario, ...rest) =>
        withScenario(sequelize, { ...scenario, graph: withMore(scenario.graph) }, () => check(scenario, ...rest)),
      );
      await fc.assert(property, { seed, numRuns, endOnFailure: !process.env.TEST_SHRINK, includeErrorInReport: true });
      expect(undoneRows).toBeGreaterThan(numRuns * 4);
      expect([...outcomes].sort()).toEqual(['forced', 'in_use', 'undone']);
    },
    60_000 + numRuns * 4000,
  );
});

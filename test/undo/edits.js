// What other people do between a copy and its undo, to the tables of the random graphs.
const { utimes, writeFile } = require('node:fs/promises');
const { join } = require('node:path');
const fc = require('fast-check');
const { ForeignKeyConstraintError, UniqueConstraintError } = require('sequelize');
const { pointersOf } = require('../engine/property/oracle');
const { TABLES } = require('../engine/property/schema');
const { migrate } = require('../rules/support');

const LONG_AGO = new Date('2001-01-01T00:00:00Z');

let migrations = 0;

/** Changes a row behind Sequelize's back, so that no timestamp and no version moves. */
function updateBySql(row, values) {
  const model = row.constructor;
  return model.queryInterface.bulkUpdate(model.tableName, values, row.where(), {}, model.getAttributes());
}

/** Each gets a row, a second row of any table, and one key of the row's with a new target. */
const EDITS = {
  rename: ({ row, name }) => row.update({ name }),
  repoint: ({ row, pointer }) => row.update(pointer),
  'rename by SQL': ({ row, name }) => updateBySql(row, { name }),
  'move by SQL': ({ row, pointer }) => updateBySql(row, pointer),
  backdate: ({ row }) => row.createdAt && updateBySql(row, { createdAt: LONG_AGO }),
  republish({ row, name }) {
    const now = new Date();
    return row.createdAt && updateBySql(row, { name, createdAt: now, updatedAt: now });
  },
  async 'rewrite the file'({ row, cloner: { storage }, rewritten }) {
    if (!row.file) return;
    const { size, modifiedAt } = await storage.stat(row.file);
    await writeFile(join(storage.root, row.file), 'x'.repeat(size));
    await utimes(join(storage.root, row.file), new Date(), new Date(+modifiedAt + 5));
    rewritten.add(row.file);
  },
  async migrate({ row }) {
    const { sequelize, tableName } = row.constructor;
    const type = `VARCHAR(${40 + ++migrations})`;
    const widen = { postgres: `ALTER name TYPE ${type}`, sqlite: null }[sequelize.getDialect()];
    const changes = [
      `ADD added_${migrations} INTEGER DEFAULT 1`,
      ...(widen === null ? [] : [widen ?? `MODIFY name ${type}`]),
    ];
    await migrate(sequelize, ...changes.map((change) => `ALTER TABLE "${tableName}" ${change}`));
  },
  add({ row, name, pointer }) {
    const { id: _id, ...values } = row.get();
    return row.constructor.create({ ...values, ...pointer, name, file: null });
  },
  delete: ({ row }) => row.destroy({ force: true }),
  'soft-delete': ({ row }) => row.destroy(),
  async 'take the key over'({ row, name, forgetGone }) {
    // Without a timestamp, nothing could show that a counted key was given out again by hand.
    if (!row.createdAt && row.id) return;
    await row.destroy({ force: true });
    await forgetGone();
    await row.constructor.create({ ...row.get(), name, createdAt: undefined, updatedAt: undefined });
  },
  'share the file': ({ row, other }) => other.update({ file: row.file }),
  'copy again': ({ row, cloner }) => cloner.duplicate(row),
};

const pick = fc.record({ at: fc.nat(99), isNew: fc.boolean() });
const edits = fc.array(
  fc.record({
    kind: fc.constantFrom('rename', ...Object.keys(EDITS)),
    row: pick,
    other: pick,
    key: fc.nat(2),
    target: pick,
  }),
  { minLength: 1, maxLength: 5 },
);

const tableOf = (row) => row.constructor.name;
const idOf = (row) => `${tableOf(row)} ${row.id ?? `${row.fromId} ${row.toId}`}`;

/** Every row, by `idOf`, in an order that depends on no random key. */
async function readAll(models) {
  const rows = [];
  for (const table of Object.keys(TABLES))
    rows.push(...(await models[table].findAll({ paranoid: false, order: ['origin', 'name', 'position'] })));
  return new Map(rows.map((row) => [idOf(row), row]));
}

/** Carries the edits out, as far as the constraints allow. Rows that go are taken out of `made`. Gives all rows, and the files that were rewritten. */
async function applyEdits(cloner, drawn, made) {
  const rewritten = new Set();
  let all;
  async function forgetGone() {
    all = await readAll(cloner.sequelize.models);
    for (const id of made) if (!all.has(id)) made.delete(id);
  }
  function choose({ at, isNew }, table) {
    const rows = [...all.values()].filter((row) => table === undefined || tableOf(row) === table);
    const wanted = rows.filter((row) => made.has(idOf(row)) === isNew);
    return wanted[at % wanted.length] ?? rows[at % rows.length];
  }

  await forgetGone();
  for (const [at, edit] of drawn.entries()) {
    const row = choose(edit.row);
    if (!row) break;
    const pointers = pointersOf(tableOf(row), row);
    const [column, parent] = pointers[edit.key % pointers.length];
    const pointer = { [column]: choose(edit.target, parent)?.id ?? row[column] };
    try {
      await EDITS[edit.kind]({
        cloner,
        row,
        other: choose(edit.other),
        name: `edit ${at}`,
        pointer,
        forgetGone,
        rewritten,
      });
    } catch (error) {
      const isRefusal = error instanceof UniqueConstraintError || error instanceof ForeignKeyConstraintError;
      if (!isRefusal && !['unique_conflict', 'not_found'].includes(error.code)) throw error;
    }
    await forgetGone();
  }
  return { all, rewritten };
}

module.exports = { applyEdits, edits, idOf, readAll, tableOf };

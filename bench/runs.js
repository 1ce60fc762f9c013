// The contenders for the kinds of run beside a plain copy, in the form that `contenders.js` describes.
const assert = require('node:assert/strict');
const { readFileSync } = require('node:fs');
const { join } = require('node:path');
const { gunzipSync } = require('node:zlib');
const { clonerOf, storageOf } = require('./library');

const archiveOf = ({ folder }) => join(folder, 'archive.zip');
const exportFrom = (stage) => clonerOf(stage).export(stage.source, archiveOf(stage), stage.rules);
const importTo = (other, stage) => clonerOf(other).import(archiveOf(stage), stage.rules);

const arrivingIn = (other) => ({ check: () => other.assertEqualCopy(), undo: () => other.removeCopy() });
const leavingNoCopy = (stage) => ({ check: () => stage.assertNoCopy() });
const copies = (stage, times) => ({ check: () => stage.assertEqualCopy(undefined, times) });

const RUNS = {
  times(stage, { times }) {
    const cloner = clonerOf(stage);
    return { run: () => cloner.duplicateMany([stage.source], { ...stage.rules, times }), ...copies(stage, times) };
  },
  'one call for each copy'(stage, { times }) {
    const cloner = clonerOf(stage);
    async function run() {
      for (let made = 0; made < times; made++) await cloner.duplicate(stage.source, stage.rules);
    }
    return { run, ...copies(stage, times) };
  },

  async undo(stage) {
    const cloner = clonerOf(stage, { audit: true });
    await cloner.migrate();
    return {
      prepare: async () => (await cloner.duplicate(stage.source, stage.rules)).runId,
      run: (runId) => cloner.undo(runId),
      ...leavingNoCopy(stage),
    };
  },
  delete: (stage) => ({
    prepare: async () => (await clonerOf(stage).duplicate(stage.source, stage.rules)).clone.id,
    run: (id) => require('./baselines/delete').deleteCourse(stage, id),
    ...leavingNoCopy(stage),
  }),

  export: (stage) => ({
    run: () => exportFrom(stage),
    async check() {
      const other = await stage.openOther();
      await importTo(other, stage);
      await other.assertEqualCopy();
      await other.removeCopy();
    },
    writes: false,
  }),
  dump(stage) {
    const path = join(stage.folder, 'dump.json.gz');
    function check() {
      const tables = Object.entries(JSON.parse(gunzipSync(readFileSync(path))));
      assert.deepEqual(Object.fromEntries(tables.map(([name, rows]) => [name, rows.length])), stage.counts);
    }
    return { run: () => require('./baselines/dump').dumpCourse(stage, path), check, writes: false };
  },

  async import(stage) {
    const other = await stage.openOther();
    let exported;
    const prepare = async () => void (await (exported ??= exportFrom(stage)));
    return { prepare, run: () => importTo(other, stage), ...arrivingIn(other) };
  },
  async to(stage) {
    const [cloner, other] = [clonerOf(stage), await stage.openOther()];
    const options = { ...stage.rules, to: other.sequelize, toStorage: storageOf(other) };
    return { run: () => cloner.duplicate(stage.source, options), ...arrivingIn(other) };
  },
  async 'bulk, to another database'(stage) {
    const other = await stage.openOther();
    return { run: () => require('./baselines/bulk').copyCourse(stage, undefined, other), ...arrivingIn(other) };
  },
};

module.exports = { RUNS };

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

const CHANGED_ROWS = 10;

/**
 * A refresh of a copy whose source has changed in a few rows. Those rows are altered before the copy and restored after
 * it, so the source ends as it was seeded. `copy` makes the tracked copy in `target`, and `optionsOf` the refresh's options.
 */
async function refreshing(stage, target, copy, optionsOf = async () => ({})) {
  const cloner = clonerOf(target, { audit: true });
  await cloner.migrate();
  const step = stage.counts.Block / CHANGED_ROWS;
  const ids = Array.from({ length: CHANGED_ROWS }, (_, at) => 1 + Math.floor(at * step));
  const move = (by) => stage.sequelize.query(`UPDATE blocks SET position = position + ${by} WHERE id IN (${ids})`);
  return {
    async prepare() {
      await move(100);
      const { clone } = await copy(cloner);
      await move(-100);
      return { id: clone.id, options: await optionsOf() };
    },
    async run({ id, options }) {
      const { updated } = await cloner.refresh(target.Root.build({ id }, { isNewRecord: false }), options);
      assert.deepEqual(updated, { Block: CHANGED_ROWS });
    },
    ...arrivingIn(target),
  };
}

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

  async 'cloner, tracked'(stage) {
    const cloner = clonerOf(stage, { audit: true });
    await cloner.migrate();
    return { run: () => cloner.duplicate(stage.source, { ...stage.rules, track: true }) };
  },
  refresh: (stage) =>
    refreshing(stage, stage, (cloner) => cloner.duplicate(stage.source, { ...stage.rules, track: true })),
  async 'refresh from an archive'(stage) {
    async function copy(cloner) {
      await exportFrom(stage);
      return (await cloner.import(archiveOf(stage), { ...stage.rules, track: true }))[0];
    }
    async function optionsOf() {
      await exportFrom(stage);
      return { from: archiveOf(stage) };
    }
    return refreshing(stage, await stage.openOther(), copy, optionsOf);
  },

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

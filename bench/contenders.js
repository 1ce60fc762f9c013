const assert = require('node:assert/strict');
const { clonerOf } = require('./library');
const { RUNS } = require('./runs');

function moveOn(row) {
  row.position += 1;
}

function duplicating(stage, cloner = clonerOf(stage)) {
  return { run: () => cloner.duplicate(stage.source, stage.rules), change: stage.change };
}

/**
 * Each makes a contender for a stage and its settings. `run` is what is timed, and gets what `prepare` gave before it.
 * `change` is how its copy's rows differ from the source's, and `writes: false` says that it makes no copy. One that
 * leaves anything else behind has its own `check`, and its own `undo`.
 */
const CONTENDERS = {
  ...RUNS,
  'hand-written SQL': (stage) => ({ run: () => require('./baselines/hand-written').copyCourse(stage) }),
  bulk: (stage) => ({ run: () => require('./baselines/bulk').copyCourse(stage) }),
  'row loop': (stage) => ({ run: () => require('./baselines/row-loop').copyCourse(stage) }),
  'bulk, changing every row': (stage) => ({
    run: () => require('./baselines/bulk').copyCourse(stage, moveOn),
    change: moveOn,
  }),

  cloner: (stage) => duplicating(stage),
  'cloner, a hook on every row'(stage) {
    const onCloning = moveOn;
    const lessons = { onCloning, relations: { blocks: { onCloning }, tags: { through: { onCloning } } } };
    const rules = { onCloning, relations: { sections: { onCloning, relations: { lessons } } } };
    return duplicating({ ...stage, rules, change: moveOn });
  },
  'cloner, with meaning'(stage) {
    const cloner = clonerOf(stage);
    let result;
    return {
      run: async () => (result = await cloner.duplicate(stage.source, stage.meaning)),
      check: () => stage.assertEqualCopy(stage.changeBy(result)),
    };
  },
  async 'cloner, audit on'(stage) {
    const cloner = clonerOf(stage, { audit: true });
    await cloner.migrate();
    return duplicating(stage, cloner);
  },
  preview({ sequelize, source, rules, counts }) {
    const cloner = clonerOf({ sequelize });
    return { writes: false, run: async () => assert.deepEqual((await cloner.preview(source, rules)).counts, counts) };
  },
  'refusal past 1,000 rows'({ sequelize, source, rules }) {
    const cloner = clonerOf({ sequelize });
    const copy = () => cloner.duplicate(source, { ...rules, limits: { rows: 1000 } });
    return { writes: false, run: () => assert.rejects(copy, { code: 'limit_exceeded' }) };
  },
};

/** A contender that is ready to run. */
async function enter(stage, kind, settings = {}) {
  const { change, writes = true, ...own } = await CONTENDERS[kind](stage, settings);
  const afterwards = writes && { check: () => stage.assertEqualCopy(change), undo: () => stage.removeCopy() };
  return { name: kind, kind, settings, stage, ...afterwards, ...own };
}

module.exports = { enter };

const assert = require('node:assert/strict');

// Each is loaded on demand, so that a baseline's peak memory doesn't include the package.
const library = () => require('sequelize-cloner');
const LIMITS = { rows: 2_000_000 };

function moveOn(row) {
  row.position += 1;
}

function duplicating({ sequelize, source, rules, change }, cloner = new (library().Cloner)({ sequelize })) {
  return { run: () => cloner.duplicate(source, { ...rules, limits: LIMITS }), change };
}

/**
 * Each makes a contender for a stage. `run` is what is timed, `change` is how its copy's rows differ from the
 * source's, and `writes: false` says that it makes no copy.
 */
const CONTENDERS = {
  floor: (stage) => ({ run: () => require('./baselines/floor').copyCourse(stage) }),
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
  async 'cloner, audit on'(stage) {
    const cloner = new (library().Cloner)({ sequelize: stage.sequelize, audit: true });
    await cloner.migrate();
    return duplicating(stage, cloner);
  },
  preview({ sequelize, source, rules, counts }) {
    const cloner = new (library().Cloner)({ sequelize });
    return { writes: false, run: async () => assert.deepEqual((await cloner.preview(source, rules)).counts, counts) };
  },
  'refusal past 1,000 rows'({ sequelize, source, rules }) {
    const cloner = new (library().Cloner)({ sequelize });
    const copy = () => cloner.duplicate(source, { ...rules, limits: { rows: 1000 } });
    return { writes: false, run: () => assert.rejects(copy, { code: 'limit_exceeded' }) };
  },
};

/** A contender that is ready to race. */
async function enter(stage, kind, name = kind) {
  const { run, change, writes = true } = await CONTENDERS[kind](stage);
  const afterwards = writes && { check: () => stage.assertEqualCopy(change), undo: () => stage.removeCopy() };
  return { name, kind, stage, run, ...afterwards };
}

module.exports = { enter };

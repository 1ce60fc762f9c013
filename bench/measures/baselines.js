// The course at its usual and at its smallest size, against the baselines.
const { enter } = require('../contenders');
const { race } = require('../race');
const { atLeast, atMost } = require('./verdicts');

async function raceCourse(bench, sections, kinds, settings) {
  const stage = await bench.stage('course', sections);
  const contenders = [];
  for (const kind of kinds) contenders.push(await enter(stage, kind));
  return race(contenders, { ...bench, warmUps: 2, ...settings });
}

const floor = {
  title: '10,021 rows, against hand-written SQL',
  async run(bench) {
    const entries = await raceCourse(bench, 20, ['floor', 'cloner']);
    const [sql, cloner] = entries;
    const bars = bench.target.dialect === 'postgres' ? [2, 1.25] : [];
    const verdicts = [
      atMost('10,021 rows: time against the floor', cloner.ms / sql.ms, '×', ...bars),
      atMost('10,021 rows: statements', cloner.statements, '', 40, 15),
    ];
    return { entries, verdicts };
  },
};

const loop = {
  title: '10,021 rows, against bulk and the row loop',
  async run(bench) {
    const entries = await raceCourse(bench, 20, ['cloner', 'bulk', 'row loop']);
    const [cloner, , rowLoop] = entries;
    return {
      entries,
      verdicts: [atLeast('10,021 rows: speed against the row loop', rowLoop.ms / cloner.ms, '×', 15, 25)],
    };
  },
};

const hooks = {
  title: '10,021 rows, each of them changed',
  async run(bench) {
    const entries = await raceCourse(bench, 20, ['cloner, a hook on every row', 'bulk, changing every row']);
    const [cloner, bulk] = entries;
    return { entries, verdicts: [atLeast('A hook on every row: speed against bulk', bulk.ms / cloner.ms, '×', 1, 2)] };
  },
};

const small = {
  title: '22 rows (ten times the rounds)',
  async run(bench) {
    const settings = { rounds: bench.rounds * 10, warmUps: 20 };
    const entries = await raceCourse(bench, 1, ['cloner', 'floor', 'bulk', 'row loop'], settings);
    const speed = entries.at(-1).ms / entries[0].ms;
    return { entries, verdicts: [atLeast('22 rows: speed against the row loop', speed, '×', 1, 2)] };
  },
};

const audit = {
  title: '10,021 rows, with and without the audit log (three times the rounds)',
  async run(bench) {
    const entries = await raceCourse(bench, 20, ['cloner', 'cloner, audit on'], { rounds: bench.rounds * 3 });
    const [off, on] = entries;
    return { entries, verdicts: [atMost('Audit on: extra time', (on.ms / off.ms - 1) * 100, '%', 15, 5)] };
  },
};

module.exports = { floor, loop, hooks, small, audit };

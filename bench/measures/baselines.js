// The course at its usual and at its smallest size, against the baselines.
const { atDistance, ping } = require('../distance');
const { race } = require('../race');
const { raceCourse, raceOn } = require('./racing');
const { atLeast, atMost } = require('./verdicts');

const floor = {
  title: '10,021 rows, against hand-written SQL',
  async run(bench) {
    const entries = await raceCourse(bench, 20, ['floor', 'cloner'], { laps: 16 });
    const [sql, cloner] = entries;
    const must = bench.target.dialect === 'postgres' ? 1.6 : 2.2;
    const verdicts = [
      ...[cloner, sql].map(({ ms }) => atMost('10,021 rows, and the floor beside it', ms, ' ms')),
      atMost('10,021 rows: time against the floor', cloner.ms / sql.ms, '×', must, 1.25),
      atMost('10,021 rows: statements', cloner.statements, '', 40, 15),
    ];
    return { entries, verdicts };
  },
};

const loop = {
  title: '10,021 rows, against bulk and the row loop (which runs once)',
  async run(bench) {
    const settings = { once: ['row loop'] };
    const entries = await raceCourse(bench, 20, ['cloner', 'bulk', 'row loop'], settings);
    const [, bulk, rowLoop] = entries.map(({ ms }) => ms / entries[0].ms);
    const verdicts = [
      atLeast('10,021 rows: speed against bulk', bulk, '×'),
      atLeast('10,021 rows: speed against the row loop', rowLoop, '×', 15, 25),
    ];
    return { entries, verdicts };
  },
};

const hooks = {
  title: '10,021 rows, each of them changed',
  async run(bench) {
    const kinds = ['cloner, a hook on every row', 'bulk, changing every row'];
    const entries = await raceCourse(bench, 20, kinds, { laps: 8 });
    const [cloner, bulk] = entries;
    return {
      entries,
      verdicts: [atLeast('A hook on every row: speed against bulk', bulk.ms / cloner.ms, '×', 1.3, 2)],
    };
  },
};

const small = {
  title: '22 rows',
  async run(bench) {
    const settings = { laps: 10, warmUps: 20 };
    const entries = await raceCourse(bench, 1, ['cloner', 'floor', 'bulk', 'row loop'], settings);
    const speed = entries.at(-1).ms / entries[0].ms;
    const bars = bench.target.dialect === 'postgres' ? [12, 8] : [];
    const verdicts = [
      atMost('22 rows: statements', entries[0].statements, '', ...bars),
      atLeast('22 rows: speed against the row loop', speed, '×'),
    ];
    return { entries, verdicts };
  },
};

const distant = {
  title: '22 rows, with 1 ms added to each round trip',
  async run(bench) {
    if (bench.target.dialect === 'sqlite') return { entries: [], verdicts: [] };
    const settings = { rounds: bench.rounds * 3, laps: 10, warmUps: 20 };
    const near = await bench.stage('course', 1);
    return atDistance(near, 1, async (far) => {
      const entries = await raceOn(far, bench, ['cloner', 'bulk', 'row loop'], settings);
      const [direct, delayed] = await race([ping('direct', near), ping('delayed', far)], settings);
      const verdicts = [
        atLeast('22 rows, 1 ms away: speed against the row loop', entries.at(-1).ms / entries[0].ms, '×', 1.5, 3),
        atMost('The delay that the proxy really adds', delayed.ms - direct.ms, ' ms'),
      ];
      return { entries, verdicts };
    });
  },
};

const meaning = {
  title: '10,021 rows, with and without order, counters, dates and a link in every block',
  async run(bench) {
    const kinds = ['cloner', 'cloner, with meaning'];
    const entries = await raceOn(await bench.stage('term', 20), bench, kinds, { laps: 4 });
    const [plain, ruled] = entries;
    const label = 'Order, counters, dates and links: time against the plain copy';
    return { entries, verdicts: [atMost(label, ruled.ms / plain.ms, '×', 2.5, 1.5)] };
  },
};

const audit = {
  title: '10,021 rows, with and without the audit log',
  async run(bench) {
    const entries = await raceCourse(bench, 20, ['cloner', 'cloner, audit on'], { laps: 30 });
    const [off, on] = entries;
    return { entries, verdicts: [atMost('Audit on: extra time', (on.ms / off.ms - 1) * 100, '%', 15, 5)] };
  },
};

module.exports = { floor, loop, hooks, small, distant, meaning, audit };

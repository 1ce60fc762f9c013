// The course at ten and at a hundred times its size.
const { runAlone } = require('../alone');
const { enter } = require('../contenders');
const { check, median, race } = require('../race');
const { atMost } = require('./verdicts');

const preview = {
  title: '100,201 rows: previewed, and refused past a limit',
  async run(bench) {
    const stage = await bench.stage('course', 200);
    const contenders = [];
    for (const kind of ['cloner', 'preview', 'refusal past 1,000 rows']) contenders.push(await enter(stage, kind));
    const entries = await race(contenders, { rounds: bench.rounds, laps: 5, warmUps: 2, checksFirst: false });
    const [, previewed, refused] = entries.map(({ ms }) => (ms / entries[0].ms) * 100);
    const verdicts = [
      atMost("100,201 rows: the preview's share of a copy's time", previewed, '%', 60, 25),
      atMost("100,201 rows: a refusal's share of a copy's time", refused, '%', 10, 2),
    ];
    return { entries, verdicts };
  },
};

const stall = {
  title: '100,201 rows, in new processes that watch their event loop',
  async run(bench) {
    const stage = await bench.stage('course', 200);
    const [entries, verdicts] = [[], []];
    for (const kind of ['cloner', 'cloner, a hook on every row', 'preview']) {
      const contender = await enter(stage, kind);
      const runs = [];
      while (runs.length < Math.min(bench.rounds, 3)) {
        runs.push(await runAlone(contender));
        if (runs.length === 1) await check(contender);
        await contender.undo?.();
      }
      const middle = (name) => median(runs.map((run) => run[name]));
      entries.push({ ...runs[0], ms: middle('ms'), peakMb: middle('peakMb') });
      const label = `100,201 rows: longest stall and peak memory (${kind})`;
      verdicts.push(atMost(label, middle('stallMs'), ' ms', 100, 50), atMost(label, middle('peakMb'), ' MB', 250, 150));
    }
    return { entries, verdicts };
  },
};

const million = {
  title: '1,002,001 rows, once, in a new process',
  async run(bench) {
    const contender = await enter(await bench.stage('course', 2000), 'cloner');
    const entry = await runAlone(contender);
    await check(contender);
    const label = '1,002,001 rows: time and peak memory';
    const verdicts = [atMost(label, entry.ms / 1000, ' s'), atMost(label, entry.peakMb, ' MB', 1000, 400)];
    return { entries: [entry], verdicts };
  },
};

module.exports = { preview, stall, million };

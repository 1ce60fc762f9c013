// Each kind of run and each shape of job, at two sizes: time and memory must grow no faster than the job.
const { runAlone } = require('../alone');
const { enter } = require('../contenders');
const { race } = require('../race');
const { atMost } = require('./verdicts');

/** By workload: the smaller size, what the larger job is, and by how much a close copy's rounds are multiplied. */
const SHAPES = {
  course: [20, '100,201 rows'],
  wide: [10, '100 relations of 100 rows', 3],
  deep: [500, 'a chain of 5,000 levels', 2],
  unique: [1000, '10,000 unique names'],
  heavy: [10, '100 rows of 2 MB', 3],
};
const KINDS = { cloner: 'Copy', preview: 'Preview', undo: 'Undo', export: 'Export', import: 'Import', to: '`to`' };

/** `enterAt(scale)` gives the contender for the job at 1 and at 10 times its size. */
async function grow(bench, label, enterAt) {
  const [tenth, whole] = [await enterAt(1, `${label} (a tenth)`), await enterAt(10, label)];
  // The smaller job warms the code up for both. It has more turns, to meet as much of the machine's noise.
  await race([tenth], { rounds: 1 });
  const turns = [tenth, tenth, whole, tenth, tenth];
  const entries = await race(turns, { rounds: bench.rounds, warmUps: 0, checksFirst: false });
  const [small, large] = entries;
  const verdicts = [atMost(label, large.ms, ' ms'), atMost(label, large.ms / small.ms, '×', 12, 10)];
  if (bench.memory) {
    const { peakMb, idleMb } = await runAlone(whole);
    await whole.undo?.();
    Object.assign(large, { peakMb, idleMb });
    verdicts.push(atMost(label, peakMb, ' MB', 250, 150));
  }
  return { entries, verdicts };
}

function growth(title, workloads, kinds) {
  return {
    title,
    async run(bench) {
      const results = [];
      for (const workload of workloads) {
        const [size, job, more = 1] = SHAPES[workload];
        for (const kind of kinds) {
          const enterAt = async (scale, name) => enter(await bench.stage(workload, size * scale), kind, name);
          const rounds = bench.rounds * (kind === 'cloner' ? more : 1);
          results.push(await grow({ ...bench, rounds }, `${KINDS[kind]}: ${job}`, enterAt));
        }
      }
      return {
        entries: results.flatMap(({ entries }) => entries),
        verdicts: results.flatMap(({ verdicts }) => verdicts),
      };
    },
  };
}

const repeats = {
  title: 'Ten times the copies',
  async run(bench) {
    const stage = await bench.stage('course', 1);
    const enterAt = (scale, name) => enter(stage, 'times', name, { times: 500 * scale });
    return grow(bench, '`times`: 5,000 copies of 22 rows', enterAt);
  },
};

const server = {
  title: 'Ten times the rows of 2 MB, by hand-written SQL: how the server itself grows',
  async run(bench) {
    const [size, job] = SHAPES.heavy;
    const enterAt = async (scale, name) => enter(await bench.stage('heavy', size * scale), 'floor of large rows', name);
    const { entries, verdicts } = await grow({ ...bench, memory: false }, `The floor: ${job}`, enterAt);
    return { entries, verdicts: verdicts.map(({ label, value, unit }) => atMost(label, value, unit)) };
  },
};

const [COURSE, ...OTHER_SHAPES] = Object.keys(SHAPES);
const [COPY, ...OTHER_KINDS] = Object.keys(KINDS);

const measures = {
  tenfold: growth('Ten times the rows, for each kind of run', [COURSE], Object.keys(KINDS)),
  repeats,
  shapes: growth('Ten times the job, for a copy of each shape', OTHER_SHAPES, [COPY]),
  server,
};
for (const shape of OTHER_SHAPES) {
  measures[shape] = {
    ...growth(`The other kinds of run, for ${SHAPES[shape][1]}`, [shape], OTHER_KINDS),
    isExtra: true,
  };
}
for (const measure of Object.values(measures))
  measure.table = 'Ten times the job: its time, that against a tenth of the job, and peak memory';

module.exports = measures;

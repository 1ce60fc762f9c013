// Other shapes of job, each at two sizes: time and memory must grow no faster than the job.
const { enter } = require('../contenders');
const { race } = require('../race');
const { atMost } = require('./verdicts');

function growth(title, workload, size, things) {
  return {
    title,
    async run(bench) {
      const contenders = [];
      for (const count of [size, size * 10]) {
        const name = `${count.toLocaleString('en-US')} ${things}`;
        contenders.push(await enter(await bench.stage(workload, count), 'cloner', name));
      }
      const entries = await race(contenders, bench);
      const [small, large] = entries;
      const verdicts = [atMost(`${large.name}: time against a tenth`, large.ms / small.ms, '×', 12, 10)];
      if (bench.memory) verdicts.push(atMost(`${large.name}: peak memory`, large.peakMb, ' MB', 200, 120));
      return { entries, verdicts };
    },
  };
}

module.exports = {
  wide: growth('Wide graphs', 'wide', 10, 'relations of 100 rows'),
  deep: growth('Deep chains', 'deep', 500, 'levels'),
  unique: growth('Unique values', 'unique', 1000, 'unique names'),
  heavy: growth('Megabytes of text and BLOB', 'heavy', 10, 'rows of 2 MB'),
};

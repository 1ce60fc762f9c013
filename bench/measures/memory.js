// Peak memory. Each job runs once, in a new process.
const { runAlone } = require('../alone');
const { check } = require('../compare');
const { enter } = require('../contenders');
const { limited, reported } = require('./figures');

/** A job without `maxMb` is only reported. */
function peakMemory(title, jobs, { isLarge = false } = {}) {
  return {
    title,
    isLarge,
    async run(bench) {
      const [entries, figures] = [[], []];
      for (const { name, workload = 'course', size, kind = 'cloner', settings, maxMb } of jobs) {
        const contender = await enter(await bench.stage(workload, size), kind, settings);
        const entry = { ...(await runAlone(contender)), name };
        await check(contender);
        // No other measure uses a large job's database, and deleting its copy would take minutes.
        if (!isLarge) await contender.undo?.();
        entries.push(entry);
        const label = `${name}: time and peak memory`;
        figures.push(reported(label, entry.ms / 1000, ' s'), limited(label, entry.peakMb, ' MB', maxMb));
      }
      return { entries, figures };
    },
  };
}

const RUNS = {
  cloner: 'copy',
  'cloner, a hook on every row': 'copy with a hook on every row',
  'cloner, audit on': 'copy with the audit log',
  preview: 'preview',
  undo: 'undo',
  export: 'export',
  import: 'import',
  to: '`to` another database',
};

const jobsOf = (runs) =>
  Object.entries(runs).map(([kind, run]) => ({ name: `100,201 rows, ${run}`, size: 200, kind, maxMb: 250 }));

const memory = peakMemory('100,201 rows, in each kind of run', [
  ...jobsOf(RUNS),
  { name: '100,210 rows by `times`', size: 1, kind: 'times', settings: { times: 4555 }, maxMb: 250 },
]);

const TRACKED = {
  'cloner, tracked': 'copy with `track`',
  refresh: 'refresh',
  'refresh from an archive': 'refresh from an archive',
};

const tracked = peakMemory('100,201 rows, tracked and refreshed', jobsOf(TRACKED));

const shapes = peakMemory('Copies of other shapes', [
  { name: '100 relations of 100 rows', workload: 'wide', size: 100 },
  { name: 'A chain of 5,000 levels', workload: 'deep', size: 5000 },
  { name: '10,000 unique names', workload: 'unique', size: 10_000 },
  { name: '100 rows of 2 MB', workload: 'heavy', size: 100 },
]);

const million = peakMemory('1,002,001 rows', [{ name: '1,002,001 rows', size: 2000, maxMb: 1000 }], { isLarge: true });

module.exports = { memory, tracked, shapes, million };

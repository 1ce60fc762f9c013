// The rows that the database reads must grow no faster than the job. SQLite has no such counter.
const { CASES, MAX_GROWTH, measureGrowth } = require('../../test/cost/cases');
const { limited } = require('./figures');

const growth = {
  title: 'Ten times the job: the rows that the database reads, for each rule and each kind of run',
  needsServer: true,
  async run(bench) {
    const db = await bench.emptyDatabase();
    const figures = [];
    for (const name of Object.keys(CASES)) {
      const { small, large } = await measureGrowth(db, name, bench.emptyFolder);
      const steepest = Math.max(...Object.keys(large).map((kind) => large[kind].rows / small[kind].rows));
      figures.push(limited(`Rows read for ten times the job: ${name}`, steepest, '×', MAX_GROWTH));
    }
    return { entries: [], figures };
  },
};

module.exports = { growth };

// Copies of the course, compared with the baselines and with each other.
const { compareOn } = require('../compare');
const { limited, reported } = require('./figures');

const isPostgres = ({ target }) => target.dialect === 'postgres';

const small = {
  title: '22 rows',
  async run(bench) {
    const kinds = ['cloner', 'hand-written SQL', 'bulk', 'row loop'];
    const entries = await compareOn(bench, 'course', 1, kinds, { rounds: bench.rounds * 10 });
    const [cloner, , , rowLoop] = entries;
    const figures = [
      limited('22 rows: statements', cloner.statements, '', isPostgres(bench) ? 12 : 18),
      reported('22 rows: speed against the row loop', rowLoop.ms / cloner.ms, '×'),
    ];
    return { entries, figures };
  },
};

const copy = {
  title: '10,021 rows, against hand-written SQL, bulk and the row loop (which runs once)',
  async run(bench) {
    const kinds = ['hand-written SQL', 'cloner', 'bulk', 'row loop'];
    const entries = await compareOn(bench, 'course', 20, kinds, { once: ['row loop'] });
    const [sql, cloner, bulk, rowLoop] = entries;
    const figures = [
      limited('10,021 rows: statements', cloner.statements, '', 40),
      reported('10,021 rows: time', cloner.ms, ' ms'),
      reported('10,021 rows: time against hand-written SQL', cloner.ms / sql.ms, '×', isPostgres(bench) ? 1.3 : 1.7),
      reported('10,021 rows: speed against bulk', bulk.ms / cloner.ms, '×'),
      reported('10,021 rows: speed against the row loop', rowLoop.ms / cloner.ms, '×'),
    ];
    return { entries, figures };
  },
};

const hooks = {
  title: '10,021 rows, each of them changed',
  async run(bench) {
    const entries = await compareOn(bench, 'course', 20, ['cloner, a hook on every row', 'bulk, changing every row']);
    const [cloner, bulk] = entries;
    return { entries, figures: [reported('A hook on every row: speed against bulk', bulk.ms / cloner.ms, '×')] };
  },
};

const meaning = {
  title: '10,021 rows, with and without order, counters, dates and a link in every block',
  async run(bench) {
    const entries = await compareOn(bench, 'term', 20, ['cloner', 'cloner, with meaning']);
    const [plain, ruled] = entries;
    const label = 'Order, counters, dates and links: time against the plain copy';
    return { entries, figures: [reported(label, ruled.ms / plain.ms, '×')] };
  },
};

const audit = {
  title: '10,021 rows, with and without the audit log',
  async run(bench) {
    const entries = await compareOn(bench, 'course', 20, ['cloner', 'cloner, audit on']);
    const [off, on] = entries;
    return { entries, figures: [reported('Audit log: time against the plain copy', on.ms / off.ms, '×', 1.4)] };
  },
};

module.exports = { small, copy, hooks, meaning, audit };

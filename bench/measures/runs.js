// The other kinds of run, each against what it replaces.
const { compareOn } = require('../compare');
const { reported } = require('./figures');

const times = {
  title: '100 copies of 22 rows',
  async run(bench) {
    const entries = await compareOn(bench, 'course', 1, ['times', 'one call for each copy'], { times: 100 });
    const [once, calls] = entries;
    return { entries, figures: [reported('100 copies by `times`: speed against 100 calls', calls.ms / once.ms, '×')] };
  },
};

const undo = {
  title: '10,021 rows, undone',
  async run(bench) {
    const entries = await compareOn(bench, 'course', 20, ['undo', 'cloner, audit on', 'delete']);
    const [undone, copied, deleted] = entries;
    const figures = [
      reported('Undo: time against its copy', undone.ms / copied.ms, '×', 1),
      reported('Undo: time against the delete', undone.ms / deleted.ms, '×'),
    ];
    return { entries, figures };
  },
};

const refresh = {
  title: '10,021 rows, tracked, and refreshed after 10 of them changed',
  async run(bench) {
    const entries = await compareOn(bench, 'course', 20, ['cloner', 'cloner, tracked', 'refresh']);
    const [plain, tracked, refreshed] = entries;
    const figures = [
      reported('`track`: time against the plain copy', tracked.ms / plain.ms, '×', 2),
      reported('Refresh of 10 rows: time against the plain copy', refreshed.ms / plain.ms, '×', 1),
    ];
    return { entries, figures };
  },
};

const exported = {
  title: '10,021 rows, exported',
  async run(bench) {
    const entries = await compareOn(bench, 'course', 20, ['export', 'dump']);
    const [archive, dump] = entries;
    return { entries, figures: [reported('Export: speed against the dump', dump.ms / archive.ms, '×')] };
  },
};

const transfer = {
  title: '10,021 rows, into another database',
  async run(bench) {
    const entries = await compareOn(bench, 'course', 20, ['bulk, to another database', 'import', 'to']);
    const [bulk, imported, sent] = entries;
    const figures = [
      reported('Import: speed against bulk', bulk.ms / imported.ms, '×'),
      reported('`to` another database: speed against bulk', bulk.ms / sent.ms, '×'),
    ];
    return { entries, figures };
  },
};

const preview = {
  title: '100,201 rows: previewed, and refused past a limit',
  async run(bench) {
    const kinds = ['cloner', 'preview', 'refusal past 1,000 rows'];
    const entries = await compareOn(bench, 'course', 200, kinds, { rounds: Math.min(bench.rounds, 3) });
    const [copied, previewed, refused] = entries;
    const figures = [
      reported("100,201 rows: a preview's time against the copy", previewed.ms / copied.ms, '×', 0.5),
      reported("100,201 rows: a refusal's time against the copy", refused.ms / copied.ms, '×'),
    ];
    return { entries, figures };
  },
};

module.exports = { times, undo, refresh, export: exported, transfer, preview };

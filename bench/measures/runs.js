// The other kinds of run, each against what it replaces.
const { raceCourse } = require('./racing');
const { atLeast, atMost } = require('./verdicts');

const times = {
  title: '100 copies of 22 rows',
  async run(bench) {
    const entries = await raceCourse(bench, 1, ['times', 'one call for each copy'], { times: 100 });
    const [once, calls] = entries;
    const label = '100 copies by `times`: speed against 100 calls';
    return { entries, verdicts: [atLeast(label, calls.ms / once.ms, '×', 5, 15)] };
  },
};

const undo = {
  title: '10,021 rows, undone',
  async run(bench) {
    const entries = await raceCourse(bench, 20, ['undo', 'cloner, audit on', 'delete'], { laps: 14 });
    const [undone, copied, deleted] = entries;
    const verdicts = [
      atMost('Undo: time against its copy', undone.ms / copied.ms, '×', 1),
      atMost('Undo: time against the delete', undone.ms / deleted.ms, '×', undefined, 3),
    ];
    return { entries, verdicts };
  },
};

const exported = {
  title: '10,021 rows, exported',
  async run(bench) {
    const entries = await raceCourse(bench, 20, ['export', 'dump']);
    const [archive, dump] = entries;
    return { entries, verdicts: [atLeast('Export: speed against the dump', dump.ms / archive.ms, '×', 1, 2)] };
  },
};

const travel = {
  title: '10,021 rows, into another database',
  async run(bench) {
    const entries = await raceCourse(bench, 20, ['bulk, to another database', 'import', 'to']);
    const [bulk, imported, sent] = entries;
    const verdicts = [
      atLeast('Import: speed against bulk', bulk.ms / imported.ms, '×', 1, 2),
      atLeast('`to` another database: speed against bulk', bulk.ms / sent.ms, '×', 1, 2),
    ];
    return { entries, verdicts };
  },
};

module.exports = { times, undo, export: exported, travel };

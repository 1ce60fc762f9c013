// Makes up an application: its tables, rows and files. The tests know a table by its role, and the cloner only by random letters.
const { DECOYS } = require('./decoys');
const { FAULTS } = require('./faults');
const { randomFrom, times } = require('./random');

/** For each role, the roles that it has foreign keys to. A row holds such a key under the name of that role. */
const PARENTS = {
  owner: [],
  lookup: [],
  shared: [],
  root: ['owner', 'lookup'],
  child: ['root'],
  grandchild: ['child', 'lookup'],
  note: ['root'],
  branch: ['root', 'branch'],
  pivot: ['root', 'shared'],
};
const COPIED = ['root', 'child', 'grandchild', 'note', 'branch', 'pivot'];
const STYLES = ['models', 'the catalogue', 'models without constraints'];

const WORDS = [
  'Autumn Bright Calm Early Final Green Little Modern Northern Quiet Second Weekly',
  'budget garden harbour kitchen market office river school studio travel village winter',
  'agenda draft guide list meeting outline plan report review sketch summary survey',
].map((words) => words.split(' '));

/** Records are started one after another, and later work on them overlaps, so the keys of their rows interleave. */
function rowsFrom(random) {
  const rows = Object.fromEntries(Object.keys(PARENTS).map((role) => [role, []]));
  const titles = random.shuffle(WORDS.reduce((starts, words) => starts.flatMap((a) => words.map((b) => `${a} ${b}`))));
  const add = (role, values) => {
    rows[role].push({ id: rows[role].length + 1, title: titles.pop(), ...values });
    return rows[role].at(-1);
  };
  times(4, () => add('owner'));
  times(random.int(3, 7), () => add('lookup'));
  times(random.int(6, 10), () => add('shared', { uuid: random.uuid() }));
  const lookup = () => random.pick(rows.lookup).id;

  const work = times(random.int(14, 17), (at) => {
    const owner = at < 8 ? (at % 4) + 1 : random.int(1, 4);
    const record = add('root', { owner, lookup: lookup(), record: at + 1 }).id;
    const own = (role) => rows[role].filter((row) => row.record === record);
    const below = (role, values) => () => add(role, { record, ...values() });
    const child = below('child', () => ({ root: record }));
    const steps = [
      ...times(random.int(1, 4), () => child),
      ...times(random.int(3, 8), () =>
        below('grandchild', () => ({ child: random.pick(own('child')).id, lookup: lookup() })),
      ),
      ...times(random.int(2, 4), () => below('note', () => ({ root: record }))),
      ...times(random.int(2, 5), () =>
        below('branch', () => ({ root: record, branch: random.pick(own('branch'))?.id ?? null })),
      ),
      ...random.some(rows.shared, 1, 3).map(({ id }) => below('pivot', () => ({ root: record, shared: id }))),
    ];
    const moments = times(steps.length + 1, () => at * 10 + random.int(0, 80)).sort((a, b) => a - b);
    return [child, ...random.shuffle(steps)].map((step, index) => ({ step, moment: moments[index] }));
  });
  for (const { step } of work.flat().sort((a, b) => a.moment - b.moment)) step();
  return rows;
}

function scenarioFor(seed) {
  const random = randomFrom(seed);
  const [rows, files] = [rowsFrom(random), new Map()];
  function plant(kinds) {
    const planted = {};
    for (const [kind, make] of Object.entries(kinds)) {
      const made = random.chance(0.75) && make(random, planted);
      if (!made) continue;
      const column = { kind, name: random.name(), on: random.pick(['root', 'child', 'grandchild', 'note']), ...made };
      for (const row of rows[column.on]) row[column.name] = column.value(row, { rows, files });
      planted[kind] = column;
    }
    return Object.values(planted);
  }
  const tables = Object.entries(PARENTS).map(([role, parents]) => {
    const own = role === 'pivot' ? [] : ['id', 'title', ...(role === 'shared' ? ['uuid'] : [])];
    const fields = Object.fromEntries([...own, ...parents].map((part) => [part, random.name()]));
    return [role, { name: random.name(), fields, parents }];
  });
  return {
    style: STYLES[seed % STYLES.length],
    cascades: random.chance(0.5),
    tables: Object.fromEntries(tables),
    faults: plant(FAULTS),
    decoys: plant(DECOYS),
    record: random.pick(rows.root).id,
    rows,
    files,
  };
}

module.exports = { COPIED, scenarioFor };

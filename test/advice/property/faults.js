// Columns whose exact copy would be wrong. Each function picks one variant, and gives:
//   on       the role of the column's table
//   code     the advice that names the fault
//   value    a row's stored value
//   isRight  whether the value is right after the copy, given the source's row, the copy's, and the `outcome`
const { DataTypes } = require('sequelize');

const { INTEGER, JSON: DOCUMENT, STRING, TEXT } = DataTypes;

const parsed = (value) => (typeof value === 'string' ? JSON.parse(value) : value);
const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);
const isAlone = (rows, row, name) => rows.filter((other) => other[name] === row[name]).length === 1;
const siblings = (rows, row) => rows.filter(({ owner }) => owner === row.owner);

const tokens = (random) =>
  random.pick([
    () => random.hex(32),
    () => random.text(22),
    () => random.uuid(),
    () => `tk_${random.text(16)}`,
    () => random.text(10),
  ]);

/** A column that holds keys of its own record's rows. `write` turns the keys into the value, and `read` is its reverse. */
function pointer(random, { type, count, write, read }) {
  const [on, to] = random.pick([
    ['root', 'child'],
    ['note', 'child'],
    ['note', 'grandchild'],
    ['grandchild', 'note'],
    ['child', 'note'],
  ]);
  return {
    on,
    type,
    code: 'stale_reference',
    value: (row, { rows }) => {
      const own = rows[to].filter(({ record }) => record === row.record);
      return write(random.some(own, ...count).map(({ id }) => id));
    },
    isRight: (source, copy, { copyOf }, name) => {
      const expected = write(read(source[name]).map((id) => copyOf(to, id).id));
      return type === DOCUMENT ? same(parsed(copy[name]), parsed(expected)) : copy[name] === expected;
    },
  };
}

const numbersIn = (text) => text.match(/\d+/g).map(Number);

function file(random, prefix) {
  const key = random.pick([
    () => `uploads/${random.uuid()}.png`,
    () => `${random.hex(2)}/${random.hex(24)}`,
    (row) => `docs/${row.title.replaceAll(' ', '-').toLowerCase()}-${prefix.length}.pdf`,
  ]);
  return {
    on: random.pick(['root', 'child', 'grandchild']),
    type: STRING,
    code: 'undeclared_file',
    value: (row, { files }) => {
      const own = key(row);
      files.set(own, `The file of ${row.title}`);
      return prefix + own;
    },
    isRight: (source, copy, { files }, name) =>
      copy[name] !== source[name] &&
      Boolean(copy[name]?.startsWith(prefix)) &&
      files.get(copy[name].slice(prefix.length)) === `The file of ${source.title}`,
  };
}

/** The root's place among its owner's roots. Users have reordered the lists. */
function position(random, type, rankAt) {
  const lists = new Map();
  return {
    on: 'root',
    type,
    code: 'tied_position',
    value: (row, { rows }) => {
      if (!lists.has(row.owner)) lists.set(row.owner, random.shuffle(siblings(rows.root, row)));
      return rankAt(lists.get(row.owner).indexOf(row));
    },
    isRight: (source, copy, { before, after }, name) => {
      const order = (rows) => siblings(rows, source).toSorted((a, b) => (a[name] < b[name] ? -1 : 1));
      const others = order(after.root).filter(({ id }) => id !== copy.id);
      return (
        copy[name] !== null &&
        siblings(after.root, copy).every((row, _, list) => isAlone(list, row, name)) &&
        same(...[others, order(before.root)].map((rows) => rows.map(({ id }) => id)))
      );
    },
  };
}

const FAULTS = {
  'a token': (random) => ({
    on: random.pick(['root', 'child', 'note']),
    type: STRING,
    code: 'shared_identifier',
    value: tokens(random),
    isRight: (source, copy, _, name) => copy[name] !== source[name] && !copy[name]?.includes(source[name]),
  }),

  'a token in JSON': (random) => {
    const [outer, secret, other, token] = [random.name(), random.name(), random.name(), tokens(random)];
    return {
      on: random.pick(['root', 'child', 'note']),
      type: random.pick([DOCUMENT, TEXT]),
      code: 'shared_identifier',
      value: () => JSON.stringify({ [outer]: { [secret]: token(), [other]: random.pick(['daily', 'weekly']) } }),
      isRight: (source, copy, _, name) => {
        const [old, fresh] = [source, copy].map((row) => parsed(row[name])?.[outer]);
        return fresh?.[other] === old[other] && fresh[secret] !== old[secret];
      },
    };
  },

  'an undeclared key': (random) =>
    pointer(random, { type: INTEGER, count: [1, 1], write: ([id]) => id, read: (id) => [id] }),

  'ids in a list in text': (random) => {
    const separator = random.pick([',', ', ', ';', '|']);
    return pointer(random, { type: STRING, count: [1, 3], write: (ids) => ids.join(separator), read: numbersIn });
  },

  'ids in JSON': (random) => {
    const [list, item] = [random.name(), random.name()];
    const shape = random.pick([(ids) => ids, (ids) => ({ [list]: ids }), (ids) => ids.map((id) => ({ [item]: id }))]);
    return pointer(random, {
      type: DOCUMENT,
      count: [1, 3],
      write: (ids) => JSON.stringify(shape(ids)),
      read: (value) => numbersIn(JSON.stringify(parsed(value))),
    });
  },

  'ids in a formula': (random) => {
    const word = random.name();
    const term = random.pick([(id) => `{${id}}`, (id) => `${word}(${id})`, (id) => `[${word}_${id}]`]);
    return pointer(random, {
      type: TEXT,
      count: [2, 3],
      write: (ids) => `round((${ids.map(term).join(' + ')}) * 1.19, 2)`,
      read: (text) => numbersIn(text).slice(0, -3),
    });
  },

  'a unique code': (random) => ({
    on: 'child',
    type: STRING(40),
    unique: true,
    code: 'shared_identifier',
    value: tokens(random),
    isRight: (source, copy, _, name) => Boolean(copy[name]) && !copy[name].includes(source[name]),
  }),

  'a link by a unique code': (random, { 'a unique code': code }) =>
    code && {
      on: random.pick(['note', 'grandchild']),
      type: STRING(40),
      code: 'stale_reference',
      value: (row, { rows }) => random.pick(rows.child.filter(({ record }) => record === row.record))[code.name],
      isRight: (source, copy, { before, copyOf }, name) =>
        copy[name] === copyOf('child', before.child.find((row) => row[code.name] === source[name]).id)[code.name],
    },

  'a file key': (random) => file(random, ''),
  'a file URL': (random) => file(random, 'https://cdn.example.com/media/'),

  'a document number': (random) => {
    const prefix = random.pick(['INV-2025-', 'Q', 'PO/', `${random.name().slice(0, 3).toUpperCase()}-`]);
    const first = random.pick([1, 58, 1001]);
    return {
      on: 'root',
      type: STRING(30),
      unique: random.chance(0.5),
      code: 'numbered_series',
      value: ({ id }) => prefix + String(first + id - 1).padStart(4, '0'),
      isRight: (_, copy, { after }, name) =>
        new RegExp(`^${prefix}\\d{4}$`).test(copy[name]) && isAlone(after.root, copy, name),
    };
  },

  'an integer position': (random) => {
    const [first, step] = random.pick([
      [0, 1],
      [1, 1],
      [10, 10],
      [65535, 65535],
    ]);
    // A model has one order, so half of the schemas leave it to a text position.
    return random.chance(0.5) && position(random, INTEGER, (at) => first + at * step);
  },

  'a text position': (random, planted) =>
    !planted['an integer position'] &&
    position(
      random,
      STRING,
      random.pick([(at) => `a${at.toString(36)}`, (at) => `0|i${(at * 8 + 7).toString(36).padStart(5, '0')}:`]),
    ),

  'a counter': (random) => {
    const [on, counted] = random.pick([
      ['owner', 'root'],
      ['shared', 'pivot'],
    ]);
    const count = (rows, { id }) => rows[counted].filter((row) => row[on] === id).length;
    return {
      on,
      type: INTEGER,
      code: 'stale_counter',
      value: (row, { rows }) => count(rows, row),
      isRight: (row, now, { after }, name) => now[name] === count(after, row),
    };
  },

  'a tree path': (random) => {
    const write = random.pick([(ids) => ids.join('/'), (ids) => `/${ids.join('/')}/`, (ids) => ids.join('.')]);
    const line = (rows, row) =>
      row
        ? [
            ...line(
              rows,
              rows.find(({ id }) => id === row.branch),
            ),
            row.id,
          ]
        : [];
    return {
      on: 'branch',
      type: STRING,
      code: 'stale_tree',
      value: (row, { rows }) => write(line(rows.branch, row)),
      isRight: (_, copy, { after }, name) => copy[name] === write(line(after.branch, copy)),
    };
  },
};

module.exports = { FAULTS };

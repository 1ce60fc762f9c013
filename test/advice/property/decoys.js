// Columns that resemble keys, tokens, positions or counters, and whose exact copy is right.
const { createHash } = require('node:crypto');
const { DataTypes } = require('sequelize');

const { DECIMAL, INTEGER, JSON: DOCUMENT, STRING } = DataTypes;

const integers = (low, high) => (random) => ({ type: INTEGER, value: () => random.int(low, high) });

const DECOYS = {
  'a price': (random) => ({ type: DECIMAL(10, 2), value: () => random.int(1, 80) + random.pick([0, 0.5, 0.99]) }),
  'a price in cents': (random) => ({ type: INTEGER, value: () => random.int(2, 400) * 50 - random.pick([0, 1]) }),
  'a year': integers(1995, 2025),
  'a quantity': integers(1, 40),
  'a rating': integers(1, 5),
  'a colour': (random) => ({ type: STRING, value: () => `#${random.hex(6)}` }),
  'a checksum': (random) => {
    const algorithm = random.pick(['md5', 'sha1', 'sha256']);
    return { type: STRING, value: ({ title }) => createHash(algorithm).update(title).digest('hex') };
  },
  'sizes in JSON': (random) => {
    const [width, heights] = [random.name(), random.name()];
    const size = () => random.int(1, 24);
    return { type: DOCUMENT, value: () => JSON.stringify({ [width]: size(), [heights]: [size(), size()] }) };
  },
  'numbers in a sentence': (random) => ({
    type: STRING,
    value: () => `Room ${random.int(1, 40)}, for ${random.int(2, 12)} people`,
  }),
  'a key to a shared row': (random) => ({ type: INTEGER, value: (_, { rows }) => random.pick(rows.lookup).id }),
  'a list of keys to shared rows': (random) => ({
    type: STRING,
    value: (_, { rows }) => String(random.some(rows.shared, 1, 3).map(({ id }) => id)),
  }),
  'a random key to a shared row': (random) => ({ type: STRING, value: (_, { rows }) => random.pick(rows.shared).uuid }),
  'a position in a list that is copied whole': () => ({
    on: 'child',
    type: INTEGER,
    value: (row, { rows }) => rows.child.filter(({ root }) => root === row.root).indexOf(row),
  }),
};

module.exports = { DECOYS };

// The rows behind fingerprints-2-keys.json, which holds the previews' fingerprints of commit c14c005. Change neither.
const { DataTypes } = require('sequelize');

const { INTEGER, STRING, UUID, UUIDV4 } = DataTypes;
const key = (type, more) => ({ type, primaryKey: true, ...more });
const rows = (count, rowAt) => Array.from({ length: count }, (_, at) => rowAt(at));

const SERIAL = { id: key(INTEGER, { autoIncrement: true }) };
const TEXT = { id: key(STRING, { defaultValue: UUIDV4 }) };
const pair = (type) => ({ ownerId: key(INTEGER), part: key(type) });
const TRIPLE = { ...pair(INTEGER), piece: key(INTEGER) };

/** For each kind of key: its attributes, and their values in each row. Each gets its own spelling in SQL. */
const KEYS = {
  'serial, one row': [SERIAL, [{ id: 7 }]],
  'serial, without gaps': [SERIAL, rows(60, (at) => ({ id: at + 5 }))],
  'serial, with gaps': [SERIAL, rows(60, (at) => ({ id: at * 3 + 1 }))],
  'serial, past 2^53': [SERIAL, [{ id: 1 }, { id: '9007199254740993' }]],
  text: [TEXT, ['b', 'a', "it's", 'é🦉', 'Pragma', '12', ''].map((id) => ({ id }))],
  UUID: [
    { id: key(UUID, { defaultValue: UUIDV4 }) },
    rows(60, (at) => ({ id: `a${String((at * 37) % 60).padStart(7, '0')}-0000-4000-8000-000000000000` })),
  ],
  'composite, with text': [pair(STRING), rows(60, (at) => ({ part: `part ${60 - at}` }))],
  'composite, with bytes': [pair(DataTypes.BLOB), rows(3, (at) => ({ part: Buffer.from([255, at]) }))],
  'composite, with floats': [pair(DataTypes.DOUBLE), rows(3, (at) => ({ part: at / 3 }))],
  'composite, few integers': [pair(INTEGER), rows(49, (at) => ({ part: 49 - at }))],
  'composite, many integers': [TRIPLE, rows(50, (at) => ({ part: at + 3, piece: (at * 7) % 11 }))],
  'composite, integers with gaps': [TRIPLE, rows(50, (at) => ({ part: at * 2 + 3, piece: (at % 4) + 1 }))],
  'composite, negative integers': [pair(INTEGER), rows(50, (at) => ({ part: at - 10 }))],
  'composite, large integers': [TRIPLE, rows(50, (at) => ({ part: at * 2 ** 30, piece: at * 2 ** 31 }))],
  none: [{}, rows(60, () => ({}))],
};

/** An owner whose items have that kind of key. */
async function openOwner(sequelize, kind) {
  const [attributes, keys] = KEYS[kind];
  const Owner = sequelize.define('Owner', {}, { timestamps: false });
  const Item = sequelize.define('Item', { ...attributes, title: STRING }, { timestamps: false });
  if (kind === 'none') Item.removeAttribute('id');
  Owner.hasMany(Item, { as: 'items', foreignKey: 'ownerId' });
  await sequelize.sync();
  const owner = await Owner.create();
  await Item.bulkCreate(keys.map((values, at) => ({ ...values, ownerId: owner.id, title: `Item ${at}` })));
  return { Item, owner, rules: { relations: ['items'] } };
}

module.exports = { KEYS, openOwner };

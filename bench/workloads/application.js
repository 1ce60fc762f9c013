// An application of 200 tables: 8 kinds of record, each with 24 tables of children. Only the first kind has rows.
const { createHash } = require('node:crypto');
const { DataTypes } = require('sequelize');
const { fill, model, table } = require('./tables');

const [KINDS, CHILDREN, RECORDS, LARGE_TABLES] = [8, 24, 1000, 2];

const upTo = (count) => Array.from({ length: count }, (_, at) => at);
const parentName = (kind) => `owners_${kind}`;
const childNames = (kind) => upTo(CHILDREN).map((at) => `parts_${kind}_${at}`);

const childAttributes = () => ({
  title: DataTypes.STRING,
  position: DataTypes.INTEGER,
  token: DataTypes.STRING,
  settings: DataTypes.JSON,
});

function define(sequelize) {
  const parents = upTo(KINDS).map((kind) => {
    const Parent = model(sequelize, parentName(kind), parentName(kind), { title: DataTypes.STRING });
    for (const name of childNames(kind)) {
      const Child = model(sequelize, name, name, childAttributes(), 'owner_id');
      Parent.hasMany(Child, { as: name, foreignKey: { name: 'ownerId', allowNull: false }, onDelete: 'CASCADE' });
    }
    return Parent;
  });
  const children = childNames(0).map((name) => table(name, 'owner_id', parentName(0)));
  return { Root: parents[0], tables: [table(parentName(0)), ...children] };
}

/** Two tables of children get `size` rows, and the others three for each record. */
async function seed(sequelize, size) {
  await fill(sequelize, parentName(0), RECORDS, (at) => ({ title: `Owner ${at}` }));
  for (const [index, name] of childNames(0).entries()) {
    await fill(sequelize, name, index < LARGE_TABLES ? size : RECORDS * 3, (at) => ({
      owner_id: (at % RECORDS) + 1,
      title: `Part ${at % 50}`,
      position: Math.floor(at / RECORDS) + 1,
      token: createHash('md5').update(`${name} ${at}`).digest('hex'),
      settings: JSON.stringify({ colour: 'red', isWide: at % 3 === 0 }),
    }));
  }
}

module.exports = { define, seed, TABLES: KINDS * (CHILDREN + 1) };

const { DataTypes } = require('sequelize');

const STATEMENT_BYTES = 500_000;

/** A model whose foreign key, when it has one, is indexed. */
function model(sequelize, name, tableName, attributes, foreignKey) {
  const indexes = foreignKey ? [{ fields: [foreignKey] }] : [];
  return sequelize.define(name, attributes, { tableName, underscored: true, indexes });
}

function table(name, column, parentTable, key = 'id') {
  return { name, key, parent: column && { column, table: parentTable } };
}

/** One owner, with a hasMany of `count` rows for each of the tables named. */
function defineOwner(sequelize, names, count, attributes, itemRules = true) {
  const Root = model(sequelize, 'Owner', 'owners', { title: DataTypes.STRING });
  for (const name of names) {
    Root.hasMany(model(sequelize, `Item_${name}`, name, attributes(), 'owner_id'), { as: name, foreignKey: 'ownerId' });
  }
  return {
    Root,
    rules: { relations: Object.fromEntries(names.map((name) => [name, itemRules])) },
    counts: { Owner: 1, ...Object.fromEntries(names.map((name) => [`Item_${name}`, count])) },
    tables: [table('owners'), ...names.map((name) => table(name, 'owner_id', 'owners'))],
  };
}

/** Writes the rows `rowAt(0)` to `rowAt(count - 1)`, with the keys 1 to `count` unless they are a pivot's. */
async function fill(sequelize, name, count, rowAt, { hasId = true } = {}) {
  const stamp = sequelize.escape(new Date('2024-01-01T00:00:00Z'));
  const columns = [...(hasId ? ['id'] : []), ...Object.keys(rowAt(0)), 'created_at', 'updated_at'];
  const literal = (value) => (typeof value === 'number' ? value : sequelize.escape(value));
  await sequelize.transaction(async (transaction) => {
    for (let at = 0; at < count;) {
      const rows = [];
      for (let bytes = 0; at < count && bytes < STATEMENT_BYTES; at++) {
        rows.push(`(${[...(hasId ? [at + 1] : []), ...Object.values(rowAt(at)).map(literal), stamp, stamp]})`);
        bytes += rows.at(-1).length;
      }
      await sequelize.query(`INSERT INTO ${name} (${columns}) VALUES ${rows}`, { transaction, type: 'BULKUPDATE' });
    }
  });
  if (hasId && sequelize.getDialect() === 'postgres')
    await sequelize.query(`SELECT setval('${name}_id_seq', ${count})`);
}

async function fillOwner(sequelize, names, count, rowAt) {
  await fill(sequelize, 'owners', 1, () => ({ title: 'Owner' }));
  for (const name of names) await fill(sequelize, name, count, (at) => ({ owner_id: 1, ...rowAt(at) }));
}

module.exports = { defineOwner, fill, fillOwner, model, table };

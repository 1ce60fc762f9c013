const assert = require('node:assert/strict');
const { createHash } = require('node:crypto');

const PAGE = 20_000;

async function* rowsOf(sequelize, { name, key }, condition) {
  const select = (sql) => sequelize.query(sql, { type: 'SELECT' });
  const [{ low, high }] = await select(
    `SELECT MIN(${key}) AS low, MAX(${key}) AS high FROM ${name} WHERE ${condition}`,
  );
  for (let from = low; from !== null && from <= high; from += PAGE) {
    yield await select(`SELECT * FROM ${name} WHERE ${key} BETWEEN ${from} AND ${Math.min(high, from + PAGE - 1)}`);
  }
}

function hashOf(values) {
  const hash = createHash('md5');
  for (const value of values) hash.update(Buffer.isBuffer(value) ? value : JSON.stringify(value)).update('\0');
  return hash.digest().readUIntBE(0, 6);
}

/**
 * A count and a checksum for each table of one side. A row's hash holds its values and its parent's hash in place of
 * any key, so two sides agree only if they are the same tree.
 */
async function digest({ sequelize, tables }, side, change) {
  const hashes = new Map(tables.flatMap(({ parent }) => (parent ? [[parent.table, new Map()]] : [])));
  const result = {};
  for (const table of tables) {
    const { name, key, last, parent } = table;
    const total = (result[name] = { rows: 0, checksum: 0 });
    for await (const page of rowsOf(sequelize, table, `${key} ${side === 'source' ? '<=' : '>'} ${last}`)) {
      for (const { id, created_at: _created, updated_at: _updated, ...row } of page.sort((a, b) => a[key] - b[key])) {
        if (parent && row[parent.column] !== null) {
          row[parent.column] = hashes.get(parent.table).get(row[parent.column]) ?? `not in the ${side}`;
        }
        change?.(row, name);
        const hash = hashOf(Object.values(row));
        hashes.get(name)?.set(id, hash);
        total.rows++;
        total.checksum = (total.checksum + hash) % 2 ** 48;
      }
    }
  }
  return result;
}

/** The stage holds exactly one copy, and that equals the source after `change(row, table)`. */
async function assertEqualCopy(stage, change) {
  assert.deepEqual(await digest(stage, 'copy'), await digest(stage, 'source', change));
}

module.exports = { assertEqualCopy };

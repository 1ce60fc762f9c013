const assert = require('node:assert/strict');
const { createHash } = require('node:crypto');

const PAGE = 20_000;
const STAMPS = ['created_at', 'updated_at'];
const MODULUS = 2 ** 48;

async function* rowsOf(sequelize, { name, key }, condition) {
  const select = async (sql) => (await sequelize.query(sql, { tableNames: [] }))[0];
  const [{ low, high }] = await select(
    `SELECT MIN(${key}) AS low, MAX(${key}) AS high FROM ${name} WHERE ${condition}`,
  );
  if (low === null) return;
  const [sample] = await select(`SELECT * FROM ${name} LIMIT 1`);
  const columns = Object.keys(sample).filter((column) => !STAMPS.includes(column));
  for (let from = low; from <= high; from += PAGE) {
    const to = Math.min(high, from + PAGE - 1);
    yield await select(`SELECT ${columns} FROM ${name} WHERE ${key} BETWEEN ${from} AND ${to} ORDER BY ${key}`);
  }
}

function hashOf(values) {
  const text = JSON.stringify(values.map((value) => (Buffer.isBuffer(value) ? value.toString('base64') : value)));
  return parseInt(createHash('md5').update(text).digest('hex').slice(0, 12), 16);
}

/**
 * Counts and a checksum for each table of one side. A row's hash holds its values and its parent's hash in place of
 * any key, so two sides agree only if they are the same tree.
 */
async function digest({ sequelize, tables }, side, change) {
  const hashes = new Map(tables.flatMap(({ parent }) => (parent ? [[parent.table, new Map()]] : [])));
  const result = {};
  for (const table of tables) {
    const { name, key, last, parent } = table;
    const parents = new Set();
    let [rows, checksum] = [0, 0];
    for await (const page of rowsOf(sequelize, table, `${key} ${side === 'source' ? '<=' : '>'} ${last}`)) {
      for (const { id, ...row } of page) {
        if (parent && row[parent.column] !== null) {
          parents.add(row[parent.column]);
          row[parent.column] = hashes.get(parent.table).get(row[parent.column]) ?? `not in the ${side}`;
        }
        change?.(row, name);
        const hash = hashOf(Object.values(row));
        hashes.get(name)?.set(id, hash);
        rows++;
        checksum = (checksum + hash) % MODULUS;
      }
    }
    result[name] = { rows, parents: parents.size, checksum };
  }
  return result;
}

/** By stage, and then by change. */
const sources = new WeakMap();

async function sourceDigest(stage, change) {
  const known = sources.get(stage) ?? sources.set(stage, new Map()).get(stage);
  if (!known.has(change)) known.set(change, await digest(stage, 'source', change));
  return known.get(change);
}

function repeated(tables, times) {
  const entries = Object.entries(tables).map(([name, { rows, parents, checksum }]) => {
    const sum = Number((BigInt(checksum) * BigInt(times)) % BigInt(MODULUS));
    return [name, { rows: rows * times, parents: parents * times, checksum: sum }];
  });
  return Object.fromEntries(entries);
}

/** The stage holds exactly that many copies, and each equals the source of `origin` after `change(row, table)`. */
async function assertEqualCopy(stage, change, { times = 1, origin = stage } = {}) {
  assert.deepEqual(await digest(stage, 'copy'), repeated(await sourceDigest(origin, change), times));
}

/** The stage holds its source as it was when that was first compared, and nothing else. */
async function assertNoCopy(stage) {
  await assertEqualCopy(stage, undefined, { times: 0 });
  assert.deepEqual(await digest(stage, 'source'), await sourceDigest(stage));
}

module.exports = { assertEqualCopy, assertNoCopy };

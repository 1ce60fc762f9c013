const { Cloner } = require('sequelize-cloner');
const { storedTables } = require('./stored');

/** The rows that `after` has beyond `before`. Every row of `before` must still be there, unchanged. */
function addedRows(before, after) {
  const added = {};
  for (const [name, rows] of Object.entries(after)) {
    const old = new Map();
    for (const text of before[name].map((row) => JSON.stringify(row))) old.set(text, (old.get(text) ?? 0) + 1);
    added[name] = rows.filter((row) => {
      const text = JSON.stringify(row);
      return !(old.get(text) > 0 && old.set(text, old.get(text) - 1));
    });
    const changed = [...old].filter(([, left]) => left > 0).map(([text]) => text);
    expect({ [name]: changed }).toEqual({ [name]: [] });
  }
  return added;
}

/**
 * Previews and duplicates a record, and checks what holds of every copy: no stored row changed, and the counts of the
 * preview and of the result are the rows that were really written. `before` and `added` are stored rows by model.
 */
async function copy(source, options, cloner = new Cloner({ sequelize: source.sequelize })) {
  const before = await storedTables(source.sequelize);
  const preview = await cloner.preview(source, options);
  const result = await cloner.duplicate(source, options);
  const added = addedRows(before, await storedTables(source.sequelize));
  const written = Object.entries(added).flatMap(([name, rows]) => (rows.length > 0 ? [[name, rows.length]] : []));
  expect(result.counts).toEqual(Object.fromEntries(written));
  expect([preview.counts, preview.blockers]).toEqual([result.counts, []]);
  return { ...result, preview, before, added };
}

/** Some values of each row, as lists. */
function pluck(rows, ...names) {
  return rows.map((row) => (names.length === 1 ? row[names[0]] : names.map((name) => row[name])));
}

function without(rows, ...names) {
  return rows.map((row) => Object.fromEntries(Object.entries(row).filter(([name]) => !names.includes(name))));
}

module.exports = { addedRows, copy, pluck, without };

const fc = require('fast-check');

/** What is drawn for a forest whose rows stand in lists, count their children and know their paths. */
const forests = {
  parents: fc.array(fc.option(fc.nat(), { freq: 4 }), { minLength: 2, maxLength: 9 }),
  first: fc.constantFrom(0, 1),
  form: fc.record({ outer: fc.constantFrom('', '/'), hasOwnKey: fc.boolean() }),
};

const childrenOf = (rows, id) => rows.filter(({ parentId }) => parentId === id);

/** What a row must hold, from nothing but the parents of all. */
function derived(rows, { id }, { outer, hasOwnKey }) {
  const line = [id];
  for (let up = id; (up = rows.find((row) => row.id === up).parentId) !== null;) line.unshift(up);
  const keys = hasOwnKey ? line : line.slice(0, -1);
  const path = keys.length > 0 ? outer + keys.join('/') + outer : outer;
  return { path, depth: line.length - 1, childCount: childrenOf(rows, id).length };
}

function forestOf({ parents, first, form }) {
  const rows = parents.map((drawn, at) => ({
    id: at + 1,
    parentId: drawn === null || at === 0 ? null : 1 + (drawn % at),
  }));
  return rows.map((row) => ({
    ...row,
    ...derived(rows, row, form),
    position: first + childrenOf(rows, row.parentId).indexOf(row),
  }));
}

module.exports = { childrenOf, derived, forestOf, forests };

const fc = require('fast-check');
const { RELATIONS, TABLES } = require('./schema');

const NAMES = ['plan', 'plan (copy)', 'plan (copy 2)', 'sketch', `it's $1?`];

const small = fc.nat(5);
const sometimes = (arbitrary, oneIn) =>
  fc.oneof({ arbitrary: fc.constant(undefined), weight: oneIn - 1 }, { arbitrary, weight: 1 });
const eachTable = (make) =>
  fc.record(Object.fromEntries(Object.entries(TABLES).map(([name, table]) => [name, make(table, name)])));

const rows = eachTable(({ owners, isPivot }) => {
  const row = fc.record({
    name: fc.constantFrom(...NAMES),
    score: small,
    deleted: sometimes(fc.constant(true), 6),
    picks: fc.array(fc.option(small, { freq: 4 }), { minLength: 3, maxLength: 3 }),
  });
  return fc.array(row, { minLength: isPivot || owners ? 0 : 1, maxLength: 6, size: 'max' });
});

const rules = eachTable((_, table) => {
  const relation = ({ through }) =>
    fc.option(
      fc.record({
        least: sometimes(small, 5),
        unless: sometimes(small, 6),
        copies: through ? fc.boolean() : fc.constant(false),
      }),
      { freq: 3, nil: undefined },
    );
  return fc.record({
    relations: fc.record(
      Object.fromEntries(RELATIONS.filter(({ owner }) => owner === table).map((r) => [r.name, relation(r)])),
    ),
    note: fc.constantFrom('copied', 'except', 'set', 'append', 'function'),
    hook: fc.boolean(),
  });
});

/** Indexes on a name, which a suffix can satisfy, and more rarely on a key alone, which only a copied target can. */
const indexes = eachTable(({ pointers, required = [] }) => {
  const columns = Object.keys(pointers);
  const named = fc.constantFrom(['name'], ...columns.map((column) => [column, 'name']));
  const optional = columns.filter((column) => !required.includes(column)).map((column) => [column]);
  const list = fc.tuple(
    sometimes(named, 3),
    sometimes(named, 8),
    optional.length > 0 ? sometimes(fc.constantFrom(...optional), 6) : fc.constant(undefined),
  );
  return list.map((drawn) => [...new Set(drawn)].filter(Boolean));
});

const keyAt = (table, at) => (TABLES[table].key === 'uuid' ? `00000000-0000-4000-8000-00000000000${at}` : at + 1);

/** Turns what was drawn into rows that satisfy their foreign keys and unique indexes. */
function toGraph(drawn, uniques) {
  const graph = {};
  for (const [table, { key, pointers, required = [], owners, paranoid }] of Object.entries(TABLES)) {
    const pick = (parent, choice) => keyAt(parent, choice % drawn[parent].length);
    graph[table] = [];
    for (const [at, { name, score, deleted, picks }] of drawn[table].entries()) {
      const row = {
        ...(key !== 'pair' && { id: keyAt(table, at) }),
        origin: `${table} ${at}`,
        name,
        note: 'note',
        score,
      };
      Object.entries(pointers).forEach(([column, parent], i) => {
        row[column] = picks[i] === null && !required.includes(column) ? null : pick(parent, picks[i] ?? 0);
      });
      if (owners) row.ownerId = pick((row.ownerType = owners[(picks[0] ?? 0) % 2]), picks[1] ?? 0);
      if (paranoid) row.deletedAt = deleted ? new Date('2020-01-01T00:00:00Z') : null;

      const clashes = (columns) =>
        graph[table].some((other) => columns.every((c) => row[c] !== null && other[c] === row[c]));
      for (const columns of uniques[table].filter(clashes)) {
        if (columns.includes('name')) row.name = `${name} no. ${at}`;
        else row[columns[0]] = null;
      }
      if (key !== 'pair' || !clashes(Object.keys(pointers))) graph[table].push(row);
    }
  }
  return graph;
}

const scenarios = fc
  .record({
    rows,
    rules,
    indexes,
    table: fc.constantFrom('Area', 'Box', 'Card'),
    at: small,
    note: sometimes(fc.constant('from the call'), 3),
  })
  .map(({ rows, rules, indexes, table, at, note }) => {
    const graph = toGraph(rows, indexes);
    const row = graph[table][at % graph[table].length];
    if (row.deletedAt) row.deletedAt = null;
    return { graph, rules, indexes, root: { table, origin: row.origin, id: row.id, note } };
  });

module.exports = { scenarios };

// What a copy must be, worked out row by row in memory. It shares no code with the planner.
const { RELATIONS, TABLES } = require('./schema');

/** The rows that the rules reach, as a map from each to its table. */
function reach({ graph, rules, root }) {
  const reached = new Map([[graph[root.table].find(({ origin }) => origin === root.origin), root.table]]);
  for (const [row, table] of reached) {
    for (const { kind, name, target, through, column, other, type } of RELATIONS.filter(
      ({ owner }) => owner === table,
    )) {
      const rule = rules[table].relations[name];
      if (!rule || row.score === rule.unless) continue;
      const matches = (candidate) => candidate.score >= (rule.least ?? 0);
      const joins = (child, parent) => child[column] === parent.id && child.ownerType === type;

      if (kind !== 'belongsToMany') {
        const related = graph[target].filter((next) => (kind === 'hasMany' ? joins(next, row) : joins(row, next)));
        for (const next of related) if (matches(next) && !next.deletedAt) reached.set(next, target);
        continue;
      }
      for (const link of graph[through].filter((candidate) => joins(candidate, row))) {
        const far = graph[target].find(({ id }) => id === link[other]);
        if (!matches(far) || (rule.copies && far.deletedAt)) continue;
        reached.set(link, through);
        if (rule.copies) reached.set(far, target);
      }
    }
  }
  return reached;
}

/** Each column of a row that holds a key, with the table that it leads to. */
function pointersOf(table, row) {
  return Object.entries({ ...TABLES[table].pointers, ...(row.ownerType && { ownerId: row.ownerType }) });
}

const NOTES = { copied: 'note', except: 'default', set: 'set', append: 'note!', function: 'NOTE' };

/**
 * The copies by table, with each key replaced by "copy of ORIGIN" or "source ORIGIN", and the tables in which a unique
 * index that no suffix can satisfy forbids the whole copy.
 */
function expectedCopy(scenario) {
  const { graph, rules, indexes, root } = scenario;
  const reached = reach(scenario);
  const copies = {};
  const blocked = new Set();
  for (const table of Object.keys(TABLES)) {
    copies[table] = graph[table]
      .filter((row) => reached.has(row))
      .map((row) => {
        const pointers = {};
        for (const [column, parent] of pointersOf(table, row)) {
          const target = graph[parent].find(({ id }) => id === row[column]);
          pointers[column] = target ? `${reached.has(target) ? 'copy of' : 'source'} ${target.origin}` : null;
        }
        const clashing = indexes[table].filter((columns) =>
          columns.every((c) => c === 'name' || pointers[c]?.startsWith('source')),
        );
        if (clashing.some((columns) => !columns.includes('name'))) blocked.add(table);
        return {
          origin: row.origin,
          name: row.name,
          isRenamed: clashing.length > 0,
          note: (row.origin === root.origin && root.note) || NOTES[rules[table].note],
          score: row.score + (rules[table].hook ? 100 : 0),
          pointers,
        };
      });
  }
  return { copies, blocked: [...blocked] };
}

module.exports = { expectedCopy, pointersOf };

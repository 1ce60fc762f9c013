// What a copy must be, worked out row by row in memory. It shares no code with the planner.
const { RELATIONS, TABLES } = require('./schema');

/** The rows that the rules reach without passing through the `barred` ones, as a map from each to its table. */
function reach({ graph, rules, root }, barred = new Set()) {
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
        for (const next of related)
          if (matches(next) && !next.deletedAt && !barred.has(next)) reached.set(next, target);
        continue;
      }
      for (const link of graph[through].filter((candidate) => joins(candidate, row))) {
        const far = graph[target].find(({ id }) => id === link[other]);
        if (barred.has(link) || !matches(far) || (rule.copies && far.deletedAt)) continue;
        reached.set(link, through);
        if (rule.copies) reached.set(far, target);
      }
    }
  }
  return reached;
}

/** The reached rows that stay out, because they need a row that is soft-deleted or filtered out, or are below one that does. */
function orphansIn({ graph, rules, root }, reached) {
  const followed = (table) =>
    RELATIONS.filter(
      ({ owner, name, kind }) => owner === table && kind !== 'belongsTo' && rules[table].relations[name],
    );
  const below = (row, { target, through, column, type }) =>
    graph[through ?? target].filter((child) => child[column] === row.id && child.ownerType === type);
  const applying = (row, table) =>
    followed(table).filter(({ name }) => row.score !== rules[table].relations[name].unless);
  const isRequired = (table, column) => TABLES[table].required?.includes(column);

  const skipped = new Map();
  const skipBelow = (row, relations) => {
    for (const relation of relations.filter(({ through }) => !through))
      for (const child of below(row, relation)) if (!reached.has(child)) skipped.set(child, relation.target);
  };
  for (const [row, table] of reached) skipBelow(row, applying(row, table));
  for (const [row, table] of skipped) skipBelow(row, followed(table));

  const orphans = new Set();
  const add = (rows) => rows.forEach((row) => reached.has(row) && row.origin !== root.origin && orphans.add(row));
  const needing = (row, relations) =>
    relations.filter((it) => isRequired(it.through ?? it.target, it.column)).flatMap((it) => below(row, it));
  for (const [row, table] of skipped) add(needing(row, followed(table)));
  for (const row of orphans) {
    const table = reached.get(row);
    add(
      needing(
        row,
        RELATIONS.filter(({ owner, kind }) => owner === table && kind === 'hasMany'),
      ),
    );
    for (const relation of applying(row, table).filter(({ through }) => !through)) {
      const { least } = rules[table].relations[relation.name];
      add(below(row, relation).filter((child) => child.score >= (least ?? 0) && !child.deletedAt));
    }
  }
  return orphans;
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
  const reached = reach(scenario, orphansIn(scenario, reach(scenario)));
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

const { Op } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { TABLES } = require('./schema');

const NOTE_RULES = {
  copied: {},
  except: { except: ['note'] },
  set: { set: { note: 'set' } },
  append: { transform: { note: { append: '!' } } },
  function: { transform: { note: (note) => note.toUpperCase() } },
};

function declareRules(models, rules) {
  for (const [table, { relations, note, hook }] of Object.entries(rules)) {
    const listed = Object.entries(relations).flatMap(([name, drawn]) => {
      if (!drawn) return [];
      const rule = {
        ...(drawn.copies && { mode: 'copy' }),
        ...(drawn.least !== undefined && { where: { score: { [Op.gte]: drawn.least } } }),
        ...(drawn.unless !== undefined && { if: (source) => source.score !== drawn.unless }),
      };
      return [[name, Object.keys(rule).length > 0 ? rule : true]];
    });
    const onCloning = hook ? (clone) => void (clone.score += 100) : undefined;
    cloneable(models[table], { relations: Object.fromEntries(listed), ...NOTE_RULES[note], onCloning });
  }
}

const optionalPointers = ({ pointers, required = [] }) =>
  Object.keys(pointers).filter((column) => !required.includes(column));
const nulls = (table) => Object.fromEntries(optionalPointers(TABLES[table]).map((column) => [column, null]));

/** Optional keys are filled in last, since they form the cycles. */
async function insertGraph(models, graph, transaction) {
  for (const [table, rows] of Object.entries(graph)) {
    await models[table].bulkCreate(
      rows.map((row) => ({ ...row, ...nulls(table) })),
      { transaction },
    );
  }
  for (const [table, rows] of Object.entries(graph)) {
    for (const row of optionalPointers(TABLES[table]).length > 0 ? rows : []) {
      await models[table].update(row, {
        fields: Object.keys(nulls(table)),
        where: { id: row.id },
        paranoid: false,
        transaction,
      });
    }
  }
}

async function deleteAll(models, transaction) {
  const all = { where: {}, paranoid: false, force: true, transaction };
  for (const table of Object.keys(TABLES)) await models[table].update(nulls(table), all);
  for (const table of Object.keys(TABLES).reverse()) await models[table].destroy(all);
}

/** Sets the scenario up, runs `work`, and empties the tables again. */
async function withScenario(sequelize, { graph, rules, indexes }, work) {
  const { models } = sequelize;
  const queries = sequelize.getQueryInterface();
  const uniques = Object.entries(indexes).flatMap(([table, list]) =>
    list.map((fields, at) => ({ table, fields, name: `unique_${table}_${at}` })),
  );
  declareRules(models, rules);
  for (const { table, ...index } of uniques) await queries.addIndex(table, { ...index, unique: true });
  try {
    await sequelize.transaction((transaction) => insertGraph(models, graph, transaction));
    await work();
  } finally {
    await sequelize.transaction((transaction) => deleteAll(models, transaction));
    for (const { table, name } of uniques) await queries.removeIndex(table, name);
  }
}

module.exports = { withScenario };

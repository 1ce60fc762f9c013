const { Cloner } = require('sequelize-cloner');

const PLAIN = { timestamps: false, freezeTableName: true };

/** A model whose table has its name, and no timestamps unless the options ask for them. */
const define = (sequelize, name, attributes = {}, options = {}) =>
  sequelize.define(name, attributes, { ...PLAIN, ...options });

/** Creates the tables, and gives a cloner. */
async function start(sequelize, options) {
  await sequelize.sync();
  return new Cloner({ sequelize, ...options });
}

/** Runs SQL as a migration would, behind the models' backs. Names are written in double quotes. */
async function migrate(sequelize, ...statements) {
  const quote = sequelize.getDialect() === 'postgres' ? '"' : '`';
  for (const sql of statements) await sequelize.query(sql.replaceAll('"', quote));
}

/** What the rows hold, in key order and without getters: one attribute, or a list of several. */
async function stored(Model, attributes, where = {}) {
  const rows = await Model.unscoped().findAll({ where, order: Model.primaryKeyAttributes, paranoid: false });
  const pick = ({ dataValues }) => [attributes].flat().map((name) => dataValues[name]);
  return rows.map((row) => (Array.isArray(attributes) ? pick(row) : pick(row)[0]));
}

/** The error of a call that must fail. */
const failure = (promise) =>
  promise.then(
    () => Promise.reject(new Error('The call should have failed')),
    (error) => error,
  );

const rowCounts = (sequelize) =>
  Promise.all(Object.values(sequelize.models).map((Model) => Model.unscoped().count({ paranoid: false })));

/** Copies a record, and fails unless the preview and the tables agree with the copy's counts. */
async function copy(cloner, record, options = {}) {
  const target = options.to ?? record.sequelize;
  const tables = [...new Map(Object.values(target.models).map((Model) => [Model.tableName, Model])).values()];
  const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);
  const size = async () => sum(await Promise.all(tables.map((Model) => Model.unscoped().count({ paranoid: false }))));

  const before = await size();
  const preview = await cloner.preview(record, options);
  expect(preview.blockers).toEqual([]);
  const result = await cloner.duplicate(record, options);
  expect(result.counts).toEqual(preview.counts);
  expect((await size()) - before).toBe(sum(Object.values(result.counts)));
  return { ...result, preview };
}

/** The error of a copy that must fail. The preview must foresee it, and nothing may be written. */
async function blocked(cloner, record, options = {}) {
  const target = options.to ?? record.sequelize;
  const before = await rowCounts(target);
  const { blockers } = await cloner.preview(record, options);
  const error = await failure(cloner.duplicate(record, options));
  expect(blockers[0]).toMatchObject({ code: error.code, message: error.message });
  expect(await rowCounts(target)).toEqual(before);
  return error;
}

/** Collects the statements that the work sends. */
async function statementsOf(sequelize, work) {
  const statements = [];
  sequelize.options.logging = (sql) => statements.push(sql);
  try {
    await work();
  } finally {
    sequelize.options.logging = false;
  }
  return statements;
}

const range = (length, make = (index) => index) => Array.from({ length }, (_, index) => make(index));
const codes = (notices) => notices.map(({ code }) => code);

module.exports = {
  PLAIN,
  blocked,
  codes,
  copy,
  define,
  failure,
  migrate,
  range,
  rowCounts,
  start,
  statementsOf,
  stored,
};

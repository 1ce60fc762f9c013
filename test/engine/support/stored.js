const quoterOf = (sequelize) => (name) =>
  ['postgres', 'sqlite'].includes(sequelize.getDialect())
    ? `"${name.replaceAll('"', '""')}"`
    : `\`${name.replaceAll('`', '``')}\``;

/** Each column's name, and an expression that gives its value as text without loss. */
async function columnsOf(sequelize, table) {
  const select = (sql) => sequelize.query(sql, { type: 'SELECT' });
  const quote = quoterOf(sequelize);
  if (sequelize.getDialect() === 'postgres') {
    const where = `attrelid = ${sequelize.escape(table)}::regclass AND attnum > 0 AND NOT attisdropped`;
    const columns = await select(`SELECT attname FROM pg_attribute WHERE ${where} ORDER BY attnum`);
    return columns.map(({ attname }) => [attname, `${quote(attname)}::text`]);
  }
  if (sequelize.getDialect() === 'sqlite') {
    const columns = await select(`SELECT name FROM pragma_table_xinfo(${sequelize.escape(table.slice(1, -1))})`);
    const text = (c) => `CASE WHEN typeof(${c}) IN ('blob', 'real') THEN quote(${c}) ELSE CAST(${c} AS TEXT) END`;
    return columns.map(({ name }) => [name, text(quote(name))]);
  }
  return (await select(`SHOW COLUMNS FROM ${table}`)).map(({ Field, Type }) => {
    if (/blob|binary|bit/.test(Type)) return [Field, `HEX(${quote(Field)})`];
    return [Field, `CONCAT(${quote(Field)}${/float/.test(Type) ? ' + 0e0' : ''})`];
  });
}

/**
 * A table's rows as the database holds them, in key order, with every value as text. Neither the model nor the
 * driver gets to convert anything. Columns go by their attribute's name where they have one.
 */
async function storedRows(model) {
  const { sequelize } = model;
  const quote = quoterOf(sequelize);
  const table = sequelize.getQueryInterface().queryGenerator.quoteTable(model.getTableName());
  const columns = await columnsOf(sequelize, table);
  const order = model.primaryKeyAttributes.map((name) => `t.${quote(model.rawAttributes[name].field)}`);
  const list = columns.map(([, sql], at) => `${sql} AS c${at}`);
  const sql = `SELECT ${list} FROM ${table} t ${order.length > 0 ? `ORDER BY ${order}` : ''}`;
  const nameOf = (column) => model.fieldRawAttributesMap[column]?.fieldName ?? column;
  const rows = await sequelize.query(sql, { type: 'SELECT', tableNames: [] });
  return rows.map((row) => Object.fromEntries(columns.map(([name], at) => [nameOf(name), row[`c${at}`]])));
}

/** Every model's stored rows, by its name. */
async function storedTables(sequelize) {
  const tables = {};
  for (const model of Object.values(sequelize.models)) tables[model.name] = await storedRows(model);
  return tables;
}

module.exports = { storedRows, storedTables };

// Released migrations are never edited. MySQL can't roll DDL back, so each step here is safe to repeat.
exports.up = async function up({ queryInterface, transaction }) {
  const { BIGINT, INTEGER, STRING, TEXT } = queryInterface.sequelize.constructor;
  const isMysql = ['mysql', 'mariadb'].includes(queryInterface.sequelize.getDialect());
  const table = 'sequelize_cloner_key_index';
  const options = { transaction, nest: false };
  const key = (type) => ({ type, allowNull: false, primaryKey: true });
  await queryInterface.createTable(
    table,
    { slot: key(BIGINT), run_id: key(STRING(32)), part: key(INTEGER), hashes: { type: TEXT, allowNull: false } },
    { ...options, ...(isMysql && { engine: 'InnoDB', charset: 'utf8mb4', collate: 'utf8mb4_bin' }) },
  );
  const name = `${table}_run`;
  if ((await queryInterface.showIndex(table, options)).some((index) => index.name === name)) return;
  await queryInterface.addIndex(table, { ...options, fields: ['run_id'], name });
};

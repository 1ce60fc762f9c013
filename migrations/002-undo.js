// Released migrations are never edited. MySQL can't roll DDL back, so each step here is safe to repeat.
exports.up = async function up({ queryInterface, transaction }) {
  const { BIGINT, STRING, TEXT } = queryInterface.sequelize.constructor;
  const table = 'sequelize_cloner_runs';
  const options = { transaction, nest: false };
  const existing = await queryInterface.describeTable(table, options);
  // The token comes last, so whoever finds it has all three.
  for (const [name, type] of Object.entries({ undone_at: BIGINT, undone_by: TEXT, undo_token: STRING(64) })) {
    if (!(name in existing)) await queryInterface.addColumn(table, name, { type }, options);
  }
};

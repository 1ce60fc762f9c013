// Released migrations are never edited. MySQL can't roll DDL back, so each step here is safe to repeat.
exports.up = async function up({ queryInterface, transaction }) {
  const { BIGINT, INTEGER, STRING, TEXT } = queryInterface.sequelize.constructor;
  const isMysql = ['mysql', 'mariadb'].includes(queryInterface.sequelize.getDialect());
  const options = { transaction, nest: false };
  const tableOptions = { ...options, ...(isMysql && { engine: 'InnoDB', charset: 'utf8mb4', collate: 'utf8mb4_bin' }) };
  const required = (type) => ({ type, allowNull: false });
  const key = (type) => ({ ...required(type), primaryKey: true });
  const longText = () => required(isMysql ? TEXT('long') : TEXT);

  await queryInterface.createTable(
    'sequelize_cloner_track_parts',
    { track_id: key(STRING(32)), part: key(INTEGER), data: longText() },
    tableOptions,
  );

  const table = 'sequelize_cloner_tracks';
  await queryInterface.createTable(
    table,
    {
      id: key(STRING(32)),
      run_id: required(STRING(32)),
      table_name: required(STRING(100)),
      source_key: required(STRING(100)),
      copy_key: required(STRING(100)),
      version: required(INTEGER),
      parts: required(INTEGER),
      created_at: required(BIGINT),
      refreshed_at: BIGINT,
      changed_at: BIGINT,
      details: longText(),
    },
    tableOptions,
  );
  const indexes = {
    run: ['run_id'],
    source: ['table_name', 'source_key', 'id'],
    copy: ['table_name', 'copy_key', 'id'],
  };
  const existing = (await queryInterface.showIndex(table, options)).map(({ name }) => name);
  for (const [ending, fields] of Object.entries(indexes)) {
    const name = `${table}_${ending}`;
    if (!existing.includes(name)) await queryInterface.addIndex(table, { ...options, fields, name });
  }
};

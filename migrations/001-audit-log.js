// Released migrations are never edited. MySQL can't roll DDL back, so each step here is safe to repeat.
exports.up = async function up({ queryInterface, transaction }) {
  const { BIGINT, INTEGER, STRING, TEXT } = queryInterface.sequelize.constructor;
  const isMysql = ['mysql', 'mariadb'].includes(queryInterface.sequelize.getDialect());
  const options = {
    transaction,
    nest: false,
    ...(isMysql && { engine: 'InnoDB', charset: 'utf8mb4', collate: 'utf8mb4_bin' }),
  };
  const required = (type) => ({ type, allowNull: false });
  const key = (type) => ({ ...required(type), primaryKey: true });
  const longText = () => required(isMysql ? TEXT('long') : TEXT);

  async function create(table, columns, indexes) {
    await queryInterface.createTable(table, columns, options);
    const existing = (await queryInterface.showIndex(table, { transaction, nest: false })).map(({ name }) => name);
    for (const [ending, index] of Object.entries(indexes)) {
      const name = `${table}_${ending}`;
      if (!existing.includes(name)) await queryInterface.addIndex(table, { ...index, name, transaction, nest: false });
    }
  }

  await create(
    'sequelize_cloner_runs',
    {
      id: key(STRING(32)),
      status: required(STRING(16)),
      model: required(STRING(100)),
      source_key: required(STRING(100)),
      actor_id: STRING(100),
      idempotency_hash: STRING(64),
      arguments_hash: STRING(64),
      queue: STRING(16),
      owner: required(STRING(100)),
      created_at: required(BIGINT),
      alive_at: required(BIGINT),
      finished_at: BIGINT,
      details: longText(),
    },
    {
      idempotency: { fields: ['idempotency_hash'], unique: true },
      status: { fields: ['status', 'id'] },
      source: { fields: ['model', 'source_key'] },
      actor: { fields: ['actor_id', 'id'] },
    },
  );

  await create(
    'sequelize_cloner_records',
    {
      run_id: key(STRING(32)),
      part: key(INTEGER),
      model: required(STRING(100)),
      source_key: required(STRING(100)),
    },
    { source: { fields: ['model', 'source_key'] } },
  );

  await create(
    'sequelize_cloner_keys',
    {
      run_id: key(STRING(32)),
      part: key(INTEGER),
      table_name: required(STRING(100)),
      source_low: required(BIGINT),
      source_high: required(BIGINT),
      copy_low: required(BIGINT),
      copy_high: required(BIGINT),
      data: longText(),
    },
    {
      source: { fields: ['table_name', 'source_high', 'source_low'] },
      copy: { fields: ['table_name', 'copy_high', 'copy_low'] },
    },
  );
};

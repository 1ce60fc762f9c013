const { randomBytes } = require('node:crypto');

/**
 * Call it inside `eachDialect` on PostgreSQL. The function that it gives opens a second instance, whose role may do everything
 * to the tables that exist, but is subject to row security.
 */
function useRestrictedRole(db) {
  const role = `cloner_test_${randomBytes(6).toString('hex')}`;
  beforeEach(() => db.sequelize.query(`CREATE ROLE ${role} LOGIN PASSWORD '${role}'`));
  afterEach(() => db.connect().query(`DROP OWNED BY ${role}; DROP ROLE ${role}`));
  return async function connect() {
    const objects = ['SCHEMA public', 'ALL TABLES IN SCHEMA public', 'ALL SEQUENCES IN SCHEMA public'];
    await db.sequelize.query(objects.map((what) => `GRANT ALL ON ${what} TO ${role}`).join('; '));
    return db.connect({ username: role, password: role });
  };
}

const secure = (sequelize, table, condition) =>
  sequelize.query(
    `ALTER TABLE "${table}" ENABLE ROW LEVEL SECURITY; CREATE POLICY own ON "${table}" USING (${condition})`,
  );

module.exports = { secure, useRestrictedRole };

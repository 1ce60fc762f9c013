const { Cloner } = require('sequelize-cloner');
const { defineSchool } = require('./school');
const { serve } = require('./site');

/**
 * Gives a function that serves the school's admin as a new PostgreSQL role, to which row security applies. The role may
 * do anything to the existing tables, until `sql` says otherwise; there, `:role` stands for its name.
 */
function useRole(db) {
  let role;
  afterEach(async () => {
    if (role) await db.sequelize.query(`DROP OWNED BY ${role}; DROP ROLE ${role}`);
    role = undefined;
  });
  return async (sql, { storage, ...admin } = {}) => {
    role = `${db.config.database}_role`;
    await db.sequelize.query(`CREATE ROLE ${role} LOGIN PASSWORD 'test'; GRANT USAGE ON SCHEMA public TO ${role};
      GRANT ALL ON ALL TABLES IN SCHEMA public TO ${role}; GRANT ALL ON ALL SEQUENCES IN SCHEMA public TO ${role};
      ${sql.replaceAll(':role', role)}`);
    const sequelize = db.connect({ username: role, password: 'test' });
    const { Course, Section, Lesson, Tag } = defineSchool(sequelize);
    return serve(new Cloner({ sequelize, storage, audit: true }), { models: [Course, Section, Lesson, Tag], ...admin });
  };
}

module.exports = { useRole };

const { randomBytes } = require('node:crypto');

/** Another Sequelize on the test's database, each of whose connections starts with `SET settings`. */
function connectWith(db, settings, options) {
  const afterConnect = (connection) => (connection.promise?.() ?? connection).query(`SET ${settings}`);
  return { ...db, sequelize: db.connect({ hooks: { afterConnect }, ...options }) };
}

/** Gives a function that connects as a new user with these grants, such as `{ boxes: 'SELECT, INSERT' }`. */
function useUsers(db) {
  const users = [];
  afterEach(async () => {
    const root = db.connect();
    for (const user of users.splice(0)) await root.query(`DROP USER ${user}`);
  });
  return async (grants) => {
    const username = `cloner_${randomBytes(6).toString('hex')}`;
    // With the host that the server sees, an anonymous user of that host can't take its place.
    const { host } = await db.sequelize.query(`SELECT SUBSTRING_INDEX(USER(), '@', -1) AS host`, { plain: true });
    const user = `'${username}'@'${host}'`;
    await db.sequelize.query(`CREATE USER ${user}`);
    users.push(user);
    for (const [table, rights] of Object.entries(grants)) {
      await db.sequelize.query(`GRANT ${rights} ON ${table} TO ${user}`);
    }
    return { ...db, sequelize: db.connect({ username, password: undefined }) };
  };
}

module.exports = { connectWith, useUsers };

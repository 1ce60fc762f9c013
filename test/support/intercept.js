/** On MySQL and MariaDB, settings for one statement stand around its first word. */
const withoutSettings = (sql) => sql.replace(/^\/\*M! .*? \*\/ (\w+) \/\*\+ .*? \*\//, '$1');

/** Sends every statement of this instance, BEGIN and COMMIT included, through `around(sql, run)`. */
function interceptSql(sequelize, around) {
  const { Query } = sequelize.dialect;
  sequelize.dialect.Query = class extends Query {
    run(sql, parameters) {
      return around(withoutSettings(sql), () => super.run(sql, parameters));
    }
  };
}

/** Sends every call of this store that returns a promise through `around(method, args, run)`. */
function interceptStorage(storage, around) {
  for (const method of ['stat', 'read', 'write', 'copy', 'delete', 'discardUnfinished']) {
    const original = storage[method]?.bind(storage);
    if (original) storage[method] = (...args) => around(method, args, () => original(...args));
  }
}

const isCommit = (sql) => /^COMMIT/i.test(sql);
const insertsInto = (table, sql) => new RegExp(`^INSERT (OR ABORT )?INTO \\W?${table}\\W`, 'i').test(sql);

module.exports = { insertsInto, interceptSql, interceptStorage, isCommit };

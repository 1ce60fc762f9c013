// Settings that an application or its server may have, and that must change nothing about a run.

const ofMysql = {
  options: { showWarnings: true },
  awkward: 'SET sql_select_limit = 1, sql_safe_updates = 1, group_concat_max_len = 4, sql_quote_show_create = 0',
  plain: 'SET sql_select_limit = DEFAULT, sql_safe_updates = 0',
};

/** `plain` takes back the part of `awkward` under which a test could not read or write its own rows. */
const SETTINGS = {
  postgres: {
    options: { minifyAliases: true },
    awkward: `SET DateStyle = 'SQL, DMY'; SET extra_float_digits = -3; SET bytea_output = escape; SET array_nulls = off;
      SET IntervalStyle = sql_standard; SET standard_conforming_strings = off; SET transform_null_equals = on`,
    plain: `RESET DateStyle; RESET extra_float_digits; RESET bytea_output; RESET array_nulls;
      RESET IntervalStyle; RESET standard_conforming_strings; RESET transform_null_equals`,
  },
  // With MariaDB's driver, `bigNumberStrings` makes Sequelize itself report wrong keys.
  mysql: { ...ofMysql, options: { ...ofMysql.options, dialectOptions: { bigNumberStrings: true } } },
  mariadb: ofMysql,
  sqlite: {
    awkward: 'PRAGMA reverse_unordered_selects = ON; PRAGMA case_sensitive_like = ON; PRAGMA recursive_triggers = ON',
    plain: 'PRAGMA reverse_unordered_selects = OFF; PRAGMA case_sensitive_like = OFF',
  },
};

function send(connection, sql) {
  if (connection.exec) return new Promise((done, fail) => connection.exec(sql, (e) => (e ? fail(e) : done())));
  return (connection.promise?.() ?? connection).query(sql);
}

/** The cloner's statements and transactions get the awkward settings, and the test's own get the plain ones. */
function connectAwkwardly(Class, config) {
  const { options, awkward, plain } = SETTINGS[config.dialect];
  const timezone = config.dialect === 'sqlite' ? '+00:00' : '-09:30';
  const sequelize = new Class({ retry: { max: 3, backoffBase: 1 }, timezone, ...options, ...config });
  const current = new WeakMap();
  const { Query } = sequelize.dialect;
  sequelize.dialect.Query = class extends Query {
    async run(sql, parameters) {
      const { useMaster, showWarnings, transaction } = this.options;
      const begins = /^START TRANSACTION/.test(sql);
      const wanted = begins || (useMaster && showWarnings === false) ? awkward : plain;
      // On PostgreSQL, a SET inside a transaction would undo what the cloner has set for it.
      const isFixed = config.dialect === 'postgres' && transaction && !begins;
      if (!isFixed && !this.options.completesTransaction && current.get(this.connection)?.sql !== wanted) {
        current.set(this.connection, { sql: wanted, sent: send(this.connection, wanted) });
      }
      await current.get(this.connection)?.sent;
      return super.run(sql, parameters);
    }
  };
  return sequelize;
}

module.exports = { connectAwkwardly };

import { join } from 'node:path';
import { queryInterfaceOf } from '../../db/sequelize/sql';
import type { Database } from '../../db/sessions/database';
import { markAsOurs } from '../../db/sessions/session';
import { inTransaction } from '../../db/sessions/transaction';
import { indexOldChunks } from './lineage';

const TABLE = 'sequelize_cloner_migrations';
const FOLDER = join(__dirname, '..', '..', '..', 'migrations');
const NAMES = ['001-audit-log', '002-undo', '003-key-index', '004-tracking'];

/** Applies the pending migrations, and returns their names. Concurrent calls are serialised by a lock. */
export async function migrate(database: Database): Promise<string[]> {
  const { dialect, sequelize } = database;
  /* eslint-disable @typescript-eslint/no-require-imports -- only those who migrate should pay for loading these */
  const { Umzug } = require('umzug') as typeof import('umzug');
  const load = (name: string) => require(join(FOLDER, `${name}.js`)) as { up(context: object): Promise<void> };
  /* eslint-enable @typescript-eslint/no-require-imports */

  const names = await inTransaction(database, { isolation: 'READ COMMITTED' }, (session) =>
    session.exclusively('migrate', async () => {
      await session.run(`CREATE TABLE IF NOT EXISTS ${TABLE} (name VARCHAR(100) NOT NULL PRIMARY KEY)`);
      const schema = (await session.findTable({ name: TABLE }))?.schema;
      const context = { queryInterface: queryInterfaceOf(sequelize, schema), transaction: session.transaction };
      const umzug = new Umzug({
        migrations: NAMES.map((name) => ({ name, up: () => load(name).up(context) })),
        // Umzug's own storage would add a model to the host's Sequelize, and work outside our transaction.
        storage: {
          // If the database's default character set is binary, the names arrive as bytes.
          executed: async () =>
            (await session.select<{ name: string | Buffer }>(`SELECT name FROM ${TABLE}`)).map(({ name }) =>
              String(name),
            ),
          logMigration: async ({ name }) =>
            void (await session.insert(`INSERT INTO ${TABLE} VALUES (${dialect.text(name)})`)),
          unlogMigration: ({ name }) => session.run(`DELETE FROM ${TABLE} WHERE name = ${dialect.text(name)}`),
        },
        logger: undefined,
      });
      const applied = await umzug.up().catch((error: Error) => {
        throw markAsOurs(error.cause ?? error);
      });
      return applied.map(({ name }) => name);
    }),
  );
  await indexOldChunks(database);
  return names;
}

import type { QueryOptions, Sequelize } from 'sequelize';
import { withoutWarnings } from './sql';

/**
 * Sends one of our statements. After a RAW query, Sequelize deletes the `meta` property of the `mariadb` driver's rows,
 * which throws with the drivers up to 3.4 that define it as permanent. For a query of the type FOREIGNKEYS, it returns
 * the driver's result untouched. SELECT would work too, but copies every row.
 */
export async function sendQuery(sequelize: Sequelize, sql: string, options: QueryOptions): Promise<unknown> {
  const sender = withoutWarnings(sequelize);
  if (options.type !== 'RAW' || sequelize.getDialect() !== 'mariadb') return sender.query(sql, options);
  return [await sender.query(sql, { ...options, type: 'FOREIGNKEYS' })];
}

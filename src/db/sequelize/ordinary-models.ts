import type { Model, ModelStatic, Sequelize } from 'sequelize';
import { pivotModels } from './associations';

/** The migration tables of sequelize-cli, Umzug, Knex, Prisma and Rails. Editing one could rerun migrations. */
const LEDGER = /^(sequelize_?(meta|data)\w*|_?(knex|prisma|schema)_migrations(_lock)?)$/i;

function listsMigrations(model: ModelStatic<Model>): boolean {
  const names = [model.name, model.tableName];
  // A renamed Umzug table is recognised by its single `name` column.
  const columns = Object.keys(model.getAttributes()).filter((name) => !/^(created|updated)_?at$/i.test(name));
  return names.some((name) => LEDGER.test(name) || (/migrat|seeder|umzug/i.test(name) && columns.join() === 'name'));
}

/** All models but migration tables, and pivots, which are reached through the records that they link. */
export function ordinaryModels(sequelize: Sequelize): ModelStatic<Model>[] {
  const all = Object.values(sequelize.models);
  const pivots = pivotModels(all);
  return all.filter((model) => !pivots.has(model) && !listsMigrations(model));
}

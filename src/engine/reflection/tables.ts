import type { ConstraintEnd } from '../../db/dialects/constraints';
import type { TableOutline } from '../../db/dialects/outline';
import { qualified, type TableName } from '../../db/dialects/schema';
import { defaultSchemaOf, hasSchemas, isQuotable } from '../../db/sequelize/reflected';
import type { Session } from '../../db/sessions/session';
import { invalidRules } from '../../support/errors';
import { suggest } from '../../support/text';
import type { DefineModelsOptions } from './types';

/** Our own tables, and those in which migration tools keep their state. */
const BOOKKEEPING = new RegExp(
  `^(${[
    'sequelize_cloner_(runs|records|keys|key_index|tracks|track_parts|migrations)',
    'sequelize_?(meta|data)',
    '_prisma_migrations|__drizzle_migrations|__diesel_schema_migrations|__EFMigrationsHistory|_sqlx_migrations',
    '(schema|data|django|mikro_orm|doctrine)_migrations?(_versions)?',
    'ar_internal_metadata|typeorm_metadata|alembic_version|flyway_schema_history|goose_db_version|pgmigrations',
    '(knex_migrations|kysely_migration)(_lock)?|databasechangelog(lock)?',
  ].join('|')})$`,
  'i',
);

/** Laravel, TypeORM and others call theirs `migrations`, which an application may also use for its own data. */
const MIGRATION_COLUMN = /^(id|name|migration|batch|timestamp|version|(run|applied|executed)_?(on|at))$/i;

function isBookkeeping({ name, columns }: TableOutline): boolean {
  return BOOKKEEPING.test(name) || (name === 'migrations' && columns.every(({ name }) => MIGRATION_COLUMN.test(name)));
}

export function nameOf({ schema, name, inDefaultSchema }: TableOutline): TableName {
  return inDefaultSchema ? { name } : { schema, name };
}

export function endName({ schema, table, inDefaultSchema }: ConstraintEnd): string {
  return qualified(inDefaultSchema ? { name: table } : { schema, name: table });
}

/** Why no model can stand for the table, if none can. */
export function whyNoModel({ obstacle, schema, name, columns }: TableOutline): string | undefined {
  if (obstacle === 'unreadable') return 'this database user may not read all of it. Grant SELECT on it';
  if (obstacle === 'virtual') return 'it is a virtual or foreign table';
  if (!isQuotable(schema + name)) return "Sequelize can't write a name that contains a quote";
  return columns.some((column) => isQuotable(column.name)) ? undefined : 'it has no column that Sequelize can read';
}

/** The tables of the schemas, in the order of the schemas and then of their names. */
export async function readTables(session: Session, { schema }: DefineModelsOptions): Promise<TableOutline[]> {
  const { sequelize } = session.database;
  const given = schema ?? defaultSchemaOf(sequelize);
  const asked = given === undefined ? undefined : [...new Set([given].flat())];
  const schemas = await session.dialect.introspector.outline(session, asked);
  const missing = asked?.find((name) => !schemas.some((each) => each.name === name));
  if (missing !== undefined) {
    throw invalidRules(`The schema "${missing}" doesn't exist, or this database user may not see it.`);
  }
  if (schemas.length === 0) throw invalidRules('The connection has no default schema. Name one with "schema".');
  const tables = schemas.flatMap((each) => each.tables.sort((a, b) => (a.name < b.name ? -1 : 1)));
  const outside = hasSchemas(sequelize) ? undefined : tables.find((table) => !table.inDefaultSchema);
  if (outside) {
    throw invalidRules(
      `With this dialect, Sequelize's models can't name another database. Connect to "${outside.schema}" instead.`,
    );
  }
  return tables;
}

/** The tables that the caller has named, or else all that hold the application's data. */
export function chosenTables(all: TableOutline[], { tables: names }: DefineModelsOptions): TableOutline[] {
  if (!names) return all.filter((table) => !isBookkeeping(table));
  const isNamed = (table: TableOutline, name: string) => name === table.name || name === qualified(table);
  const missing = names.find((name) => !all.some((table) => isNamed(table, name)));
  if (missing !== undefined) {
    const known = all.map(({ name }) => name);
    throw invalidRules(
      `"tables" names "${missing}", which is not a table of the schema. Views and partitions get no model. ${suggest(missing, known)}`,
    );
  }
  return all.filter((table) => names.some((name) => isNamed(table, name)));
}

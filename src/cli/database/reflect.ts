import { defineModels, type ReflectionWarning } from '../../index';
import { countOf } from '../../support/text';
import { usageError } from '../exit';
import { printNote } from '../terminal';
import type { Connection } from './connect';

const SHOWN_OF_EACH_KIND = 3;

/** Every command prints these, so a large schema gets only the first few of each kind, and the others' tables. */
function noteWarnings(warnings: ReflectionWarning[]): void {
  for (const kind of new Set(warnings.map(({ code }) => code))) {
    const alike = warnings.filter(({ code }) => code === kind);
    for (const { message } of alike.splice(0, SHOWN_OF_EACH_KIND)) printNote(`Warning: ${message}`);
    const tables = [...new Set(alike.map(({ table }) => table))].join(', ');
    if (alike.length > 0) printNote(`Warning: ${countOf(alike.length, 'more warning')} of that kind, about ${tables}.`);
  }
}

/** Defines a model for each table, and says what could not be represented. */
export async function reflectTables({ sequelize, schema }: Connection): Promise<void> {
  const warnings: ReflectionWarning[] = [];
  const models = await defineModels(sequelize, { schema, onWarning: (warning) => void warnings.push(warning) });
  noteWarnings(warnings);
  if (Object.keys(models).length > 0) return;
  const where = schema ? `The schema "${schema}"` : 'The database';
  throw usageError(`${where} at DATABASE_URL has no tables that its user may read.`);
}

import type { Model, ModelStatic, Sequelize } from 'sequelize';
import type { ConstraintEnd } from '../../db/dialects/constraints';
import type { TableOutline } from '../../db/dialects/outline';
import { qualified } from '../../db/dialects/schema';
import { tableNameOf } from '../../db/sequelize/metadata';
import { Database } from '../../db/sessions/database';
import { publicError, Session } from '../../db/sessions/session';
import { modelOfTable } from '../references/table-models';
import { associate, linksAmong } from './associations';
import { keysOf, readConstraints } from './keys';
import { defineModel } from './model';
import { Names } from './names';
import { checkOptions } from './options';
import { chosenTables, nameOf, readTables, whyNoModel } from './tables';
import { readTimesAsWritten, type TimeForms, timeFormsIn } from './time-forms';
import type { DefineModelsOptions, Modelled, ReflectionWarning, Warn } from './types';

async function readCatalogue(session: Session, options: DefineModelsOptions) {
  try {
    const all = await readTables(session, options);
    const chosen = chosenTables(all, options);
    const readable = all.filter(({ obstacle }) => !obstacle);
    return { all, chosen, constraints: await readConstraints(session, readable) };
  } catch (error) {
    throw publicError(error);
  }
}

function defineAll(sequelize: Sequelize, tables: TableOutline[], timeForms: TimeForms, warn: Warn): Modelled[] {
  const possible = tables.filter((table) => {
    const reason = whyNoModel(table);
    if (reason) warn('table_skipped', table, [], `has no model, because ${reason}`);
    return !reason;
  });
  const names = new Names(Object.keys(sequelize.models), (name) => name in Object.prototype);
  return [
    ...names.takeAll(possible, ({ schema, name }) => [
      name,
      name in Object.prototype ? `${name}_` : `${schema}_${name}`,
    ]),
  ].map(([table, name]) => {
    if (name !== table.name) warn('renamed', table, [], `is the model "${name}", because its own name is taken`);
    return { table, model: defineModel(sequelize, table, name, timeForms, warn), isNew: true };
  });
}

/**
 * Reads the database's catalogue, and defines a model for each table that has none, with associations for its foreign
 * keys. It changes no table and no existing model. Returns the models of all those tables by name.
 */
export async function defineModels(
  sequelize: Sequelize,
  options: DefineModelsOptions = {},
): Promise<Record<string, ModelStatic<Model>>> {
  checkOptions(sequelize, options);
  const session = new Session(Database.of(sequelize), null);
  const { all, chosen, constraints } = await readCatalogue(session, options);

  // Nothing is awaited from here on, so concurrent calls can't define a table twice.
  const warnings: ReflectionWarning[] = [];
  const warn: Warn = (code, outline, columns, problem) => {
    const table = qualified(nameOf(outline));
    const subject = columns.length > 0 ? `"${table}" (${columns.join(', ')})` : `The table "${table}"`;
    warnings.push({ code, table, columns, message: `${subject} ${problem}.` });
  };
  const modelAt = (end: Pick<ConstraintEnd, 'schema' | 'table' | 'inDefaultSchema'>) =>
    modelOfTable(session.dialect, Object.values(sequelize.models), end);
  const existing = all.flatMap((table) => {
    const model = modelAt({ ...table, table: table.name });
    // Where names are case-sensitive, the model of "users" is not also that of "Users".
    const isTaken = (name: string) => name !== table.name && all.some((other) => other.name === name);
    return model && !isTaken(tableNameOf(model).name) ? { table, model, isNew: false } : [];
  });
  const missing = chosen.filter((table) => !existing.some((each) => each.table === table));
  const defined = defineAll(sequelize, missing, timeFormsIn(all), warn);
  readTimesAsWritten(sequelize, missing);

  const models = defined.map(({ model }) => model);
  const modelled = [...existing, ...defined];
  const byId = new Map(modelled.map(({ table, model }) => [table.id, model]));
  const keys = modelled.map((child) =>
    keysOf(
      child,
      constraints.get(child.table.id) ?? [],
      (end) => byId.get(end.id) ?? modelAt(end),
      (parent, ...warning) => {
        if (child.isNew || (parent && models.includes(parent))) warn(...warning);
      },
    ),
  );
  associate(models, keys.flat(), linksAmong(keys));

  const { onWarning = ({ message }) => process.emitWarning(message, 'SequelizeClonerWarning') } = options;
  for (const warning of warnings) onWarning(warning);
  return Object.fromEntries(
    modelled.flatMap(({ table, model }) => (chosen.includes(table) ? [[model.name, model]] : [])),
  );
}

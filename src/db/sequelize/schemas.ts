import { isDisplaced, type ModelClass } from './metadata';

interface InSchema {
  _schema?: string;
  _schemaDelimiter?: string;
}

const made = new WeakMap<ModelClass, Map<string, ModelClass>>();

export function schemaOf(model: ModelClass): string | undefined {
  return (model as InSchema)._schema || undefined;
}

/** The class registered under the model's name, before any `schema()` or `scope()`. */
export function asDefined(model: ModelClass): ModelClass {
  return model.sequelize?.models[model.name] ?? model;
}

/** The arguments with which `inSchema` recreates this class from the defined one, if their tables differ. */
export function displacementOf(model: ModelClass): [schema: string, delimiter?: string] | undefined {
  return isDisplaced(model) ? [schemaOf(model) ?? '', (model as InSchema)._schemaDelimiter || ''] : undefined;
}

/** Like `model.schema()`, but returns the same class each time. */
export function inSchema(model: ModelClass, schema: string, delimiter?: string): ModelClass {
  const classes = made.get(model) ?? new Map<string, ModelClass>();
  const name = JSON.stringify([schema, delimiter || '']);
  const found = classes.get(name) ?? model.schema(schema, { schemaDelimiter: delimiter });
  made.set(model, classes.set(name, found));
  return found;
}

/**
 * The class of a related model for a record of `anchor`. If `schema()` has moved `anchor`, the models defined in the
 * same schema move with it, because their rows in any other schema belong to other records.
 */
export function beside(anchor: ModelClass, model: ModelClass): ModelClass {
  const [defined, schema] = [asDefined(anchor), schemaOf(anchor)];
  if (!schema || schema === schemaOf(defined) || schemaOf(model) !== schemaOf(defined)) return model;
  return model === defined ? anchor : inSchema(model, schema, (anchor as InSchema)._schemaDelimiter);
}

/** All the models of the Sequelize instance by name, each resolved with `beside`. */
export function modelsBeside(anchor: ModelClass): Record<string, ModelClass> {
  const { models } = anchor.sequelize!;
  if (!isDisplaced(anchor)) return models;
  return Object.fromEntries(Object.entries(models).map(([name, model]) => [name, beside(anchor, model)]));
}

import type { FindOptions, Model, ModelStatic, ProjectionAlias } from 'sequelize';

/** The default scope, or the scope that the model was handed over with. */
export function scopeOf(model: ModelStatic<Model>): FindOptions {
  return (model as unknown as { _scope?: FindOptions })._scope ?? {};
}

/** What a plain `findAll` selects. */
export function scopedAttributes(model: ModelStatic<Model>): (string | ProjectionAlias)[] {
  const { attributes } = scopeOf(model);
  if (Array.isArray(attributes)) return attributes;
  const kept = Object.keys(model.getAttributes()).filter((name) => !attributes?.exclude?.includes(name));
  return [...kept, ...(attributes?.include ?? [])];
}

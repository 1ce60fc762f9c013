import { dialectOf, type ModelClass } from '../../db/sequelize/metadata';
import { inSchema, schemaOf } from '../../db/sequelize/schemas';
import type { Session } from '../../db/sessions/session';
import type { Shape } from '../../rules/shapes';
import { invalidRules } from '../../support/errors';

const NAME = String.raw`(?:[\p{L}_][\p{L}\d_$]*|"[^"$\0]+")`;
/** Validated strictly, because Sequelize puts this option into its SQL without escaping it. */
export const SEARCH_PATH: Shape = [
  (value) => typeof value === 'string' && new RegExp(`^ *${NAME}( *, *${NAME})* *$`, 'u').test(value),
  "the names of schemas, as in 'south' or 'south, public'",
];

/** The class of a record that was found under that search path. */
export function underSearchPath(model: ModelClass, searchPath: string | undefined): ModelClass {
  if (searchPath === undefined) return model;
  if (!dialectOf(model.sequelize!).introspector.otherSchemas) {
    throw invalidRules('Only PostgreSQL has a "searchPath". Load the record through Model.schema() instead.');
  }
  const [first] = new RegExp(NAME, 'u').exec(searchPath)!;
  const schema = first.startsWith('"') ? first.slice(1, -1) : first.toLowerCase();
  return schemaOf(model) || ['default', 'public'].includes(schema) ? model : inSchema(model, schema);
}

/** Runs the statements of `work` under the call's search path. The audit log keeps using the default path. */
export async function withSearchPath<T>(
  session: Session,
  searchPath: string | undefined,
  work: () => Promise<T>,
): Promise<T> {
  session.searchPath = searchPath;
  try {
    return await work();
  } finally {
    session.searchPath = undefined;
  }
}

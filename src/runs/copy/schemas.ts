import { findColumn } from '../../db/dialects/schema';
import { attributeOf, type ModelClass, tableNameOf } from '../../db/sequelize/metadata';
import { inSchema, schemaOf } from '../../db/sequelize/schemas';
import { configOf } from '../../db/sequelize/sql';
import type { Session } from '../../db/sessions/session';
import { agrees } from '../../engine/cells/loaded';
import { type Root, rootKey } from '../../engine/plan/request';
import { readInstances } from '../../engine/plan/source/instances';
import { keyCell } from '../../engine/plan/source/roots';
import { groupBy } from '../../support/collections';
import { failure } from '../../support/errors';
import type { WarningFacts } from '../../support/notices';

/** If a record matches the default schema's row, it is compared with at most this many other schemas. */
const MAX_SCHEMAS = 20;

/**
 * A record doesn't remember which search path found it. If the app uses search paths and the call names none, compare
 * the record with each schema's row. Throws if it matches only another schema's, and warns if that is unclear.
 */
export async function checkSchemas(
  session: Session,
  { request }: { request: { roots: readonly Root[]; options: { searchPath?: string } } },
): Promise<WarningFacts[]> {
  const { otherSchemas } = session.dialect.introspector;
  const usesSearchPaths = otherSchemas && configOf(session.database.sequelize).dialectOptions?.prependSearchPath;
  if (request.options.searchPath !== undefined || !usesSearchPaths) return [];
  const warnings: WarningFacts[] = [];
  const open = request.roots.filter(({ model, loaded }) => loaded && !schemaOf(model));
  for (const [model, roots] of groupBy(open, (root) => root.model)) {
    const others = await otherSchemas(session, tableNameOf(model).name);
    if (others.length === 0) continue;
    const agreesHere = await agreeing(session, model, roots);
    const isKnown = agreesHere.size === roots.length;
    const doubted = new Set(isKnown && others.length > MAX_SCHEMAS ? roots : []);
    for (const schema of doubted.size > 0 ? [] : others) {
      for (const root of await agreeing(session, inSchema(model, schema), roots)) {
        if (!agreesHere.has(root))
          throw failure({ reason: 'other_schema', model: model.name, key: rootKey(root), schema });
        doubted.add(root);
      }
    }
    for (const root of roots) {
      if (doubted.has(root) || !agreesHere.has(root)) {
        warnings.push({ reason: 'schema_uncertain', model: model.name, key: rootKey(root) });
      }
    }
  }
  return warnings;
}

/** The records whose loaded values match their row in this model's table. */
export async function agreeing(session: Session, model: ModelClass, roots: readonly Root[]): Promise<Set<Root>> {
  const table = await session.findTable(tableNameOf(model));
  const keys = model.primaryKeyAttributes.flatMap((name) => {
    const column = table && findColumn(table.columns, attributeOf(model, name)!.field);
    return column
      ? { column, cells: roots.map(({ key }) => keyCell(session.database, model, name, column, key[name])) }
      : [];
  });
  if (!table || keys.length < model.primaryKeyAttributes.length) return new Set();
  const found = await readInstances(session, model, table, keys);
  return new Set(roots.filter(({ loaded = {} }, at) => found[at] && agrees(loaded, found[at].dataValues)));
}

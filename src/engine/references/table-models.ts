import type { ConstraintEnd } from '../../db/dialects/constraints';
import type { Dialect } from '../../db/dialects/contract';
import { type ModelClass, tableNameOf } from '../../db/sequelize/metadata';

/** The first of the models that stands for a table of the catalogue. */
export function modelOfTable(
  dialect: Dialect,
  models: readonly ModelClass[],
  { schema, table, inDefaultSchema }: Pick<ConstraintEnd, 'schema' | 'table' | 'inDefaultSchema'>,
): ModelClass | undefined {
  const inSchema = models.filter((model) => {
    const named = tableNameOf(model).schema;
    return named === undefined ? inDefaultSchema : named === schema;
  });
  const mayFold = dialect.introspector.ignoresCase;
  return (
    inSchema.find((each) => tableNameOf(each).name === table) ??
    inSchema.find((each) => mayFold && tableNameOf(each).name.toLowerCase() === table.toLowerCase())
  );
}

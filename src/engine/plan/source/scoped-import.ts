import type { ModelClass } from '../../../db/sequelize/metadata';
import { fixedValues } from '../../../db/sequelize/where';
import type { Context } from '../context';

/** Whether untrusted rows are imported into one tenant. Nothing in them may then reference another tenant. */
export function isScopedImport({ source, request }: Context): boolean {
  return source.isUntrusted === true && Object.values(request.options.scope ?? {}).some(Boolean);
}

/** The values that the scope fixes, such as the tenant's id. In an import they replace those of the archive. */
export function importerValues({ source, request }: Context, model: ModelClass): Map<string, unknown> {
  const { scope = {} } = request.options;
  return fixedValues(model, source.isUntrusted && Object.hasOwn(scope, model.name) ? scope[model.name] : undefined);
}

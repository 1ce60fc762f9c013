import type { Model } from 'sequelize';
import { classOf, tableKey } from '../../db/sequelize/metadata';
import type { Key } from '../../index';
import { formatKey } from '../../support/text';
import { HttpError } from '../http/errors';
import type { RequestContext } from '../http/request-context';
import { idOf, idOfKey } from '../models/keys';

/**
 * An actor may omit only rows that they may read. A row that doesn't exist gets the same error as one that they may
 * not read, so that the answer reveals neither.
 */
export async function requireOmittable(
  { site, access }: RequestContext,
  omit: Record<string, Key[]>,
  roots: readonly Model[],
): Promise<void> {
  for (const [name, keys] of Object.entries(omit)) {
    const resource = site.find(name);
    if (!resource || !(await access.can('read', resource)))
      throw new HttpError(400, 'invalid_rules', `"omit" names "${name}", which is no model that you can read.`);
    const ids = keys.map((key) => idOfKey(resource, key));
    const readable = await access.byIds(resource, ids);
    const isRoot = (root: Model) =>
      tableKey(classOf(root)) === tableKey(resource.model) && readable.has(idOf(resource, root));
    if (roots.some(isRoot))
      throw new HttpError(
        400,
        'invalid_rules',
        `omit.${name}: this ${resource.noun} is the one to copy, so it can’t be left out.`,
      );
    const missing = keys.find((_, at) => !readable.has(ids[at]));
    if (missing === undefined) continue;
    const message = `omit.${name}: there is no ${resource.noun} ${formatKey(missing, ',')}. Take it out of "omit".`;
    throw new HttpError(422, 'validation_failed', message);
  }
}

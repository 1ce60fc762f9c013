import type { Model } from 'sequelize';
import type { RequestContext } from '../http/request-context';
import type { Resource } from '../models/resource';

/** Whether to offer an update of a tracked copy. Its review checks the source, and each row that would be written. */
export async function mayAskToRefresh(
  { site, access }: RequestContext,
  resource: Resource,
  copy: Model,
): Promise<boolean> {
  return site.options.refresh === true && resource.addressable && access.can('update', resource, copy);
}

import type { Model } from 'sequelize';
import type { Blocker, Counts } from '../../index';
import { HttpError } from '../http/errors';
import type { RequestContext } from '../http/request-context';
import type { Resource } from '../models/resource';

export async function requireDuplicable(
  { access }: RequestContext,
  resource: Resource,
  records: Model[],
): Promise<void> {
  for (const record of records) await access.require('duplicate', resource, record);
  await access.require('create', resource);
  if (resource.duplicable) return;
  throw new HttpError(422, 'not_cloneable', `${resource.plural} are not set up to be duplicated.`);
}

/** A copy or an import needs `create` on every model that it writes. */
export async function uncreatable({ site, access }: RequestContext, counts: Counts, noun: string): Promise<Blocker[]> {
  const blockers: Blocker[] = [];
  for (const [model, count] of Object.entries(counts)) {
    const written = site.resource(model);
    if (await access.can('create', written)) continue;
    const message = `You may not create ${written.nouns}, and this ${noun} holds ${written.count(count)}.`;
    blockers.push({ code: 'forbidden', message, model });
  }
  return blockers;
}

/** The models that the actor may create. This is the allow-list for a run that was queued without a full preview. */
export async function creatableModels({ site, access }: RequestContext): Promise<string[]> {
  const names = [];
  for (const name of Object.keys(site.cloner.sequelize.models)) {
    if (await access.can('create', site.resource(name))) names.push(name);
  }
  return names;
}

import { associationsOf } from '../../db/sequelize/associations';
import type { Key } from '../../index';
import type { Path } from '../choices/switches';
import { HttpError } from '../http/errors';
import type { RequestContext } from '../http/request-context';
import { digest } from '../http/signing';
import { idOfKey } from '../models/keys';
import type { Resource } from '../models/resource';
import type { Site } from '../site';

const BATCH = 500;

type Way = 'export' | 'import';

/** Whether to show Export for readable records. Their related rows are checked when the export runs. */
export function mayAskToExport({ site }: RequestContext, resource: Resource): boolean {
  return site.options.archives === true && resource.duplicable && resource.addressable;
}

/** Whether to offer Import. The other models in an archive are checked on its preview. */
export async function mayAskToImport(ctx: RequestContext, resource: Resource): Promise<boolean> {
  return mayAskToExport(ctx, resource) && ctx.access.can('create', resource);
}

/** Hidden attributes and relations are neither exported nor imported. Read-only ones are not imported. */
export function staysOut(resource: Resource, name: string, way: Way): boolean {
  if (resource.hidden.has(name)) return true;
  const relation = resource.field(name)?.reference?.label;
  return way === 'import' && (resource.isLocked(name) || (relation !== undefined && resource.isLocked(relation)));
}

/** The attributes to leave out of an export or an import, by model name. */
export function withheldAttributes(site: Site, way: Way): Record<string, string[]> {
  const ofModel = (resource: Resource) =>
    // An import into a read-only model is refused elsewhere, so only its hidden attributes are listed here.
    Object.keys(resource.model.getAttributes()).filter((name) =>
      staysOut(resource, name, resource.options.readOnly === true ? 'export' : way),
    );
  return Object.fromEntries(
    Object.keys(site.cloner.sequelize.models).map((name) => [name, ofModel(site.resource(name))]),
  );
}

export function isRelationInArchive(site: Site, owner: Resource, [name, ...below]: Path, way: Way): boolean {
  if (staysOut(owner, name, way)) return false;
  const target = site.resource(associationsOf(owner.model).get(name)!.target.model.name);
  return below.length === 0 || isRelationInArchive(site, target, below, way);
}

async function readsEach({ access }: RequestContext, resource: Resource, keys: Key[]): Promise<boolean> {
  if (resource.keyFields.some(({ name }) => resource.hidden.has(name))) return false;
  if (await access.readsAllInScope(resource)) return true;
  for (let start = 0; start < keys.length; start += BATCH) {
    const ids = keys.slice(start, start + BATCH).map((key) => idOfKey(resource, key));
    const readable = await access.byIds(resource, ids);
    if (!ids.every((id) => readable.has(id))) return false;
  }
  return true;
}

/** An export needs `read` on all its rows, even those it only references. The cloner has enforced the scope. */
export async function requireExportable(ctx: RequestContext, rows: { model: string; keys: Key[] }[]): Promise<void> {
  for (const { model, keys } of rows) {
    const resource = ctx.site.resource(model);
    if (await readsEach(ctx, resource, keys)) continue;
    throw HttpError.forbidden(`The archive would hold ${resource.nouns} that aren’t shown to you.`);
  }
}

/**
 * The storage id of an upload. It depends on the actor, so a ticket is useless to anyone else. It also depends on the
 * browser, because users of two tenants may have the same id.
 */
export function uploadIdOf({ site, actor, csrf }: RequestContext, ticket: string): string {
  return site.cloner.uploads.idOf(ticket, digest(String(actor.id), csrf.browserId()));
}

import type { Model } from 'sequelize';
import { associationsOf } from '../../db/sequelize/associations';
import type { Blocker, Cloner, Conflict, Key, RefreshOptions, RelationDescription, Resolution } from '../../index';
import { formatNumber } from '../../support/text';
import { HttpError } from '../http/errors';
import type { RequestContext } from '../http/request-context';
import { idOfKey, whereIdBatches } from '../models/keys';
import type { Resource } from '../models/resource';
import { findRows } from '../models/rows';
import type { AdminAction } from '../options';
import { MAX_CHECKED } from './access';
import { staysOut, withheldAttributes } from './archives';
import { isDivided } from './division';
import { actorForLog } from './runs';

export type TrackHead = NonNullable<Awaited<ReturnType<Cloner['trackOf']>>>;
type RefreshRows = Awaited<ReturnType<Cloner['rowsOfRefresh']>>['rows'];

/** Whether to offer an update of a tracked copy. Its review checks the source, and each row that would be written. */
export async function mayAskToRefresh(
  { site, access }: RequestContext,
  resource: Resource,
  copy: Model,
): Promise<boolean> {
  return site.options.refresh === true && resource.addressable && access.can('update', resource, copy);
}

/** A source that the actor may not read is reported like one that is gone. */
export async function openSource(
  { access }: RequestContext,
  resource: Resource,
  { sourceKey }: TrackHead,
): Promise<Model> {
  const [source] = (await access.byIds(resource, [idOfKey(resource, sourceKey)])).values();
  if (source) return source;
  throw HttpError.notFound(
    `The source of this ${resource.noun} has been deleted, or isn’t shown to you. The ${resource.noun} stays as it is.`,
  );
}

/** The options that bind a refresh to the present actor, whoever made the copy. */
export async function limitsOfActor(ctx: RequestContext, isFromArchive: boolean): Promise<RefreshOptions> {
  const scope = await ctx.access.scopeOfRun();
  return {
    actor: actorForLog(ctx),
    hidden: withheldAttributes(ctx.site, 'export'),
    ...(scope && { scope }),
    ...(isFromArchive && { withhold: withheldAttributes(ctx.site, 'import') }),
  };
}

/** Hidden and read-only attributes follow the source, as in a duplicate, but no editor can have them overwritten. */
export function mayOverwrite(
  { site }: RequestContext,
  { model, attribute }: Pick<Resolution, 'model' | 'attribute'>,
): boolean {
  const resource = site.find(model);
  if (!resource || attribute === undefined) return false;
  return attribute === null || (resource.field(attribute) !== undefined && !staysOut(resource, attribute, 'import'));
}

/** Hidden, read-only and unknown names get the same error, so that it doesn't reveal which attributes exist. */
export function requireOverwritable(ctx: RequestContext, resolutions: readonly Resolution[]): void {
  if (resolutions.every((each) => each.take === 'copy' || mayOverwrite(ctx, each))) return;
  throw HttpError.forbidden('You can take the source’s value only for an attribute that you may edit.');
}

/** Whether to offer the source's side of a conflict in this row. */
export async function mayTakeSource(ctx: RequestContext, conflict: Conflict, row: Model): Promise<boolean> {
  if (conflict.reason === 'in_use' || !mayOverwrite(ctx, conflict)) return false;
  return ctx.access.can(conflict.attribute === null ? 'delete' : 'update', ctx.site.resource(conflict.model), row);
}

/** Whether single rows have to be loaded to decide about them. The cloner enforces `scope` by itself. */
async function needsRows({ access }: RequestContext, resource: Resource): Promise<boolean> {
  return isDivided({ ...(await access.division(resource)), scope: undefined });
}

async function mayDoToEach(
  ctx: RequestContext,
  action: AdminAction,
  resource: Resource,
  keys: Key[],
): Promise<boolean> {
  const { access } = ctx;
  if (!(await access.can('read', resource)) || !(await access.can(action, resource))) return false;
  if (action === 'create' || !(await needsRows(ctx, resource))) return true;
  if (resource.keyFields.length === 0) return false;
  const hiddenToo = (await access.division(resource)).byDefaultScope ? 'deleted' : 'all';
  const ids = new Set(keys.map((key) => idOfKey(resource, key)));
  let allowed = 0;
  for (const where of whereIdBatches(resource, [...ids])) {
    for (const row of await findRows(resource, { where: await access.within(resource, where), hiddenToo })) {
      if (!(await access.can('read', resource, row)) || !(await access.can(action, resource, row))) return false;
      allowed++;
    }
  }
  return allowed >= ids.size;
}

/** The models that an archive reaches only through relations that an import leaves out. */
function modelsOfLockedRelations({ site }: RequestContext, root: Resource): string[] {
  const [open, locked] = [new Set([root.name]), new Set<string>()];
  const visit = (owner: Resource, relations: RelationDescription[], isBelowLocked: boolean) => {
    for (const { relation, model, relations: below } of relations) {
      const isLocked = isBelowLocked || staysOut(owner, relation, 'import');
      const pivot = associationsOf(owner.model).get(relation)?.through?.model.name;
      for (const name of [model, pivot ?? model]) (isLocked ? locked : open).add(name);
      visit(site.resource(model), below, isLocked);
    }
  };
  visit(root, root.copiedRelations(), false);
  return [...locked].filter((name) => !open.has(name));
}

/** The admin's own imports never track such relations, but an import by the application may have. */
export function refusalOfArchive(ctx: RequestContext, root: Resource, rows: RefreshRows): Blocker | undefined {
  const isWritten = (name: string) => [rows.added, rows.updated, rows.deleted].some((each) => each.has(name));
  const model = modelsOfLockedRelations(ctx, root).find(isWritten);
  if (model === undefined) return undefined;
  const message = `The archive would change ${ctx.site.resource(model).nouns}, which can’t be imported here.`;
  return { code: 'forbidden', message, model };
}

const VERBS = { read: 'reads', create: 'would add', update: 'would change', delete: 'would delete' };

/**
 * A refresh needs `read` on the source's rows, and `create`, `update` or `delete` on each row that it writes. Returns
 * the refusal, which reveals nothing about single rows.
 */
export async function refusalOfRows(ctx: RequestContext, rows: RefreshRows): Promise<Blocker | undefined> {
  const updated = new Map([...rows.updated].map(([model, { keys }]) => [model, keys]));
  const byAction = { read: rows.read, create: rows.added, update: updated, delete: rows.deleted };
  for (const action of ['read', 'create', 'update', 'delete'] as const) {
    for (const [model, keys] of byAction[action]) {
      const resource = ctx.site.resource(model);
      const refusal = (message: string): Blocker => ({ code: 'forbidden', message, model });
      if (action !== 'create' && keys.length > MAX_CHECKED && (await needsRows(ctx, resource)))
        return refusal(
          `The update ${VERBS[action]} more than ${formatNumber(MAX_CHECKED)} ${resource.nouns}, which are too many to check.`,
        );
      if (keys.length === 0 || (await mayDoToEach(ctx, action, resource, keys))) continue;
      const right = { read: 'see', create: 'create', update: 'edit', delete: 'delete' }[action];
      return refusal(`The update ${VERBS[action]} ${resource.nouns} that you may not ${right}.`);
    }
  }
  return undefined;
}

import { type Model, Op, type WhereOptions } from 'sequelize';
import { pivotModels } from '../../db/sequelize/associations';
import type { Cloner } from '../../index';
import { formatNumber } from '../../support/text';
import type { RequestContext } from '../http/request-context';
import { labelsOf } from '../models/labels';
import type { Resource } from '../models/resource';
import { countAllRows, findRows } from '../models/rows';
import { inSentence, listOf } from '../words';
import { MAX_CHECKED } from './access';
import { isDivided } from './division';

type DeletionPlan = Awaited<ReturnType<Cloner['deletionOf']>>;
type Dependents = DeletionPlan['dependents'][number];

/** Rows that a deletion affects, with what the admin needs to check and describe them. */
export interface Affected extends Dependents {
  /** Absent for a table without a model. */
  resource?: Resource;
  nouns: string;
  /** True for the pivot rows of a belongsToMany. */
  areLinks: boolean;
  condition: WhereOptions;
}

type Touched = Pick<Affected, 'resource' | 'condition' | 'count' | 'effect' | 'areLinks'>;

export interface Deletion extends Pick<DeletionPlan, 'fingerprint' | 'mayHideTables'> {
  affected: Affected[];
  /** The names of the tables in which the database may hide affected rows. */
  hiddenNouns: string[];
  /** Why the actor may not delete the record. */
  refusal?: string;
}

function nounsOf({ site }: RequestContext, { model, table }: Dependents['key']['from']): string {
  return model ? site.resource(model.name).nouns : inSentence(labelsOf(table.name).plural);
}

function conditionOn({ site }: RequestContext, name: string, where: Dependents['where']): WhereOptions {
  const { sequelize } = site.cloner;
  return sequelize.literal(where(sequelize.getQueryInterface().quoteIdentifier(name)));
}

function affectedBy(ctx: RequestContext, plan: DeletionPlan): Affected[] {
  const { site } = ctx;
  const { sequelize } = site.cloner;
  const pivots = pivotModels(Object.values(sequelize.models));
  return plan.dependents.map((dependents) => {
    const { model, table } = dependents.key.from;
    const resource = model && site.resource(model.name);
    return {
      ...dependents,
      resource,
      nouns: nounsOf(ctx, dependents.key.from),
      areLinks: model !== undefined && pivots.has(model),
      condition: conditionOn(ctx, model?.name ?? table.name, dependents.where),
    };
  });
}

/** Whether the actor may delete all of these rows, or change their foreign key, as `effect` requires. */
export async function mayTouch({ access, site }: RequestContext, owner: Resource, rows: Touched): Promise<boolean> {
  const { resource, condition, count, effect, areLinks } = rows;
  if (!resource) {
    // `authorize` and `scope` take a model, so they can't be called for a table that has none.
    const needsPermission = effect === 'deleted' && site.options.authorize !== undefined;
    return !needsPermission && !isDivided(await access.division(owner));
  }
  const action = effect === 'deleted' && !areLinks ? 'delete' : 'read';
  if (action === 'delete' && !(await access.can('delete', resource))) return false;
  const division = await access.division(resource);
  if (!isDivided(division)) return true;

  const where = await access.within(resource, condition);
  const query = { where, hiddenToo: division.byDefaultScope ? 'deleted' : 'all' } as const;
  if (!division.byHooks && !division.byRecord) return (await countAllRows(resource, query)) === count;
  const found = await findRows(resource, query);
  if (found.length !== count) return false;
  // If the actor can't read this model at all, `authorize` can't tell us which tenant owns a row.
  if (!division.byRecord || (action === 'read' && !(await access.can('read', resource)))) return true;
  for (const row of found) {
    if (!(await access.can('read', resource, row)) || !(await access.can(action, resource, row))) return false;
  }
  return true;
}

/** The rows at the other end of these links. In a shared pivot table, only they show which tenant owns a link. */
async function unlinkedBy(ctx: RequestContext, links: Affected): Promise<Touched[]> {
  const unlinked: Touched[] = [];
  for (const { model, where } of await links.linked()) {
    const resource = ctx.site.resource(model.name);
    if (!isDivided(await ctx.access.division(resource))) continue;
    const condition = conditionOn(ctx, model.name, where);
    const count = await countAllRows(resource, { where: { [Op.and]: [condition] }, hiddenToo: 'all' });
    if (count > 0) unlinked.push({ resource, condition, count, effect: 'detached', areLinks: false });
  }
  return unlinked;
}

async function countAskedOneByOne({ access }: RequestContext, touched: Touched[]): Promise<number> {
  let total = 0;
  for (const { resource, count = 0 } of touched) {
    const division = resource && (await access.division(resource));
    if (division?.byRecord || division?.byHooks) total += count;
  }
  return total;
}

async function refusalOf(ctx: RequestContext, owner: Resource, touched: Affected[]): Promise<string | undefined> {
  const unlinked: Touched[] = [];
  // If the record is in the actor's scope, the actor owns its links too, whichever rows they reference.
  const isOwn = (await ctx.access.division(owner)).scope !== undefined;
  for (const rows of isOwn ? [] : touched) unlinked.push(...(await unlinkedBy(ctx, rows)));
  // The actor sees a link and its linked row as one dependent record, so the two are counted separately.
  if (Math.max(await countAskedOneByOne(ctx, touched), await countAskedOneByOne(ctx, unlinked)) > MAX_CHECKED) {
    return `More than ${formatNumber(MAX_CHECKED)} records depend on it, which are too many to check. Delete some of those first.`;
  }
  const refused = { deleted: new Set<string>(), detached: new Set<string>() };
  for (const rows of touched) {
    if (!(await mayTouch(ctx, owner, rows)))
      refused[rows.effect === 'deleted' ? 'deleted' : 'detached'].add(rows.nouns);
  }
  const deeds = [
    ...(refused.deleted.size > 0 ? [`delete ${listOf([...refused.deleted])}`] : []),
    ...(refused.detached.size > 0 ? [`change ${listOf([...refused.detached])}`] : []),
  ];
  if (deeds.length > 0) return `That would ${listOf(deeds)} too, which you may not do.`;

  const foreign = new Set<string>();
  for (const rows of unlinked) {
    if (!(await mayTouch(ctx, owner, rows))) foreign.add(rows.resource!.nouns);
  }
  return foreign.size > 0 ? `That would affect the links of ${listOf([...foreign])} that you may not see.` : undefined;
}

/** Deleting a record must not be a way to delete or change rows that the actor couldn't otherwise. */
export async function reviewDeletion(ctx: RequestContext, resource: Resource, record: Model): Promise<Deletion> {
  const plan = await ctx.site.cloner.deletionOf(record);
  const affected = affectedBy(ctx, plan);
  const touched = affected.filter(({ effect }) => effect !== 'kept');
  return {
    affected,
    fingerprint: plan.fingerprint,
    hiddenNouns: [...new Set(plan.hiding.map((end) => nounsOf(ctx, end)))],
    mayHideTables: plan.mayHideTables,
    refusal: await refusalOf(ctx, resource, touched),
  };
}

/** A table without a model can't be scoped, so its count is shown only if all the rows are the actor's. */
export function maySeeCount({ site }: RequestContext, { refusal }: Deletion, { resource }: Affected): boolean {
  return resource !== undefined || !(refusal || site.options.scope);
}

/** Whether to mention dependents that the actor can't see. With `scope`, kept rows may be another tenant's. */
export function mayMentionUnseen({ site }: RequestContext, { effect }: Affected): boolean {
  return effect !== 'kept' || !site.options.scope;
}

/** Removing a link deletes pivot rows. The actor must be allowed to delete them and all that they cascade to. */
export async function unlinkRefusal(
  ctx: RequestContext,
  pivot: Resource,
  link: WhereOptions,
): Promise<string | undefined> {
  const { access } = ctx;
  const where = await access.within(pivot, link);
  const { byDefaultScope, byRecord } = await access.division(pivot);
  const rows = await findRows(pivot, { where, hiddenToo: byDefaultScope ? 'deleted' : 'all' });
  const notYours = 'You may not remove this link.';
  if (rows.length < (await countAllRows(pivot, { where, hiddenToo: 'all' }))) return notYours;
  for (const row of rows) {
    if (byRecord && (await access.can('read', pivot)) && !(await access.can('delete', pivot, row))) return notYours;
    const { refusal } = await reviewDeletion(ctx, pivot, row);
    if (refusal) return refusal;
  }
  return undefined;
}

async function dividesAnyModel({ access, site }: RequestContext): Promise<boolean> {
  for (const name of Object.keys(site.cloner.sequelize.models)) {
    if (isDivided(await access.division(site.resource(name)))) return true;
  }
  return false;
}

/**
 * Changing a referenced value either updates the referencing rows (ON UPDATE) or orphans them, so the actor must be
 * allowed to change those rows. Returns the refusals by attribute.
 */
export async function checkUpdate(ctx: RequestContext, resource: Resource, record: Model, changed: string[]) {
  const refusals = new Map<string, string>();
  if (changed.length === 0 || !(await dividesAnyModel(ctx))) return refusals;
  const isTarget = (name: string, { to }: Dependents['key']) =>
    to.columns.includes(resource.field(name)?.column ?? name);
  const keys = await ctx.site.cloner.foreignKeysOf(resource.model, 'to');
  const targets = changed.filter((name) => keys.some((key) => isTarget(name, key)));
  const affected = targets.length > 0 ? affectedBy(ctx, await ctx.site.cloner.deletionOf(record)) : [];
  for (const name of targets) {
    const pointing = affected.filter(({ direct, key }) => direct && isTarget(name, key));
    const refusal = await refusalOf(
      ctx,
      resource,
      pointing.map((rows) => ({ ...rows, effect: 'detached' })),
    );
    if (refusal) refusals.set(name, refusal);
  }
  return refusals;
}

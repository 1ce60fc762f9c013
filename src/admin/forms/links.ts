import { type Model, Op, type Transaction, type WhereOptions } from 'sequelize';
import type { Association } from '../../db/sequelize/associations';
import { deletionFlags } from '../../db/sequelize/deletion-flags';
import { safeWhere } from '../../db/sequelize/safe-text';
import { allOf } from '../../db/sequelize/where';
import { unlinkRefusal } from '../access/cascades';
import { mayEditLinks } from '../access/relations';
import { fieldName, type FormBody } from '../http/body';
import type { RequestContext } from '../http/request-context';
import { describeRecords } from '../models/describe';
import { idOf, whereIds } from '../models/keys';
import { pivotValues, targetFilter, whereKeys } from '../models/relations';
import type { Resource } from '../models/resource';
import { keyOrder } from '../models/rows';
import type { Edits } from './edits';
import { inputId } from './inputs';
import { byLabel, findCandidates } from './pickers';

const LINKS_SHOWN = 100;

/** A form's changes to one belongsToMany. Links that the form didn't show are untouched, as are pivot values. */
export interface LinkChange {
  association: Association;
  target: Resource;
  add: Map<string, Model>;
  remove: Map<string, Model>;
}

/** The pivot rows that link a record to a row of the target. */
function whereLinked({ source, target, through }: Association, record: Model, row: Model): WhereOptions {
  const { model, key, otherKey, scope } = through!;
  const own = whereKeys(model, key, [record.getDataValue(source.key)]);
  return allOf(scope, own, whereKeys(model, otherKey, [row.getDataValue(target.key)]));
}

/** One change, perhaps empty, for each belongsToMany that the actor may edit. */
export async function readLinks(
  ctx: RequestContext,
  form: FormBody,
  resource: Resource,
  edits: Edits,
  record?: Model,
): Promise<LinkChange[]> {
  const changes: LinkChange[] = [];
  for (const association of resource.relations) {
    if (!(await mayEditLinks(ctx, resource, association))) continue;
    const target = ctx.site.resource(association.target.model.name);
    const ticked = new Set(form.all(fieldName('link', association.name)));
    const before = new Set(form.all(fieldName('linked', association.name)));
    const added = [...ticked].filter((id) => !before.has(id));
    const add = await ctx.access.byIds(target, added);
    const remove = await ctx.access.byIds(
      target,
      [...before].filter((id) => !ticked.has(id)),
    );
    if (add.size < added.length)
      edits.errors.set(association.name, `One of the ${target.nouns} that you chose no longer exists.`);
    const pivot = ctx.site.resource(association.through!.model.name);
    for (const row of remove.values()) {
      const refusal = record && (await unlinkRefusal(ctx, pivot, whereLinked(association, record, row)));
      if (refusal) edits.errors.set(association.name, refusal);
    }
    changes.push({ association, target, add, remove });
  }
  return changes;
}

/** The view model for `views/partials/links.ejs`. */
export async function linkPicker(
  ctx: RequestContext,
  form: FormBody,
  resource: Resource,
  change: LinkChange,
  record?: Model,
) {
  const { association, target, add, remove } = change;
  const related = record && (await ctx.access.related(association, record));
  const order = keyOrder(target, 'ASC');
  const current = related && (await ctx.access.page(target, { where: related, order, limit: LINKS_SHOWN }));
  const found = await findCandidates(ctx, form, association.name, target, { scope: targetFilter(association) });
  const offered = [...(current?.rows ?? []), ...add.values(), ...remove.values(), ...found.rows];
  const rows = new Map(offered.map((row) => [idOf(target, row), row]));

  const among = related && { [Op.and]: [related, whereIds(target, [...rows.keys()])] };
  const linked = new Set(
    (among ? await ctx.access.find(target, { where: among }) : []).map((row) => idOf(target, row)),
  );
  const describe = await describeRecords(ctx, target, [...rows.values()], { parent: found.isByParent });
  const choices = [...rows].map(([value, row]) => ({
    value,
    label: describe(row).text,
    linked: linked.has(value),
    ticked: add.has(value) || (linked.has(value) && !remove.has(value)),
  }));
  return {
    id: inputId(association.name),
    name: fieldName('link', association.name),
    linkedName: fieldName('linked', association.name),
    label: resource.relationLabel(association.name),
    choices: choices.sort((a, b) => Number(b.ticked || b.linked) - Number(a.ticked || a.linked) || byLabel(a, b)),
    finder: found.finder,
    hint: current?.hasNext ? `The first ${LINKS_SHOWN} links are shown. Search to find another.` : undefined,
    empty: `There are no ${target.nouns} to choose from.`,
  };
}

export async function saveLinks(
  ctx: RequestContext,
  record: Model,
  change: LinkChange,
  transaction: Transaction,
): Promise<void> {
  const { access, site } = ctx;
  const { target, through } = change.association;
  const { model, otherKey } = through!;
  const resource = site.resource(model.name);
  const pivot = model.unscoped();
  const ownLinks = async (row: Model) =>
    safeWhere(pivot, await access.within(resource, whereLinked(change.association, record, row)));
  for (const row of change.remove.values()) {
    const where = await ownLinks(row);
    // A bulk soft delete writes only `deletedAt`.
    if (deletionFlags(pivot).length === 0) await pivot.destroy({ where, individualHooks: true, transaction });
    else for (const link of await pivot.findAll({ where, transaction })) await link.destroy({ transaction });
  }
  for (const row of change.add.values()) {
    const where = await ownLinks(row);
    if ((await pivot.count({ where, transaction })) > 0) continue;
    // A soft-deleted link still holds the pivot's unique key.
    const deleted = pivot.options.paranoid ? await pivot.findOne({ where, paranoid: false, transaction }) : null;
    if (deleted) {
      await deleted.restore({ transaction });
      continue;
    }
    const values = { ...pivotValues(change.association, record), [otherKey]: row.getDataValue(target.key) as unknown };
    const link = await pivot.create({ ...(await access.fixedValues(resource)), ...values }, { transaction });
    await access.requireInScope(resource, link, transaction);
  }
}

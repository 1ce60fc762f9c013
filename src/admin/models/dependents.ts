import { type Model, Op, Utils } from 'sequelize';
import { type Association, associationsOf } from '../../db/sequelize/associations';
import { attributeOf, tableKey } from '../../db/sequelize/metadata';
import { countOf, formatNumber } from '../../support/text';
import { formatTotal } from '../access/access';
import { type Affected, type Deletion, mayMentionUnseen, maySeeCount } from '../access/cascades';
import type { RequestContext } from '../http/request-context';
import { capitalize, inSentence, listOf } from '../words';
import { joinedWhere } from './relations';
import type { Resource } from './resource';

const EFFECTS = {
  deleted: 'Deleted too',
  unlinked: 'Unlinked, and kept',
  detached: 'Kept, and no longer linked',
  kept: 'Not deleted',
};

/** Reverses a belongsToMany, as if its target had declared it. */
function turnedRound(association: Association): Association {
  const { source, target, through } = association;
  const pivot = { ...through!, key: through!.otherKey, otherKey: through!.key };
  return { ...association, source: target, target: source, through: pivot };
}

/** Whether the rows reference the association's source through that association's foreign key. */
function isHeldBy({ key }: Pick<Affected, 'key'>, { source, target, through }: Association): boolean {
  const holder = through ?? target;
  const [from, to] = [key.from.model, key.to.model].map((model) => model && tableKey(model));
  const sameTables = from === tableKey(holder.model) && to === tableKey(source.model);
  return sameTables && attributeOf(holder.model, holder.key)?.field === key.from.columns.join();
}

async function badgeOf({ access, site }: RequestContext, record: Model, rows: Affected, relation?: Association) {
  if (!rows.resource) return rows.count === undefined ? undefined : formatNumber(rows.count);
  const total = relation?.through
    ? await access.total(site.resource(relation.target.model.name), joinedWhere(relation, record))
    : await access.total(rows.resource, { [Op.and]: [rows.condition] });
  return total.count > 0 ? formatTotal(total) : undefined;
}

/** Distinguishes the lines of a model that has several foreign keys to the record. */
function keyLabel({ key, resource }: Affected): string | undefined {
  const field = resource?.fields.find(({ column }) => column === key.from.columns.join());
  return field && inSentence(field.label).replace(/ ID$/, '');
}

/** The delete page's lines: one for each foreign key that references the record. */
export async function dependentLines(ctx: RequestContext, resource: Resource, record: Model, deletion: Deletion) {
  const { affected } = deletion;
  const { site } = ctx;
  const own = [...associationsOf(resource.model).values()].filter(({ kind }) => kind !== 'belongsTo');
  const theirs = Object.values(resource.model.sequelize!.models)
    .flatMap((model) => [...associationsOf(model).values()])
    .flatMap((association) => (association.through ? turnedRound(association) : []));
  const lines: { label: string; key?: string; count: string; effect: string }[] = [];
  // The record's own relations come first, in the order of its page.
  const place = (rows: Affected) => [...own, undefined].findIndex((each) => !each || isHeldBy(rows, each));
  for (const rows of affected.filter(({ direct }) => direct).sort((a, b) => place(a) - place(b))) {
    const named = own.at(place(rows));
    if (named && resource.hidden.has(named.name)) continue;
    const relation = named ?? theirs.find((association) => isHeldBy(rows, association));
    const count = maySeeCount(ctx, deletion, rows) ? await badgeOf(ctx, record, rows, relation) : undefined;
    if (count === undefined && !mayMentionUnseen(ctx, rows)) continue;

    const gone = affected.filter((each) => !each.direct && each.firstKey === rows.key && each.effect === 'deleted');
    const below = new Set(gone.flatMap(({ nouns, areLinks }) => (areLinks ? [] : nouns)));
    const effect = EFFECTS[rows.areLinks && rows.effect === 'deleted' ? 'unlinked' : rows.effect];
    const plural = relation ? site.resource(relation.target.model.name).plural : capitalize(rows.nouns);
    lines.push({
      label: named ? resource.relationLabel(named.name) : plural,
      key: keyLabel(rows),
      count: count ?? 'Not shown',
      effect: below.size > 0 ? `${effect}, with their ${listOf([...below])}` : effect,
    });
  }
  const repeats = (label: string) => lines.filter((line) => line.label === label).length > 1;
  return lines.map(({ key, ...line }) =>
    key && repeats(line.label) ? { ...line, label: `${line.label} (${key})` } : line,
  );
}

/** Describes how many rows of one table are affected, as far as the actor may know. */
async function amountOf(ctx: RequestContext, deletion: Deletion, group: Affected[]): Promise<string> {
  const [{ resource, nouns, count }] = group;
  if (!resource) {
    // Without a model, rows reached through two foreign keys can't be deduplicated.
    const isKnown = group.length === 1 && count !== undefined && maySeeCount(ctx, deletion, group[0]);
    return isKnown ? countOf(count, Utils.singularize(nouns), nouns) : `some ${nouns}`;
  }
  const total = await ctx.access.total(resource, { [Op.or]: group.map(({ condition }) => condition) });
  if (total.count === 0) return `some ${nouns}`;
  return total.more ? `${formatTotal(total)} ${nouns}` : resource.count(total.count);
}

/** A sentence that counts the cascades beyond `dependentLines`, so that a change in those is visible on the page. */
export async function indirectEffects(ctx: RequestContext, resource: Resource, deletion: Deletion) {
  const hidden = [...associationsOf(resource.model).values()].filter(({ name }) => resource.hidden.has(name));
  const below = deletion.affected.filter(
    ({ direct, firstKey }) => !direct && !hidden.some((association) => isHeldBy({ key: firstKey }, association)),
  );
  const tableOf = (rows: Affected) => rows.resource ?? rows.nouns;
  const deeds: string[] = [];
  for (const [effect, verb] of [
    ['deleted', 'deletes'],
    ['detached', 'unlinks'],
  ]) {
    const rows = below.filter((each) => each.effect === effect);
    const amounts: string[] = [];
    for (const table of new Set(rows.map(tableOf))) {
      const group = rows.filter((each) => tableOf(each) === table);
      amounts.push(await amountOf(ctx, deletion, group));
    }
    if (amounts.length > 0) deeds.push(`${verb} ${listOf(amounts)}`);
  }
  return deeds.length > 0 ? `Through those records, this also ${deeds.join(', and ')}.` : undefined;
}

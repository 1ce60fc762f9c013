import type { Association } from '../../../db/sequelize/associations';
import type { ResolvedRelation, ResolvedRules } from '../../../rules/resolved';
import type { Context } from '../context';
import type { Field } from '../data/field';
import type { RowSet } from '../data/row-set';
import { holds } from '../keys/references';
import { load } from '../source/cells';
import type { Search, TypeTest } from '../source/contract';
import { keepAccepted } from './filter';
import { addDependents, addParents, countOnly } from './join';
import { conditions, inScope, notDeleted } from './search';
import type { Step, Walker } from './walker';

export async function targetSearch({ context }: Walker, relation: ResolvedRelation): Promise<Search> {
  return searchIn(context, await context.rowsOf(relation.association.target.model), relation);
}

/** Builds the search for a relation's target rows by their join key. */
export function searchIn(context: Context, rows: RowSet, { association, where }: ResolvedRelation): Search {
  const { model, key } = association.target;
  return {
    model,
    rows,
    key: rows.field(model, key),
    related: conditions(association.scope, association.targetWhere),
    allowed: inScope(context, model),
    live: notDeleted(model),
    filter: conditions(where),
  };
}

/** The fields that an association's scope fixes, such as the type of a polymorphic row. */
export function scopeFields({ rows, model }: Search, scope: Association['scope']) {
  return Object.keys(scope ?? {}).flatMap((name) => rows.findField(model, name) ?? []);
}

/** For a polymorphic key, the type tests of which a row must pass one to reference the target. Else `undefined`. */
export function typesLeadingTo(
  { context, references }: Walker,
  { relation, branch }: Step,
  { rows, key, rules }: { rows: RowSet; key: Field; rules: ResolvedRules },
): TypeTest[] | undefined {
  const found = references.between(rows, rules, key, relation.association.target.model);
  if (relation.action === 'copy' && found.some(({ ambiguous }) => ambiguous)) {
    const [model, attribute] = [rules.model.name, rows.attributesFor(rules.model).get(key)?.fieldName];
    const problem = `"${branch.path.join('.')}" can't be copied: ${model}.${attribute} serves several models, and nothing says which one a row means. Declare it under "references" as a type-and-id pair.`;
    context.plan.notices.block({ reason: 'misuse', problem, model, attribute });
  }
  return found.length > 0 && found.every(({ when }) => when.length > 0) ? found.map(({ when }) => when) : undefined;
}

/** hasOne and hasMany. */
export async function followHas(walker: Walker, step: Step): Promise<void> {
  const { owners, relation, branch } = step;
  const search = await targetSearch(walker, relation);
  if (relation.action === 'skip') return countOnly(walker, step, search);
  const ties = [search.key, ...scopeFields(search, relation.association.scope)];
  const skippedBefore = branch.skipped - branch.omitted;
  await addDependents(walker, owners, search, {
    branch,
    layers: relation.layers,
    ties,
    keep: keepAccepted(walker, step, search),
  });
  const isUnknown = walker.context.request.uncounted && search.live.length + search.filter.length > 0;
  if (isUnknown || branch.skipped - branch.omitted > skippedBefore) walker.incomplete.push(step);
  if (walker.context.hiding.some((each) => each.search === search)) walker.hiding.push(step);
}

export async function followBelongsTo(walker: Walker, step: Step): Promise<void> {
  const { relation, branch } = step;
  const { rows, key } = step.owners;
  const search = await targetSearch(walker, relation);

  const { ids } = step.owners;
  const types =
    ids.length > 0 ? typesLeadingTo(walker, step, { rows, key, rules: rows.visits[ids[0]].rules }) : undefined;
  await load(walker.context.source, rows, types?.flat().map(([field]) => field) ?? [], ids);
  const owners = { rows, key, ids: types ? ids.filter((row) => types.some((when) => holds(when, row))) : ids };

  if (relation.action === 'copy')
    await addParents(walker, owners, search, {
      branch,
      layers: relation.layers,
      keep: keepAccepted(walker, step, search),
    });
  else if (walker.context.purpose === 'preview') await countOnly(walker, { ...step, owners }, search);
}

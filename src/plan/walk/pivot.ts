import { amongSql, columnSql } from '../../database/columns';
import type { Cell } from '../../dialects/schema';
import { countOf } from '../../text';
import { cellToken } from '../../values/keys';
import { Matcher } from '../matcher';
import type { Condition } from '../pointers';
import { load } from '../read';
import { knownCopiesBy } from '../known-copies';
import { scopeFields, targetSearch, typesLeadingTo } from './direct';
import { keepAccepted } from './filter';
import { addDependents, addParents, countOnly } from './join';
import type { Keep, Step } from './join';
import { aliasOf, conditions, notDeleted } from './search';
import type { Search } from './search';
import type { Walker } from './walker';

/** belongsToMany: its pivot rows are copied, and with `mode: 'copy'` their targets too. */
export async function followPivot(walker: Walker, step: Step): Promise<void> {
  const { plan } = walker;
  const { owners, relation, branch } = step;
  const { model, key, otherKey, scope } = relation.association.through!;
  const copiesTargets = relation.action === 'copy';
  const rows = await plan.rowsOf(model);
  const targets = await targetSearch(walker, relation);
  const pointer = rows.field(model, otherKey);

  const { dialect } = plan.source;
  const leadsTo = (parts: string[]) => {
    if (parts.length === 0) return [];
    const alias = aliasOf(plan.source, targets.model);
    const select = `SELECT ${columnSql(dialect, targets.key.source, alias)} FROM ${targets.rows.table.sql} AS ${alias}`;
    return [
      `${columnSql(dialect, pointer.source, aliasOf(plan.source, model))} IN (${select} WHERE ${parts.join(' AND ')})`,
    ];
  };
  const types = typesLeadingTo(walker, step, {
    rows,
    key: pointer,
    rules: plan.request.book.rulesFor(model, relation.pivotLayers),
  });
  const isOfType = (when: Condition) =>
    when
      .map(([field, values]) =>
        amongSql(dialect, [{ column: field.source, cells: [...values] as Cell[] }], aliasOf(plan.source, model)),
      )
      .join(' AND ');
  const ofType = types ? [`(${types.map(isOfType).join(' OR ')})`] : [];
  const search: Search = {
    model,
    rows,
    key: rows.field(model, key),
    also: [pointer],
    scope: [...conditions(model, scope), ...ofType, ...leadsTo(targets.scope)],
    // A link to a soft-deleted target is kept, as the source keeps it. A copy must not share the target, though.
    live: [...notDeleted(model), ...leadsTo(copiesTargets ? targets.live : [])],
    filter: [...conditions(model, relation.pivotWhere), ...leadsTo(targets.filter)],
  };
  if (relation.action === 'skip') return countOnly(walker, step, search);

  const linksBefore = branch.links;
  const ids = await addDependents(walker, owners, search, {
    branch,
    layers: relation.pivotLayers,
    ties: [search.key, pointer, ...scopeFields(search, scope)],
    isPivot: true,
    keep: [
      ...keepAccepted(walker, step, targets, pointer),
      ...(plan.crossesDatabases && !copiesTargets ? [await keepReachable(walker, step, search, targets)] : []),
    ],
  });

  if (copiesTargets) {
    const plain = { ...targets, scope: [], live: [], filter: [] };
    return addParents(walker, { rows, ids, key: pointer }, plain, { branch, layers: relation.layers });
  }
  branch.count += branch.links - linksBefore;
  if (targets.rows.keyFields.length > 1 || targets.rows.keyFields[0] !== targets.key) return;
  for (const cell of new Set(ids.slice(0, 50).map((row) => pointer.cells[row]))) {
    if (branch.wantsSamples > 0 && cell != null && !branch.samples.includes(cell)) branch.samples.push(cell);
  }
}

/** In another database a link only holds when its target is copied there too, now or by the dictionary. */
async function keepReachable({ plan }: Walker, { branch }: Step, search: Search, targets: Search): Promise<Keep> {
  await load(plan.source, targets.rows, [targets.key]);
  const copied = new Matcher(targets.rows, [targets.key]);
  const known = await knownCopiesBy(plan, targets.rows, [targets.key]);
  const [model, path] = [search.model.name, branch.path.join('.')];

  return async (found) => {
    const pointers = found.vectors[found.fields.indexOf(search.also![0])];
    const kept = pointers.map((cell, at) => copied.find([pointers], at) >= 0 || known?.has(cellToken(cell)) === true);
    const count = kept.filter((keeps) => !keeps).length;
    branch.skipped += count;
    plan.notices.tally(
      path,
      { code: 'dropped', model, count },
      (total) =>
        `${countOf(total, `${model} link`)} dropped in "${path}": the ${targets.model.name} rows are not copied to the other database. Use mode: 'copy', or map them in the dictionary.`,
    );
    return kept;
  };
}

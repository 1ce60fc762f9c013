import { associationsOf } from '../../../db/sequelize/associations';
import { tableKey } from '../../../db/sequelize/metadata';
import { locationText } from '../../../rules/paths';
import { entry, groupBy } from '../../../support/collections';
import { cellToken } from '../../cells/keys';
import type { Context } from '../context';
import type { Field } from '../data/field';
import { removeRows } from '../data/remove-rows';
import type { RowSet } from '../data/row-set';
import { keysInside, pathInto } from '../keys/inside-values';
import { applies, endOf, loadReference, type ReferenceEnd } from '../keys/redirect';
import type { BoundReference } from '../keys/references';
import type { Walker } from '../rows/walker';
import { type Fate, Matcher } from './matcher';

/**
 * Finds replacements for referenced rows that the copy can't keep, because it is in another database or under another
 * parent. This runs before keys are redirected, because it may add rows to the plan and remove pivot rows.
 */
export async function matchOutsideRows(walker: Walker): Promise<void> {
  const { context, references } = walker;
  const { plan, request } = context;
  const hasRules = () => Object.values(request.models).some((model) => request.book.matchOf(model));
  if (context.crossesDatabases ? !hasRules() : plan.parents.isEmpty) return;

  const matcher = new Matcher(walker);
  const done = new Map<RowSet, number>();
  const unlinked = new Map<RowSet, number[]>();
  const next = () => plan.written.find((rows) => rows.size > (done.get(rows) ?? 0));
  for (let rows = next(); rows; rows = next()) {
    const ids = rows.all().slice(done.get(rows) ?? 0);
    done.set(rows, rows.size);
    for (const reference of references.all(rows)) {
      const dropped = await matchReference(context, matcher, rows, ids, reference);
      for (const row of dropped) entry(unlinked, rows, () => []).push(row);
    }
  }
  removeRows(plan, unlinked);
}

/** Whether the copy keeps the source's value of this key. It doesn't if a link or another rule supplies the value. */
function isCopiedAsItIs(rows: RowSet, field: Field, row: number): boolean {
  const { rules, ties } = rows.visits[row];
  const rule = rules.values.get(rows.nameOf(field, row));
  const isLeftOut = rule?.kind === 'default' && !ties.includes(field);
  return !field.edits[row] && !field.linkAt(row) && !isLeftOut && rule?.kind !== 'set' && rule?.kind !== 'transform';
}

/** Matches the targets of one reference, and returns the pivot rows to remove from the plan. */
async function matchReference(
  context: Context,
  matcher: Matcher,
  rows: RowSet,
  all: number[],
  reference: BoundReference,
) {
  const { plan, request } = context;
  const { fields, target, ambiguous } = reference;
  const mayChange = typeof target === 'string' || request.book.matchOf(target) || !context.crossesDatabases;
  const ids = all.filter((row) => fields.some((field) => isCopiedAsItIs(rows, field, row)));
  const end = mayChange && !ambiguous && ids.length > 0 ? await endOf(context, reference, true) : undefined;
  if (!end) return [];
  await loadReference(context, rows, reference, ids);

  const path = pathInto(rows, reference);
  const fates = path
    ? await followInside(context, matcher, rows, ids, reference, end, path)
    : [...(await matcher.followRows(rows, ids, reference, end))];
  const rowsThatAre = (kind: Fate['is']) => fates.flatMap(([row, { is }]) => (is === kind ? row : []));
  const field = fields.findLast(({ source }) => source.nullable) ?? fields[0];
  const about = { model: rows.model.name, attribute: rows.nameOf(field), target: end.rows.model.name };
  if (rowsThatAre('left').length > 0) plan.keysToOldParents.push(about);

  const dropped = [...new Set(rowsThatAre('dropped'))];
  const isLink = !path && pivotKeys(context, rows).some((keys) => keys.slice(0, 2).includes(field));
  const place = locationText({ attribute: about.attribute, path: [...(reference.path ?? [])] });
  plan.notices.tally({ reason: isLink ? 'unmatched_links' : 'unmatched_keys', ...about, place, count: dropped.length });
  const links = dropped.filter((row) => isLink && rows.visits[row].isChild);
  for (const row of path || links.length === dropped.length ? [] : dropped) {
    const canBeEmpty = !isLink && field.source.nullable && rows.attributeAt(field, row)?.allowNull !== false;
    if (canBeEmpty) rows.edit(field, row, { origin: 'mapped', cell: null });
    else plan.notices.block({ reason: 'key_not_droppable', ...about, ...rows.subject(row, field) });
  }
  return links;
}

/** Returns the fate of each key inside the rows' JSON or array values, paired with the row that holds the key. */
async function followInside(
  context: Context,
  matcher: Matcher,
  rows: RowSet,
  ids: readonly number[],
  reference: BoundReference,
  end: ReferenceEnd,
  path: readonly string[],
): Promise<[number, Fate][]> {
  const [field] = reference.fields;
  const held = ids.flatMap((row) => {
    const cell = applies(reference, rows, row) ? field.cells[row] : null;
    return typeof cell === 'string' ? keysInside(cell, path, reference.listOf).map((key) => ({ row, key })) : [];
  });
  // The walk reached these rows, and they have no copy. No other row may take their place.
  const absent = context.plan.absent.get(end.fields[0]);
  const groups = [...groupBy(held, ({ key }) => key)].filter(([key]) => !absent?.has(key));
  const keys = groups.map(([key]) => [end.fields[0].source.kind === 'integer' ? cellToken(key) : key]);
  const fates = await matcher.follow(
    end,
    keys,
    groups.map(([, [{ row }]]) => rows.roots[row]),
  );
  groups.forEach(([key], at) => {
    if (fates[at].is === 'dropped') entry(context.plan.unmatched, end.fields[0], () => new Set()).add(key);
  });
  return groups.flatMap(([, group], at) => group.map(({ row }): [number, Fate] => [row, fates[at]]));
}

/** For each belongsToMany through this table: its two foreign keys, followed by the fields of its scope. */
export function pivotKeys({ request }: Context, rows: RowSet): Field[][] {
  const pivots = Object.values(request.models)
    .flatMap((model) => [...associationsOf(model).values()])
    .flatMap(({ through }) => (through && tableKey(through.model) === tableKey(rows.model) ? through : []))
    .map(({ model, key, otherKey, scope = {} }) =>
      [...[key, otherKey].sort(), ...Object.keys(scope)].map((name) => rows.field(model, name)),
    );
  return [...new Map(pivots.map((fields) => [fields.map(({ source }) => source.name).join(), fields])).values()];
}

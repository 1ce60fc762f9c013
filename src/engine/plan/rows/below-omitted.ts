import type { Cell } from '../../../db/dialects/schema';
import { groupBy } from '../../../support/collections';
import { tokenAt } from '../../cells/keys';
import type { Context } from '../context';
import type { Field } from '../data/field';
import { removeRows } from '../data/remove-rows';
import type { RowSet } from '../data/row-set';
import { PlanReferences } from '../keys/references';
import { RowFinder } from '../keys/row-finder';
import { MAX_OMITTED_ROWS } from '../omit/list';
import { load } from '../source/cells';
import { neededFields } from './search';
import { type SetAside, Walker } from './walker';

function identityAt({ identity }: RowSet, row: number) {
  return tokenAt(
    identity.map(({ cells }) => cells),
    row,
  );
}

/**
 * The copy's walk stops at each omitted row. A second walk, with a plan of its own, continues from there, so that we
 * know every row that is left out. A row that both walks reach is below an omitted row, and is taken out of the copy.
 */
export async function leaveOutBelow(main: Walker, descend: (walker: Walker) => Promise<void>): Promise<void> {
  const { context } = main;
  const { request } = context;
  let seeds = main.setAside;
  if (seeds.length === 0) return;
  const limits = { ...request.limits, rows: Math.max(request.limits.rows, MAX_OMITTED_ROWS), depth: Infinity };
  const omitted = context.fork({ ...request, limits, uncounted: true });
  const below = new Walker(omitted, new PlanReferences(request), main);
  context.omitted = omitted;

  while (seeds.length > 0) {
    for (const seed of seeds) await admit(below, seed);
    await descend(below);
    seeds = await linksToOmitted(main, omitted);
    if (seeds.length === 0 && removeOmitted(main, omitted)) seeds = unreferencedParents(context);
  }
}

async function admit(below: Walker, { found, ...how }: SetAside): Promise<void> {
  const rows = await below.context.rowsOf(found.model);
  const fields = found.fields.map((field) => rows.fields[found.rows.fields.indexOf(field)]);
  await below.admit({ ...found, rows, fields }, { ...how, branch: below.context.plan.tree, rootOf: () => 0 });
}

function seedsOf(context: Context, rows: RowSet, ids: readonly number[]): SetAside[] {
  return [...groupBy(ids, (row) => rows.visits[row].rules)].map(([rules, group]) => {
    const fields = [...new Set(neededFields(context, rows, rules.model))];
    const vectors = fields.map(({ cells }) => group.map((row) => cells[row] as Cell));
    return { found: { rows, model: rules.model, fields, vectors }, layers: [], rules };
  });
}

/** The copy's pivot rows whose target is omitted, or belongs to an omitted row. */
async function linksToOmitted({ context, omissions }: Walker, omitted: Context): Promise<SetAside[]> {
  const seeds: SetAside[] = [];
  for (const rows of context.plan.tables) {
    const known = omitted.plan.findRows(rows.table.id)?.byIdentity;
    for (const [branch, ids] of rows.grouped(({ branch, isPivot }) => (isPivot ? branch : undefined))) {
      const { target, through } = branch?.relation?.association ?? {};
      const targets = target && omitted.plan.findRows(target.model);
      if (!target || !through || !targets?.size) continue;
      const key = targets.field(target.model, target.key);
      await load(context.source, targets, [key]);
      const isLeftOut = (row: number) =>
        targets.visits[row].ties.length > 0 || omissions.names({ rows: targets, ...target }, targets.keyCells(row));
      const finder = new RowFinder(targets, [key], targets.where(isLeftOut));
      const pointers = [rows.field(through.model, through.otherKey).cells];
      const links = ids.filter((row) => finder.find(pointers, row) >= 0 && !known?.has(identityAt(rows, row)));
      seeds.push(...seedsOf(context, rows, links));
    }
  }
  return seeds;
}

/** Takes the rows that both walks have reached out of the copy. Returns whether there were any. */
function removeOmitted({ context: { plan }, omissions }: Walker, omitted: Context): boolean {
  const removed = new Map<RowSet, number[]>();
  for (const rows of plan.tables) {
    const known = omitted.plan.findRows(rows.table.id)?.byIdentity;
    const ids = known?.size ? rows.where((row) => known.has(identityAt(rows, row))) : [];
    if (ids.length > 0) removed.set(rows, ids);
    for (const [branch, group] of groupBy(ids, (row) => rows.visits[row].branch)) {
      const { isPivot, ties } = rows.visits[group[0]];
      // A relation that copies its targets counts those, and not their pivot rows.
      if (isPivot && branch.relation?.action === 'copy') continue;
      omissions.count(
        branch,
        group.map((row) => identityAt(rows, row)),
      );
      const gone = new Set(group.map((row) => JSON.stringify(isPivot ? ties[1].cells[row] : rows.sourceKey(row))));
      branch.samples.splice(0, Infinity, ...branch.samples.filter((key) => !gone.has(JSON.stringify(key))));
    }
  }
  // `omissions` has counted these rows as skipped, and `removeRows` would count them again.
  const skipped = [...plan.tree.descendants()].map((branch) => [branch, branch.skipped] as const);
  removeRows(plan, removed);
  for (const [branch, count] of skipped) branch.skipped = count;
  return removed.size > 0;
}

/** The rows that were to be copied only because rows that are now left out reference them. */
function unreferencedParents(context: Context): SetAside[] {
  const { tables, receiver } = context.plan;
  const referenced = new Map(tables.map((rows) => [rows, new Set<number>()]));
  const mark = (rows: RowSet, field: Field) => {
    for (const link of field.links) {
      const [, targets] = [...referenced].find(([{ fields }]) => fields.includes(link.targetField)) ?? [];
      // A row's key to its owner is no reason to copy that owner.
      for (const row of rows.all()) if (rows.visits[row].ties[0] !== field) targets?.add(link.rows[row]);
    }
  };
  for (const rows of receiver ? [receiver.sources, ...tables] : tables)
    for (const each of rows.fields) mark(rows, each);
  return tables.flatMap((rows) => {
    const isParent = (row: number) => rows.visits[row].isChild && rows.visits[row].ties.length === 0;
    const ids = rows.where((row) => isParent(row) && !referenced.get(rows)!.has(row));
    return seedsOf(context, rows, ids);
  });
}

import type { Cell } from '../../../db/dialects/schema';
import { groupBy } from '../../../support/collections';
import { tokenAt } from '../../cells/keys';
import type { Context } from '../context';
import { removeRows } from '../data/remove-rows';
import type { RowSet } from '../data/row-set';
import { PlanReferences } from '../keys/references';
import { RowFinder } from '../keys/row-finder';
import { MAX_OMITTED_ROWS } from '../omit/list';
import { load } from '../source/cells';
import { dropSamples, unreferencedRows } from './removal';
import { findOrphans } from './required-keys';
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
 * So is a row whose required key references one of them.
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
    if (seeds.length === 0) seeds = await needingOmitted(main, omitted);
    if (seeds.length === 0 && removeOmitted(main, omitted))
      seeds = [...unreferencedRows(context)].flatMap(([rows, ids]) => seedsOf(context, rows, ids));
  }
}

async function admit(below: Walker, { found, ties = [], ...how }: SetAside): Promise<void> {
  const rows = await below.context.rowsOf(found.model);
  const [fields, ownTies] = [found.fields, ties].map((list) =>
    list.map((field) => rows.fields[found.rows.fields.indexOf(field)]),
  );
  await below.admit(
    { ...found, rows, fields },
    { ...how, ties: ownTies, branch: below.context.plan.tree, rootOf: () => 0 },
  );
}

function seedsOf(context: Context, rows: RowSet, ids: readonly number[]): SetAside[] {
  return [...groupBy(ids, (row) => rows.visits[row].rules)].map(([rules, group]) => {
    const fields = [...new Set(neededFields(context, rows, rules.model))];
    const vectors = fields.map(({ cells }) => group.map((row) => cells[row] as Cell));
    return { found: { rows, model: rules.model, fields, vectors }, layers: [], rules };
  });
}

/** The rows of the second walk that are omitted or belong to an omitted row, unlike those that such rows only reference. */
function leftOutIn({ omissions }: Walker, rows: RowSet): number[] {
  return rows.where(
    (row) =>
      rows.visits[row].ties.length > 0 || omissions.names({ rows, model: rows.modelAt(row) }, rows.keyCells(row)),
  );
}

/** The copy's rows that the second walk hasn't reached, and whose required key references a row that is left out. */
async function needingOmitted(main: Walker, omitted: Context): Promise<SetAside[]> {
  const orphans = (await findOrphans(main, omitted, (parents) => leftOutIn(main, parents))).filter(
    ({ rows, row }) => !omitted.plan.findRows(rows.table.id)?.byIdentity.has(identityAt(rows, row)),
  );
  return [...groupBy(orphans, ({ field }) => field)].flatMap(([field, group]) => {
    const ids = [...new Set(group.map(({ row }) => row))];
    return seedsOf(main.context, group[0].rows, ids).map((seed) => ({ ...seed, ties: [field] }));
  });
}

/** The copy's pivot rows whose target is omitted, or belongs to an omitted row. */
async function linksToOmitted(main: Walker, omitted: Context): Promise<SetAside[]> {
  const { context } = main;
  const seeds: SetAside[] = [];
  for (const rows of context.plan.tables) {
    const known = omitted.plan.findRows(rows.table.id)?.byIdentity;
    for (const [branch, ids] of rows.grouped(({ branch, isPivot }) => (isPivot ? branch : undefined))) {
      const { target, through } = branch?.relation?.association ?? {};
      const targets = target && omitted.plan.findRows(target.model);
      if (!target || !through || !targets?.size) continue;
      const key = targets.field(target.model, target.key);
      await load(context.source, targets, [key]);
      const finder = new RowFinder(targets, [key], leftOutIn(main, targets));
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
      const { isPivot } = rows.visits[group[0]];
      // A relation that copies its targets counts those, and not their pivot rows.
      if (isPivot && branch.relation?.action === 'copy') continue;
      omissions.count(
        branch,
        group.map((row) => identityAt(rows, row)),
      );
      dropSamples(branch, rows, group);
    }
  }
  // `omissions` has counted these rows as skipped, and `removeRows` would count them again.
  const skipped = [...plan.tree.descendants()].map((branch) => [branch, branch.skipped] as const);
  removeRows(plan, removed);
  for (const [branch, count] of skipped) branch.skipped = count;
  return removed.size > 0;
}

import { type Cell, type Column, columnsIn } from '../../../db/dialects/schema';
import { type ModelClass, tableKey } from '../../../db/sequelize/metadata';
import { chunks, KEYS_PER_QUERY } from '../../../support/collections';
import { invalidRules } from '../../../support/errors';
import { type Counter, counterIn, findParents } from '../../adjust/counters';
import type { Context } from '../context';
import type { Field } from '../data/field';
import type { Plan } from '../data/plan';
import type { RowSet, RuledRows } from '../data/row-set';
import { load } from '../source/cells';
import { isGivenByRule, type RulePoints } from './rule';
import { plannedCell } from './unique/probe';

/** A counter that this copy affects, because its parents or its children are copied. */
interface Counted {
  counter: Counter;
  owner: ModelClass;
  attribute: string;
  relation: string;
  children: RowSet | undefined;
  /** The copied rows that have the counter column. */
  copies: RuledRows[];
}

const found = new WeakMap<Plan, Counted[]>();

/** `counters`: on each copy, and on each existing parent that gains rows, the attribute is the number of related rows. */
export const COUNTERS: RulePoints = {
  async finalize(context, rows, again) {
    for (const counted of await countersOf(context)) {
      if (!again) await planCounts(context, counted, rows);
      if (counted.children !== rows) continue;
      const { counter, owner } = counted;
      // Lock before inserting. The insert's foreign key takes only a shared lock, and upgrading that can deadlock.
      const lock = context.purpose === 'copy';
      const parents = await findParents(context.target, counter, await existingParents(context, counted), { lock });
      context.plan.adjustments.note(counted, owner, counter.parent.table, parents);
    }
  },
};

function fieldFor(rows: RowSet, column: Column): Field {
  const field = rows.fields.find(({ target, dropped }) => target.name === column.name && !dropped);
  if (field) return field;
  const problem = `"counters" needs the column "${column.name}" of ${rows.model.name} in both databases. Add it, or switch the counter off with false.`;
  throw invalidRules(problem, { model: rows.model.name });
}

export async function countersOf(context: Context): Promise<Counted[]> {
  const { plan, request } = context;
  const known = found.get(plan);
  if (known) return known;

  const all = new Map<string, Counted>();
  const isThere = (model: ModelClass) => context.hasTargetModel(model);
  const ofCopies = plan.tables.flatMap(({ everyRules }) => everyRules);
  // The `into` record isn't copied, but the call's own rules are about it.
  const ofReceiver = plan.receiver ? [request.book.rulesFor(plan.receiver.sources.model, [request.rules])] : [];
  const declared = request.book.withCounters(Object.values(request.models));
  for (const rules of new Set([...ofCopies, ...ofReceiver, ...declared])) {
    const owner = rules.model;
    for (const [attribute, association] of rules.counters) {
      const { target, through, name } = association;
      const children = plan.tables.find((rows) => rows === plan.findRows((through ?? target).model));
      const rows = ofCopies.includes(rules) ? plan.findRows(owner) : undefined;
      if (!(children ?? rows) || ![owner, target.model, (through ?? target).model].every(isThere)) continue;

      const id = JSON.stringify([tableKey(owner), attribute, name]);
      const counted = all.get(id) ?? {
        counter: await counterIn(context.target, owner, attribute, association, (model) => context.targetModel(model)),
        owner,
        attribute,
        relation: name,
        children,
        copies: [],
      };
      all.set(id, counted);
      if (rows) counted.copies.push({ rows, rules, ids: rows.where((row) => rows.visits[row].rules === rules) });
    }
  }
  found.set(plan, [...all.values()]);
  return [...all.values()];
}

/** The children whose copies meet the counter's condition. Only the database can evaluate an arbitrary condition. */
async function counting(context: Context, { counter, children: rows }: Counted, ids: readonly number[]) {
  const { dialect } = context.target;
  const { where, child } = counter;
  if (!rows || where.length === 0 || ids.length === 0) return ids;
  const columns = new Set([child.key, ...columnsIn(where.join(' '), child.table.columns)]);
  const fields = [...columns].map((column) => fieldFor(rows, column));
  await load(context.source, rows, fields, ids);

  const kept: number[] = [];
  for (const batch of chunks(ids, KEYS_PER_QUERY)) {
    const patch = dialect.patch(
      fields.map((field) => ({ column: field.target, cells: batch.map((row) => plannedCell(field, row)) })),
    );
    const named = fields.map((field, i) => `${patch.values[i]} AS ${dialect.quote(field.target.name)}`);
    const copies = `(SELECT ${patch.position} AS _position, ${named.join(', ')} FROM ${patch.from})`;
    const rest = `FROM ${copies} AS ${dialect.quote(child.model.name)} WHERE ${where.join(' AND ')}`;
    const [positions] = await dialect.cells(context.target, ['_position'], rest);
    for (const position of positions) kept.push(batch[Number(position) - 1]);
  }
  return kept;
}

/** The new keys of the copies whose counter no rule has set. */
export function copiedParents({ counter, copies }: Counted): Cell[] {
  return copies.flatMap(({ rows, ids }) => {
    const [key, count] = [counter.parent.key, counter.parent.count].map((column) => fieldFor(rows, column));
    return ids.filter((row) => !isGivenByRule(count, row)).map((row) => key.value(row) ?? null);
  });
}

/** The keys of the parents that gain rows without being copied. */
export async function existingParents(context: Context, counted: Counted): Promise<Cell[]> {
  const { children, counter } = counted;
  if (!children) return [];
  const field = fieldFor(children, counter.child.key);
  const open = children.where((row) => !field.isRedirected(row));
  await load(context.source, children, [field], open);
  const ids = await counting(
    context,
    counted,
    open.filter((row) => field.value(row) != null),
  );
  return ids.map((row) => field.value(row) ?? null);
}

/** Computes the counters from the plan, so that the preview and `onCloning` can see them. */
async function planCounts(context: Context, counted: Counted, parents: RowSet): Promise<void> {
  const { children, counter } = counted;
  const copies = counted.copies.filter(({ rows }) => rows === parents);
  if (copies.length === 0) return;
  const counts = new Array<number>(parents.size).fill(0);
  if (children) {
    const [pointer, key] = [fieldFor(children, counter.child.key), fieldFor(parents, counter.parent.key)];
    const linked = children.where((row) => pointer.linkAt(row)?.targetField === key);
    for (const row of await counting(context, counted, linked)) counts[pointer.linkAt(row)!.rows[row]]++;
  }
  const field = fieldFor(parents, counter.parent.count);
  await load(context.source, parents, [field]);
  // A value from a rule is kept. One from a hook is replaced, since the hook may be the application's own counting.
  for (const row of copies.flatMap(({ ids }) => ids)) {
    if (!isGivenByRule(field, row)) parents.edit(field, row, { origin: 'counter', cell: counts[row] });
  }
}

import type { Cell } from '../../../db/dialects/schema';
import { type Association, associationsOf } from '../../../db/sequelize/associations';
import { type ModelClass, tableKey } from '../../../db/sequelize/metadata';
import type { ResolvedRules } from '../../../rules/resolved';
import type { RuleBook } from '../../../rules/rule-book';
import type { Field } from '../data/field';
import { RowSet } from '../data/row-set';
import { endOf, type ReferenceEnd } from '../keys/redirect';
import type { BoundReference } from '../keys/references';
import type { Walker } from '../rows/walker';
import { importerValues } from '../source/scoped-import';

/** A foreign key of the outside rows that affects their match. */
export interface OutsideKey {
  reference: BoundReference;
  end: ReferenceEnd;
  /** True if the rule's `by` lists the key. Otherwise the key references the row's owner. */
  isCompared: boolean;
}

/** Rows that the copy references but that aren't in the plan. Only the cells that a match needs are read. */
export interface OutsideRows {
  rows: RowSet;
  /** For each key that was asked for, its row, or -1 if there is none to which the rule applies. */
  places: number[];
  rule: ResolvedRules['match'];
  /** The fields to compare. Those that an import's scope fixes are omitted: the scope's condition tests them. */
  by: Field[];
  keys: OutsideKey[];
}

/** Whether a foreign key references the row's owner, as a label's `boardId` does and a user's `lastBoardId` doesn't. */
function isOwnerKey(book: RuleBook, rows: RowSet, [field]: readonly Field[], owner: ModelClass): boolean {
  const isOwned = ({ kind, target }: Association) =>
    kind.startsWith('has') &&
    tableKey(target.model) === tableKey(rows.model) &&
    rows.findField(target.model, target.key) === field;
  const plain = (name: string) => name.toLowerCase().replaceAll('_', '');
  return (
    !field.source.nullable ||
    [...associationsOf(owner, book.byKey).values()].some(isOwned) ||
    plain(field.source.name) === `${plain(owner.options.name?.singular ?? owner.name)}id`
  );
}

/**
 * Returns `undefined` when no row of the table can be replaced, whatever its values. A table without a `match` rule is
 * read only for advice, or when the match of other rows depends on it (`isAwaited`).
 */
export async function readOutsideRows(
  { context, references }: Walker,
  end: ReferenceEnd,
  keys: readonly Cell[][],
  roots: readonly number[],
  isAwaited: boolean,
): Promise<OutsideRows | undefined> {
  const { source, request, plan } = context;
  const { model, format, table } = end.rows;
  const rule = request.book.matchOf(model);
  const isAdvised = context.purpose === 'preview' || request.options.followAdvice;
  if (!rule && (context.crossesDatabases || !(isAdvised || isAwaited))) return undefined;

  const rows = new RowSet(format, table, model);
  const rules = request.book.rulesFor(model, request.book.matchLayers(model));
  const type = request.book.family(model)?.attribute;
  const fixed = importerValues(context, model);
  const fixedFields = [...fixed.keys()].map((name) => rows.findField(model, name));
  const names = rule ? [...rule.by.filter((name) => !fixed.has(name)), ...(type ? [type] : [])] : [];
  const by = [...new Set(names)].map((name) => rows.field(model, name));
  const own: OutsideKey[] = [];
  for (const reference of references.all(rows, [rules])) {
    if (reference.path?.length || reference.ambiguous) continue;
    if (reference.fields.every((field) => fixedFields.includes(field))) continue;
    const isCompared = reference.fields.some((field) => by.includes(field));
    const to = await endOf(context, reference, isCompared || !plan.parents.isEmpty);
    const isOwner =
      to && plan.parents.of(to.rows.model) && isOwnerKey(context.request.book, rows, reference.fields, to.rows.model);
    if (to && (isCompared || isOwner)) own.push({ reference, end: to, isCompared });
  }
  if (own.length === 0 && !context.crossesDatabases) return undefined;

  const ofKeys = own.flatMap(({ reference: { fields, when } }) => [...fields, ...when.map(([field]) => field)]);
  const fields = [...new Set([...rows.keyFields, ...by, ...ofKeys])];
  const [keyColumns, columns] = [end.fields, fields].map((list) => list.map((field) => field.source));
  const visit = { rules, branch: plan.tree, order: 0, isChild: true, isPivot: false, ties: [] };
  const compared = by.map((field) => field.source);
  const covered = rule?.among
    ? ((await source.knownToMeet?.(rows, keyColumns, keys, rule.among, compared)) ?? [])
    : undefined;
  const places = (await source.lookUp(table, keyColumns, keys, columns)).map((cells, at) => {
    if (!cells || (covered && !covered[at])) return -1;
    fields.forEach((field, i) => field.cells.push(cells[i]));
    rows.roots.push(roots[at]);
    return rows.visits.push(visit) - 1;
  });
  return { rows, places, rule, by, keys: own };
}

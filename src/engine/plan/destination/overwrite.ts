import { type Cell, columnsOfIndex } from '../../../db/dialects/schema';
import { managedAttributes, type ModelClass } from '../../../db/sequelize/metadata';
import { placingAttributes } from '../../../rules/resolved';
import { invalidRules } from '../../../support/errors';
import { tupleToken } from '../../cells/keys';
import { checkParents } from '../checks/parents';
import { validateRows } from '../checks/validate';
import type { Context } from '../context';
import type { Edit, Field } from '../data/field';
import type { Receiver } from '../data/plan';
import type { RowSet } from '../data/row-set';
import { redirectReferences } from '../keys/redirect';
import type { PlanReferences } from '../keys/references';
import { load } from '../source/cells';
import { planValues } from '../values';
import { warnOfClockChanges } from '../values/dates';
import { writableField } from '../values/edits';
import { bindToTarget } from '../values/other-database';
import { planUniqueValues } from '../values/unique';
import { constraintsOf } from '../values/unique/probe';
import { valuesOf } from './record';

/** What `overwrite: true` takes: all but keys, timestamps, unique columns, and what the rules omit or maintain. */
function takenByDefault(context: Context, { sources: rows, record }: Receiver, references: PlanReferences): Field[] {
  const { rules } = rows.visits[0];
  const { model, values, unique } = rules;
  const own = new Set<unknown>([
    ...model.primaryKeyAttributes,
    ...Object.values(managedAttributes(model)),
    ...placingAttributes(rules),
    ...[...unique].flatMap(([name, rule]) => (rule ? name : [])),
    context.request.book.family(model)?.attribute,
  ]);
  const keys = references
    .all(rows)
    .flatMap(({ fields, when, path }) => (path?.length ? [] : [...fields, ...when.map(([type]) => type)]));
  const indexed = record.table.uniques.flatMap((index) => columnsOfIndex(index, record.table));
  const isUnique = (name: string) => indexed.some((column) => column === record.findField(record.model, name)?.source);
  const { set = {}, transform = {} } = context.request.rules;

  return [...rows.attributesFor(model)].flatMap(([field, { fieldName: name }]) => {
    const isOwn = own.has(name) || keys.includes(field);
    const isAsked = set[name] !== undefined || transform[name] !== undefined;
    if (isAsked && isOwn) {
      const problem = `"overwrite: true" leaves ${model.name}.${name} alone, so a value for it has no effect. List the attributes under "overwrite", or remove it.`;
      throw invalidRules(problem, { model: model.name, attribute: name });
    }
    return field.written && !isOwn && (isAsked || (!isUnique(name) && values.get(name)?.kind !== 'default'))
      ? field
      : [];
  });
}

/** Fills the fields that aren't overwritten with the `into` record's values, so that checks see the final row. */
async function keepOwnValues(context: Context, { sources: rows, record, overwritten }: Receiver): Promise<void> {
  const cells = await valuesOf(
    context,
    record,
    rows.fields.map((field) => rows.nameOf(field)),
  );
  rows.fields.forEach((field, i) => {
    if (overwritten.includes(field)) return;
    rows.edit(field, 0, { origin: 'mapped', cell: cells[i] ?? null });
    field.rewrites.length = 0;
    field.structural = true;
  });
}

/** Picks the attributes for `overwrite`. It runs before `match`, because those attributes may hold foreign keys. */
export async function chooseOverwritten(
  context: Context,
  receiver: Receiver,
  references: PlanReferences,
): Promise<void> {
  const { overwrite } = context.request.destination.into ?? {};
  const { sources: rows } = receiver;
  if (!overwrite) return;
  receiver.overwritten =
    overwrite === true
      ? takenByDefault(context, receiver, references)
      : [...new Set(overwrite)].map((name) => writableField(rows, rows.modelAt(0), name, 'overwrite'));
  await keepOwnValues(context, receiver);
}

/** Unlike an adjustment, an overwrite is an edit. It bumps these fields, so that stale readers notice. */
export function editMarks(rows: RowSet, model: ModelClass): { stamp?: Field; counter?: Field } {
  const { updatedAt, version } = managedAttributes(model);
  const [stamp, counter] = [updatedAt, version].map((name) => (name ? rows.findField(model, name) : undefined));
  return { stamp, counter };
}

export const nextVersion = (present: Cell | undefined): Edit => ({ origin: 'stamp', cell: Number(present) + 1 });

/** Plans the `into` record's new values as for a copy: with redirected keys, shifted dates and copied files. */
export async function planOverwrite(context: Context, receiver: Receiver, references: PlanReferences): Promise<void> {
  const { sources: rows, record } = receiver;
  const model = rows.modelAt(0);
  if (context.crossesDatabases && !(await bindToTarget(context, rows))) return;
  await redirectReferences(context, rows, references.all(rows));
  await planValues(context, rows);
  await load(context.source, rows, receiver.overwritten);
  for (const field of receiver.overwritten) if (field.edits[0]?.origin === 'stamp') rows.edit(field, 0, undefined);

  const own = await valuesOf(
    context,
    record,
    receiver.overwritten.map((field) => rows.nameOf(field)),
  );
  receiver.overwritten = receiver.overwritten.filter(
    (field, i) => field.written && (field.rewrites.length > 0 || field.value(0) !== own[i]),
  );
  const { stamp, counter } = editMarks(rows, model);
  const now = stamp?.edits[0];
  await keepOwnValues(context, receiver);
  if (receiver.overwritten.length === 0) return;

  if (stamp && now?.origin === 'stamp' && !receiver.overwritten.includes(stamp)) rows.edit(stamp, 0, now);
  if (counter) rows.edit(counter, 0, nextVersion(counter.value(0)));
  const identity = tupleToken(record.identity.map(({ cells }) => cells[0] as Cell));
  context.plan.adjustments.note(receiver, model, record.table, [identity]);
}

/** Checks the overwritten values like those of a copy. No hook runs for the `into` record, so they are final. */
export async function checkOverwrite(
  context: Context,
  { sources: rows, overwritten }: Receiver,
  references: PlanReferences,
): Promise<void> {
  context.hooks.finished.add(rows);
  await validateRows(context, rows);
  warnOfClockChanges(context, rows, overwritten);
  const affected = constraintsOf(context, rows).filter(({ fields }) =>
    fields.some((field) => overwritten.includes(field)),
  );
  await planUniqueValues(context, rows, affected);
  const keys = references.all(rows).filter(({ fields }) => fields.some((field) => overwritten.includes(field)));
  if (context.crossesDatabases) await checkParents(context, rows, keys);
}

import { STAMPS } from '../audit/inventory';
import type { Inventory, MadeFiles, MadeRows, NamedModel, Stamp } from '../audit/inventory';
import { groupBy } from '../database/batches';
import { findRows } from '../database/find-rows';
import { fractionDigits } from '../dialects/schema';
import type { Cell } from '../dialects/schema';
import { byColumn } from '../execute/files';
import { nameOfStore } from '../files/store-names';
import { managedAttributes, tableNameOf } from '../model/metadata';
import type { ModelClass } from '../model/metadata';
import { displacementOf } from '../model/schemas';
import { letOthersRun } from '../pace';
import type { Context } from '../plan/context';
import type { Field } from '../plan/data/field';
import type { Plan } from '../plan/data/plan';
import type { RowSet } from '../plan/data/row-set';
import { countersOf } from '../plan/values/counters';
import type { Settings } from '../run/settings';
import { distinctKeys, pick, pickFrom } from '../values/distinct';

/** Rows of one model that are found again by the same fields. */
interface Group {
  rows: RowSet;
  ids: readonly number[];
  model: ModelClass;
  fields: Field[];
  /** The fields are no key: several rows may have the same values in them. */
  isKeyless: boolean;
}

/**
 * What the plan's rows and files are known by from now on. The plan has all of that for the usual copy. The database is
 * asked only where hooks or triggers may have changed a timestamp, or where a later row can have the same key.
 */
export async function inventoryOf(context: Context, settings: Settings, searchPath?: string): Promise<Inventory> {
  const { plan, hooks } = context;
  const refuse = (irreversible: Inventory['irreversible']): Inventory => ({
    version: 1,
    irreversible,
    rows: [],
    files: [],
    lists: [],
    counters: [],
  });
  if (plan.receiver?.overwritten.length) return refuse('overwrote');
  if (context.target.database !== settings.database) return refuse('other_database');
  // The constraints that lead to a view's table can't be looked up.
  if (plan.tables.some(({ target }) => target.table.isView)) return refuse('view');

  const isAsPlanned = plan.tables.every(
    ({ target, everyRules }) =>
      !target.table.hasAnyTrigger &&
      everyRules.every((rules) => !hooks.hasBefore(rules) && hooks.stepsAfter(rules).length === 0),
  );
  const rows: MadeRows[] = [];
  for (const group of plan.tables.flatMap((table) => groupsOf(context, table))) {
    await letOthersRun();
    const made = group.fields.length > 0 && (await describeRows(context, group, isAsPlanned));
    if (!made) return refuse('keyless');
    rows.push(made);
  }
  const counters = (await countersOf(context)).flatMap(({ owner, attribute, relation, children }) =>
    children ? { ...named(owner), attribute, relation } : [],
  );
  return { version: 1, searchPath, rows, files: filesOf(context, settings), lists: listsOf(plan), counters };
}

const named = (model: ModelClass): NamedModel => ({ model: model.name, schema: displacementOf(model) });

function stampOf({ target }: Field, cells: Cell[]): Stamp {
  return { column: target.name, cells: cells.every((cell) => cell === cells[0]) ? cells.slice(0, 1) : cells };
}

/** `undefined` unless the plan has stamped all these rows. It may have stamped them apart, to keep their order. */
function plannedStamp(field: Field, ids: readonly number[]): Stamp | undefined {
  const shared = field.sharedEdit(ids);
  const edits = shared ? [shared] : pickFrom(field.edits, ids);
  if (!edits.every((edit) => edit?.origin === 'stamp' && !edit.make)) return undefined;
  const cells = edits.map((edit) => edit!.cell!);
  return stampOf(field, cells);
}

function groupsOf(context: Context, rows: RowSet): Group[] {
  const { locator, keyFields } = rows;
  const isSame = locator.length === keyFields.length && keyFields.every((field) => locator.includes(field));
  const key = isSame ? keyFields : locator;
  const holds = (field: Field, row: number) => (field.value(row) ?? null) !== null;
  const pointers = rows.fields.filter((field) => field.written && (field.structural || field.links.length > 0));

  return [...rows.grouped(({ rules }) => context.targetModel(rules.model))].flatMap(([model, ids]): Group[] => {
    const isWhole = (field: Field) => !field.target.nullable || ids.every((row) => holds(field, row));
    if (key.length > 0 && key.every(isWhole)) return [{ rows, ids, model, fields: key, isKeyless: false }];
    const held = (row: number) =>
      pointers.filter(
        (field) => holds(field, row) && field.rewrites.length === 0 && !['json', 'array'].includes(field.target.kind),
      );
    const alike = groupBy(ids, (row) =>
      held(row)
        .map(({ target }) => target.name)
        .join(),
    );
    return [...alike.values()].map((some) => ({ rows, ids: some, model, fields: held(some[0]), isKeyless: true }));
  });
}

/** Whether the key was drawn for this row, by something that never gives it out again. */
function isDrawn({ target }: Context, rows: RowSet, field: Field, row: number): boolean {
  if (field.edits[row]?.origin !== 'key') return false;
  if (!field.target.serial) return /^[\da-f-]{32,36}$/i.test(String(field.value(row)));
  return target.dialect.serials !== 'counted' || rows.target.table.remembersKeys === true;
}

async function describeRows(context: Context, group: Group, isAsPlanned: boolean): Promise<MadeRows | undefined> {
  const { rows, ids, model, fields, isKeyless } = group;
  const managed = managedAttributes(model);
  const stamps = STAMPS.flatMap((name) => {
    const field = managed[name] && rows.findField(model, managed[name]);
    return field ? { name, field, planned: plannedStamp(field, ids) } : [];
  });
  const created = stamps.find(({ name }) => name === 'createdAt');
  const hasOwnTime = created?.planned && fractionDigits(context.target.dialect.name, created.field.target) >= 3;
  const reusable =
    !hasOwnTime && (isKeyless || !fields.some((field) => ids.every((row) => isDrawn(context, rows, field, row))));

  // A link that is made again within the second of the copy is the same link.
  const isLink = created !== undefined && fields.some((field) => field.linkAt(ids[0]));
  const changing = new Set([...fields, ...stamps.map(({ field }) => field), ...adjustedFields(rows)]);
  const others = rows.fields.filter((field) => field.written && !changing.has(field) && !field.target.stampedOnUpdate);
  const summed = isKeyless || (reusable && !isLink) ? others.map(({ target }) => target) : [];

  const made: MadeRows = {
    table: tableNameOf(model),
    ...named(model),
    columns: fields.map(({ target }) => target.name),
    keys: rows.copyVectors(fields, ids).map(({ cells }) => cells as Cell[]),
    isModelKey: fields === rows.keyFields,
    reusable,
  };
  if (!isKeyless && summed.length === 0 && stamps.every(({ planned }) => isAsPlanned && planned)) {
    for (const { name, planned } of stamps) made[name] = planned;
    return made;
  }

  const { keys } = distinctKeys(made.keys);
  const found = await findRows(context.target, {
    table: rows.target.table,
    keyColumns: fields.map(({ target }) => target),
    keys,
    wanted: stamps.map(({ field }) => field.target),
    summed,
    lock: '',
  });
  // Other rows have the same values, and nothing says which of them all are the run's.
  if (found.places.length > ids.length) return undefined;
  for (const [i, { name, field }] of stamps.entries()) made[name] = stampOf(field, found.cells[i]);
  if (summed.length > 0) made.contents = { columns: summed.map(({ name }) => name), sums: found.sums };
  return { ...made, keys: pick(keys, found.places) };
}

/** Later runs change these, and their rows are the same rows for that. */
function adjustedFields(rows: RowSet): Field[] {
  return rows.everyRules.flatMap(({ model, order, counters }) =>
    [...(order ? [order.attribute] : []), ...counters.keys()].flatMap((name) => rows.findField(model, name) ?? []),
  );
}

function listsOf({ tables, adjustments }: Plan): Inventory['lists'] {
  return tables.flatMap((rows) => {
    const lists = rows.everyRules.flatMap(({ model, order }) => {
      if (!order) return [];
      const taken = adjustments.rooms.get(rows.field(model, order.attribute))?.taken;
      return { ...named(model), attribute: order.attribute, within: [...order.within], taken };
    });
    return [...groupBy(lists, ({ attribute }) => attribute).values()].map(([first]) => first);
  });
}

function filesOf(context: Context, settings: Settings): MadeFiles[] {
  return [...groupBy(context.plan.fileCopies, ({ target }) => target)].flatMap(([store, copies]) =>
    byColumn(context, copies).map(({ copies: group, ...column }) => {
      const { rows, row, field } = group[0].holder;
      const { model, attribute } = rows.subject(row, field);
      const files = group.map(({ to, item, chosen, info, variant }) => ({
        key: to,
        item,
        chosen,
        size: info.size,
        of: variant?.of.to,
      }));
      return { store: nameOfStore(settings, store), model, attribute, ...column, files };
    }),
  );
}

import pMap from 'p-map';
import type { Cell } from '../../db/dialects/schema';
import { associationsOf } from '../../db/sequelize/associations';
import { managedAttributes, type ModelClass, tableNameOf } from '../../db/sequelize/metadata';
import { displacementOf } from '../../db/sequelize/schemas';
import { findRows } from '../../db/sessions/find-rows';
import { distinctKeys, pick } from '../../engine/cells/distinct';
import { fractionDigits } from '../../engine/cells/time';
import { nameOfStore } from '../../engine/file-journal/store-names';
import { storageError } from '../../engine/file-journal/stores';
import { versionOf } from '../../engine/file-journal/version';
import type { Context } from '../../engine/plan/context';
import type { Field } from '../../engine/plan/data/field';
import type { FileCopy } from '../../engine/plan/data/files';
import type { Plan } from '../../engine/plan/data/plan';
import type { RowSet } from '../../engine/plan/data/row-set';
import { countersOf } from '../../engine/plan/values/counters';
import { isRanked } from '../../engine/adjust/ranking';
import { byColumn } from '../../engine/write/files';
import { keyOf } from '../../rules/by-key';
import { groupBy } from '../../support/collections';
import { letOthersRun } from '../../support/pace';
import type { Inventory, MadeFiles, MadeRows, NamedModel, Stamp } from '../audit/inventory';
import type { Settings } from '../runner/settings';
import { isGeneratedKey } from '../tracking/identity';
import { forManyListeners } from '../../support/signals';

/** Rows of one model that an undo will look up by the same fields. */
interface Group {
  rows: RowSet;
  ids: readonly number[];
  model: ModelClass;
  fields: Field[];
  /** The fields are not a unique key, so several rows may have the same values in them. */
  isKeyless: boolean;
}

/** Records the plan's rows and files as they are at the end of the run, so that an undo can identify them. */
export async function inventoryOf(context: Context, settings: Settings, searchPath?: string): Promise<Inventory> {
  const { plan } = context;
  const refuse = (irreversible: Inventory['irreversible']): Inventory => ({
    version: 2,
    irreversible,
    rows: [],
    files: [],
    lists: [],
    counters: [],
  });
  if (plan.receiver?.overwritten.length) return refuse('overwrote');
  if (context.target.database !== settings.database) return refuse('other_database');
  // We can't look up the foreign keys that reference a view's underlying table.
  if (plan.tables.some(({ target }) => target.table.isView)) return refuse('view');

  const rows: MadeRows[] = [];
  for (const group of plan.tables.flatMap((table) => groupsOf(context, table))) {
    await letOthersRun();
    const made = group.fields.length > 0 && (await describeRows(context, group));
    if (!made) return refuse('keyless');
    rows.push(made);
  }
  const counters = (await countersOf(context)).flatMap(({ owner, attribute, relation, children }) =>
    children ? { ...named(owner), attribute, relation } : [],
  );
  const files = await filesOf(context, settings);
  return { version: 2, searchPath, rows, files, lists: listsOf(plan), counters, relations: relationsByKey(context) };
}

function relationsByKey({ request: { book } }: Context): Inventory['relations'] {
  const all = new Set([...book.models].flatMap((model) => [...associationsOf(model, book.byKey).values()]));
  const stored = [...all].flatMap((each) =>
    each.byKey ? { model: each.source.model.name, name: each.name, key: keyOf(each) } : [],
  );
  return stored.length > 0 ? stored : undefined;
}

const named = (model: ModelClass): NamedModel => ({ model: model.name, schema: displacementOf(model) });

function stampOf({ target }: Field, cells: Cell[]): Stamp {
  return { column: target.name, cells: cells.every((cell) => cell === cells[0]) ? cells.slice(0, 1) : cells };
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

/** The foreign keys by which the walk reached these rows, where that holds for at least half of them. */
function parentsOf({ rows }: Group, ids: readonly number[]): MadeRows['parents'] {
  return rows.fields.flatMap((field) => {
    if (!field.links.some(({ walked }) => walked)) return [];
    const except = ids.flatMap((row, place) => (field.linkAt(row) ? [] : place));
    return except.length <= ids.length / 2 ? { column: field.target.name, except } : [];
  });
}

/** `undefined` when the rows have no key and can't be distinguished from other rows. */
async function describeRows(context: Context, group: Group): Promise<MadeRows | undefined> {
  const { rows, ids, model, fields, isKeyless } = group;
  const { createdAt } = managedAttributes(model);
  const created = createdAt ? rows.findField(model, createdAt) : undefined;
  const hasOwnTime =
    created !== undefined &&
    fractionDigits(context.target.database, created.target) >= 3 &&
    ids.every((row) => created.edits[row]?.origin === 'stamp');
  const drawn = !isKeyless && fields.some((field) => ids.every((row) => isGeneratedKey(context, rows, field, row)));

  // Text keys are checksummed too, because a lookup also finds other spellings that the collation treats as equal.
  const leftOut = new Set([...fields.filter(({ target }) => target.kind === 'integer'), ...adjustedFields(rows)]);
  const checksummed = rows.fields.filter((field) => field.written && !leftOut.has(field)).map(({ target }) => target);
  const columns = checksummed.map(({ name }) => name);
  const made: MadeRows = {
    table: tableNameOf(model),
    ...named(model),
    columns: fields.map(({ target }) => target.name),
    keys: rows.copyVectors(fields, ids).map(({ cells }) => cells as Cell[]),
    isModelKey: fields === rows.keyFields,
    reusable: !hasOwnTime && !drawn,
    drawn,
    foundIn: rows.target.table.schema,
    keyZone: fields.some(({ target }) => target.baseType === 'timestamp')
      ? context.target.database.timezone
      : undefined,
    parents: isKeyless ? [] : parentsOf(group, ids),
    checksums: { columns, sums: [] },
  };
  if (!isKeyless && checksummed.length === 0) return made;

  const { keys } = isKeyless ? distinctKeys(made.keys) : made;
  const found = await findRows(context.target, {
    table: rows.target.table,
    keyColumns: fields.map(({ target }) => target),
    keys,
    wanted: created ? [created.target] : [],
    checksummed,
    lock: '',
  });
  // Other rows have the same values, so we can't tell which rows are the run's.
  if (found.places.length > ids.length) return undefined;
  // A row that row security hides from its own writer stays in the inventory, so that an undo doesn't skip it.
  const inOrder = <T>(values: T[]) => {
    if (isKeyless) return values;
    const all = new Array<T | null>(ids.length).fill(null);
    found.places.forEach((place, at) => (all[place] = values[at]));
    return all;
  };
  return {
    ...made,
    keys: isKeyless ? pick(keys, found.places) : keys,
    createdAt: created && stampOf(created, inOrder(found.cells[0])),
    checksums: { columns, sums: inOrder(found.checksums) },
  };
}

/** Fields that our own rules update in existing rows. A change to them doesn't count as an edit. */
function adjustedFields(rows: RowSet): Field[] {
  return rows.everyRules.flatMap(({ model, order, counters, tree }) =>
    [order?.attribute, tree?.path, tree?.depth, ...counters.keys()].flatMap(
      (name) => (name && rows.findField(model, name)) || [],
    ),
  );
}

/** The lists whose gaps an undo closes. */
function listsOf({ tables, adjustments }: Plan): Inventory['lists'] {
  return tables.flatMap((rows) => {
    const lists = rows.everyRules.flatMap(({ model, order }) => {
      if (!order || isRanked(rows.field(model, order.attribute).target, order)) return [];
      const taken = adjustments.rooms.get(rows.field(model, order.attribute))?.taken;
      return { ...named(model), attribute: order.attribute, within: [...order.within], taken };
    });
    return [...groupBy(lists, ({ attribute }) => attribute).values()].map(([first]) => first);
  });
}

async function filesOf(context: Context, settings: Settings): Promise<MadeFiles[]> {
  const { stores, options } = context.request;
  const look = async (copy: FileCopy) => {
    const info = await copy.target
      .stat(copy.to, { signal: forManyListeners(options.signal) })
      .catch((error: unknown) => {
        throw storageError(error, copy.holder.rows.subject(copy.holder.row, copy.holder.field));
      });
    return [copy, info ?? undefined] as const;
  };
  const all = [...context.plan.fileCopies, ...context.plan.uploads];
  const infos = new Map(await pMap(all, look, { concurrency: stores.concurrency }));

  return [...groupBy(all, ({ target }) => target)].flatMap(([store, copies]) =>
    byColumn(context, copies).map(({ copies: group, ...column }) => {
      const { rows, row, field } = group[0].holder;
      const { model, attribute } = rows.subject(row, field);
      const files = group.map((copy) => {
        const { to: key, item, chosen, variant } = copy;
        const info = infos.get(copy);
        return {
          key,
          item,
          chosen,
          size: (info ?? copy.info).size,
          of: variant?.of.to,
          version: info && versionOf(info),
        };
      });
      return { store: nameOfStore(settings, store), model, attribute, ...column, files };
    }),
  );
}

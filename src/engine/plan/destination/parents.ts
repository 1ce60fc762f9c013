import type { Cell } from '../../../db/dialects/schema';
import type { End, ParentKey } from '../../../db/sequelize/associations';
import { type ModelClass, tableKey } from '../../../db/sequelize/metadata';
import { cellToken, tupleToken } from '../../cells/keys';
import { isOwner, parentKeysOf } from '../../references/parent-keys';
import type { Context } from '../context';
import type { Position, RowSet } from '../data/row-set';
import { holds } from '../keys/references';
import { valueBatches } from '../rows/search';
import { load } from '../source/cells';
import type { TypeTest } from '../source/contract';
import { findRecord, keyFor, valuesOf } from './record';

/** Source rows that an existing record replaces as the parent. */
export interface Move {
  model: ModelClass;
  /** The primary keys of the source rows. */
  from: Cell[][];
  to: RowSet;
}

/** `under`: gives the roots their new parents. */
export async function moveRoots(context: Context): Promise<Move[]> {
  const { plan, request, source } = context;
  const moves: Move[] = [];
  for (const [model, parents] of request.destination.parents) {
    const roots = plan.roots.filter(
      (root, at): root is Position => root !== undefined && request.roots[at].model === model,
    );
    const [rows, ids] = [await context.rowsOf(model), roots.map(({ row }) => row)];
    for (const { attribute, to, when, record } of parents) {
      const parent = await findRecord(context, record, 'under');
      const field = rows.field(model, attribute);
      const types: TypeTest = when.map((type) => [
        rows.field(model, type.attribute),
        new Set(type.values.map(cellToken)),
      ]);
      const fields = [field, ...types.map(([type]) => type)];
      await load(source, rows, fields, ids);

      const alike = ids.filter((row) => holds(types, row));
      const others = ids.filter((row) => !holds(types, row));
      rows.editAll(field, ids, { origin: 'under', cell: await keyFor(context, parent, to.key) });
      types.forEach(([type], i) => rows.editAll(type, others, { origin: 'under', cell: when[i].values[0] }));
      for (const type of fields.slice(1))
        for (const row of alike) rows.edit(type, row, { origin: 'under', cell: type.cells[row] });

      const values = [...valueBatches(field, alike)].flat();
      moves.push({ model: to.model, from: await primaryKeys(context, to, values), to: parent });
    }
  }
  return moves;
}

async function sourceRows(context: Context, model: ModelClass): Promise<RowSet> {
  await context.source.prepare([model]);
  return context.rowsOf(model);
}

/** The primary keys of the source rows that hold these values. */
async function primaryKeys(context: Context, { model, key }: End, values: readonly Cell[]): Promise<Cell[][]> {
  const keys = values.map((cell) => [cell]);
  if (String(model.primaryKeyAttributes) === key) return keys;
  const rows = await sourceRows(context, model);
  const wanted = rows.keyFields.map((field) => field.source);
  const found = await context.source.lookUp(rows.table, [rows.field(model, key).source], keys, wanted);
  return found.filter((cells) => cells !== undefined);
}

/**
 * Records in the plan which parents replace which. Their owners are replaced too, as far up as the rules declare
 * ownership: copying a card under a lane of another board also replaces the board.
 */
export async function replaceParents(context: Context, given: readonly Move[]): Promise<void> {
  const { plan, request, crossesDatabases } = context;
  const moves = [...given];
  for (const move of moves) {
    const copy = move.to.keyCells(0);
    const from = move.from.filter((key) => crossesDatabases || tupleToken(key) !== tupleToken(copy));
    for (const source of from) plan.parents.add(move.model, { source, copy });
    if (from.length === 0) continue;

    for (const key of parentKeysOf(request.book.rulesFor(move.model, []), Object.values(request.models))) {
      const isNew = !moves.some(({ model }) => tableKey(model) === tableKey(key.to.model));
      if (!isNew || key.when.length > 0 || !isOwner(request.book, move.model, key)) continue;
      moves.push(...(await ownerMove(context, { ...move, from }, key)));
    }
  }
}

async function ownerMove(
  context: Context,
  { model, from, to: record }: Move,
  { attribute, to }: ParentKey,
): Promise<Move[]> {
  const [value] = await valuesOf(context, record, [attribute]);
  if (value == null || String(to.model.primaryKeyAttributes) !== to.key) return [];
  const rows = await sourceRows(context, model);
  const keyColumns = rows.keyFields.map((field) => field.source);
  const found = await context.source.lookUp(rows.table, keyColumns, from, [rows.field(model, attribute).source]);
  const owners = found.flatMap((cells) => (cells && cells[0] !== null ? [cells] : []));
  const staysHome = !context.crossesDatabases && owners.every(([cell]) => cellToken(cell) === cellToken(value));
  if (owners.length === 0 || staysHome) return [];
  return [
    {
      model: to.model,
      from: owners,
      to: await findRecord(context, { model: to.model, key: { [to.key]: value } }, 'under'),
    },
  ];
}

import type { Cell, Column, Table } from '../../../db/dialects/schema';
import { amongSql, readColumns, ROW } from '../../../db/sessions/columns';
import { columnOf } from '../../../engine/adjust/columns';
import { setCells } from '../../../engine/adjust/set-cells';
import { cellToken, type Token, tupleToken } from '../../../engine/cells/keys';
import type { Adjustments } from '../../../engine/plan/data/adjustments';
import { existingRows } from '../../../engine/plan/destination/record';
import { linkBetween } from '../../../engine/plan/keys/row-finder';
import { readNewest } from '../../../engine/plan/match/find';
import { planTree } from '../../../engine/plan/values/tree';
import type { ResolvedRules } from '../../../rules/resolved';
import { chunks, groupBy, KEYS_PER_QUERY } from '../../../support/collections';
import type { Refreshing } from '../refreshing';
import { presentCells, settledRows, sourceFinder } from './moves';

/** The rows of one tree that get another parent. */
export interface TreeMove {
  rules: ResolvedRules;
  table: Table;
  /** The key and the parent, followed by the path and the depth as far as the rule has them. */
  attributes: string[];
  columns: Column[];
  /** By each row's key: that key, and the parent that the row had. */
  moved: Map<Token, Cell[]>;
}

/** The moved rows and all below them. Each has the cells of `columns`, followed by its identity. */
async function subtrees({ session, walked }: Refreshing, { table, columns, moved }: TreeMove): Promise<Cell[][]> {
  const found = new Map<Token, Cell[]>();
  const readBy = async (column: Column, keys: Cell[]) => {
    const level: Cell[] = [];
    for (const cells of chunks(keys, KEYS_PER_QUERY)) {
      const rest = `FROM ${table.sql} AS ${ROW} WHERE ${amongSql(session.dialect, [{ column, cells }])}`;
      const vectors = await readNewest(walked, () => readColumns(session, [...columns, ...table.identity], rest));
      for (const [at, key] of vectors[0].entries()) {
        if (found.has(cellToken(key))) continue;
        found.set(
          cellToken(key),
          vectors.map((each) => each[at]),
        );
        level.push(key);
      }
    }
    return level;
  };
  const tops = [...moved.values()].map(([key]) => key);
  for (let level = await readBy(columns[0], tops); level.length > 0;) level = await readBy(columns[1], level);
  return [...found.values()];
}

export async function planTreeMoves(refreshing: Refreshing, adjustments: Adjustments): Promise<TreeMove[]> {
  const moves: TreeMove[] = [];
  const trees = [...refreshing.walked.request.book.reached].filter(({ tree }) => tree);
  for (const of of refreshing.differences) {
    const parents = trees.flatMap(({ model, tree }) => (model.name === of.model.name ? tree!.parent : []));
    for (const parent of new Set(parents)) {
      const changed = settledRows(refreshing, of, [parent]);
      if (changed.length === 0) continue;
      const sourceOf = sourceFinder(refreshing, [of]);
      const rulesOf = (row: (typeof changed)[number]) => sourceOf(row)?.rows.visits[sourceOf(row)!.row].rules;
      for (const rows of groupBy(changed, (row) => JSON.stringify(rulesOf(row)?.tree)).values()) {
        const rules = rulesOf(rows[0]);
        if (rules?.tree?.parent !== parent) continue;
        const { key, path, depth } = rules.tree;
        const attributes = [key, parent, path, depth].flatMap((name) => name || []);
        const columns = attributes.map((name) => columnOf(of.table, of.model, name));
        const before = await presentCells(refreshing, rows, columns.slice(0, 2));
        const moved = new Map(before.map((cells) => [cellToken(cells[0]), cells]));
        const move = { rules, table: of.table, attributes, columns, moved };
        const below = (await subtrees(refreshing, move)).map((cells) => tupleToken(cells.slice(columns.length)));
        adjustments.note(move, of.model, of.table, below);
        moves.push(move);
      }
    }
  }
  return moves;
}

/** Has the `tree` rule plan each moved subtree as if it were a copy that keeps its keys, and writes what changes. */
export async function writeTreeMoves(refreshing: Refreshing, moves: readonly TreeMove[]): Promise<void> {
  const { session, walked } = refreshing;
  for (const move of moves) {
    const { rules, table, attributes, columns, moved } = move;
    const { model } = rules;
    const found = await subtrees(refreshing, move);
    const vector = (i: number) => found.map((cells) => cells[i]);
    const visit = { rules, branch: walked.plan.tree, order: 0, isChild: true, isPivot: false, ties: [] };
    const identity = table.identity.map((_, i) => vector(columns.length + i));
    const rows = existingRows(walked, { model, table }, identity, () => visit);
    const fields = attributes.map((name, i) => Object.assign(rows.field(model, name), { cells: vector(i) }));
    const [key, parent, ...derived] = fields;

    const places = new Map(found.map(([cell], row) => [cellToken(cell), row]));
    const link = linkBetween(rows, parent, key);
    for (const [row, [own, above]] of found.entries()) {
      link.rows[row] = places.get(cellToken(above)) ?? -1;
      if (link.rows[row] < 0) rows.edit(parent, row, { origin: 'mapped', cell: above });
      // The stored path still ends in the former parent, by which its form is recognised.
      if (moved.has(cellToken(own))) parent.cells[row] = moved.get(cellToken(own))![1];
    }
    await planTree(walked.anew(), rows, rules, rows.all(), { areStored: true });

    for (const [i, field] of derived.entries()) {
      const changed = rows.all().flatMap((row) => {
        const planned = field.value(row) ?? null;
        const cell =
          typeof planned === 'string' ? field.rewrites.reduce((text, { apply }) => apply(row, text), planned) : planned;
        return cell === field.cells[row] ? [] : { identity: identity.map((cells) => cells[row]), cell };
      });
      await setCells(session, { model, table, column: field.target, attribute: attributes[i + 2] }, changed);
    }
  }
}

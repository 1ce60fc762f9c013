import type { Cell } from '../../db/dialects/schema';
import { type ModelClass, tableKey } from '../../db/sequelize/metadata';
import type { Request } from '../../engine/plan/request';
import { editPaths } from '../../engine/plan/values/path-edits';

/**
 * Reduces a JSON value to the part that follows the source, by removing the paths that rules give the copy. There is no
 * such function if the attribute has no path rules, or if they differ between the table's rows.
 */
export function followedPartOf({ book }: Request, model: ModelClass, name: string): ((cell: Cell) => Cell) | undefined {
  const lists = [...book.reached]
    .filter((rules) => tableKey(rules.model) === tableKey(model))
    .map(({ paths }) => paths.filter(({ attribute }) => attribute === name));
  const texts = new Set(lists.map((list) => JSON.stringify(list.map(({ kind, path }) => [kind === 'keep', path]))));
  if (texts.size !== 1 || lists[0].length === 0) return undefined;
  const removals = lists[0].map((rule) => (rule.kind === 'keep' ? rule : { ...rule, kind: 'except' as const }));
  return (cell) => editPaths(cell, removals).cell;
}

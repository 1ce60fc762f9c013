import { isDeepStrictEqual } from 'node:util';
import { copiedAnyway } from '../../support/preview-details';
import { cellToken } from '../cells/keys';
import type { Branch } from '../plan/data/branch';
import type { TreeNode } from './types';

/** What selects a relation's rows, or a belongsToMany's pivot rows; `undefined` if that also depends on the targets. */
function selectionOf({ relation }: Branch) {
  if (!relation) return undefined;
  const { kind, source, target, through, scope, targetWhere } = relation.association;
  if (kind === 'belongsTo' || targetWhere || (through && scope)) return undefined;
  const { model, key } = through ?? target;
  return [source.key, model.name, key, { ...(through ? through.scope : scope) }];
}

/** Whether a sibling writes the skipped rows, as a belongsToMany does those of a hasMany to its pivot, and vice versa. */
function isWrittenBySibling(skipped: Branch, siblings: readonly Branch[]): boolean {
  const selection = selectionOf(skipped);
  const writesAll = ({ relation, links, count }: Branch) =>
    relation?.action !== 'skip' && (relation?.association.through ? links : count) >= skipped.count;
  return (
    Boolean(selection) && siblings.some((each) => writesAll(each) && isDeepStrictEqual(selectionOf(each), selection))
  );
}

/** Counts from the cells that the plan has read already, so that a preview needs no further query. */
export function noteCopiedAnyway(node: TreeNode, branch: Branch, siblings: readonly Branch[]): TreeNode {
  const { skippedSearches } = branch;
  if (skippedSearches.length > 0 && isWrittenBySibling(branch, siblings)) {
    copiedAnyway.set(node, node.count);
    return node;
  }
  let count = 0;
  for (const { search, values } of skippedSearches) {
    const { rows, key, related, filter } = search;
    if (rows.size === 0) continue;
    const cells = Array.from({ length: rows.size }, (_, row) => key.cells[row]);
    // Only the database can apply a condition or a collation.
    if (related.length + filter.length > 0 || key.source.loose || cells.includes(undefined)) return node;
    const owners = new Set(values.map(cellToken));
    count += cells.filter((cell) => cell != null && owners.has(cellToken(cell))).length;
  }
  if (skippedSearches.length > 0) copiedAnyway.set(node, Math.min(count, node.count));
  return node;
}

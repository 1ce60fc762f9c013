import { copiedAnyway } from '../../support/preview-details';
import { cellToken } from '../cells/keys';
import type { Branch } from '../plan/data/branch';
import type { TreeNode } from './types';

/** Counts from the cells that the plan has read already, so that a preview needs no further query. */
export function noteCopiedAnyway(node: TreeNode, { skippedSearches }: Branch): TreeNode {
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

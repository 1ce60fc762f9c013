import type { TreeNode } from '../../index';

// The command line uses this file too, so it must not import Express.

/**
 * Whether a node says what the copy gets or lacks. A relation without rows doesn't, and neither does a belongsTo that
 * is not followed: the copy keeps that reference, and a change or a warning says so where it doesn't.
 */
export function isTelling({ action, kind, count, links, skipped, children }: TreeNode): boolean {
  if (action === 'skip' && kind === 'belongsTo') return false;
  return count + links + skipped > 0 || children.some(isTelling);
}

import type { Key } from '../../support/terms';
import type { Branch } from '../plan/data/branch';
import type { Plan } from '../plan/data/plan';

export { LIST_ROWS } from '../plan/rows/listing';

export interface ListedRow {
  /** The key of the child, or of a link's target. */
  key: Key;
  /** The key that makes `omit` leave this row out, under the relation's `omitAs`. */
  omitKey: Key;
  /** The row through which it was reached, and the path of that row's relation. */
  owner: { path: string[]; key: Key };
  isCopied: boolean;
}

/** The rows of one relation, with those that `omit` names but without the rows below them. */
export interface ListedRelation {
  path: string[];
  /** For links this is the pivot, since omitting a target would drop every link to it, and the target's own copy. */
  omitAs: string;
  /** The part of the node's `skipped` that `omit` leaves out. */
  omitted: number;
  rows: ListedRow[];
}

function relationOf(plan: Plan, branch: Branch): ListedRelation[] {
  if (!branch.relation) return [];
  const { association, action } = branch.relation;
  const copiesTargets = association.through !== undefined && action === 'copy';
  const rows = branch.listed.flatMap(({ table, identity, key, target = key, owner }) => {
    const copied = plan.findRows(table);
    const row = copied?.byIdentity.get(identity);
    // A cycle can lead back to a root record, which can't be left out.
    if (row !== undefined && !copied!.visits[row].isChild) return [];
    const omitKey = copiesTargets ? target : key;
    return { key: target, omitKey, owner: { path: owner.branch.path, key: owner.key }, isCopied: row !== undefined };
  });
  const omitAs = association.through && !copiesTargets ? association.through.model.name : branch.model;
  return [{ path: branch.path, omitAs, omitted: branch.omitted, rows }];
}

export function listingOf(plan: Plan): ListedRelation[] {
  return [...plan.tree.descendants()].flatMap((branch) => relationOf(plan, branch));
}

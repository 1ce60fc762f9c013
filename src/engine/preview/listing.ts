import type { ListedRelation } from '../../support/preview-details';
import type { Branch } from '../plan/data/branch';
import type { Plan } from '../plan/data/plan';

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

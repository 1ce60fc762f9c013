// A tracked row that the walk no longer reaches is lost only if the walk has looked for it.
import { descendsFrom, type ModelClass } from '../../db/sequelize/metadata';
import type { Context } from '../../engine/plan/context';
import type { Branch } from '../../engine/plan/data/branch';
import type { Request } from '../../engine/plan/request';
import type { Rules } from '../../rules/types';
import type { Archive } from '../archive/format/archive';

/** Whether the rules still copy rows of this model at the end of a path of relations. */
function rulesFollow({ book, roots, rules }: Request, path: readonly string[], wanted: ModelClass): boolean {
  const follows = (model: ModelClass, layers: readonly Rules[], [name, ...rest]: readonly string[]): boolean => {
    const subclasses = book.family(model)?.members.filter((member) => descendsFrom(member, model)) ?? [];
    const relations = [model, ...subclasses].flatMap((member) => book.rulesFor(member, layers).relations);
    return relations.some(({ association: { name: own, target, through }, action, ...nested }) => {
      if (own !== name || action === 'skip') return false;
      const isPivot = through?.model.tableName === wanted.tableName;
      if (rest.length === 0) return isPivot || action === 'copy';
      // A pivot's own relations are on the same path as those of its target.
      if (through && follows(through.model, nested.pivotLayers, rest)) return true;
      return action === 'copy' && follows(target.model, nested.layers, rest);
    });
  };
  return path.length === 0 || follows(roots[0].model, [rules], path);
}

/** Whether the export followed the path, as far as it found rows. */
function archiveFollows({ manifest }: Archive, tree: Branch, path: readonly string[], model: ModelClass): boolean {
  const { relations, models } = manifest;
  // An earlier release's archive doesn't say, so a model without rows may have been left out.
  if (!relations) return models.some(({ name, rows }) => name === model.name && rows);
  let owners: Branch | undefined = tree;
  for (const [depth, name] of path.entries()) {
    if (!owners || owners.count + owners.links === 0) return true;
    if (!relations.includes(path.slice(0, depth + 1).join('.'))) return false;
    owners = owners.children.get(name);
  }
  return true;
}

/** Whether the walk would have found a row of this model at the end of this path, had the source still got it. */
export function isLookedFor(walked: Context, archive: Archive | undefined, path: string, model: ModelClass): boolean {
  const names = path === '' ? [] : path.split('.');
  return (
    rulesFollow(walked.request, names, model) && (!archive || archiveFollows(archive, walked.plan.tree, names, model))
  );
}

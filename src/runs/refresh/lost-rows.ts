// A tracked row that the walk no longer reaches is lost only if the walk has looked for it.
import type { Association } from '../../db/sequelize/associations';
import { descendsFrom, type ModelClass, tableKey } from '../../db/sequelize/metadata';
import type { Context } from '../../engine/plan/context';
import type { Branch } from '../../engine/plan/data/branch';
import type { Request } from '../../engine/plan/request';
import type { Rules } from '../../rules/types';
import type { Archive } from '../archive/format/archive';
import { omittedKeyText } from '../archive/format/manifest';
import type { RowDifferences } from './differences';

/** The associations on a path of relations; `undefined` if the rules no longer copy rows of `wanted` at its end. */
export function associationsAlong({ book, roots, rules }: Request, path: string, wanted: ModelClass) {
  function follow(
    model: ModelClass,
    layers: readonly Rules[],
    [name, ...rest]: readonly string[],
  ): Association[] | undefined {
    const subclasses = book.family(model)?.members.filter((member) => descendsFrom(member, model)) ?? [];
    const relations = [model, ...subclasses].flatMap((member) => book.rulesFor(member, layers).relations);
    for (const { association, action, ...nested } of relations) {
      if (association.name !== name || action === 'skip') continue;
      const { target, through } = association;
      const isPivot = through && tableKey(through.model) === tableKey(wanted);
      if (rest.length === 0 && (isPivot || action === 'copy')) return [association];
      if (rest.length === 0) continue;
      // A pivot's own relations are on the same path as those of its target.
      const below =
        (through && follow(through.model, nested.pivotLayers, rest)) ??
        (action === 'copy' ? follow(target.model, nested.layers, rest) : undefined);
      if (below) return [association, ...below];
    }
    return undefined;
  }
  return path === '' ? [] : follow(roots[0].model, [rules], path.split('.'));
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

/**
 * The models whose rows the walk has read in search of a row at the end of this path. `undefined` if it wouldn't have
 * found the row even if the source still had it.
 */
export function searchedModels(walked: Context, archive: Archive | undefined, path: string, model: ModelClass) {
  const names = path === '' ? [] : path.split('.');
  if (archive && !archiveFollows(archive, walked.plan.tree, names, model)) return undefined;
  return associationsAlong(walked.request, path, model)?.flatMap(({ through, target }) =>
    through ? [through.model, target.model] : [target.model],
  );
}

/** Returns a test of whether the export's call may have left out a tracked row, so that its absence proves nothing. */
export function unexportedIn(archive: Archive | undefined, { request }: Context, { model, tracked }: RowDifferences) {
  const { filtered = [], omitted = [] } = archive?.manifest ?? {};
  const { models } = request;
  const own = omitted.find(
    (each) => Object.hasOwn(models, each.model) && tableKey(models[each.model]) === tableKey(model),
  );
  const places = own?.key?.map((name) => tracked.keyNames.indexOf(name));
  // A link is tracked by its two ends, which need not be its key.
  const keys = own?.keys && places?.every((place) => place >= 0) ? new Set(own.keys) : undefined;
  const paths = new Set(filtered);
  return (at: number): boolean => {
    const names = tracked.paths[at].split('.');
    if (names.some((_, depth) => paths.has(names.slice(0, depth + 1).join('.')))) return true;
    if (!keys) return own !== undefined;
    return keys.has(omittedKeyText(places!.map((place) => tracked.sourceKeys.vectors[place][at])));
  };
}

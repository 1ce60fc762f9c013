import type { Model, ModelStatic } from 'sequelize';
import { associationsOf } from '../../db/sequelize/associations';
import type { Cloner, Preview, TreeNode } from '../../index';
import { copiedAnyway } from '../../support/preview-details';

// The command line uses this file too, so it must not import Express.

/** The relation names from the root down. */
export type Path = string[];

/** A relation that no rule mentions, and that the user can switch on. */
export interface Offer {
  path: Path;
  on: boolean;
}

/** Limits the depth, because relations can form a cycle. */
const DEEPEST = 30;

/** Lists the relations of a model that has no rules, and recurses into each one that is switched on. */
export function offersOf(
  cloner: Cloner,
  model: ModelStatic<Model>,
  isOn: (path: Path) => boolean,
  above: Path = [],
): Offer[] {
  if (cloner.describe(model).cloneable !== undefined) return [];
  return [...associationsOf(model).values()].flatMap(({ name, kind, target, through }) => {
    if (kind === 'belongsTo') return [];
    const path = [...above, name];
    const on = path.length <= DEEPEST && isOn(path);
    return [{ path, on }, ...(on && !through ? offersOf(cloner, target.model, isOn, path) : [])];
  });
}

/** Whether a `relations` option switches this path on or off; `undefined` if it doesn't mention it. */
export function choiceAt(relations: unknown, [name, ...below]: Path): boolean | undefined {
  if (typeof relations !== 'object' || relations === null) return undefined;
  if (Array.isArray(relations)) return below.length === 0 ? relations.includes(name) : undefined;
  const rule: unknown = Reflect.get(relations, Object.hasOwn(relations, name) ? name : '*');
  if (below.length > 0) return choiceAt((rule as { relations?: unknown } | null)?.relations, below);
  return rule === undefined ? undefined : rule !== false;
}

export interface LeftBehind {
  path: Path;
  model: string;
  count: number;
  /** The parent model of the skipped rows. */
  owner: string;
  /** The skipped rows are pivot rows of a belongsToMany, not rows of `model`. */
  links: boolean;
  /** Another relation copies rows of the same model, and the preview can't tell whether these are among them. */
  uncertain: boolean;
}

/** The rows that the copy skips because the relations at these paths are off. */
export function leftBehind({ tree, counts }: Preview, paths: Path[]): LeftBehind[] {
  const wanted = new Set(paths.map((path) => JSON.stringify(path)));
  const below = (owner: TreeNode): LeftBehind[] =>
    owner.children.flatMap((node) => {
      const { path, model, through, count, action } = node;
      if (action !== 'skip' || count === 0 || !wanted.has(JSON.stringify(path))) return below(node);
      const copied = copiedAnyway.get(node);
      if (copied === count) return [];
      const uncertain = copied === undefined && Object.hasOwn(counts, through ?? model);
      return { path, model, count: count - (copied ?? 0), owner: owner.model, links: through !== undefined, uncertain };
    });
  return below(tree);
}

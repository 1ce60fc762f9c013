import { locationText } from '../../rules/paths';
import { groupBy } from '../../support/collections';
import { PROPERTY_NAMES } from '../../support/terms';

type Path = readonly string[];

export const isProperty = (step: string) => !['[]', '*', '**', PROPERTY_NAMES].includes(step);

interface Located {
  path: Path;
  beside: ReadonlyMap<string, unknown>;
}

const join = (path: Path) => path.join('.');

/** The properties under which objects hold more objects like themselves, such as `children`. */
function branchesOf(items: readonly Located[]): Set<string> {
  const paths = new Set(items.map(({ path }) => join(path)));
  const branches = new Set<string>();
  for (const { path, beside } of items) {
    for (const [at, step] of path.entries()) {
      if (!isProperty(step) || path[at + 1] !== '[]' || !isProperty(path[at + 2] ?? '*')) continue;
      const own = path.slice(at + 2);
      // A parent and its children each have an id, whether or not they are of one kind.
      const isInherited = !/^(uu)?id$/i.test(own[0]) && paths.has(join([...path.slice(0, at), ...own]));
      if (path.indexOf(step) < at || (own.length === 1 && (beside.has(step) || isInherited))) branches.add(step);
    }
  }
  return branches;
}

/** For each path inside a tree, one that reaches the same property at every depth and reaches nothing else. */
function atAnyDepth(paths: readonly Path[], branches: ReadonlySet<string>): Map<string, Path> {
  const nodes = new Set<string>();
  for (const path of paths)
    for (const [at, step] of path.entries())
      if (branches.has(step) && path[at + 1] === '[]' && at + 2 < path.length)
        nodes.add(join(path.slice(0, at))).add(join(path.slice(0, at + 2)));
  const split = paths.map((path) => {
    const at = path.findLastIndex((_, length) => nodes.has(join(path.slice(0, length))));
    return { path, at, tail: at < 0 ? undefined : join(path.slice(at)) };
  });
  const endsWith = (path: Path, tail: string) => `.${join(path)}`.endsWith(`.${tail}`);
  const general = new Map<string, Path>();
  for (const [tail, same] of groupBy(split, ({ tail }) => tail)) {
    const nested = same.filter(({ path, at }) => branches.has(path[at - 2]));
    if (tail === undefined || nested.length === 0) continue;
    // `**.id` would also reach `author.id`, so then the path names the branch as well.
    const isShared = split.some((other) => other.tail !== tail && endsWith(other.path, tail));
    for (const { path, at } of isShared ? nested : same)
      general.set(join(path), ['**', ...path.slice(isShared ? at - 2 : at)]);
  }
  return general;
}

/** Groups items by location, as a rule would write it. A property of a tree's nodes gets one `**` location. */
export function byLocation<T extends Located>(
  { name: attribute }: { name: string },
  items: readonly T[],
): Map<string, T[]> {
  const branches = branchesOf(items);
  const paths = branches.size > 0 ? [...new Map(items.map(({ path }) => [join(path), path])).values()] : [];
  const general = atAnyDepth(paths, branches);
  return groupBy(items, ({ path }) => locationText({ attribute, path: [...(general.get(join(path)) ?? path)] }));
}

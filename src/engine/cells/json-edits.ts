import type { Node } from 'jsonc-parser';
import { groupBy } from '../../support/collections';
import { members, replacing } from './json';
import { isWildcard, nodesAt } from './json-paths';
import type { Replacement } from './text-keys';

type Range = Pick<Replacement, 'offset' | 'length'>;

const endOf = ({ offset, length }: Range) => offset + length;

/** Removes some items of a list, each together with one separator. */
export function removingItems<Item extends Range>(items: readonly Item[], removed: ReadonlySet<Item>): Replacement[] {
  const firstKept = items.findIndex((item) => !removed.has(item));
  return items.flatMap((item, at) => {
    if (!removed.has(item)) return [];
    const [from, to] =
      firstKept >= 0 && firstKept < at
        ? [endOf(items[at - 1]), endOf(item)]
        : [item.offset, items[at + 1]?.offset ?? endOf(item)];
    return { offset: from, length: to - from, text: '' };
  });
}

/** Removes array items, and the properties that have these nodes as their names or values. */
export function removing(nodes: Iterable<Node>): Replacement[] {
  const removed = new Set([...nodes].map((node) => (node.parent?.type === 'property' ? node.parent : node)));
  return [...groupBy(removed, ({ parent }) => parent).keys()].flatMap((parent) =>
    removingItems(parent?.children ?? [], removed),
  );
}

export const childrenOf = (node: Node): Node[] =>
  node.type === 'object' ? members(node).map(([, child]) => child) : (node.children ?? []);

export const isWithin = (offset: number, outer: Range) => offset >= outer.offset && offset < endOf(outer);

/**
 * Writes `json` at a path. The names after the path's last wildcard are created where they are missing or null.
 * Returns `undefined` if a path without wildcards leads through a value that is not an object.
 */
export function setting(tree: Node, path: readonly string[], json: string): Replacement[] | undefined {
  const start = path.findLastIndex((step) => step === '[]' || isWildcard(step)) + 1;
  // `**` matches every object, and adding the property to each of them is never what was meant.
  if (path[start - 1] === '**') return nodesAt(tree, path).map((node) => replacing(node, json));
  const nested = (names: readonly string[]) =>
    names.reduceRight((inner, name) => `{${JSON.stringify(name)}:${inner}}`, json);
  let isBlocked = false;
  const write = (node: Node, names: readonly string[]): Replacement[] => {
    if (names.length === 0 || node.type === 'null') return [replacing(node, nested(names))];
    if (node.type !== 'object') {
      isBlocked = true;
      return [];
    }
    const present = members(node).filter(([name]) => name === names[0]);
    if (present.length > 0) return present.flatMap(([, child]) => write(child, names.slice(1)));
    const last = node.children?.at(-1);
    const text = (last ? ',' : '') + nested(names).slice(1, -1);
    return [{ offset: last ? endOf(last) : node.offset + 1, length: 0, text }];
  };
  const replacements = nodesAt(tree, path.slice(0, start)).flatMap((node) => write(node, path.slice(start)));
  return isBlocked && start === 0 ? undefined : replacements;
}

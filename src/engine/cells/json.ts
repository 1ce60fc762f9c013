import { type Node, parseTree } from 'jsonc-parser';
import { type Replacement, splice } from './text-keys';

/** A node's source text. JSON is edited as text, because parsing it would round large and precise numbers. */
export const sourceOf = (text: string, node: Node) => text.slice(node.offset, node.offset + node.length);

export const replacing = ({ offset, length }: Node, text: string): Replacement => ({ offset, length, text });

export function members(node: Node): [string, Node][] {
  return (node.children ?? []).map(({ children }) => [children![0].value as string, children![1]]);
}

/** A canonical form of JSON that ignores whitespace, key order and the formatting of numbers. */
export function canonicalJson(text: string, number: (digits: string) => string): string {
  const write = (node: Node): string => {
    if (node.type === 'array') return `[${node.children!.map(write).join()}]`;
    if (node.type === 'number') return number(sourceOf(text, node));
    if (node.type !== 'object') return JSON.stringify(node.value);
    const pairs = members(node).map(([name, child]) => `${JSON.stringify(name)}:${write(child)}`);
    return `{${pairs.sort().join()}}`;
  };
  const tree = parseTree(text);
  return tree ? write(tree) : text;
}

/** Returns `changed`, but with the stored digits of every number that wasn't changed. */
export function keepNumbers(stored: string, changed: string): string {
  if (!/\d[.eE]|\d{16}/.test(stored)) return changed;
  const rounded = new Map<number, Set<string>>();
  const byPlace = new Map<string, string>();
  eachNumber(stored, (digits, place) => {
    byPlace.set(place, digits);
    rounded.set(Number(digits), (rounded.get(Number(digits)) ?? new Set()).add(digits));
  });
  const edits: Replacement[] = [];
  eachNumber(changed, (digits, place, node) => {
    const before = byPlace.get(place);
    const spellings = rounded.get(Number(digits));
    if (before !== undefined && Number(before) === Number(digits)) edits.push(replacing(node, before));
    // A number that moved, as in a reordered list, is matched by value if only one stored number rounds to that value.
    else if (spellings?.size === 1 && Math.abs(Number(digits)) > 2 ** 53)
      edits.push(replacing(node, [...spellings][0]));
  });
  return splice(changed, edits);
}

function eachNumber(text: string, visit: (digits: string, place: string, node: Node) => void): void {
  const walk = (node: Node, place: string) => {
    if (node.type === 'number') visit(sourceOf(text, node), place, node);
    if (node.type === 'array') node.children!.forEach((child, i) => walk(child, `${place}/${i}`));
    if (node.type === 'object')
      for (const [name, child] of members(node)) walk(child, `${place}/${JSON.stringify(name)}`);
  };
  const tree = parseTree(text);
  if (tree) walk(tree, '');
}

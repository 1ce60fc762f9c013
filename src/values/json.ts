import { parseTree } from 'jsonc-parser';
import type { Node, ParseError } from 'jsonc-parser';
import { ARRAY_ITEMS, replaceItems } from './array';

/** JSON is edited as text, because parsing it would round its big and long numbers. */
const sourceOf = (text: string, node: Node) => text.slice(node.offset, node.offset + node.length);

function members(node: Node): [string, Node][] {
  return (node.children ?? []).map(({ children }) => [children![0].value as string, children![1]]);
}

/** Equal for texts that mean the same, whatever their spacing, order of keys and spelling of numbers. */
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

/** Gives `changed`, but with the stored digits of every number that wasn't changed. */
export function keepNumbers(stored: string, changed: string): string {
  if (!/\d[.eE]|\d{16}/.test(stored)) return changed;
  const rounded = new Map<number, Set<string>>();
  const byPlace = new Map<string, string>();
  eachNumber(stored, (digits, place) => {
    byPlace.set(place, digits);
    rounded.set(Number(digits), (rounded.get(Number(digits)) ?? new Set()).add(digits));
  });
  const edits: [Node, string][] = [];
  eachNumber(changed, (digits, place, node) => {
    const before = byPlace.get(place);
    const spellings = rounded.get(Number(digits));
    if (before !== undefined && Number(before) === Number(digits)) edits.push([node, before]);
    // A number that moved, as in a reordered list, is known by its value as long as only one was rounded to it.
    else if (spellings?.size === 1 && Math.abs(Number(digits)) > 2 ** 53) edits.push([node, [...spellings][0]]);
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

function splice(text: string, edits: [Node, string][]): string {
  let result = '';
  let at = 0;
  for (const [node, replacement] of edits.sort(([a], [b]) => a.offset - b.offset)) {
    if (node.offset < at) continue;
    result += text.slice(at, node.offset) + replacement;
    at = node.offset + node.length;
  }
  return result + text.slice(at);
}

function nodesAt(node: Node, [step, ...rest]: readonly string[]): Node[] {
  if (step === undefined) return node.type === 'string' || node.type === 'number' ? [node] : [];
  if (step === '[]') return node.type === 'array' ? node.children!.flatMap((child) => nodesAt(child, rest)) : [];
  if (node.type !== 'object') return [];
  return members(node).flatMap(([name, child]) => (step === '*' || name === step ? nodesAt(child, rest) : []));
}

/** Replaces the ids at the given paths, and leaves every other character alone. A quoted id stays quoted. */
export function replaceIds<Place extends { path: readonly string[] }>(
  text: string,
  places: readonly Place[],
  replace: (id: string, place: Place) => string | number | undefined,
): string {
  if (places[0]?.path === ARRAY_ITEMS) {
    return replaceItems(text, (id) => places.map((place) => replace(id, place)).find((found) => found !== undefined));
  }
  // The parser would make what it can of a text that is not JSON.
  const errors: ParseError[] = [];
  const tree = parseTree(text, errors);
  if (errors.length > 0) return text;
  const edits: [Node, string][] = [];
  for (const place of places) {
    for (const node of tree ? nodesAt(tree, place.path) : []) {
      const id = replace(node.type === 'string' ? (node.value as string) : sourceOf(text, node), place);
      if (id === undefined) continue;
      edits.push([
        node,
        node.type === 'number' && /^-?\d+$/.test(String(id)) ? String(id) : JSON.stringify(String(id)),
      ]);
    }
  }
  return splice(text, edits);
}

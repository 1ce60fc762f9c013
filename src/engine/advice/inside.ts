import type { Node } from 'jsonc-parser';
import { locationText } from '../../rules/paths';
import { groupBy } from '../../support/collections';
import { replaceItems } from '../cells/array';
import { members, sourceOf } from '../cells/json';
import { parseJson } from '../cells/json-paths';
import { type Copied, isCopied, isRuled, type Place } from './copied';
import type { Sampled } from './survey';

const DEEPEST = 40;
const ITEMS_PER_VALUE = 2000;
const [MAX_ITEMS, MAX_CHARACTERS] = [5000, 1_000_000];

/** A column's value, or a string or number inside it. */
export interface Item {
  row: number;
  text: string;
  /** Empty for the column's own value. */
  path: string[];
  /** The names of the properties of the object that contains it. */
  beside: string[];
}

function itemsInJson(row: number, text: string, tree: Node): Item[] {
  const items: Item[] = [];
  const visit = (node: Node, path: string[], beside: string[]) => {
    if (path.length > DEEPEST || items.length >= ITEMS_PER_VALUE) return;
    if (node.type === 'string') items.push({ row, text: String(node.value), path, beside });
    if (node.type === 'number') items.push({ row, text: sourceOf(text, node), path, beside });
    if (node.type === 'array') for (const child of node.children ?? []) visit(child, [...path, '[]'], beside);
    if (node.type !== 'object') return;
    const pairs = members(node);
    const names = pairs.map(([name]) => name);
    // A property name that looks like data, or that a path can't express, becomes the wildcard.
    for (const [name, child] of pairs)
      visit(child, [...path, /^[\p{L}_$][\p{L}_$-]*\d{0,2}$/u.test(name) ? name : '*'], names);
  };
  visit(tree, [], []);
  return items;
}

function treeOf(text: string): Node | undefined {
  try {
    return /^\s*[[{]/.test(text) ? parseJson(text) : undefined;
  } catch (error) {
    // The parser runs out of stack on a value that is thousands of levels deep.
    if ((error as Error).name === 'RangeError') return undefined;
    throw error;
  }
}

function itemsInCell({ column }: Place, row: number, text: string): Item[] {
  if (column.kind === 'array') {
    const items: Item[] = [];
    if (!column.type.startsWith('json'))
      replaceItems(text, (item) => void items.push({ row, text: item, path: ['[]'], beside: [] }));
    return items.slice(0, ITEMS_PER_VALUE);
  }
  const tree = treeOf(text);
  if (tree) return itemsInJson(row, text, tree);
  return column.kind === 'json' ? [] : [{ row, text, path: [], beside: [] }];
}

/** The items that the sampled rows copy unchanged in this attribute, up to a size limit. */
export function itemsOf(place: Place, sample: readonly Sampled[]): Item[] {
  const items: Item[] = [];
  let length = 0;
  for (const { row, values } of sample) {
    const text = String(values[place.name] ?? '');
    if (text === '' || !isCopied(place, row)) continue;
    items.push(...itemsInCell(place, row, text).filter(({ path }) => !isRuled(place, path)));
    length += text.length;
    if (items.length >= MAX_ITEMS || length >= MAX_CHARACTERS) break;
  }
  return items;
}

/** The attributes that may hold keys, or texts with keys in them. */
export function holders({ open }: Copied): Place[] {
  return open.filter(({ column }) => ['text', 'json', 'array', 'uuid', 'integer'].includes(column.kind));
}

/** An item's name: the nearest named property on its path, or else the attribute's name. */
export function nameOfItem({ name }: Place, { path }: Item): string {
  return path.findLast((step) => step !== '[]' && step !== '*') ?? name;
}

/** Splits a path into `way`, which leads to the owning object, and `tail`: the last property and any `[]`. */
function split(path: readonly string[]): { way: string[]; tail: string[] } {
  const at = Math.max(
    path.findLastIndex((step) => step !== '[]'),
    0,
  );
  return { way: path.slice(0, at), tail: path.slice(at) };
}

/** Whether the objects contain lists of objects like themselves, and so form a tree. */
function recurs(items: readonly Item[]): boolean {
  const ways = new Set(items.map(({ path }) => split(path).way.join('.')));
  return items.some(({ path }) => {
    const { way, tail } = split(path);
    return tail[0] !== '*' && way.at(-1) === '[]' && way.length > 1 && ways.has(way.slice(0, -2).join('.'));
  });
}

/** Groups items by location, as a rule would write it. A property that recurs in a tree gets one `**` location. */
export function byLocation<T extends Item>({ name: attribute }: Place, items: readonly T[]): Map<string, T[]> {
  const alike = groupBy(items, ({ path }) => split(path).tail.join('.'));
  return new Map(
    [...alike.values()].flatMap((group) => {
      const isTree = recurs(group);
      return [
        ...groupBy(group, ({ path }) => locationText({ attribute, path: isTree ? ['**', ...split(path).tail] : path })),
      ];
    }),
  );
}

import { isUtf8 } from 'node:buffer';
import type { Node } from 'jsonc-parser';
import { PROPERTY_NAMES } from '../../support/terms';
import { itemsOf as arrayItems } from '../cells/array';
import { members, sourceOf } from '../cells/json';
import { parseJson } from '../cells/json-paths';
import { holdsSecret } from '../cells/secrets';
import { type Copied, isCopied, isRuled, type Place } from './copied';
import { isProperty } from './locations';
import type { Sampled } from './survey';

const DEEPEST = 40;
const ITEMS_PER_VALUE = 2000;
const [MAX_ITEMS, MAX_CHARACTERS] = [5000, 1_000_000];
const PLAIN_NAME = /^[\p{L}_$][\p{L}_$-]*\d{0,2}$/u;
const PHP_SERIALIZED = /^(a:\d+:\{|O:\d+:")/;

/**
 * How an item is stored. Every rule can address a `value`, and `references` also the `name` of a JSON property. No rule
 * reaches into `bytes`, or into what is `encoded`: JSON inside a JSON string, or the output of PHP's `serialize`.
 */
export type Form = 'value' | 'name' | 'encoded' | 'bytes';

/** A column's value, or a string or number inside it. */
export interface Item {
  row: number;
  /** Bytes that are not text are given as hexadecimal digits. */
  text: string;
  /** Empty for the column's own value. */
  path: string[];
  form: Form;
  /** The properties of the object that contains it. Those that are neither strings nor numbers have no text. */
  beside: ReadonlyMap<string, string | undefined>;
  /** The text is a document whose own items are listed too. */
  isUnpacked?: boolean;
}

type Found = Omit<Item, 'row'>;

const ALONE: Item['beside'] = new Map();
/** A property name that looks like data, or that a path can't express, becomes the wildcard. */
const stepOf = (name: string) => (PLAIN_NAME.test(name) && !(name.length >= 16 && holdsSecret(name)) ? name : '*');

function treeOf(text: string): Node | undefined {
  try {
    return parseJson(text);
  } catch (error) {
    // The parser runs out of stack on a value that is thousands of levels deep.
    if ((error as Error).name === 'RangeError') return undefined;
    throw error;
  }
}

function addJson(found: Found[], source: string, tree: Node, { path: start, form }: Found): void {
  const textOf = (node: Node) =>
    node.type === 'string' ? String(node.value) : node.type === 'number' ? sourceOf(source, node) : undefined;
  const visit = (node: Node, path: string[], beside: Item['beside']) => {
    if (path.length > DEEPEST || found.length >= ITEMS_PER_VALUE) return;
    const text = textOf(node);
    if (text !== undefined) addText(found, { text, path, form, beside });
    if (node.type === 'array') for (const child of node.children ?? []) visit(child, [...path, '[]'], beside);
    if (node.type !== 'object') return;
    const pairs = members(node);
    const own = new Map(pairs.map(([name, child]) => [name, textOf(child)]));
    for (const [name, child] of pairs) {
      if (found.length < ITEMS_PER_VALUE && (/\d/.test(name) || stepOf(name) === '*'))
        found.push({
          text: name,
          path: [...path, PROPERTY_NAMES],
          form: form === 'value' ? 'name' : form,
          beside: ALONE,
        });
      visit(child, [...path, stepOf(name)], own);
    }
  };
  visit(tree, start, ALONE);
}

function addPhp(found: Found[], { text: source, path: start }: Found): void {
  const outer: string[][] = [];
  let path = start;
  let step: string | undefined;
  const parts = source.matchAll(/s:\d+:"(.{0,2000}?)";|i:(-?\d+);|[bdN][^;]{0,30};|[aO]:[^{]{0,200}\{|\}/gs);
  for (const [part, string, integer] of parts) {
    if (found.length >= ITEMS_PER_VALUE || path.length > DEEPEST) return;
    if (part === '}') path = outer.pop() ?? start;
    else if (part.endsWith('{')) {
      outer.push(path);
      path = step === undefined ? path : [...path, step];
    } else if (step === undefined) {
      step = string === undefined ? '[]' : stepOf(string);
      continue;
    } else if (string ?? integer)
      found.push({ text: string ?? integer, path: [...path, step], form: 'encoded', beside: ALONE });
    step = undefined;
  }
}

/** Adds a text, and the items of the document that it may be. */
function addText(found: Found[], item: Found): void {
  const tree = /^\s*[[{]/.test(item.text) ? treeOf(item.text) : undefined;
  const isPhp = PHP_SERIALIZED.test(item.text);
  found.push(tree || isPhp ? { ...item, isUnpacked: true } : item);
  if (tree) addJson(found, item.text, tree, { ...item, form: 'encoded' });
  if (isPhp) addPhp(found, item);
}

function textInBytes(hex: string): string {
  const bytes = Buffer.from(hex, 'hex');
  return isUtf8(bytes) && !/[^\P{Cc}\s]/u.test(bytes.toString()) ? bytes.toString() : hex.toLowerCase();
}

function itemsInCell({ column }: Place, cell: string): Found[] {
  const found: Found[] = [];
  const isBytes = column.kind === 'binary';
  const whole: Found = {
    text: isBytes ? textInBytes(cell) : cell,
    path: [],
    form: isBytes ? 'bytes' : 'value',
    beside: ALONE,
  };
  if (column.kind === 'array') {
    const form = column.type.startsWith('json') ? 'encoded' : 'value';
    for (const text of arrayItems(cell))
      if (found.length < ITEMS_PER_VALUE) addText(found, { ...whole, text, path: ['[]'], form });
    return found;
  }
  const isDocument = /^\s*[[{]/.test(whole.text);
  const tree = isDocument || column.kind === 'json' ? treeOf(whole.text) : undefined;
  if (tree) addJson(found, whole.text, tree, isDocument ? whole : { ...whole, form: 'encoded' });
  else if (column.kind !== 'json') addText(found, whole);
  return found;
}

/** The items of every form that the sampled rows copy unchanged in this attribute, up to a size limit. */
export function partsOf(place: Place, sample: readonly Sampled[]): Item[] {
  const items: Item[] = [];
  let length = 0;
  for (const { row, values } of sample) {
    const text = String(values[place.name] ?? '');
    if (text === '' || !isCopied(place, row)) continue;
    for (const item of itemsInCell(place, text)) if (!isRuled(place, item.path)) items.push({ ...item, row });
    length += text.length;
    if (items.length >= MAX_ITEMS || length >= MAX_CHARACTERS) break;
  }
  return items;
}

/** Those of `partsOf` that every rule can address. */
export function itemsOf(place: Place, sample: readonly Sampled[]): Item[] {
  return partsOf(place, sample).filter(({ form }) => form === 'value');
}

/** The attributes that may hold keys, or texts with keys in them. */
export function holders({ open }: Copied): Place[] {
  return open.filter(({ column }) => ['text', 'json', 'array', 'uuid', 'integer'].includes(column.kind));
}

/** An item's name: the nearest named property on its path, or else the attribute's name. */
export function nameOfItem({ name }: Place, { path }: Pick<Item, 'path'>): string {
  return path.findLast(isProperty) ?? name;
}

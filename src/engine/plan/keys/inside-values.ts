import type { Node } from 'jsonc-parser';
import type { Cell } from '../../../db/dialects/schema';
import { groupBy } from '../../../support/collections';
import { invalidRules } from '../../../support/errors';
import { keysIn, listItems, type ListOf } from '../../../support/key-lists';
import { ARRAY_ITEMS, itemsOf, removeItems, replaceItems } from '../../cells/array';
import { replacing, sourceOf } from '../../cells/json';
import { removing, removingItems } from '../../cells/json-edits';
import { nodesAt, parseJson } from '../../cells/json-paths';
import { type Mentions, type Replacement, splice } from '../../cells/text-keys';
import type { Edit, Field, Rewrite } from '../data/field';
import type { RowSet } from '../data/row-set';
import { setByRule } from '../values/path-edits';
import { type BoundReference, TEXT_ITEMS } from './references';

/** A place inside a value that holds keys of other rows: as whole values, or as mentions within text. */
export interface KeyPlace {
  /** Empty for the text of the column itself. */
  path: readonly string[];
  listOf?: ListOf;
  /** The referenced fields, whose new values the rewrite needs. */
  needs: readonly Field[];
  appliesTo(row: number): boolean;
  /** Maps a source key to its copy's key, if that row has a copy. `row` is the row that holds the reference. */
  copyOf?(id: string, row: number): Cell | undefined;
  /** Whether `match` drops that key. */
  isDropped?(id: string): boolean;
  mentions?(row: number): Mentions;
}

/** The path to the ids inside the column's value, or `undefined` if the whole value is the key. */
export function pathInto(rows: RowSet, { fields: [field], path }: BoundReference): readonly string[] | undefined {
  const { kind, type } = field.source;
  if (!path?.length) return undefined;
  if (kind === 'json' || kind === 'text' || path === TEXT_ITEMS) return path;
  if (kind === 'array' && path.every((step) => step === '[]') && !type.startsWith('json')) return ARRAY_ITEMS;
  const { model, attribute } = rows.subject(0, field);
  const message = `${model}.${attribute} is of type ${type}, so "references" can't look inside it. A path needs JSON, or an array of ids.`;
  throw invalidRules(message, { model, attribute });
}

const isScalar = ({ type }: Node) => type === 'string' || type === 'number';
const isPropertyValue = (node: Node) => node.parent?.type === 'property' && node.parent.children![1] === node;
const textOf = (text: string, node: Node) => (node.type === 'string' ? String(node.value) : sourceOf(text, node));

/** The ids that a value holds at a path. */
export function keysInside(text: string, path: readonly string[], listOf?: ListOf): string[] {
  if (path === TEXT_ITEMS) return listItems(text, listOf)?.map((item) => item.text) ?? [];
  if (path === ARRAY_ITEMS) return itemsOf(text);
  const tree = parseJson(text);
  return (tree ? nodesAt(tree, path) : []).filter(isScalar).flatMap((node) => keysIn(textOf(text, node), listOf));
}

function mentionsIn(row: number, text: string, places: readonly KeyPlace[]): Replacement[] {
  const found: Replacement[] = [];
  for (const { mentions } of places) for (const each of mentions?.(row).find(text) ?? []) found.push(each);
  return found;
}

/** Rewrites each key of a list in text, and keeps the separators. Returns `undefined` if the text is not a list. */
function rewriteList(row: number, text: string, place: KeyPlace): string | undefined {
  const items = listItems(text, place.listOf);
  if (!items) return undefined;
  const dropped = new Set(items.filter((item) => place.isDropped?.(item.text)));
  if (dropped.size > 0) {
    // A quote belongs to its item, and goes with it.
    const quoted = items.map((item) =>
      /["']/.test(text[item.offset - 1] ?? '') ? { ...item, offset: item.offset - 1, length: item.length + 2 } : item,
    );
    const rest = splice(text, removingItems(quoted, new Set(quoted.filter((_, at) => dropped.has(items[at])))));
    return rewriteItem(row, rest, [place]);
  }
  return splice(
    text,
    items.map((item) => ({ ...item, text: String(place.copyOf?.(item.text, row) ?? item.text) })),
  );
}

/** Rewrites one id, a list of ids, or the mentions in one text, to reference the copies. */
function rewriteItem(row: number, text: string, places: readonly KeyPlace[]): string {
  for (const place of places) {
    const id = rewriteList(row, text, place) ?? place.copyOf?.(text, row);
    if (id !== undefined && id !== null) return String(id);
  }
  return splice(text, mentionsIn(row, text, places));
}

/** Replaces only the values that change, and leaves the rest of the JSON text as it is. A quoted id stays quoted. */
function rewriteJson(row: number, text: string, places: readonly KeyPlace[], edit: Edit | undefined): string {
  const tree = parseJson(text);
  if (!tree) return text;
  const isSet = setByRule(text, edit?.paths);
  const found = places
    .flatMap((place) => nodesAt(tree, place.path).map((node) => ({ node, place })))
    .filter(({ node }) => !isSet(node.offset));
  const dropped = new Set(
    found.flatMap(({ node, place }) => (isScalar(node) && place.isDropped?.(textOf(text, node)) ? node : [])),
  );
  const replacements = [...groupBy(found, ({ node }) => node)].flatMap(([node, group]) => {
    if (!isScalar(node)) return [];
    if (dropped.has(node)) return isPropertyValue(node) ? replacing(node, 'null') : [];
    const before = textOf(text, node);
    const after = rewriteItem(
      row,
      before,
      group.map(({ place }) => place).filter(({ copyOf }) => copyOf || node.type === 'string'),
    );
    if (after === before) return [];
    return replacing(node, node.type === 'number' && /^-?\d+$/.test(after) ? after : JSON.stringify(after));
  });
  return splice(text, [...replacements, ...removing([...dropped].filter((node) => !isPropertyValue(node)))]);
}

/** Rewrites all the places of a field in one pass, so that a new key is never mistaken for a source key. */
export function rewriteKeys(field: Field, places: readonly KeyPlace[]): Rewrite {
  const placesOf = (row: number) =>
    field.edits[row]?.origin === 'set' ? [] : places.filter((place) => place.appliesTo(row));
  return {
    needs: places.flatMap(({ needs }) => needs),
    apply(row, text) {
      const own = placesOf(row).filter(({ path, listOf }) => path !== TEXT_ITEMS || listItems(text, listOf));
      const list = own.find(({ path }) => path === TEXT_ITEMS);
      if (list) return rewriteItem(row, text, [list]);
      if (own.length === 0) return text;
      if (own[0].path === ARRAY_ITEMS) {
        const kept = removeItems(text, (item) => own.some((place) => place.isDropped?.(item)));
        return replaceItems(kept, (item) => {
          const after = rewriteItem(row, item, own);
          return after === item ? undefined : after;
        });
      }
      const inJson = own.filter(({ path }) => path.length > 0);
      if (inJson.length === 0) return rewriteItem(row, text, own);
      // A text column that holds JSON may also have a pattern without a path, which then applies to all its strings.
      return rewriteJson(
        row,
        text,
        own.map((place) => (inJson.includes(place) ? place : { ...place, path: ['**'] })),
        field.edits[row],
      );
    },
  };
}

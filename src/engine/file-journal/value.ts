import type { Node } from 'jsonc-parser';
import type { Cell, Column } from '../../db/dialects/schema';
import type { Attribute } from '../../db/sequelize/metadata';
import type { ResolvedFile } from '../../rules/resolved';
import type { FileRule, FileUrl } from '../../rules/types';
import { parseItems } from '../cells/array';
import { isJson } from '../cells/encode';
import { replacing } from '../cells/json';
import { isWildcard, nodesAt, parseJson } from '../cells/json-paths';
import { splice } from '../cells/text-keys';

/** How a column stores files: one as text, JSON (one or a list), a JSON list as text, an array, or a JSON path. */
export type FileShape = 'text' | 'json' | 'list' | 'array' | { path: readonly string[] };

/** The parsed value of a file attribute: storage keys or URLs. */
export interface FileValue {
  items: (string | null)[];
  isList: boolean;
  /** For a path: where in the text each item is. */
  offsets?: number[];
  /** A path without a wildcard also matched a value that is neither a string nor null. */
  hasOthers?: boolean;
}

export function shapeOf(column: Column, attribute: Attribute | undefined, rule: ResolvedFile): FileShape {
  if (rule.path.length > 0) return { path: rule.path };
  if (column.kind === 'array') return 'array';
  return isJson(column, attribute) ? 'json' : rule.list ? 'list' : 'text';
}

/** `undefined` when the cell is not of that form. */
export function parseValue(form: FileShape, cell: Cell): FileValue | undefined {
  if (cell === null || cell === '') return { items: [], isList: false };
  const text = String(cell);
  if (form === 'text') return { items: [text], isList: false };
  if (form === 'array') return parseArray(text);
  if (typeof form === 'object') return parseInside(text, form.path);
  try {
    const parsed: unknown = JSON.parse(text);
    const isList = Array.isArray(parsed);
    const items: unknown[] = isList ? parsed : [parsed];
    const isValid = (isList || form === 'json') && items.every((item) => item === null || typeof item === 'string');
    return isValid ? { items: items as FileValue['items'], isList } : undefined;
  } catch {
    return undefined;
  }
}

/** A cleared key stays as a null, so the items keep their positions. */
const isItem = ({ type }: Node) => type === 'string' || type === 'null';

function parseInside(text: string, path: readonly string[]): FileValue | undefined {
  const tree = parseJson(text);
  if (!tree) return undefined;
  const nodes = nodesAt(tree, path);
  const items = nodes.filter(isItem);
  return {
    items: items.map((node) => node.value as string | null),
    isList: true,
    offsets: items.map(({ offset }) => offset),
    hasOthers: items.length < nodes.length && !path.some(isWildcard),
  };
}

function parseArray(text: string): FileValue | undefined {
  if (!text.startsWith('{') || text.startsWith('{{')) return undefined;
  return { items: parseItems(text), isList: true };
}

/** Replaces items in a cell; `null` clears one. `value` is what an instance shows, unless decoding `cell` gives it. */
export function withItems(
  form: FileShape,
  cell: Cell,
  changes: ReadonlyMap<number, string | null>,
): { cell: Cell; value?: unknown } {
  if (typeof form === 'object') {
    const text = String(cell);
    const nodes = nodesAt(parseJson(text)!, form.path).filter(isItem);
    const replacements = [...changes].map(([index, item]) => replacing(nodes[index], JSON.stringify(item)));
    return { cell: splice(text, replacements) };
  }
  const { items: before, isList } = parseValue(form, cell)!;
  const items = before.flatMap((item, index) => (changes.has(index) ? (changes.get(index) ?? []) : [item]));
  const value = isList ? items : (items[0] ?? null);
  if (value === null || form === 'text') return { cell: value as Cell, value };
  if (form !== 'array') return { cell: JSON.stringify(value), value: form === 'json' ? value : JSON.stringify(value) };
  const quoted = items.map((item) => (item === null ? 'NULL' : `"${item.replace(/["\\]/g, '\\$&')}"`));
  return { cell: `{${quoted.join(',')}}`, value };
}

/** Converts between stored values, which may be URLs, and storage keys. */
export function addressing({ url }: FileRule): { toKey(value: string): string | null } & Pick<FileUrl, 'fromKey'> {
  if (url === undefined) return { toKey: (value) => value || null, fromKey: (key) => key };
  if (typeof url !== 'string')
    return { toKey: (value) => url.toKey(value) || null, fromKey: (key) => url.fromKey(key) };
  const prefix = url.endsWith('/') ? url : `${url}/`;
  return {
    toKey: (value) =>
      (value.startsWith(prefix) && decodePath(value.slice(prefix.length).replace(/[?#].*/s, ''))) || null,
    fromKey: (key) => prefix + key.split('/').map(encodeURIComponent).join('/'),
  };
}

/** Tolerates URLs that were never encoded and contain a bare percent sign. */
export function decodePath(path: string): string {
  try {
    return decodeURIComponent(path);
  } catch {
    return path;
  }
}

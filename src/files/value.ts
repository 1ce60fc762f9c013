import type { Cell, Column } from '../dialects/schema';
import type { Attribute } from '../model/metadata';
import type { FileRule, FileUrl } from '../rules/types';
import { isJson } from '../values/encode';

/** How a column holds files: one as text, JSON with one or a list, a JSON list as text, or a PostgreSQL array. */
export type Form = 'text' | 'json' | 'list' | 'array';

/** What an attribute holds: keys or addresses. */
export interface FileValue {
  items: (string | null)[];
  isList: boolean;
}

export function formOf(column: Column, attribute: Attribute | undefined, rule: FileRule): Form {
  if (column.kind === 'array') return 'array';
  return isJson(column, attribute) ? 'json' : rule.list ? 'list' : 'text';
}

/** `undefined` when the cell is not of that form. */
export function parseValue(form: Form, cell: Cell): FileValue | undefined {
  if (cell === null || cell === '') return { items: [], isList: false };
  const text = String(cell);
  if (form === 'text') return { items: [text], isList: false };
  if (form === 'array') return parseArray(text);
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

function parseArray(text: string): FileValue | undefined {
  if (!text.startsWith('{') || text.startsWith('{{')) return undefined;
  const items = [...text.slice(1, -1).matchAll(/"((?:[^"\\]|\\.)*)"|[^,]+/gs)].map(([bare, quoted]) =>
    quoted === undefined ? (bare === 'NULL' ? null : bare) : quoted.replace(/\\(.)/gs, '$1'),
  );
  return { items, isList: true };
}

/** The cell to store, and the value that an instance shows for it. */
export function writeValue(form: Form, { items, isList }: FileValue): { cell: Cell; value: unknown } {
  const value = isList ? items : (items[0] ?? null);
  if (value === null || form === 'text') return { cell: value as Cell, value };
  if (form !== 'array') return { cell: JSON.stringify(value), value: form === 'json' ? value : JSON.stringify(value) };
  const quoted = items.map((item) => (item === null ? 'NULL' : `"${item.replace(/["\\]/g, '\\$&')}"`));
  return { cell: `{${quoted.join(',')}}`, value };
}

/** Maps what is stored to keys and back. */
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

/** Apps also store addresses that were never encoded, with a bare percent sign in them. */
function decodePath(path: string): string {
  try {
    return decodeURIComponent(path);
  } catch {
    return path;
  }
}

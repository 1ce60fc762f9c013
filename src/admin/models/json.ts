import { format } from 'jsonc-parser';
import { toJson } from '../../support/text';

/** MySQL's limit. It also keeps Sequelize and `JSON.stringify`, which recurse, from overflowing the stack. */
export const MAX_JSON_DEPTH = 100;
export const TOO_DEEP = `(Nested more than ${MAX_JSON_DEPTH} levels deep)`;

const LONGEST_INDENTED = 20_000;

export function isTooDeep(value: unknown, room = MAX_JSON_DEPTH): boolean {
  // An object with `toJSON`, such as a record, is not serialised through its properties.
  if (typeof value !== 'object' || value === null || typeof Reflect.get(value, 'toJSON') === 'function') return false;
  return room === 0 || Object.values(value).some((item) => isTooDeep(item, room - 1));
}

function isIndentable(json: string): boolean {
  try {
    return json.length < LONGEST_INDENTED && !isTooDeep(JSON.parse(json));
  } catch {
    // SQLite lets a JSON column hold any text.
    return false;
  }
}

/** Indents JSON as text, so that numbers keep every digit. Deep JSON is skipped: its indentation is quadratic. */
export function indentJson(json: string): string {
  if (!isIndentable(json)) return json;
  // Avoids the library's `applyEdits`, which copies the whole text for each edit.
  let [indented, at] = ['', 0];
  for (const { offset, length, content } of format(json, undefined, { insertSpaces: true, tabSize: 2, eol: '\n' })) {
    indented += json.slice(at, offset) + content;
    at = offset + length;
  }
  return indented + json.slice(at);
}

/** Formats a parsed value as JSON, for when its stored text is not available. */
export function jsonOf(value: unknown): string {
  return isTooDeep(value) ? TOO_DEEP : indentJson(toJson(value));
}

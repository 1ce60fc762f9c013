import type { Table } from './schema';

const NAME = '(?:"[^"]+"|`[^`]+`|\\[[^\\]]+\\]|[\\p{L}_][\\p{L}\\d_$]*)';
const TABLE = `(?:${NAME}\\.)?(${NAME})`;
const WRITE = new RegExp(
  `\\b(?:(?:insert(?:\\s+or\\s+\\w+|\\s+ignore)?|replace|merge)\\s+into|delete\\s+from)\\s+${TABLE}` +
    `|\\bupdate\\s+(?:or\\s+\\w+\\s+|only\\s+)?${TABLE}(?:\\s+(?:as\\s+)?\\w+)?\\s+set\\b([^;]*)`,
  'giu',
);

/** What the table's insert triggers write to other tables, as far as their own code shows. `sets` is the rest of an UPDATE. */
export function writesOfTriggers({ insertTriggers = [], name, inheritance }: Table): { table: string; sets: string }[] {
  if (insertTriggers.length === 0) return [];
  const own = [name, ...(inheritance?.heirs.map((heir) => heir.name) ?? [])].map((each) => each.toLowerCase());
  const code = insertTriggers.join(';').replace(/'(?:[^']|'')*'|--.*|\/\*[^]*?\*\//g, ' ');
  return [...code.matchAll(WRITE)]
    .map(([, written, updated, sets = '']) => ({ table: (written ?? updated).replace(/^["`[]|["`\]]$/g, ''), sets }))
    .filter(({ table }) => !own.includes(table.toLowerCase()));
}

import { type Column, findColumn, type Table, type TableName } from './schema';

const NAME = '(?:"[^"]+"|`[^`]+`|\\[[^\\]]+\\]|[\\p{L}_][\\p{L}\\d_$]*)';
const TABLE = `(?:${NAME}\\.)?(${NAME})`;
const WRITE = new RegExp(
  `\\b(?:(?:insert(?:\\s+or\\s+\\w+|\\s+ignore)?|replace|merge)\\s+into|delete\\s+from)\\s+${TABLE}` +
    `|\\bupdate\\s+(?:or\\s+\\w+\\s+|only\\s+)?${TABLE}(?:\\s+(?:as\\s+)?\\w+)?\\s+set\\b([^;]*)`,
  'giu',
);
const SET_IN_NEW_ROW = new RegExp(
  `(?:^|[;,]|\\b(?:begin|then|else|set|loop)\\b)\\s*new\\.(${NAME})\\s*:?=|\\binto\\s+new\\.(${NAME})`,
  'giu',
);
const SET_BY_UPDATE = new RegExp(`(?:^|,)\\s*(${NAME})\\s*=`, 'gu');

/** `sets` is the rest of an UPDATE. */
interface Write {
  table: string;
  sets: string;
}

const unquoted = (name: string) => name.replace(/^["`[]|["`\]]$/g, '');

/** The triggers' code without string literals and comments. */
const codeOf = (triggers: readonly string[]) => triggers.join(';').replace(/'(?:[^']|'')*'|--.*|\/\*[^]*?\*\//g, ' ');

function writesIn(code: string): Write[] {
  return [...code.matchAll(WRITE)].map(([, written, updated, sets = '']) => ({
    table: unquoted(written ?? updated),
    sets,
  }));
}

/** What the table's insert triggers write to other tables, as far as their own code shows. */
export function writesOfTriggers({ insertTriggers = [], name, inheritance }: Table): Write[] {
  if (insertTriggers.length === 0) return [];
  const own = [name, ...(inheritance?.childTables.map((childTable) => childTable.name) ?? [])].map((each) =>
    each.toLowerCase(),
  );
  return writesIn(codeOf(insertTriggers)).filter(({ table }) => !own.includes(table.toLowerCase()));
}

/** Marks the columns that these insert triggers assign to: in the new row or, as on SQLite, by updating their table. */
export function markSetByTrigger({ name }: TableName, columns: readonly Column[], triggers: readonly string[]): void {
  const code = codeOf(triggers);
  const updates = writesIn(code).filter(({ table }) => table.toLowerCase() === name.toLowerCase());
  const matches = [
    ...code.matchAll(SET_IN_NEW_ROW),
    ...updates.flatMap(({ sets }) => [...sets.matchAll(SET_BY_UPDATE)]),
  ];
  for (const [, assigned, selectedInto] of matches) {
    const column = findColumn(columns, unquoted(assigned ?? selectedInto));
    if (column) column.setByTrigger = true;
  }
}

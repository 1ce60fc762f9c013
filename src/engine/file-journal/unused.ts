import { type Column, findColumn, type Table } from '../../db/dialects/schema';
import { attributeOf, tableNameOf } from '../../db/sequelize/metadata';
import { readColumns, readSql, ROW } from '../../db/sessions/columns';
import type { Session } from '../../db/sessions/session';
import type { ResolvedFile, ResolvedRules } from '../../rules/resolved';
import { columnsThatMayHold } from './holders';
import { unheldKeys } from './referenced';
import { addressing, type FileShape, parseValue, shapeOf } from './value';

const MAX_CANDIDATES = 100;

interface Holder {
  table: Table;
  column: Column;
  form: FileShape;
  rule: ResolvedFile;
}

/** `undefined` when a table or a column is missing. On MariaDB and MySQL, the user may only lack a privilege for it. */
async function holdersOf(session: Session, rules: readonly ResolvedRules[]): Promise<Holder[] | undefined> {
  const holders: Holder[] = [];
  for (const { model, files } of rules) {
    for (const rule of files.values()) {
      const attribute = attributeOf(model, rule.attribute);
      const table = await session.findTable(tableNameOf(model));
      const column = table && findColumn(table.columns, attribute?.field ?? rule.attribute);
      if (!column) return undefined;
      const isKnown = holders.some((other) => other.column === column && other.rule === rule);
      if (!isKnown) holders.push({ table, column, form: shapeOf(column, attribute, rule), rule });
    }
  }
  return holders;
}

/** Looks for the key in URLs with a query string or another encoding, and in values that can't be parsed. */
async function mayHoldInOtherSpelling(session: Session, { table, column, form, rule }: Holder, key: string) {
  if (form === 'text' && rule.url === undefined) return false;
  const pattern = `%${key.replace(/[^a-z\d.-]+/gi, '%')}%`;
  const rest = `FROM ${table.sql} AS ${ROW} WHERE ${readSql(session.dialect, column)} LIKE '${pattern}'`;
  const [cells] = await readColumns(session, [column], `${rest} LIMIT ${MAX_CANDIDATES}`);
  const { toKey } = addressing(rule);
  return (
    cells.length === MAX_CANDIDATES ||
    cells.some((cell) => parseValue(form, cell)?.items.some((item) => item !== null && toKey(item) === key) ?? true)
  );
}

/** The keys that no row references, in any spelling. `undefined` if some rows can't be read. */
export async function unusedKeys(
  session: Session,
  rules: readonly ResolvedRules[],
  keys: readonly string[],
): Promise<string[] | undefined> {
  const files = keys.map((key) => ({ key, chosen: true }));
  const columns = await columnsThatMayHold(session, rules, files);
  const holders = await holdersOf(session, rules);
  const unheld = holders && (await unheldKeys(session, columns));
  if (!holders || !unheld) return undefined;
  const unused = new Set(unheld);
  for (const holder of holders) {
    for (const key of unused) if (await mayHoldInOtherSpelling(session, holder, key)) unused.delete(key);
  }
  return [...unused];
}

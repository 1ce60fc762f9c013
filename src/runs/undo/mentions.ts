import type { Cell, Column } from '../../db/dialects/schema';
import { storedAttributes } from '../../db/sequelize/metadata';
import { columnSql, readColumns, ROW } from '../../db/sessions/columns';
import type { Session } from '../../db/sessions/session';
import { isJson } from '../../engine/cells/encode';
import { nodesAt, parseJson } from '../../engine/cells/json-paths';
import { cellToken, tokenAt } from '../../engine/cells/keys';
import { Mentions } from '../../engine/cells/text-keys';
import { mayHoldSql } from '../../engine/file-journal/referenced';
import { parseValue } from '../../engine/file-journal/value';
import { columnsOfKey, type Rows, rowsSql } from '../../engine/references/row-queries';
import type { ReferenceEdge } from '../../engine/references/types';
import { groupBy } from '../../support/collections';
import { keysIn } from '../../support/key-lists';
import { letOthersRun } from '../../support/pace';
import { batchesOf, joined, readCells, type RowsByTable, staying, subset } from './data';

/** With more keys than this, reading every value once is faster than searching for each key. */
const MAX_SEARCHED = 200;
const VALUES_PER_QUERY = 500;

/** The strings and numbers at the key's path, as text. */
function textsIn(column: Column, { from, path, pattern, listOf }: ReferenceEdge, cell: Cell): string[] {
  if (column.kind === 'array') return parseValue('array', cell)?.items.filter((item) => item !== null) ?? [];
  const text = String(cell);
  if (listOf && path.length === 0) return [text];
  const holdsJson = isJson(
    column,
    from.model && storedAttributes(from.model).find(({ field }) => field === from.columns[0]),
  );
  if (pattern && path.length === 0 && !holdsJson) return [text];
  const tree = parseJson(text);
  return (tree ? nodesAt(tree, path.length > 0 ? path : ['**']) : []).flatMap(({ type, value, offset, length }) => {
    if (type === 'number') return text.slice(offset, offset + length);
    return type === 'string' ? String(value) : [];
  });
}

/** Returns a function that lists the rows of `keys` that a text mentions. */
function finderFor(
  { pattern, listOf }: ReferenceEdge,
  columns: readonly Column[],
  keys: Cell[][],
): (text: string) => number[] {
  if (!pattern) {
    const known = groupBy([...keys[0].keys()], (row) => cellToken(keys[0][row]));
    return (text) => keysIn(text, listOf).flatMap((key) => known.get(cellToken(key)) ?? []);
  }
  const mentions = new Mentions(
    pattern,
    columns.map(({ kind }) => kind === 'integer'),
  );
  let found: number[] = [];
  for (const rows of groupBy([...keys[0].keys()], (row) => tokenAt(keys, row)).values()) {
    const key = keys.map((cells) => cells[rows[0]]);
    mentions.add(key, () => {
      found.push(...rows);
      return key;
    });
  }
  return (text) => {
    found = [];
    mentions.find(text);
    return found;
  };
}

/** Pairs of a referencing row and the row that it references. Both sides have one item for each pair. */
export interface ReferencePairs {
  from: Rows;
  to: Rows;
}

/** Each mention of a target's key inside a JSON value, an array or a text, except by the rows in `toDelete`. */
export async function mentionsOf(
  session: Session,
  key: ReferenceEdge,
  targets: Rows,
  toDelete: RowsByTable,
  /** The targets' referenced columns and their identity as read earlier, if they may have changed since. */
  earlier?: readonly Cell[][],
): Promise<ReferencePairs | undefined> {
  const { dialect } = session;
  const columns = await columnsOfKey(session, key, targets.table);
  if (!columns) return undefined;
  const {
    table,
    from: [column],
    to,
    ofType,
  } = columns;
  const keys = earlier?.slice() ?? (await readCells(session, targets, [...to, ...targets.table.identity]));
  const known = { table: targets.table, identity: keys.splice(to.length) };
  const mentionedIn = finderFor(key, to, keys);

  const stored = columnSql(dialect, column);
  const searches =
    keys[0].length > MAX_SEARCHED ? [] : keys[0].map((cell) => mayHoldSql(dialect, column, String(cell)));
  const conditions = [`${stored} IS NOT NULL`, ...ofType(ROW), `(${searches.join(' OR ') || '1 = 1'})`];
  // Don't lock: no lock can stop such a reference from being added, and this scan would lock the whole table.
  const read = (wanted: Column[], where: string) =>
    readColumns(session, wanted, `FROM ${table.sql} AS ${ROW} WHERE ${where}`, { lock: '' });
  const candidates = staying(toDelete, { table, identity: await read(table.identity, conditions.join(' AND ')) });

  const found: Rows[] = [];
  const mentioned: number[] = [];
  for (const batch of batchesOf(candidates, VALUES_PER_QUERY)) {
    await letOthersRun();
    const [values, ...identity] = await read([column, ...table.identity], rowsSql(dialect, batch, ROW));
    const holders: number[] = [];
    values.forEach((value, row) => {
      for (const target of new Set(textsIn(column, key, value).flatMap(mentionedIn))) {
        holders.push(row);
        mentioned.push(target);
      }
    });
    found.push(subset({ table, identity }, holders));
  }
  return { from: joined(table, found), to: subset(known, mentioned) };
}

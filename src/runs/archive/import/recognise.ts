import { type Cell, findColumn } from '../../../db/dialects/schema';
import { type ModelClass, tableKey } from '../../../db/sequelize/metadata';
import { amongSql, readColumns } from '../../../db/sessions/columns';
import { type Token, tokenAt, tupleToken } from '../../../engine/cells/keys';
import { randomFormOf } from '../../../engine/cells/random-form';
import { translate } from '../../../engine/cells/translate';
import type { Context } from '../../../engine/plan/context';
import type { RowSet } from '../../../engine/plan/data/row-set';
import { inScope } from '../../../engine/plan/rows/search';
import { aliasOf, conditionSql } from '../../../engine/plan/source/conditions';
import { lookUp } from '../../../engine/plan/source/look-up';
import { chunks, entry, KEYS_PER_QUERY } from '../../../support/collections';
import { onlyUniqueIndex } from '../rules';
import type { ImportRules } from './rules';
import type { ArchiveSource } from './source';
import { LINE } from './table';

const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;
const MIN_TOKEN_LENGTH = 20;

/**
 * Whether two databases can't have given this key to different rows. Short codes may collide, and plain hexadecimal or
 * base64 text may be derived from a serial number.
 */
function isUniversal(key: string): boolean {
  if (UUID.test(key)) return true;
  const kind = randomFormOf(key)?.kind;
  return kind === 'ulid' || kind === 'cuid' || (kind === 'token' && key.length >= MIN_TOKEN_LENGTH);
}

/** For each archived key, the key of the local row that has it, if that row is in scope. It may be soft-deleted. */
async function sameKeys(context: Context, rows: RowSet, keys: Cell[][]): Promise<(Cell[] | undefined)[]> {
  const { target } = context;
  const { dialect, database } = target;
  const { model, keyFields } = rows;
  const table = await target.table(model);
  const columns = keyFields.map(({ source }) => findColumn(table.columns, source.name)!);
  const inTarget = (cell: Cell, i: number) => {
    const sent = translate(
      { format: rows.format, column: keyFields[i].source },
      { format: database, column: columns[i] },
      cell,
    );
    return 'cell' in sent ? sent.cell : null;
  };
  const found = await lookUp(
    target,
    table,
    columns,
    keys.map((key) => key.map(inTarget)),
    columns,
  );
  const allowed = inScope(context, model);
  if (allowed.length === 0) return found;

  const alias = aliasOf(dialect, model);
  const inside = new Set<Token>();
  for (const batch of chunks(
    found.filter((key) => key !== undefined),
    KEYS_PER_QUERY,
  )) {
    const among = amongSql(
      dialect,
      columns.map((column, i) => ({ column, cells: batch.map((key) => key[i]) })),
      alias,
    );
    const rest = `FROM ${table.sql} AS ${alias} WHERE ${among} AND ${conditionSql(dialect, model, allowed)}`;
    const vectors = await readColumns(target, columns, rest, { alias });
    for (const at of vectors[0].keys()) inside.add(tokenAt(vectors, at));
  }
  return found.map((key) => (key && inside.has(tupleToken(key)) ? key : undefined));
}

/**
 * Matches rows outside the plan by primary key: long random ids, or any key with `trustKeys`. Other rows are left to
 * `match`, which defaults to the table's only unique index. Returns the tokens of the matched rows, by table.
 */
export async function recogniseByKey(
  context: Context,
  { source, book, trustKeys }: { source: ArchiveSource; book: ImportRules; trustKeys: boolean },
  models: readonly ModelClass[],
): Promise<Map<RowSet, Set<Token>>> {
  const { request } = context;
  const recognised = new Map<RowSet, Set<Token>>();
  await source.prepare(models);
  for (const model of models) {
    if (!(await source.findTable(model))) continue;
    const rows = await context.rowsOf(model);
    const table = source.linesOf(rows.table);
    const unique = onlyUniqueIndex(table.local, model);
    if (unique) book.uniqueOf.set(tableKey(model), unique);

    const columns = rows.keyFields.map((field) => field.source);
    const mayBeUniversal =
      columns.length === 1 && ['uuid', 'text'].includes(columns[0].kind) && !book.declaredMatchOf(model);
    if (columns[0] === LINE || rows.size === table.file?.count || !(trustKeys || mayBeUniversal)) continue;
    const [lines, ...vectors] = await table.read([LINE, ...columns]);
    const keys = lines
      .filter((line) => !rows.byIdentity.has(Number(line)))
      .map((line) => vectors.map((cells) => cells[Number(line)] ?? null))
      .filter((key) => (trustKeys || isUniversal(String(key[0]))) && !request.known.of(model)?.has(tupleToken(key)));
    (await sameKeys(context, rows, keys)).forEach((copy, at) => {
      if (!copy) return;
      context.plan.matched.add(model, { source: keys[at], copy });
      entry(recognised, rows, () => new Set()).add(tupleToken(keys[at]));
    });
  }
  return recognised;
}

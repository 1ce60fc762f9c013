import type { WhereOptions } from 'sequelize';
import { columnsIn, findColumn } from '../../../db/dialects/schema';
import type { ModelClass } from '../../../db/sequelize/metadata';
import { whereSql } from '../../../db/sequelize/sql';
import type { CellFormat } from '../../../db/sessions/database';
import type { Session } from '../../../db/sessions/session';
import { type Token, tokenAt } from '../../../engine/cells/keys';
import { translate } from '../../../engine/cells/translate';
import { aliasOf } from '../../../engine/plan/source/conditions';
import { chunks, entry, KEYS_PER_QUERY } from '../../../support/collections';
import type { ArchiveTable } from './table';

/**
 * Whether each line meets a condition. The target database evaluates the condition, so that it means the same as in a
 * copy. Each distinct combination of the relevant values is sent only once.
 */
export async function meetsWhere(
  session: Session,
  format: CellFormat,
  { model, table, where }: { model: ModelClass; table: ArchiveTable; where: WhereOptions },
  lines: readonly number[],
): Promise<boolean[]> {
  const { dialect, database } = session;
  const condition = whereSql(model, where);
  const locals = columnsIn(condition, table.local.columns);
  if (locals.length === 0) locals.push(table.local.columns[0]);
  const columns = locals.map(({ name }) => findColumn(table.table.columns, name)!);
  const vectors = await table.cells(columns, lines);
  const firsts = new Map<Token, number>();
  const firstOf = lines.map((_, at) => entry(firsts, tokenAt(vectors, at), () => at));

  const met = new Set<number>();
  for (const batch of chunks([...firsts.values()], KEYS_PER_QUERY)) {
    const patch = dialect.patch(
      locals.map((column, i) => {
        const [from, to] = [
          { format, column: columns[i] },
          { format: database, column },
        ];
        const sent = batch.map((at) => translate(from, to, vectors[i][at]));
        return { column, cells: sent.map((each) => ('cell' in each ? each.cell : null)) };
      }),
    );
    const named = locals.map(({ name }, i) => `${patch.values[i]} AS ${dialect.quote(name)}`);
    const rows = `SELECT ${patch.position} AS _position, ${named.join(', ')} FROM ${patch.from}`;
    const [positions] = await dialect.cells(
      session,
      ['_position'],
      `FROM (${rows}) AS ${aliasOf(dialect, model)} WHERE ${condition}`,
    );
    for (const position of positions) met.add(batch[Number(position) - 1]);
  }
  return firstOf.map((first) => met.has(first));
}

import { joinSql, readColumns } from '../../database/columns';
import type { Session } from '../../database/session';
import type { Cell } from '../../dialects/schema';
import { attributeOf } from '../../model/metadata';
import { encode } from '../../values/encode';
import { aliasOf, conditionSql } from './conditions';
import type { FoundRoots, Source } from './contract';

/** Finds the rows of records by their models' keys. */
export async function readRoots(
  session: Session,
  ...[{ model, rows, allowed, live }, keys, fields]: Parameters<Source['findRoots']>
): Promise<FoundRoots> {
  const { dialect, database } = session;
  const { table } = rows;
  const vectors = model.primaryKeyAttributes.map((name) => {
    const column = rows.field(model, name).source;
    const cells = keys.map((key): Cell => {
      const encoded = encode(database, column, attributeOf(model, name), key[name]);
      return 'cell' in encoded ? encoded.cell : null;
    });
    return { column, cells };
  });

  const alias = aliasOf(dialect, model);
  const patch = dialect.patch(vectors);
  const keyColumns = vectors.map(({ column }) => column);
  const hint = keyColumns[0] === table.identity[0] ? (table.identityHint ?? '') : '';
  const joined = dialect.join(patch, `${table.sql} AS ${alias} ${hint}`, joinSql(dialect, keyColumns, patch, alias));
  const rest = `FROM ${joined} WHERE ${conditionSql(dialect, model, allowed)}`;
  // Copies of one record would deadlock over their shared locks, so they queue here.
  if (session.locking) await session.run(`SELECT 1 ${rest} ${dialect.lock('update')}`);

  const extra = [patch.position, `CASE WHEN ${conditionSql(dialect, model, live)} THEN 1 ELSE 0 END`];
  const columns = fields.map((field) => field.source);
  const found = await readColumns(session, columns, `${rest} ORDER BY ${patch.position}`, { alias, extra });
  const [positions, flags] = found.splice(-2);
  return {
    vectors: found,
    places: positions.map((position) => Number(position) - 1),
    isLive: flags.map((flag) => Number(flag) === 1),
  };
}

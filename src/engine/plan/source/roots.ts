import type { Vector } from '../../../db/dialects/contract';
import type { Cell, Column } from '../../../db/dialects/schema';
import { attributeOf, type ModelClass } from '../../../db/sequelize/metadata';
import { columnSql, normalize, readSql } from '../../../db/sessions/columns';
import type { Database } from '../../../db/sessions/database';
import type { Session } from '../../../db/sessions/session';
import { encode } from '../../cells/encode';
import { roundedFrom } from '../../cells/loaded';
import { aliasOf, conditionSql } from './conditions';
import type { FoundRoots, Source } from './contract';
import type { ReadAhead } from './read-ahead';

/** Encodes one part of a key. Returns `null` if the column can't hold the value. */
export function keyCell(database: Database, model: ModelClass, name: string, column: Column, value: unknown): Cell {
  const encoded = encode(database, column, attributeOf(model, name), value);
  return 'cell' in encoded ? encoded.cell : null;
}

/** Finds the candidate rows for the root records: those whose keys are equal, or equal after Sequelize's rounding. */
export async function readRoots(
  session: Session,
  ahead: ReadAhead,
  ...[{ model, rows, allowed, live }, keys, fields, expected]: Parameters<Source['findRoots']>
): Promise<FoundRoots> {
  const { dialect, database } = session;
  const { table } = rows;
  const alias = aliasOf(dialect, model);
  const parts = model.primaryKeyAttributes.map((name): Vector[] => {
    const column = rows.field(model, name).source;
    const vector = (values: unknown[]) => ({
      column,
      cells: values.map((value) => keyCell(database, model, name, column, value)),
    });
    const spans = keys.map((key) => roundedFrom(column, key[name]));
    const ends = spans.some(Boolean) ? [0, 1] : [0];
    return ends.map((end) => vector(keys.map((key, at) => spans[at]?.[end] ?? key[name])));
  });

  const vectors = parts.flat();
  const patch = dialect.patch(vectors);
  const on = parts.map((ends) => {
    const [{ column }] = ends;
    const operands = [columnSql(dialect, column, alias), ...ends.map((end) => patch.values[vectors.indexOf(end)])];
    if (ends.length === 1) return operands.join(' = ');
    const [stored, least, most] =
      column.kind === 'datetime' && dialect.instant ? operands.map(dialect.instant) : operands;
    return `${stored} BETWEEN ${least} AND ${most}`;
  });
  const hint = vectors[0].column === table.identity[0] ? (table.identityHint ?? '') : '';
  const joined = dialect.join(patch, `${table.sql} AS ${alias} ${hint}`, on.join(' AND '));
  const rest = `FROM ${joined} WHERE ${conditionSql(dialect, model, allowed)}`;
  // Serialise copies of one record, whose shared locks would deadlock. On MySQL this lock needs a write privilege.
  const mayQueue = table.columns.every(({ insertOnly }) => !insertOnly);
  if (session.locking && mayQueue) await session.run(`SELECT 1 ${rest} ${dialect.lock('update')}`);

  const extra = [patch.position, `CASE WHEN ${conditionSql(dialect, model, live)} THEN 1 ELSE 0 END`];
  const expressions = [...fields.map(({ source }) => readSql(dialect, source, alias)), ...extra];
  const next = expected && dialect.together && !session.locking ? await expected() : [];
  const found =
    next.length > 0
      ? await ahead.read({ search: { model }, fields, next }, { expressions, rest })
      : await dialect.cells(session, expressions, `${rest} ORDER BY ${patch.position}${session.lock}`);
  const [positions, flags] = found.splice(-2);
  return {
    vectors: found.map((cells, i) => normalize(fields[i].source, cells)),
    places: positions.map((position) => Number(position) - 1),
    isLive: flags.map((flag) => Number(flag) === 1),
  };
}

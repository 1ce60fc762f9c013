import type { WhereOptions } from 'sequelize';
import type { Cell, Column, Table } from '../../db/dialects/schema';
import type { Association } from '../../db/sequelize/associations';
import type { ModelClass } from '../../db/sequelize/metadata';
import { whereSql } from '../../db/sequelize/sql';
import { liveWhere } from '../../db/sequelize/where';
import { amongSql, columnSql, COUNT, joinSql, ROW } from '../../db/sessions/columns';
import { readLocked } from '../../db/sessions/locks';
import type { Session } from '../../db/sessions/session';
import { chunks, KEYS_PER_QUERY } from '../../support/collections';
import { whyUnfit } from '../cells/encode';
import { type Token, tokenAt } from '../cells/keys';
import { checkInteger, columnOf, identitySql, looseToken } from './columns';
import { ignoredAdjustment, mayAlterUpdates } from './refusals';

/** A counter cache (a parent's column that holds its number of children), resolved against one database. */
export interface Counter {
  parent: { model: ModelClass; table: Table; key: Column; count: Column };
  /** For a belongsToMany, these are the pivot rows. The conditions use the model's name as the table alias. */
  child: { model: ModelClass; table: Table; key: Column };
  /** The conditions that a child must meet to be counted. */
  where: string[];
  /** The conditions on the target row that a pivot row links to. */
  beyond: string[];
}

/** `modelOf` gives a model's counterpart in the session's database. */
export async function counterIn(
  session: Session,
  owner: ModelClass,
  attribute: string,
  { source, target, through, scope, targetWhere }: Association,
  modelOf: (model: ModelClass) => ModelClass = (model) => model,
): Promise<Counter> {
  const { dialect } = session;
  const [parent, child, related] = [owner, (through ?? target).model, target.model].map(modelOf);
  const [parents, children] = [await session.table(parent), await session.table(child)];
  const count = columnOf(parents, parent, attribute);
  checkInteger(count, parent, attribute, 'counters');
  const sqlOf = (model: ModelClass, ...wheres: (WhereOptions | undefined)[]) =>
    [liveWhere(model), ...wheres].flatMap((where) => (where ? whereSql(model, where) : []));

  const ofTarget = sqlOf(related, scope, targetWhere);
  const beyond: string[] = [];
  if (through && ofTarget.length > 0) {
    const table = await session.table(related);
    const pointer = columnSql(dialect, columnOf(children, child, through.otherKey), dialect.quote(child.name));
    const alias = dialect.quote(related.name);
    const isLinked = `${columnSql(dialect, columnOf(table, related, target.key), alias)} = ${pointer}`;
    beyond.push(`EXISTS (SELECT 1 FROM ${table.sql} AS ${alias} WHERE ${[isLinked, ...ofTarget].join(' AND ')})`);
  }
  return {
    parent: { model: parent, table: parents, key: columnOf(parents, parent, source.key), count },
    child: { model: child, table: children, key: columnOf(children, child, (through ?? target).key) },
    where: through ? sqlOf(child, through.scope) : ofTarget,
    beyond,
  };
}

function* keyBatches({ database }: Session, column: Column, keys: Iterable<Cell>): Generator<Cell[]> {
  const fitting = [...new Set(keys)].filter((cell) => cell !== null && !whyUnfit(database, column, cell));
  yield* chunks(fitting, KEYS_PER_QUERY);
}

/** The identities of the parents that exist. With `lock`, no other transaction changes them before this one ends. */
export async function findParents(session: Session, { parent }: Counter, keys: Iterable<Cell>, { lock = false } = {}) {
  const { dialect } = session;
  const { table, key } = parent;
  const expressions = identitySql(dialect, table);
  const tokens: Token[] = [];
  for (const cells of keyBatches(session, key, keys)) {
    const where = `${amongSql(dialect, [{ column: key, cells }])} ORDER BY ${columnSql(dialect, key)}`;
    const rest = `FROM ${table.sql} AS ${ROW} WHERE ${where}`;
    const vectors = await (lock
      ? readLocked(session, expressions, rest, 'change')
      : dialect.cells(session, expressions, rest));
    for (const at of vectors[0].keys()) tokens.push(tokenAt(vectors, at));
  }
  return tokens;
}

/**
 * Sets the counters of these parents to their current number of children. Existing parents are locked first, and
 * updated even if the count is unchanged, so that a transaction with an older snapshot fails and is retried.
 */
export async function recount(session: Session, counter: Counter, keys: Iterable<Cell>, { areNew = false } = {}) {
  const { dialect } = session;
  const { parent } = counter;
  for (const cells of keyBatches(session, parent.key, keys)) {
    if (!areNew) await findParents(session, counter, cells, { lock: true });
    const counts = await countChildren(session, counter, cells);
    const patch = dialect.patch([
      { column: parent.key, cells },
      { column: COUNT, cells: counts },
    ]);
    const isWrong = `coalesce(${columnSql(dialect, parent.count)}, -1) <> ${patch.values[1]}`;
    const differs = areNew ? ` AND ${isWrong}` : '';
    const table = parent.table.identity[0] === parent.key ? parent.table : { ...parent.table, identityHint: undefined };
    const on = joinSql(dialect, [parent.key], patch) + differs;
    await session.update(dialect.update(table, ROW, patch, on, [[parent.count, patch.values[1]]]));
    if (!mayAlterUpdates(session, table)) continue;
    const newest = dialect.locksSource ? ` ${dialect.lock('share')}` : '';
    const rows = dialect.join(patch, `${table.sql} AS ${ROW}`, joinSql(dialect, [parent.key], patch));
    const [wrong] = await dialect.cells(session, ['1'], `FROM ${rows} WHERE ${isWrong} LIMIT 1${newest}`);
    if (wrong.length > 0) throw ignoredAdjustment(parent.model, parent.count);
  }
}

async function countChildren(session: Session, { child, where, beyond }: Counter, keys: Cell[]): Promise<number[]> {
  const { dialect, database } = session;
  const cells = keys.filter((cell) => cell !== null && !whyUnfit(database, child.key, cell));
  if (cells.length === 0) return keys.map(() => 0);
  const alias = dialect.quote(child.model.name);
  const among = amongSql(dialect, [{ column: child.key, cells }], alias);
  // On InnoDB a plain read sees only the snapshot. A locking read also sees children that were committed since.
  const newest = dialect.locksSource ? ` ${dialect.lock('share')}` : '';
  const key = columnSql(dialect, child.key, alias);
  const [owners, numbers] = await dialect.cells(
    session,
    [dialect.read(child.key, key), 'count(*)'],
    `FROM ${child.table.sql} AS ${alias} WHERE ${[among, ...where, ...beyond].join(' AND ')} GROUP BY ${key}${newest}`,
  );
  const tokenOf = (cell: Cell) => looseToken(child.key, cell);
  const found = new Map(owners.map((cell, i) => [tokenOf(cell), Number(numbers[i])]));
  return keys.map((cell) => found.get(tokenOf(cell)) ?? 0);
}

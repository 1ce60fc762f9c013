import type { Model } from 'sequelize';
import type { Vector } from '../../../db/dialects/contract';
import { findColumn, type Table } from '../../../db/dialects/schema';
import { previousValues, storedAttributes, typeKey } from '../../../db/sequelize/metadata';
import type { Attribute, ModelClass } from '../../../db/sequelize/metadata';
import { columnSql, isUnbroken, joinSql, keysSql, ROW } from '../../../db/sessions/columns';
import type { Session } from '../../../db/sessions/session';
import { groupBy } from '../../../support/collections';
import type { Position, RowSet } from '../data/row-set';

/** Building this many instances keeps the event loop busy for a few tens of milliseconds. */
export const INSTANCES_PER_QUERY = 1000;
const POSITION = '_cloner_position';

/** Removes and returns an extra selected value that isn't one of the instance's attributes. */
function takeOut(instance: Model, name: string): unknown {
  const value: unknown = instance.dataValues[name];
  delete instance.dataValues[name];
  delete previousValues(instance)[name];
  return value;
}

/** Reads instances in the order of the keys. The model's scopes are ignored, and find hooks don't run. */
export async function readInstances(
  session: Session,
  model: ModelClass,
  table: Table,
  keys: readonly Vector[],
  attributes: readonly Attribute[] = storedAttributes(model),
): Promise<(Model | undefined)[]> {
  const { dialect } = session;
  const list = attributes.flatMap(({ field, fieldName }) => {
    const column = findColumn(table.columns, field);
    if (!column) return [];
    const sql = columnSql(dialect, column);
    return `${dialect.forDriver?.(column, sql) ?? sql} AS ${dialect.quote(fieldName)}`;
  });
  // On SQLite, Sequelize parses dates and JSON by the types of the tables that `tableNames` lists.
  const options = { model, raw: false, tableNames: [String(model.getTableName()).replaceAll('`', '')] };
  const read = async (more: string[], rest: string) => {
    const sql = `SELECT ${[...list, ...more].join(', ')} ${rest}${session.lock}`;
    return (await session.query(sql, 'SELECT', options)) as Model[];
  };
  const [{ column: keyColumn, cells }] = keys;
  const instances = new Array<Model | undefined>(cells.length).fill(undefined);

  // With consecutive keys, a row's position follows from its key, which saves a join and an extra column.
  const key = attributes.find(({ field }) => findColumn(table.columns, field) === keyColumn);
  if (key && ['INTEGER', 'BIGINT'].includes(typeKey(key) ?? '') && !session.locking && isUnbroken(keys)) {
    const where = keysSql(dialect, keys, ROW, false);
    for (const instance of await read([], `FROM ${table.sql} AS ${ROW} WHERE ${where}`)) {
      instances[Number(instance.dataValues[key.fieldName]) - Number(cells[0])] = instance;
    }
    return instances;
  }

  const patch = dialect.patch(keys);
  const on = joinSql(
    dialect,
    keys.map(({ column }) => column),
    patch,
  );
  const from = dialect.join(patch, `${table.sql} AS ${ROW}`, on);
  for (const instance of await read([`${patch.position} AS ${POSITION}`], `FROM ${from}`)) {
    instances[Number(takeOut(instance, POSITION)) - 1] = instance;
  }
  return instances;
}

/** Reads rows of several tables and classes, with one query for each, and gives them in the order asked for. */
export async function readEach(
  positions: readonly Position[],
  read: (rows: RowSet, model: ModelClass, ids: number[]) => Promise<(Model | undefined)[]>,
): Promise<(Model | undefined)[]> {
  const instances = new Array<Model | undefined>(positions.length).fill(undefined);
  for (const [model, places] of groupBy(positions.keys(), (at) => positions[at].rows.modelAt(positions[at].row))) {
    const ids = places.map((at) => positions[at].row);
    const found = await read(positions[places[0]].rows, model, ids);
    for (const [i, at] of places.entries()) instances[at] = found[i];
  }
  return instances;
}

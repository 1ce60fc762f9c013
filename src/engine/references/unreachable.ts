import type { Constraint } from '../../db/dialects/constraints';
import type { Table, TableName } from '../../db/dialects/schema';
import { type Association, associationsOf } from '../../db/sequelize/associations';
import { type ModelClass, tableKey } from '../../db/sequelize/metadata';
import { isReflected } from '../../db/sequelize/reflected';
import { ROW } from '../../db/sessions/columns';
import type { Session } from '../../db/sessions/session';
import { chunks, positions } from '../../support/collections';
import { pick } from '../cells/distinct';
import { tokenAt } from '../cells/keys';
import { columnOf } from './declared';
import { edgeOf } from './enforced';
import { ifPermitted } from './privileges';
import { readRows, referencing, type Rows } from './row-queries';
import type { ReferenceEdge } from './types';

const ROWS_PER_QUERY = 10_000;

/** The incoming constraints are kept as long as the table's description is, so that a copy needs no query for them. */
const incoming = new WeakMap<Table, Constraint[]>();

/** Whether the association leads from its owner to the rows that hold the key. */
export function follows({ kind, through, target }: Association, { from: { model, columns } }: ReferenceEdge): boolean {
  const end = through ?? target;
  const isHolder = model !== undefined && tableKey(end.model) === tableKey(model);
  return kind !== 'belongsTo' && isHolder && columns.includes(columnOf(end));
}

/**
 * Whether no association of `parent` can follow the key. Between two models that the application wrote, a plain key
 * doesn't count: leaving out the association was its author's choice.
 */
function isUnreachable(key: ReferenceEdge, parent: ModelClass): boolean {
  const { model, columns } = key.from;
  if (!model) return true;
  if (columns.length === 1 && !isReflected(model) && !isReflected(parent)) return false;
  return ![...associationsOf(parent).values()].some((association) => follows(association, key));
}

/** For each table, the foreign keys to it that no relation can follow. `afresh` reads the catalogue again. */
export async function unreachableKeys(
  session: Session,
  models: readonly ModelClass[],
  targets: readonly { name: TableName; table: Table; model: ModelClass }[],
  afresh: boolean,
): Promise<ReferenceEdge[][]> {
  const unknown = targets.filter(({ table }) => afresh || !incoming.has(table));
  if (unknown.length > 0) {
    const found = await session.dialect.introspector.constraints(
      session,
      'to',
      unknown.map(({ name }) => name),
    );
    unknown.forEach(({ table }, at) => incoming.set(table, found[at]));
  }
  return targets.map(({ table, model }) =>
    incoming
      .get(table)!
      .map((constraint) => edgeOf(session, models, constraint))
      .filter((key) => isUnreachable(key, model)),
  );
}

/**
 * Whether rows reference the targets by the key, apart from those whose identities are in `except`. It is `undefined`
 * if the database user may not read the referencing table.
 */
export function isReferenced(
  session: Session,
  key: ReferenceEdge,
  targets: Rows,
  except?: ReadonlyMap<unknown, unknown>,
): Promise<boolean | undefined> {
  return ifPermitted(session, async () => {
    for (const batch of chunks(positions(targets.identity[0].length), ROWS_PER_QUERY)) {
      const found = await referencing(session, key, { ...targets, identity: pick(targets.identity, batch) });
      if (!found) return false;
      if (except?.size) {
        const { identity } = await readRows(session, found);
        if (identity[0].some((_, at) => !except.has(tokenAt(identity, at)))) return true;
      } else {
        const first = await session.select(
          `SELECT 1 AS one FROM ${found.table.sql} AS ${ROW} WHERE ${found.where(ROW)} LIMIT 1`,
        );
        if (first.length > 0) return true;
      }
    }
    return false;
  });
}

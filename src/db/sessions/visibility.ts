import { qualified, type TableName } from '../dialects/schema';
import type { Session } from './session';

/** The distinct tables in which row-level security may hide rows, so that finding no row proves nothing. */
export async function tablesHidingRows(session: Session, names: readonly TableName[]): Promise<TableName[]> {
  const distinct = [...new Map(names.map((name) => [qualified(name), name])).values()];
  if (distinct.length === 0 || !session.dialect.introspector.hidesRows) return [];
  const hides = await session.dialect.introspector.hidesRows(session, distinct);
  return distinct.filter((_, at) => hides[at]);
}

/** Whether the schemas of these tables may have other tables that the catalogue doesn't list for this user. */
export async function mayHideTables(session: Session, names: readonly TableName[]): Promise<boolean> {
  for (const schema of new Set(names.map((name) => name.schema))) {
    if (await session.dialect.introspector.hidesTables?.(session, schema)) return true;
  }
  return false;
}

import { type Constraint, onDeleteOf } from '../constraints';
import type { Executor } from '../contract';
import type { TableName } from '../schema';
import { text } from './sql';

type Part = Record<'holder' | 'source' | 'target' | 'targetColumn' | 'action', string> & { id: number };

export async function constraints(executor: Executor, end: 'from' | 'to', { name }: TableName): Promise<Constraint[]> {
  // A key may spell its target in another case, and names no column when it points at the primary key.
  const parts = await executor.select<Part>(
    `SELECT m.name AS holder, k.id, k."from" AS source, t.name AS target, k.on_delete AS action,
       coalesce(k."to", (SELECT name FROM pragma_table_info(t.name) WHERE pk = k.seq + 1)) AS targetColumn
     FROM sqlite_master AS m JOIN pragma_foreign_key_list(m.name) AS k
     JOIN sqlite_master AS t ON t.type = 'table' AND t.name = k."table" COLLATE NOCASE
     WHERE m.type = 'table' AND ${end === 'from' ? 'm' : 't'}.name = ${text(name)} COLLATE NOCASE ORDER BY m.name, k.id, k.seq`,
  );
  const endOf = (table: string) => ({ schema: 'main', table, inDefaultSchema: true, columns: [] });
  const found = new Map<string, Constraint>();
  for (const { holder, id, source, target, targetColumn, action } of parts) {
    const key: Constraint = found.get(`${id} ${holder}`) ?? {
      from: endOf(holder),
      to: endOf(target),
      onDelete: onDeleteOf(action),
    };
    found.set(`${id} ${holder}`, key);
    key.from.columns.push(source);
    key.to.columns.push(targetColumn);
  }
  return [...found.values()];
}

import { type Constraint, onDeleteOf } from '../constraints';
import type { Executor } from '../contract';
import type { TableName } from '../schema';
import { text } from './sql';

type Part = Record<'holder' | 'source' | 'target' | 'targetColumn' | 'action', string> & { id: number; place: number };

export async function constraints(
  executor: Executor,
  end: 'from' | 'to',
  names: readonly TableName[],
): Promise<Constraint[][]> {
  // A key may spell its target in another case, and names no column when it points at the primary key.
  const parts = await executor.select<Part>(
    `SELECT asked.key AS place, m.name AS holder, k.id, k."from" AS source, t.name AS target, k.on_delete AS action,
       coalesce(k."to", (SELECT name FROM pragma_table_info(t.name) WHERE pk = k.seq + 1)) AS targetColumn
     FROM sqlite_master AS m JOIN pragma_foreign_key_list(m.name) AS k
     JOIN sqlite_master AS t ON t.type = 'table' AND t.name = k."table" COLLATE NOCASE
     JOIN json_each(${text(JSON.stringify(names.map(({ name }) => name)))}) AS asked ON ${end === 'from' ? 'm' : 't'}.name = asked.value COLLATE NOCASE
     WHERE m.type = 'table' ORDER BY m.name, k.id, k.seq`,
  );
  const endOf = (table: string) => ({ schema: 'main', table, inDefaultSchema: true, columns: [] });
  const found = names.map(() => new Map<string, Constraint>());
  for (const { place, holder, id, source, target, targetColumn, action } of parts) {
    const key: Constraint = found[place].get(`${id} ${holder}`) ?? {
      from: endOf(holder),
      to: endOf(target),
      onDelete: onDeleteOf(action),
    };
    found[place].set(`${id} ${holder}`, key);
    key.from.columns.push(source);
    key.to.columns.push(targetColumn);
  }
  return found.map((keys) => [...keys.values()]);
}

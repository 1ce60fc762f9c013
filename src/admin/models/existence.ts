import { QueryTypes, type WhereOptions } from 'sequelize';
import type { End } from '../../db/sequelize/associations';
import { subquery } from '../../db/sequelize/sql';

/** Whether each condition matches any row of its model. One statement asks for all, and stops at each first match. */
export async function whichHaveRows(searches: (End & { where: WhereOptions })[]): Promise<boolean[]> {
  if (searches.length === 0) return [];
  const tests = searches.map(({ model, key, where }, index) => {
    const rows = subquery(model, key, where);
    return `CASE WHEN EXISTS ${String(rows.val)} THEN 1 ELSE 0 END AS found_${index}`;
  });
  const options = { type: QueryTypes.SELECT, useMaster: true } as const;
  const [row] = await searches[0].model.sequelize!.query<Record<string, unknown>>(
    `SELECT ${tests.join(', ')}`,
    options,
  );
  return searches.map((_search, index) => Number(row[`found_${index}`]) === 1);
}

import type { Executor } from '../contract';
import { tableSql } from './sql';

const NO_SUCH_TABLE = 1146;
const ACCESS_DENIED = [1044, 1142];

/**
 * The catalogue lists only the tables on which the user has a privilege. The server admits that a table doesn't exist
 * only to a user who may read the whole schema, whether by a grant, a wildcard or a role.
 */
export async function hidesTables(executor: Executor, schema: string | undefined): Promise<boolean> {
  try {
    await executor.run(`SELECT 1 FROM ${tableSql({ schema, name: 'sequelize_cloner_privilege_probe' })}`);
  } catch (error) {
    const { errno = 0 } = (error as { original?: { errno?: number } }).original ?? {};
    if (errno === NO_SUCH_TABLE) return false;
    if (!ACCESS_DENIED.includes(errno)) throw error;
  }
  return true;
}

import { deleteSql } from '../common';
import type { Executor, Matching } from '../contract';

/** Foreign keys are checked when the statement ends, so one statement deletes all the rows. */
export function deleteCycle(executor: Executor, [first, ...others]: readonly Matching[]): Promise<void> {
  const steps = others.map((deletion, at) => `_d${at} AS (${deleteSql(deletion)})`);
  return executor.run(`${steps.length > 0 ? `WITH ${steps.join(', ')} ` : ''}${deleteSql(first)}`);
}

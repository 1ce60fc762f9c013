import { aggregatedCells } from '../common';
import type { Dialect } from '../contract';

export const cells: Dialect['cells'] = (executor, expressions, rest) =>
  aggregatedCells(executor, (name) => `json_group_array(${name})`, expressions, rest);

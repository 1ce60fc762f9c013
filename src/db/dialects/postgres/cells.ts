import { aggregatedCells } from '../common';
import type { Dialect } from '../contract';

export const cells: Dialect['cells'] = (executor, expressions, rest) =>
  aggregatedCells(executor, (name) => `array_to_json(array_agg(${name}))::text`, expressions, rest);

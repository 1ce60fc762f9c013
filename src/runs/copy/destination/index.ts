import { tableKey } from '../../../db/sequelize/metadata';
import type { Destination } from '../../../engine/plan/request';
import { invalidRules } from '../../../support/errors';
import type { CloneManyOptions } from '../types';
import { checkOverwritten } from './overwrite';
import { type Checking, rootFor } from './record';
import { parentsFor } from './under';

/** Checks `under`, `into`, `overwrite` and `times`, and names their records by keys. */
export function destinationOf(checking: Checking, isImport: boolean): Destination {
  const { roots, book, rules, options } = checking;
  const { under, into, overwrite, times = 1 } = options;
  checkCombination(options, roots.length, isImport);
  const rootRules = [...new Set(roots.map(({ model }) => book.rulesFor(model, [rules])))];
  const parents = new Map(under ? rootRules.map((own) => [own.model, parentsFor(checking, own, under)]) : []);
  if (into === undefined || roots.length === 0) return { parents, times };

  const [own] = rootRules;
  if (rootRules.some(({ model }) => tableKey(model) !== tableKey(own.model))) {
    throw invalidRules('"into" takes records of one model. Make a call for each.');
  }
  const taken = checkOverwritten(checking, own, overwrite || []);
  return { parents, times, into: { ...rootFor(checking, own.model, into, '"into"'), overwrite: taken } };
}

function checkCombination(options: CloneManyOptions, count: number, isImport: boolean): void {
  const { under, into, overwrite, times, dictionary } = options;
  const isRepeated = times !== undefined && times > 1;
  const refusals: [unknown, string][] = [
    [under && into !== undefined, '"under" makes a new record and "into" makes none. Give one of the two.'],
    [overwrite && into === undefined, '"overwrite" changes the record of "into". Give that too, or remove it.'],
    [overwrite && count > 1, '"overwrite" takes the values of one source. Pass a single record.'],
    [isRepeated && into !== undefined, '"times" makes several records and "into" makes none. Give one of the two.'],
    // An import's dictionary names the rows outside the archive, which all the copies share.
    [
      isRepeated && dictionary && !isImport,
      'A dictionary holds one copy of each row, and "times" makes several. Give one of the two.',
    ],
  ];
  const refusal = refusals.find(([applies]) => applies);
  if (refusal) throw invalidRules(refusal[1]);
}

/** Rejects `times` in the calls that return a single result. */
export function forOneResult<Options extends object>(options: Options): Options {
  if ((options as CloneManyOptions | null)?.times === undefined) return options;
  throw invalidRules('"times" gives one result for each copy. Use duplicateMany([record], { times }), or previewMany.');
}

import { isPlainObject } from '../../db/sequelize/where';
import {
  ANYTHING,
  checkLimits,
  checkShape,
  checkValue,
  OBJECT,
  oneOf,
  type Shape,
  type Shapes,
  TEXT,
} from '../../rules/shapes';
import { invalidRules } from '../../support/errors';
import { CALL_OPTIONS, checkScope } from '../copy/call';
import { isKeyPart } from '../copy/destination/record';
import type { Settings } from '../runner/settings';
import type { RefreshOptions, Resolution } from './types';

const SIDE = oneOf('source', 'copy');
const CONFLICTS: Shape = [
  (value) => SIDE[0](value) || Array.isArray(value),
  '"source", "copy", or a list of { model, key, attribute, take }',
];
/** `reason` is allowed, so that a preview's conflict can be passed on with `take` added. */
const RESOLUTION: Shapes<Resolution & { reason: unknown }> = {
  model: TEXT,
  key: [(value) => isKeyPart(value) || isPlainObject(value), 'a primary key'],
  attribute: [(value) => value === null || TEXT[0](value), "an attribute's name, or null for the row itself"],
  take: SIDE,
  reason: ANYTHING,
};

const { actor, fingerprint, transaction, signal, onProgress, context, scope, allowModels, limits } = CALL_OPTIONS;
const OPTIONS: Shapes<Omit<RefreshOptions, 'hidden' | 'withhold'>> = {
  ...{ actor, fingerprint, transaction, signal, onProgress, context, scope, allowModels, limits },
  toStorage: CALL_OPTIONS.toStorage,
  idempotencyKey: CALL_OPTIONS.idempotencyKey,
  from: ANYTHING,
  conflicts: CONFLICTS,
};

export function checkRefreshOptions(settings: Settings, options: RefreshOptions): void {
  checkValue(options, OBJECT, 'The options');
  // The admin's options are checked apart, so that no message offers them.
  const { hidden, withhold, ...documented } = options;
  checkShape(documented, OPTIONS, 'the options');
  checkShape({ hidden, withhold }, { hidden: OBJECT, withhold: OBJECT }, 'the options');
  checkLimits(options.limits);
  checkScope(settings, options.scope);
  for (const resolution of typeof options.conflicts === 'object' ? options.conflicts : []) {
    checkShape(resolution, RESOLUTION, 'an item of "conflicts"');
    const missing = (['model', 'key', 'take'] as const).find((name) => resolution[name] === undefined);
    if (missing)
      throw invalidRules(`An item of "conflicts" has no "${missing}". Give { model, key, attribute, take }.`);
  }
}

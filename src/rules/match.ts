import { attributeOf, type ModelClass, storedNames, typeKey } from '../db/sequelize/metadata';
import { invalidRules } from '../support/errors';
import type { NameCheck, ResolvedRules } from './resolved';
import { checkShape, NAMES, oneOf, type SkipUnknown } from './shapes';
import type { Rules } from './types';

const MATCH = { by: NAMES, missing: oneOf('block', 'create', 'drop') };

/** Each layer's settings override the earlier ones, and `false` clears them all. */
export function mergeMatch(
  model: ModelClass,
  layers: readonly Rules[],
  exists: NameCheck,
  skipMissing: SkipUnknown,
): ResolvedRules['match'] {
  let merged: ResolvedRules['match'];
  for (const { match } of layers) {
    if (match === false) merged = undefined;
    if (!match) continue;
    const given = (Array.isArray(match) ? { by: match } : match) as Partial<NonNullable<typeof merged>>;
    checkShape(given, MATCH, `"match" of ${model.name}`, skipMissing);
    merged = { by: given.by ?? merged?.by ?? [], missing: given.missing ?? merged?.missing ?? 'block' };
  }
  if (!merged) return undefined;

  const subject = { model: model.name };
  if (merged.by.length === 0) {
    throw invalidRules(`"match" of ${model.name} needs the attributes to compare, as in { by: ['name'] }.`, subject);
  }
  const json = merged.by.find((name) => typeKey(attributeOf(model, name))?.startsWith('JSON'));
  if (json) {
    throw invalidRules(
      `${model.name}.${json} holds JSON, which "match" can't compare. Name other attributes.`,
      subject,
    );
  }
  const stored = storedNames(model);
  return merged.by.every((name) => exists('attribute', name, stored, 'match')) ? merged : undefined;
}

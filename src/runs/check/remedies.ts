import { attributeOf, type ModelClass } from '../../db/sequelize/metadata';
import type { Plan } from '../../engine/plan/data/plan';
import type { Choice } from '../../rules/advice';
import type { Blocker } from '../../support/notices';

/** The rules that could remove a blocker, safest first. */
export function remediesFor({ facts, attribute }: Blocker, model: ModelClass | undefined, plan: Plan): Choice[] {
  if (!facts || !attribute || !model || !attributeOf(model, attribute)) return [];
  if (facts.reason === 'file_missing') {
    const missing = (way: 'keep' | 'clear') => ({ files: { [attribute]: { missing: way } } });
    return [
      { label: 'keep the key of a missing file', rules: missing('keep') },
      { label: 'clear it', rules: missing('clear') },
    ];
  }
  const column = plan.findRows(model)?.findField(model, attribute)?.target;
  if (!column || (facts.reason !== 'taken' && facts.reason !== 'key_shared')) return [];

  const next: Choice = { label: 'the next number', rules: { unique: { [attribute]: 'next' } } };
  const random: Choice = { label: 'a random value', rules: { unique: { [attribute]: 'random' } } };
  const none: Choice[] = column.nullable ? [{ label: 'no value', rules: { set: { [attribute]: null } } }] : [];
  const wayOut = facts.reason === 'taken' ? facts.wayOut : 'give_value';
  if (wayOut === 'add_rule') return [random, ...none];
  if (wayOut === 'keep') return [{ label: "the source's value", rules: { keep: [attribute] } }];
  if (wayOut === 'copy_target' || wayOut === 'no_suffix_fits' || wayOut === 'no_random_value') return none;
  if (wayOut !== 'give_value') return [];
  // A number in a foreign key or a composite index has a meaning, which the next number would change.
  const isOwnNumber = column.kind === 'integer' && !attributeOf(model, attribute)?.references;
  const isAlone = facts.reason !== 'taken' || facts.attributes.length === 1;
  if (isOwnNumber) return isAlone ? [next, random, ...none] : [...none, next];
  return column.kind === 'uuid' && isAlone && !attributeOf(model, attribute)?.references ? [random, ...none] : none;
}

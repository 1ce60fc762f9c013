import type { Association, End } from '../db/sequelize/associations';
import { attributeOf, isDisplaced, type ModelClass, storedNames } from '../db/sequelize/metadata';
import { asDefined } from '../db/sequelize/schemas';
import { invalidRules } from '../support/errors';
import { suggest } from '../support/text';
import { modelNamed } from './merge-references';
import { checkShape, RELATION_KEY } from './shapes';
import type { RelationKey } from './types';

type Given = Partial<RelationKey>;

/** Whether a relation's rule defines the relation, instead of naming an association. */
export function hasKey(rule: Given): boolean {
  return (Object.keys(RELATION_KEY) as (keyof Given)[]).some((name) => rule[name] !== undefined);
}

/** The association that a rule defines by its key. It joins the models as they are defined, in whichever schema. */
export function associationByKey(given: ModelClass, name: string, rule: Given): Association {
  const owner = isDisplaced(given) ? asDefined(given) : given;
  const place = `the relation ${owner.name}.${name}`;
  const refuse = (problem: string) => invalidRules(problem, { model: owner.name });
  checkShape(rule, RELATION_KEY, place, true);
  const { model, foreignKey, kind = 'hasMany', scope } = rule;
  if (model === undefined || foreignKey === undefined) {
    throw refuse(
      `To define ${place} by its key, give both "model" and "foreignKey", as in { model: 'Door', foreignKey: 'clubId' }.`,
    );
  }
  if (attributeOf(owner, name)) {
    throw refuse(`${owner.name} has an attribute "${name}", so a relation can't have that name. Choose another.`);
  }
  const other = modelNamed(owner.sequelize!.models, model, place);
  if (other.sequelize !== owner.sequelize) {
    throw refuse(`${other.name}, in ${place}, belongs to another Sequelize instance. A copy reads one database.`);
  }
  const isUpwards = kind === 'belongsTo';
  const [child, parent] = isUpwards ? [owner, other] : [other, owner];
  const keyOption = isUpwards ? 'targetKey' : 'sourceKey';
  for (const option of isUpwards ? (['sourceKey', 'scope'] as const) : (['targetKey'] as const)) {
    if (rule[option] !== undefined) throw refuse(`A ${kind} takes no "${option}". Remove it from ${place}.`);
  }

  const end = (holder: ModelClass, key: string, option: string, hint = suggest(key, storedNames(holder))): End => {
    if (storedNames(holder).includes(key)) return { model: holder, key };
    throw refuse(`${holder.name} has no attribute "${key}", which "${option}" of ${place} names. ${hint}`);
  };
  const turnRound = `If ${parent.name} holds the key, ${isUpwards ? 'leave out' : 'add'} kind: 'belongsTo'.`;
  const from = end(child, foreignKey, 'foreignKey', attributeOf(parent, foreignKey) && turnRound);
  if (rule[keyOption] === undefined && parent.primaryKeyAttributes.length !== 1) {
    throw refuse(`${parent.name} has no single primary key for ${place}. Name the attribute with "${keyOption}".`);
  }
  const to = end(parent, rule[keyOption] ?? parent.primaryKeyAttribute, keyOption);
  if (attributeOf(child, foreignKey)?.autoIncrement) {
    throw refuse(`${child.name}.${foreignKey} is generated, so it can't be the "foreignKey" of ${place}. ${turnRound}`);
  }
  for (const attribute of Object.keys(scope ?? {})) end(child, attribute, 'scope');

  const [source, target] = isUpwards ? [from, to] : [to, from];
  return {
    name,
    kind,
    source,
    target,
    scope,
    targetNarrowed: false,
    unconstrained: true,
    useHooks: false,
    byKey: true,
  };
}

/** The rule that defines this association, as plain data. */
export function keyOf({ kind, source, target, scope }: Association): RelationKey {
  const model = target.model.name;
  return kind === 'belongsTo'
    ? { model, kind, foreignKey: source.key, targetKey: target.key }
    : { model, foreignKey: target.key, sourceKey: source.key, scope: scope as RelationKey['scope'] };
}

/** Checks a rule that defines a relation, and that `known`, the model's relation of that name, is no other one. */
export function checkKey(model: ModelClass, name: string, rule: Given, known: Association | undefined): void {
  const defined = associationByKey(model, name, rule);
  if (!known) return;
  const subject = { model: model.name };
  if (!known.byKey) {
    throw invalidRules(
      `${model.name} has an association "${name}" already. Remove "model" and "foreignKey" to follow it, or choose another name.`,
      subject,
    );
  }
  const meaning = (each: Association) =>
    JSON.stringify([keyOf({ ...each, scope: {} }), Object.entries(each.scope ?? {}).sort()]);
  if (meaning(known) !== meaning(defined)) {
    throw invalidRules(
      `Two rules define the relation ${model.name}.${name} differently. Give one of them another name.`,
      subject,
    );
  }
}

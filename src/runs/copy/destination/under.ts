import { classOf, isRecord } from '../../../db/sequelize/metadata';
import type { Parent } from '../../../engine/plan/request';
import { parentKeysOf } from '../../../engine/references/parent-keys';
import type { ResolvedRules } from '../../../rules/resolved';
import { invalidRules } from '../../../support/errors';
import { one } from '../../../support/notices/kind';
import { suggest } from '../../../support/text';
import type { CloneManyOptions } from '../types';
import { type Checking, checkInstance, isOf, rootFor } from './record';

/** The parents that `under` gives the records of one model. */
export function parentsFor(
  checking: Checking,
  rules: ResolvedRules,
  under: NonNullable<CloneManyOptions['under']>,
): Parent[] {
  const { model } = rules;
  const keys = parentKeysOf(rules, Object.values(checking.models));
  const refuse = (problem: string) => invalidRules(problem, { model: model.name });
  const given = isRecord(under) ? [[undefined, under] as const] : Object.entries(under);

  const parents = given.map(([name, parent]): Parent => {
    const place = name === undefined ? '"under"' : `"under.${name}"`;
    if (isRecord(parent)) checkInstance(checking, parent, place);
    const byOwnName = keys.filter(({ names, attribute }) =>
      names.slice(0, names.indexOf(attribute) + 1).includes(name ?? attribute),
    );
    const named = byOwnName.length > 0 ? byOwnName : keys.filter(({ names }) => names.includes(name ?? ''));
    if (name !== undefined && named.length === 0) {
      const known = [...new Set(keys.map(({ names }) => names[0]))];
      throw refuse(`${model.name} has no parent "${name}", which "under" names. ${suggest(name, known)}`);
    }
    if (parent === null) {
      throw refuse(
        `${place} is null. To make the copy a root, without that parent, pass set: { ${named[0].attribute}: null } instead.`,
      );
    }
    const fitting = isRecord(parent) ? named.filter(({ to }) => isOf(checking, to.model, parent)) : named;
    if (fitting.length === 0 && name === undefined) {
      throw refuse(
        `${one(model.name, 'A')} can't go under ${one(classOf(parent).name)}: none of its keys leads there. Declare a belongsTo, or a "references" rule.`,
      );
    }
    if (fitting.length > 1) {
      const choices = fitting.map(({ names }) => names[0]);
      const wayOut = isRecord(parent)
        ? `Pick one of ${choices.join(', ')}, as in { ${choices[0]}: record }`
        : 'Give a record, and not its key';
      throw refuse(`${place} could mean several parents of ${model.name}. ${wayOut}.`);
    }
    const [key = named[0]] = fitting;
    return { ...key, record: rootFor(checking, key.to.model, parent, place) };
  });

  checkUncontested(checking, rules, parents);
  return parents;
}

/** Rejects a call whose other options also set the foreign keys that `under` sets. */
function checkUncontested(checking: Checking, { model, relations }: ResolvedRules, parents: readonly Parent[]): void {
  const { set, transform, except } = checking.rules;
  const refuse = (problem: string) => invalidRules(problem, { model: model.name });
  for (const { attribute, when } of parents) {
    if (parents.filter((other) => other.attribute === attribute).length > 1) {
      throw refuse(`"under" gives ${model.name}.${attribute} two parents. Remove one.`);
    }
    for (const name of [attribute, ...when.map((type) => type.attribute)]) {
      const given = { set: set?.[name], transform: transform?.[name], except: except?.find((each) => each === name) };
      const [rule] = Object.entries(given).find(([, value]) => value !== undefined) ?? [];
      if (rule) throw refuse(`"under" and "${rule}" both give ${model.name}.${name} a value. Remove one.`);
    }
    const copied = relations.find(
      ({ action, nested, association: { kind, source } }) =>
        nested && action === 'copy' && kind === 'belongsTo' && source.key === attribute,
    );
    if (copied) {
      throw refuse(
        `"under" names a parent, and the relation "${copied.association.name}" would copy the old one. Switch that relation off.`,
      );
    }
  }
}

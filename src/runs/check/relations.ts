import type { ModelClass } from '../../db/sequelize/metadata';
import { proposeRelations } from '../../engine/advice/ownership';
import type { Proposal, ProposedModel, ProposedRelation, ProposedRule } from '../../engine/advice/ownership/types';
import type { Rules } from '../../rules/types';
import { databasesOf, withSessions } from '../runner/sessions';
import type { Settings } from '../runner/settings';
import { type Draft, reachFrom } from './draft';

/** `init` names every relation, as `strict` does, but it keeps what a model's own `relations` rule leaves out. */
export type Mode = 'check' | 'strict' | 'init';

/** A copied model's relations, with the rules that the check has adopted for them. */
export interface Decided extends ProposedModel {
  /** The model had a `relations` rule before. */
  hadRule: boolean;
  /** The draft has the `rule` of each relation that wasn't named. */
  isAdopted: boolean;
}

/** Rules need not name a relation that nothing declares and that isn't worth copying, or one that another decides. */
export const needsName = ({ isNamed, isUndeclared, isImplied, rule }: ProposedRelation) =>
  !isNamed && !isImplied && !(isUndeclared && rule === false);

export const relationRules = (relations: readonly Pick<ProposedRelation, 'name' | 'rule'>[]): Rules => ({
  relations: Object.fromEntries(relations.map(({ name, rule }) => [name, rule])),
});

export const isFollowed = (rule: ProposedRule) => (typeof rule === 'boolean' ? rule : rule.mode !== 'skip');

/** The rule that leaves out what `rule` copies. `false` would be refused for a relation that only `rule` defines. */
export const switchedOff = (rule: ProposedRule): ProposedRule =>
  typeof rule === 'object' && 'foreignKey' in rule ? { ...rule, mode: 'skip' } : false;

/** The relation as the model's rules treat it today, with the proposal as the alternative. */
function asDeclared(relation: ProposedRelation, isOn: boolean): ProposedRelation {
  if (relation.isNamed || relation.rule === isOn) return relation;
  const reason = `${isOn ? 'on' : 'off'} by the model's own rules, but: ${relation.reason}`;
  return { ...relation, rule: isOn || switchedOff(relation.rule), reason, alternative: relation.rule };
}

/** Defines a relation that is left out, so that undo, refresh and Delete know of the rows that reference a copy. */
function asDefined(relation: ProposedRelation): ProposedRelation {
  const { rule, definition, reason } = relation;
  return rule === false && definition
    ? { ...relation, rule: switchedOff(definition), reason: `not copied: ${reason}` }
    : relation;
}

/** Adds the proposed relations and references of the root's copy to the draft. */
export async function decideRelations(
  settings: Settings,
  draft: Draft,
  root: ModelClass,
  mode: Mode,
): Promise<{ decided: Decided[] } & Omit<Proposal, 'models'>> {
  const book = reachFrom(root, draft.bookFor(root));
  const models = Object.values(settings.sequelize.models);
  const proposal = await withSessions(databasesOf(settings, undefined), { readOnly: true }, ({ source }) =>
    proposeRelations({ session: source, models, book: draft.bookFor(root), root }),
  );

  const decided: Decided[] = [];
  // The proposal may reach further than the adopted rules do, so only the models that these reach are taken.
  for (let waiting = proposal.models; ;) {
    const reached = reachFrom(root, draft.bookFor(root)).models;
    const next = waiting.filter(({ model }) => reached.has(model));
    if (next.length === 0) return { decided, unseen: proposal.unseen, unconnected: proposal.unconnected };
    waiting = waiting.filter((each) => !next.includes(each));

    for (const { model, relations: all, references } of next) {
      const declared = [book.rulesFor(model, []), ...[...book.reached].filter((rules) => rules.model === model)];
      const hadRule = declared.some(({ mentions }) => mentions.rules.has('relations'));
      const resolved = (name: string) =>
        declared.flatMap(({ relations }) => relations.filter(({ association }) => association.name === name));
      const isOn = ({ name }: ProposedRelation) => resolved(name).some(({ action }) => action !== 'skip');
      // A wildcard also takes in the next table that somebody adds, so it decides nothing.
      const proposed = all.map((each) =>
        resolved(each.name).length > 0 && resolved(each.name).every(({ wild }) => wild)
          ? { ...each, isNamed: false, reason: 'a wildcard covers it today' }
          : each,
      );
      const chosen = hadRule && mode !== 'strict' ? proposed.map((each) => asDeclared(each, isOn(each))) : proposed;
      const relations = mode === 'init' ? chosen.map(asDefined) : chosen;
      const unnamed = relations.filter(needsName);
      const isAdopted = unnamed.length > 0 && (mode !== 'check' || (!hadRule && unnamed.some(({ rule }) => rule)));
      if (isAdopted) draft.add(model, relationRules(unnamed));
      for (const { attribute, rule } of references) draft.add(model, { references: { [attribute]: rule } });
      decided.push({ model, relations, references, hadRule, isAdopted });
    }
  }
}

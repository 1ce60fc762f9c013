import type { Model, ModelStatic } from 'sequelize';
import { associationsOf } from '../db/sequelize/associations';
import { type Advice, type Blocker, cloneable, type Cloner, type Rules } from '../index';
import { isCloneError } from '../support/errors';
import { declarationOf, descriptionOf } from './declarations';
import { reasonOf } from './exit';
import { addRules } from './rules-text';
import { sampleRecords } from './sample-records';

type AnyModel = ModelStatic<Model>;

/** Each round applies the rules that the previous round found, which may reveal more problems. */
const MAX_ROUNDS = 5;

export interface Report {
  /** By model, the number of records that were previewed. */
  checked: Record<string, number>;
  /** `settled` is true if adding `rules` removes the blocker. */
  blockers: (Blocker & { settled: boolean })[];
  advice: Advice[];
  /** The models that have no rules yet. `rules` holds the rules to add, by model. */
  undeclared: string[];
  rules: Record<string, Rules>;
}

interface Findings {
  blockers: Map<string, Blocker>;
  advice: Map<string, Advice>;
}

function addBlocker(blockers: Findings['blockers'], blocker: Blocker): void {
  const { code, model, attribute, facts, message } = blocker;
  // Report only one row for each kind of problem.
  const kind = JSON.stringify(facts?.reason === 'misuse' || !facts ? [message] : [code, model, attribute]);
  if (!blockers.has(kind)) blockers.set(kind, blocker);
}

function blockerFor(error: unknown, model: AnyModel): Blocker {
  if (isCloneError(error)) return { code: error.code, model: error.model ?? model.name, message: error.message };
  return { code: 'database_failed', model: model.name, message: `${model.name} can't be read: ${reasonOf(error)}` };
}

async function previewAll(
  cloner: Cloner,
  samples: Map<AnyModel, Model[]>,
  profile: string | undefined,
): Promise<Findings> {
  const findings: Findings = { blockers: new Map(), advice: new Map() };
  for (const [model, records] of samples) {
    try {
      const hasProfile = profile !== undefined && cloner.describe(model).profiles.includes(profile);
      const options = { profile: hasProfile ? profile : undefined };
      // This also finds faulty rules of a model that has no rows.
      cloner.describe(model, options);
      for (const record of records) {
        const { blockers, advice } = await cloner.preview(record, options);
        for (const blocker of blockers) addBlocker(findings.blockers, blocker);
        for (const each of advice) {
          const { code, model: name, attribute, message } = each;
          const kind = JSON.stringify([code, name, attribute ?? message]);
          const earlier = findings.advice.get(kind);
          // Another record may show another pattern or path of the same attribute.
          if (earlier?.rules && each.rules) earlier.rules = addRules(earlier.rules, each.rules);
          else if (!earlier) findings.advice.set(kind, each);
        }
      }
    } catch (error) {
      if (!isCloneError(error)) throw error;
      addBlocker(findings.blockers, blockerFor(error, model));
    }
  }
  return findings;
}

/** When a whole parent is copied, its default child stays the default, so that relation gets a `keep` rule. */
function keepingBelowParents(cloner: Cloner, { model, attribute = '', facts }: Advice): [string, Rules][] {
  const within = facts?.code === 'second_default' ? facts.within : [];
  return Object.values(cloner.sequelize.models).flatMap((parent) =>
    [...associationsOf(parent).values()].flatMap(({ name, target, through }): [string, Rules][] => {
      if (through || target.model.name !== model || !within.includes(target.key)) return [];
      const isCopied = descriptionOf(cloner, parent)?.relations.some(({ relation }) => relation === name);
      return isCopied ? [[parent.name, { relations: { [name]: { keep: [attribute] } } }]] : [];
    }),
  );
}

/** Suggests a rule only where there is one obvious fix. A missing file, say, needs the application's decision. */
function rulesFor({ facts, model, attribute }: Blocker): [string, Rules][] {
  const isCode = facts?.reason === 'taken' && facts.wayOut === 'add_rule';
  return isCode && model && attribute ? [[model, { unique: { [attribute]: 'random' } }]] : [];
}

/** Previews sample records of each model, and applies the suggested rules in this process to see what remains. */
export async function checkModels(cloner: Cloner, models: readonly AnyModel[], profile?: string): Promise<Report> {
  const all: Findings = { blockers: new Map(), advice: new Map() };
  const unreadable: Findings['blockers'] = new Map();
  const samples = new Map<AnyModel, Model[]>();
  const undeclared = models.filter((model) => declarationOf(cloner, model) === undefined);
  for (const model of models) {
    if (undeclared.includes(model)) cloneable(model);
    try {
      samples.set(model, await sampleRecords(model));
    } catch (error) {
      addBlocker(unreadable, blockerFor(error, model));
    }
  }

  const rules = new Map<string, Rules>();
  let last = all;
  for (let round = 0; round < MAX_ROUNDS; round++) {
    last = await previewAll(cloner, samples, profile);
    const fresh = [...last.advice].filter(([kind]) => !all.advice.has(kind));
    const freshBlockers = [...last.blockers].filter(([kind]) => !all.blockers.has(kind));
    for (const [kind, each] of fresh) all.advice.set(kind, each);
    for (const [kind, each] of freshBlockers) all.blockers.set(kind, each);

    const advised = fresh.flatMap(([, each]): [string, Rules][] =>
      each.rules ? [[each.model, each.rules], ...keepingBelowParents(cloner, each)] : [],
    );
    // Apply advice first, because it may remove a blocker too.
    const added = advised.length > 0 ? advised : [...last.blockers.values()].flatMap(rulesFor);
    if (added.length === 0) break;
    for (const [name, more] of added) {
      cloneable(cloner.sequelize.models[name], more, { merge: true });
      rules.set(name, addRules(rules.get(name) ?? {}, more));
    }
  }

  return {
    checked: Object.fromEntries([...samples].map(([{ name }, records]) => [name, records.length])),
    blockers: [
      ...undeclared.map(({ name }) => ({
        code: 'not_cloneable' as const,
        model: name,
        message: `${name} has no rules, so it can't be copied yet.`,
        settled: true,
      })),
      ...[...unreadable.values()].map((blocker) => ({ ...blocker, settled: false })),
      ...[...all.blockers].map(([kind, blocker]) => ({ ...blocker, settled: !last.blockers.has(kind) })),
    ],
    advice: [...all.advice.values()],
    undeclared: undeclared.map(({ name }) => name),
    rules: Object.fromEntries(rules),
  };
}

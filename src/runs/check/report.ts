import type { ModelClass } from '../../db/sequelize/metadata';
import { adviceOf } from '../../engine/advice';
import { addRules } from '../../rules/add';
import type { Advice } from '../../rules/advice';
import { declaredRules } from '../../rules/declare';
import { declarationText, modelText } from '../../support/code-text';
import { groupBy } from '../../support/collections';
import { withFacts, withoutValues, wordsFor } from '../../support/notices';
import { contradict, fittingChoices } from './contradictions';
import type { Draft } from './draft';
import type { Inspection } from './inspect';
import { type Decided, isFollowed, needsName, relationRules } from './relations';
import type { Blocked, Found } from './rounds';
import type { CheckedBlocker, CheckReport } from './types';

const isUndeclared = (model: ModelClass) => declaredRules(model).cloneable === undefined;

/** A report is pasted into code and printed by CI, so its blockers quote no stored value. */
function checkedBlocker({ blocker, choices, settled, isTaken }: Blocked): CheckedBlocker {
  const { facts } = blocker;
  const isQuoting = facts?.values && ['unique_conflict', 'validation_failed'].includes(blocker.code);
  const message = isQuoting ? wordsFor(withoutValues(facts)) : blocker.message;
  const isOffered = choices.length > 0 && (isTaken || !settled);
  return withFacts({ ...blocker, message, settled, ...(isOffered && { choices }) }, facts);
}

/** One entry for each attribute that has rules of one kind, however many of its paths they are for. */
function byAttribute(found: Iterable<Found>): Found[] {
  const merged: Found[] = [];
  for (const finding of found) {
    const { code, model, attribute } = finding.facts;
    const earlier = merged.find(
      ({ facts, rules }) =>
        rules && attribute && facts.code === code && facts.model === model && facts.attribute === attribute,
    );
    if (earlier?.rules && finding.rules) earlier.rules = addRules(earlier.rules, finding.rules);
    else merged.push({ ...finding });
  }
  return merged;
}

/** A question whose first choice a later rule has overruled offers only the choices that fit that rule. */
function besideDraft(found: Found, draft: Draft): Found {
  const { model, choices } = found;
  const rules = draft.rules.get(model) ?? {};
  return choices?.[0] && contradict(choices[0].rules, rules)
    ? { ...found, choices: fittingChoices(choices, [rules]) }
    : found;
}

function relationAdvice({ model: { name: model }, relations, references, hadRule, isAdopted }: Decided): Advice[] {
  const unnamed = relations.filter(needsName);
  const advice = references.map(({ attribute, rule, reason }): Advice => ({
    code: 'stale_reference',
    model,
    attribute,
    message: `${model}.${attribute} is an undeclared key (${reason}): declare it under "references".`,
    rules: { references: { [attribute]: rule } },
  }));
  if (isAdopted) {
    const list = (isOn: boolean, verb: string) => {
      const some = unnamed.filter(({ rule }) => isFollowed(rule) === isOn);
      return some.length > 0 ? ` ${verb} ${some.map(({ name, reason }) => `${name} (${reason})`).join(', ')}.` : '';
    };
    const problem = hadRule ? 'has relations that no rule names' : 'has no "relations" rule';
    const message = `${model} ${problem}.${list(true, 'Copy')}${list(false, 'Leave out')}`;
    advice.unshift({ code: 'left_behind', model, message, rules: relationRules(unnamed) });
  }
  // Where the model's own rule doesn't name a relation that seems to belong to it, the developer may have meant that.
  for (const { name, rule, alternative, reason } of isAdopted ? [] : unnamed) {
    if (isFollowed(rule) || !alternative || !hadRule) continue;
    advice.push({
      code: 'left_behind',
      model,
      message: `No rule names ${model}.${name}, so it is not copied (${reason}).`,
      choices: [
        { label: 'copy it', rules: relationRules([{ name, rule: alternative }]) },
        { label: 'leave it out', rules: relationRules([{ name, rule }]) },
      ],
    });
  }
  return advice;
}

export function reportOf(inspection: Inspection, strict: boolean): CheckReport {
  const { roots, draft, decided, findings, failed, checked, rows, warnings, notChecked } = inspection;
  // Nothing is known about a model whose check the database failed, so it isn't declared with empty rules.
  const undeclared = roots.filter((root) => isUndeclared(root) && (!failed.has(root) || draft.rules.has(root)));
  const blockers = [
    ...undeclared.map(({ name }) => ({
      code: 'not_cloneable' as const,
      model: name,
      message: `${name} has no rules, so it can't be copied yet.`,
      settled: true,
    })),
    // A table that can't be read may be the cause of the other blockers.
    ...[...findings.blocked.values()]
      .map(checkedBlocker)
      .sort((a, b) => Number(b.code === 'database_failed') - Number(a.code === 'database_failed')),
  ];
  const found = byAttribute(findings.found.values()).map((each) => besideDraft(each, draft));
  const advice = [...decided.flatMap(relationAdvice), ...found.map(adviceOf)];
  const unnamed = [...groupBy(decided, ({ model }) => model.name)].flatMap(([model, all]) => {
    const names = all.flatMap(({ relations }) => relations.filter(needsName).map(({ name }) => name));
    return [...new Set(names)].map((relation) => ({ model, relation }));
  });
  const rules = [...new Set([...undeclared, ...draft.rules.keys()])].map(
    (model) => [model, draft.rules.get(model) ?? {}] as const,
  );
  const sawNothing = notChecked.some(({ reason, model = '' }) => reason === 'too_large' && !checked.get(model));
  const isOpen = unnamed.length > 0 || advice.some(({ choices }) => choices);
  return {
    passes: blockers.length === 0 && !advice.some((each) => each.rules) && !sawNothing && !(strict && isOpen),
    checked: Object.fromEntries(checked),
    rows: Object.fromEntries(rows),
    blockers,
    advice,
    warnings,
    unnamed,
    notChecked,
    rules: Object.fromEntries(rules.map(([{ name }, own]) => [name, own])),
    calls: rules.map(([model, own]) => declarationText(modelText(model.name), own, !undeclared.includes(model))),
  };
}

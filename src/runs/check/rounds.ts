import type { Model } from 'sequelize';
import type { ModelClass } from '../../db/sequelize/metadata';
import { subjectOfFinding } from '../../engine/advice';
import type { Finding } from '../../engine/advice/adviser';
import { addRules } from '../../rules/add';
import type { Choice } from '../../rules/advice';
import { declaredRules } from '../../rules/declare';
import type { RuleBook } from '../../rules/rule-book';
import type { Rules } from '../../rules/types';
import type { Blocker } from '../../support/notices';
import { prepareCall } from '../copy/call';
import type { Settings } from '../runner/settings';
import { fittingChoices } from './contradictions';
import type { Draft } from './draft';
import { examine, type Examined } from './examine';
import type { Mode } from './relations';

/** Each round applies the rules that the previous round found, which may reveal more problems. */
const MAX_ROUNDS = 8;

export interface Blocked {
  blocker: Blocker;
  choices: Choice[];
  settled: boolean;
  /** The draft has the first of the choices. */
  isTaken: boolean;
}

export interface Found extends Finding {
  /** The draft has the first of the choices. */
  isTaken?: boolean;
  /** Rules for other models that go with `rules`. */
  along?: [ModelClass, Rules][];
}

/** What the rounds have found, over all the checked models. */
export class Findings {
  readonly found = new Map<string, Found>();
  readonly blocked = new Map<string, Blocked>();

  /** Only one row is reported for each kind of problem. */
  block(blocker: Blocker, choices: Choice[] = []): Blocked {
    const { code, model, attribute, facts, message } = blocker;
    const kind = JSON.stringify(facts?.reason === 'misuse' || !facts ? [message] : [code, model, attribute]);
    if (!this.blocked.has(kind)) this.blocked.set(kind, { blocker, choices, settled: true, isTaken: false });
    return this.blocked.get(kind)!;
  }

  note(finding: Found): void {
    const subject = `${finding.facts.code} ${subjectOfFinding(finding)}`;
    const earlier = this.found.get(subject);
    if (earlier?.rules && finding.rules) earlier.rules = addRules(earlier.rules, finding.rules);
    else if (!earlier || finding.rules || (finding.isTaken && !earlier.rules)) this.found.set(subject, { ...finding });
  }
}

/** When a whole parent is copied, its default child stays the default, so that relation gets a `keep` rule. */
function keepingBelowParents({ model, facts }: Finding, books: readonly RuleBook[]): [ModelClass, Rules][] {
  if (facts.code !== 'second_default' || !facts.attribute) return [];
  const { attribute, within } = facts;
  return books.flatMap((book) =>
    [...book.reached].flatMap((parent) =>
      parent.relations.flatMap(({ association: { name, target, through }, action }): [ModelClass, Rules][] =>
        action === 'copy' && !through && target.model === model && within.includes(target.key)
          ? [[parent.model, { relations: { [name]: { keep: [attribute] } } }]]
          : [],
      ),
    ),
  );
}

/** Whether leaving a question open would block the copy. For `init`, a shared secret or a suffix counts too. */
function isUrgent({ facts, choices }: Finding, { blockers, warnings }: Examined, mode: Mode): boolean {
  const isAbout = ({ model, attribute }: { model?: string; attribute?: string }) =>
    attribute !== undefined && model === facts.model && attribute === facts.attribute;
  if (blockers.some(({ blocker }) => isAbout(blocker))) return true;
  if (mode !== 'init') return false;
  // Keeping a secret is never answered for the developer, because a strict check would then pass.
  const isShared = facts.code === 'shared_identifier' && !choices?.[0].rules.keep;
  return isShared || warnings.some((each) => each.facts?.reason === 'renamed' && isAbout(each));
}

export interface Trial {
  settings: Settings;
  draft: Draft;
  findings: Findings;
  mode: Mode;
  /** The rules that the copies of all models with rules reach, for advice that concerns a parent's relation. */
  books(): RuleBook[];
}

/** Adds one kind of rule to the draft, and returns false if there was none. Each kind may make the next needless. */
function applyRules({ settings, draft, findings, mode, books }: Trial, examined: Examined): boolean {
  const advised = examined.findings
    .filter(({ rules }) => rules)
    .filter((finding) => {
      const along = finding.facts.code === 'second_default' ? keepingBelowParents(finding, books()) : [];
      findings.note({ ...finding, along });
      for (const [parent, rules] of along) draft.add(parent, rules);
      return draft.add(finding.model, finding.rules!);
    });
  if (advised.length > 0) return true;

  const answered = examined.findings.filter((finding) => {
    const first = finding.choices?.[0];
    const isTaken = first !== undefined && isUrgent(finding, examined, mode) && draft.add(finding.model, first.rules);
    if (isTaken) findings.note({ ...finding, isTaken });
    return isTaken;
  });
  const isAnswered = ({ model, attribute }: Blocker) =>
    answered.some(({ facts }) => facts.model === model && facts.attribute === attribute);
  const remedied = examined.blockers.filter(({ blocker, choices }) => {
    const blocked = findings.block(blocker, choices);
    const [first] = blocked.choices;
    // A missing file more often means a wrong store than a wrong rule, so only `init` must get past it.
    if (!first || isAnswered(blocker) || (blocker.code === 'missing_file' && mode !== 'init')) return false;
    const isNew = draft.add(settings.sequelize.models[blocker.model!], first.rules);
    blocked.isTaken ||= isNew;
    return isNew;
  });
  return answered.length + remedied.length > 0;
}

/** Leaves out the choices that contradict the declared rules. */
function besideDeclared(examined: Examined, { sequelize }: Settings): Examined {
  const fitting = (choices: Choice[] | undefined, model: ModelClass | undefined) =>
    fittingChoices(choices, model ? declaredRules(model).layers : []);
  return {
    ...examined,
    findings: examined.findings.map((each) =>
      each.choices ? { ...each, choices: fitting(each.choices, each.model) } : each,
    ),
    blockers: examined.blockers.map(({ blocker, choices }) => ({
      blocker,
      choices: fitting(choices, sequelize.models[blocker.model ?? '']) ?? [],
    })),
  };
}

/** Examines the records under more and more of the advised rules, and returns what remains at the end. */
export async function examineInRounds(trial: Trial, root: ModelClass, records: readonly Model[]): Promise<Examined> {
  const { settings, draft, findings } = trial;
  for (let round = 1; ; round++) {
    const call = prepareCall(settings, records, draft.optionsFor(root), draft.bookFor(root));
    const examined = besideDeclared(await examine(call), settings);
    for (const { blocker, choices } of examined.blockers) findings.block(blocker, choices);
    if (round < MAX_ROUNDS && applyRules(trial, examined)) continue;
    for (const { blocker } of examined.blockers) findings.block(blocker).settled = false;
    for (const finding of examined.findings) findings.note(finding);
    return examined;
  }
}

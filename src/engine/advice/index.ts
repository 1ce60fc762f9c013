import { answerOf, isOurStatementError, type Session } from '../../db/sessions/session';
import type { Advice } from '../../rules/advice';
import { checkShiftedAttribute } from '../../rules/shift';
import { groupBy } from '../../support/collections';
import { adviceWords } from '../../support/notices/advice';
import { letOthersRun } from '../../support/pace';
import type { Context } from '../plan/context';
import type { Request } from '../plan/request';
import type { Adviser, Finding } from './adviser';
import type { Copied } from './copied';
import { carriedState } from './kinds/carried-state';
import { composedFileKey } from './kinds/composed-file-key';
import { hiddenRows } from './kinds/hidden-rows';
import { leftBehind } from './kinds/left-behind';
import { numberedSeries } from './kinds/numbered-series';
import { mayKeepOtherOwner, otherOwner } from './kinds/other-owner';
import { otherParent } from './kinds/other-parent';
import { secondChild } from './kinds/second-child';
import { secondDefault } from './kinds/second-default';
import { sharedFileRow } from './kinds/shared-file-row';
import { sharedIdentifier } from './kinds/shared-identifier';
import { staleCounter } from './kinds/stale-counter';
import { staleDate } from './kinds/stale-date';
import { staleReference } from './kinds/stale-reference';
import { staleTree } from './kinds/stale-tree';
import { tiedPosition } from './kinds/tied-position';
import { trigger } from './kinds/trigger';
import { undeclaredFile } from './kinds/undeclared-file';
import { undeclaredVariant } from './kinds/undeclared-variant';
import { unmatchedRule } from './kinds/unmatched-rule';
import { type Cohort, copiedOf, Study } from './study';
import { withoutSecrets } from './without-secrets';

/** If two advisers report the same attribute, the earlier one wins. */
const ADVISERS: Adviser[] = [
  undeclaredFile,
  undeclaredVariant,
  staleTree,
  staleReference,
  sharedFileRow,
  composedFileKey,
  sharedIdentifier,
  staleCounter,
  tiedPosition,
  staleDate,
  numberedSeries,
  secondDefault,
  secondChild,
  otherParent,
  otherOwner,
  leftBehind,
  hiddenRows,
  carriedState,
  trigger,
  unmatchedRule,
];

/** Following advice can reveal more: once a file gets a new key, a text that links to the file is stale. */
const MAX_ROUNDS = 4;
const SAVEPOINT = 'cloner_advice';

function seenBy({ seesOverwritten }: Adviser, groups: readonly Copied[]): Copied[] {
  return groups.filter(({ context, rows }) => seesOverwritten || rows !== context.plan.receiver?.sources);
}

/** What a finding is about: an attribute, a path inside it, or else whatever its message names. */
export function subjectOfFinding({ facts }: Finding): string {
  const about = facts.attribute ?? adviceWords({ ...facts, evidence: undefined });
  return JSON.stringify([facts.model, about, 'path' in facts ? facts.path : undefined]);
}

function withoutRepeats(findings: readonly Finding[]): Finding[] {
  return [...groupBy(findings, subjectOfFinding).values()].map(([first]) => first);
}

function fromSchema(context: Context): Finding[] {
  const groups = copiedOf(context);
  return withoutRepeats(
    ADVISERS.flatMap((adviser) => seenBy(adviser, groups).flatMap((copied) => adviser.fromSchema?.(copied) ?? [])),
  );
}

async function ask(adviser: Adviser, cohort: Cohort, study: Study, earlier: readonly Finding[]): Promise<Finding[]> {
  const groups = seenBy(adviser, cohort.groups);
  if (groups.length === 0) return [];
  if (adviser.fromStudy) return adviser.fromStudy(cohort, study, earlier);
  const findings: Finding[] = [];
  for (const copied of groups)
    findings.push(...((await adviser.fromData?.(copied, study.survey)) ?? adviser.fromSchema?.(copied) ?? []));
  return findings;
}

/** Advice reads extra tables and may lack the privilege. A savepoint keeps that from aborting the transaction. */
export async function findingsOf(study: Study, advisers = ADVISERS): Promise<Finding[]> {
  const { session } = study.survey;
  const isGuarded = session.dialect.rollsBackInSilence && session.transaction !== null && study.cohorts.length > 0;
  const findings: Finding[] = [];
  if (isGuarded) await session.run(`SAVEPOINT ${SAVEPOINT}`);
  for (const adviser of advisers) {
    for (const cohort of study.cohorts) {
      await letOthersRun();
      try {
        findings.push(...(await ask(adviser, cohort, study, findings)).map(withoutSecrets));
      } catch (error) {
        const { original = error } = error as { original?: unknown };
        if (!isOurStatementError(error) || session.dialect.classify(Object(original)).kind === 'transient') throw error;
        if (isGuarded) await session.run(`ROLLBACK TO SAVEPOINT ${SAVEPOINT}`);
        const { notices } = study.records[0].plan;
        notices.warn({ reason: 'advice_incomplete', model: cohort.model.name, values: answerOf(error) });
      }
    }
  }
  if (isGuarded) await session.run(`RELEASE SAVEPOINT ${SAVEPOINT}`);
  return withoutRepeats(findings);
}

/** A plain copy reads no data for advice, unless its rows may end up with one owner below a parent of another. */
async function ofPlainCopy(context: Context, session: Session | undefined): Promise<Finding[]> {
  if (!session || !mayKeepOtherOwner(context)) return fromSchema(context);
  const ofOwners = await findingsOf(new Study([context], session, 'preview'), [otherOwner]);
  return withoutRepeats([...fromSchema(context), ...ofOwners]);
}

export function adviceOf({ facts, rules, choices }: Finding): Advice {
  const { code, model, attribute } = facts;
  const advice = {
    code,
    model,
    ...(attribute && { attribute }),
    message: adviceWords(facts),
    ...(rules && { rules }),
    ...(choices && { choices }),
  };
  return Object.defineProperty(advice, 'facts', { value: facts, enumerable: false });
}

/**
 * Builds the plan and its advice. With `followAdvice`, it replans with the advised rules until none are left. `session`
 * reads the source rows. An import has none, so it gets only the advice that is based on the schema.
 */
export async function planWithAdvice(
  given: Request,
  session: Session | undefined,
  plan: (request: Request) => Promise<Context>,
): Promise<Context> {
  const { followAdvice } = given.options;
  const followed: Finding[] = [];
  for (let round = 1, request = given; ; round++) {
    const context = await plan(request);
    const looksAtData = session && (followAdvice || context.purpose === 'preview');
    const findings = looksAtData
      ? await findingsOf(new Study([context], session, 'preview'))
      : await ofPlainCopy(context, session);
    const toFollow = followAdvice && round < MAX_ROUNDS ? findings.filter(({ rules }) => rules) : [];
    if (toFollow.length === 0) {
      const { shift } = given.options;
      if (shift)
        checkShiftedAttribute(
          shift,
          given.roots.map(({ model }) => request.book.rulesFor(model, [given.rules])),
        );
      context.advised = { advice: findings.map(adviceOf), followed: withoutRepeats(followed).map(adviceOf) };
      return context;
    }
    followed.push(...toFollow);
    const book = given.book.adding(followed.map(({ model, rules = {} }) => [model, rules]));
    book.checkFrom(new Set(given.roots.map(({ model }) => model)), given.rules);
    request = { ...given, book };
  }
}

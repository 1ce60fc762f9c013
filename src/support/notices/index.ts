import type { Subject } from '../terms';
import { BLANK, type CloneErrorCode, type CommonFacts, type Kind, type WarningCode, whichCopies } from './kind';
import { ARCHIVE_NOTICES } from './words/archives';
import { DESTINATION_NOTICES } from './words/destinations';
import { FILE_NOTICES } from './words/files';
import { MEANING_NOTICES } from './words/meaning';
import { REFRESH_NOTICES } from './words/refresh';
import { REMOVAL_NOTICES } from './words/removals';
import { ADDITION_NOTICES } from './words/refresh-additions';
import { ROW_NOTICES } from './words/rows';
import { RUN_NOTICES } from './words/runs';
import { TABLE_NOTICES } from './words/tables';
import { TRACKING_NOTICES } from './words/tracking';
import { UNDO_NOTICES } from './words/undo';
import { UPDATE_NOTICES } from './words/updates';
import { VALUE_NOTICES } from './words/values';

const KINDS = {
  ...ROW_NOTICES,
  ...DESTINATION_NOTICES,
  ...ARCHIVE_NOTICES,
  ...MEANING_NOTICES,
  ...VALUE_NOTICES,
  ...FILE_NOTICES,
  ...RUN_NOTICES,
  ...TABLE_NOTICES,
  ...UNDO_NOTICES,
  ...ADDITION_NOTICES,
  ...TRACKING_NOTICES,
  ...UPDATE_NOTICES,
  ...REMOVAL_NOTICES,
  ...REFRESH_NOTICES,
};

type Kinds = typeof KINDS;
export type Reason = keyof Kinds;

type FactsFor<Code> = {
  [R in Reason]: Kinds[R]['code'] extends Code ? { reason: R } & Parameters<Kinds[R]['words']>[0] : never;
}[Reason];

/** Summarises the remaining rows, after the first few have each had a notice of their own. */
interface MoreRows<Code> extends CommonFacts {
  reason: 'more_rows';
  code: Code;
  count: number;
}

export type ErrorFacts = FactsFor<CloneErrorCode> | MoreRows<CloneErrorCode>;
export type WarningFacts = FactsFor<WarningCode> | MoreRows<WarningCode>;

/** The reason for a notice, with that reason's typed fields. The message is built from these alone. */
export type Facts = ErrorFacts | WarningFacts;

export interface Blocker extends Subject {
  code: CloneErrorCode;
  message: string;
  /** Not enumerable. */
  facts?: Facts;
}

export interface Warning extends Subject {
  code: WarningCode;
  message: string;
  /** The number of rows, when it is about several. */
  count?: number;
  /** Not enumerable. Absent from runs that the first release logged. */
  facts?: Facts;
}

/** @internal */
export function codeOf(facts: Facts): CloneErrorCode | WarningCode {
  return facts.reason === 'more_rows' ? facts.code : KINDS[facts.reason].code;
}

/** @internal The message that a developer reads. */
export function wordsFor(facts: Facts): string {
  if (facts.reason === 'more_rows') {
    return `The same goes for ${facts.count} more ${facts.model} ${facts.count === 1 ? 'row' : 'rows'}.`;
  }
  const { words }: Kind<unknown, CommonFacts> = KINDS[facts.reason];
  return (
    words(facts) + whichCopies(facts) + (facts.unlessHookHelps ? ' The copy will fail unless a hook changes it.' : '')
  );
}

/** @internal The runner's errors speak of a copy. Returns the equivalent facts for another run, if they differ. */
export function inWordsOf(run: 'undo' | 'refresh', facts: Facts | undefined): ErrorFacts | undefined {
  if (facts?.reason === 'commit_unanswered') return { reason: `${run}_unanswered`, values: facts.values };
  return facts && ['cancelled', 'not_committed', 'process_lost'].includes(facts.reason)
    ? { reason: `${run}_stopped` }
    : undefined;
}

/** @internal Whether this release knows the reason of these stored facts, and so can build their message. */
export function isKnown(facts: Facts | undefined): facts is Facts {
  return facts !== undefined && (facts.reason === 'more_rows' || Object.hasOwn(KINDS, facts.reason));
}

/** @internal */
export function withoutValues<F extends Facts>(facts: F): F {
  return facts.values ? { ...facts, values: facts.values.map(() => BLANK) } : facts;
}

/** @internal */
export { BLANK };

/** @internal */
export function subjectOf({ model, key, attribute }: Subject): Subject {
  return Object.fromEntries(Object.entries({ model, key, attribute }).filter(([, value]) => value !== undefined));
}

/** @internal Attaches `facts` as a non-enumerable property, so that JSON output and equality checks ignore it. */
export function withFacts<T extends object>(notice: T, facts: Facts | undefined): T {
  return Object.defineProperty(notice, 'facts', { value: facts, enumerable: false, configurable: true });
}

function noticeOf(facts: Facts) {
  const { count } = facts;
  const notice = { code: codeOf(facts), message: wordsFor(facts), ...subjectOf(facts) };
  return withFacts(count === undefined ? notice : { ...notice, count }, facts);
}

/** @internal */
export const blockerOf = noticeOf as (facts: ErrorFacts) => Blocker;
/** @internal */
export const warningOf = noticeOf as (facts: WarningFacts) => Warning;

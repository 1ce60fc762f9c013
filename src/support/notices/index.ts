import type { Subject } from '../terms';
import type { CloneErrorCode, CommonFacts, Kind, WarningCode } from './kind';
import { ARCHIVE_NOTICES } from './words/archives';
import { DESTINATION_NOTICES } from './words/destinations';
import { FILE_NOTICES } from './words/files';
import { MEANING_NOTICES } from './words/meaning';
import { ROW_NOTICES } from './words/rows';
import { RUN_NOTICES } from './words/runs';
import { TABLE_NOTICES } from './words/tables';
import { UNDO_NOTICES } from './words/undo';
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
};

type Kinds = typeof KINDS;
export type Reason = keyof Kinds;

type FactsFor<Code> = {
  [R in Reason]: Kinds[R]['code'] extends Code ? { reason: R } & Parameters<Kinds[R]['words']>[0] : never;
}[Reason];

/** Stands for the rows beyond those that notices of one kind have named. */
interface MoreRows<Code> extends CommonFacts {
  reason: 'more_rows';
  code: Code;
  count: number;
}

export type ErrorFacts = FactsFor<CloneErrorCode> | MoreRows<CloneErrorCode>;
export type WarningFacts = FactsFor<WarningCode> | MoreRows<WarningCode>;

/** Why there is a notice, with the typed fields of that reason. Its message is made from these alone. */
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
  /** Not enumerable. The log has none for the runs of the first release. */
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
  return words(facts) + (facts.unlessHookHelps ? ' The copy will fail unless a hook changes it.' : '');
}

/** @internal The runner speaks of copies. These are the facts for an undo, where they are others. */
export function forUndo(facts: Facts | undefined): ErrorFacts | undefined {
  if (facts?.reason === 'commit_unanswered') return { reason: 'undo_unanswered', values: facts.values };
  return facts && ['cancelled', 'not_committed', 'process_lost'].includes(facts.reason)
    ? { reason: 'undo_stopped' }
    : undefined;
}

/** @internal Whether this release has words for stored facts. */
export function isKnown(facts: Facts | undefined): facts is Facts {
  return facts !== undefined && (facts.reason === 'more_rows' || Object.hasOwn(KINDS, facts.reason));
}

/** @internal */
export function withoutValues<F extends Facts>(facts: F): F {
  return facts.values ? { ...facts, values: facts.values.map(() => BLANK) } : facts;
}

/** @internal */
export const BLANK = '…';

/** @internal */
export function subjectOf({ model, key, attribute }: Subject): Subject {
  return Object.fromEntries(Object.entries({ model, key, attribute }).filter(([, value]) => value !== undefined));
}

/** @internal Hidden from JSON and from comparisons, where programs expect only the code, the message and the subject. */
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

import type { Advice, CheckedBlocker, CheckReport } from '../index';
import { commentLines, oneLine, propertiesOf } from '../support/code-text';
import { groupBy } from '../support/collections';
import { groupedMessages, pathText, subjectText } from '../support/notices/grouping';
import { type Asked, joined } from '../support/notices/joined';
import { countOf } from '../support/text';

type Item = Advice | CheckedBlocker;

/** Up to this many findings of one kind are each written out. */
const MAX_LISTED = 2;

const bullet = (text: string) => commentLines(`- ${text}`, '', '  ');
const section = (title: string, lines: string[]) => (lines.length > 0 ? ['', `// ${title}`, ...lines] : []);

export const isFailure = ({ code }: CheckedBlocker) => code === 'database_failed' || code === 'storage_failed';

function kindOf(item: Item): string {
  const { code, attribute, facts, choices = [], message } = item;
  const reason = facts && 'reason' in facts ? facts.reason : undefined;
  // Without an attribute, or without facts, only the message says what the finding is.
  const isAlike = attribute !== undefined && facts !== undefined && reason !== 'misuse';
  const words = isAlike ? '' : message.replace(subjectText(item), '');
  return JSON.stringify([code, reason, words, choices.map(({ label }) => label)]);
}

function withEvidence(item: Item): string {
  const evidence = item.facts && 'evidence' in item.facts ? item.facts.evidence : undefined;
  return subjectText(item) + (evidence ? ` (${evidence.hits} of ${countOf(evidence.total, evidence.unit)})` : '');
}

const choiceLines = ({ choices = [] }: Partial<Pick<Asked, 'choices'>>) =>
  choices.map(({ label, rules }) => `//     ${propertiesOf(rules).join(', ')}, // ${oneLine(label)}`);

function entryLines(item: Item, others: readonly Item[] = []): string[] {
  const same = others.length > 0 ? ` The same goes for ${others.map(withEvidence).join(', ')}.` : '';
  return [...bullet(item.message + same), ...choiceLines(item)];
}

function linesOf(items: readonly Item[]): string[] {
  return [...groupBy(items, kindOf).values()].flatMap((group) =>
    group.length > MAX_LISTED ? entryLines(group[0], group.slice(1)) : group.flatMap((item) => entryLines(item)),
  );
}

function contains(whole: unknown, part: unknown): boolean {
  if (Array.isArray(part))
    return Array.isArray(whole) && part.every((item) => whole.some((own) => contains(own, item)));
  if (typeof part !== 'object' || part === null) return whole === part;
  return Object.entries(part).every(([name, value]) => contains(Reflect.get(Object(whole), name), value));
}

/** A question that would block the copy has its first choice in the report's rules already. */
function questionsOf({ advice, rules }: CheckReport): Record<'answered' | 'open', Asked[]> {
  const isAnswered = ({ model, choices: [first] }: Asked) => first && contains(rules[model], first.rules);
  const questions = advice.flatMap(({ code, model, attribute, facts, message, choices }) =>
    choices ? { code, model, subject: pathText({ ...facts, model, attribute }), text: message, choices } : [],
  );
  return { answered: questions.filter(isAnswered), open: joined(questions.filter((each) => !isAnswered(each))) };
}

function lookedAt({ checked, rows }: CheckReport): string {
  const sum = (counts: Record<string, number>) => Object.values(counts).reduce((total, count) => total + count, 0);
  const roots = Object.keys(checked);
  const of = roots.length === 1 ? roots[0] : countOf(roots.length, 'model');
  const size = `${countOf(sum(rows), 'row')} of ${countOf(Object.keys(rows).length, 'model')}`;
  return `Planned the copies of ${countOf(sum(checked), 'record')} of ${of}: ${size}. Nothing was written.`;
}

function verdict(report: CheckReport, strict: boolean): string {
  const { passes, notChecked, unnamed } = report;
  const questions = questionsOf(report).open.length;
  const open = questions > 0 ? [countOf(questions, 'open question')] : [];
  if (!passes) {
    const strictly = [...open, ...(unnamed.length > 0 ? [countOf(unnamed.length, 'unnamed relation')] : [])];
    return `The check has failed${strict && strictly.length > 0 ? `, with ${strictly.join(' and ')}` : ''}.`;
  }
  const rest = [...open, ...(notChecked.length > 0 ? ['what was not checked'] : [])];
  return `The check has passed.${rest.length > 0 ? ` That leaves ${rest.join(' and ')}: see above.` : ''}`;
}

/** Everything but `code` is printed as comments, so that the whole report can be pasted. */
export function checkText(report: CheckReport, code: string[], strict: boolean): string {
  const { blockers, advice, warnings, notChecked } = report;
  const settled = blockers.filter((each) => each.settled);
  const unsettled = blockers.filter((each) => !each.settled);
  const { answered, open } = questionsOf(report);
  const inFull = (questions: Asked[]) => questions.flatMap((each) => [...bullet(each.text), ...choiceLines(each)]);
  return [
    ...commentLines(lookedAt(report)),
    ...section('Errors, which kept the check from finishing', linesOf(unsettled.filter(isFailure))),
    ...section('Blockers that need your decision', linesOf(unsettled.filter((each) => !isFailure(each)))),
    ...section(
      `Blockers that the rules below settle${settled.some(({ choices }) => choices) ? ', with the first choice' : ''}`,
      linesOf(settled),
    ),
    ...section('Advice that the rules below settle', linesOf(advice.filter(({ rules }) => rules))),
    ...section('Questions that the rules below answer, with the first choice', inFull(answered)),
    ...section(
      "Open questions: add one choice of each to that model's rules. Of several, the safest comes first",
      inFull(open),
    ),
    ...section("Notes, which don't fail the check", [
      ...linesOf(advice.filter(({ rules, choices }) => !rules && !choices)),
      ...groupedMessages(warnings).flatMap(bullet),
    ]),
    ...section('Not checked', groupedMessages(notChecked).flatMap(bullet)),
    ...(code.length > 0 ? ['', ...code] : []),
    '',
    `// ${verdict(report, strict)}`,
  ].join('\n');
}

import type { Advice, Counts, Preview, TreeNode, ValueChange } from '../index';
import { literal } from '../support/code-text';
import { groupedMessages } from '../support/notices/grouping';
import { copiedAnyway } from '../support/preview-details';
import { countOf, formatBytes, formatKey, formatNumber, type NamedRow, ROW_NAME, toJson } from '../support/text';

const LONGEST_LIST = 20;

function describeNode(node: TreeNode): string {
  const { relation, action, count, model, through, links, skipped, recursive } = node;
  const copied = copiedAnyway.get(node) ?? 0;
  if (copied > 0 && copied === count) {
    return `${relation}: ${through ? countOf(count, `${model} link`) : `${formatNumber(count)} ${model}`}, copied another way`;
  }
  const notes = [
    copied > 0 && `${formatNumber(copied)} of them copied another way`,
    through && action === 'link' && `through ${through}`,
    through && action === 'copy' && `${countOf(links, 'link')} through ${through}`,
    recursive && 'all levels',
    skipped > 0 && `${formatNumber(skipped)} left out`,
  ].filter(Boolean);
  return `${relation ?? 'without a match'}: ${action} ${formatNumber(count)} ${model}${notes.length > 0 ? ` (${notes.join(', ')})` : ''}`;
}

function branches({ children }: TreeNode): string[] {
  return children.flatMap((child, index) => {
    const [first, rest] = index === children.length - 1 ? ['└─ ', '   '] : ['├─ ', '│  '];
    return [first + describeNode(child), ...branches(child).map((line) => rest + line)];
  });
}

export const showValue = (value: unknown) => (toJson(value) ?? 'null').replace(/^(.{60}).{2,}$/su, '$1…');

/** A row with its key as the command line takes it, or by its name if it has no key. */
export const showRow = ({ model, key, [ROW_NAME]: name }: NamedRow) => name ?? `${model} ${formatKey(key!, ',')}`;

function describeChange(change: ValueChange): string {
  const { path, attribute, from, to, isChild, reason } = change;
  const unknown = reason === 'default' ? 'its default' : 'a value made while copying';
  const name = isChild ? `${showRow(change)} ${path ?? attribute}` : (path ?? attribute);
  if (path) return `${name}: ${reason === 'default' ? 'left out' : to === undefined ? unknown : showValue(to)}`;
  return `${name}: ${showValue(from)} → ${to === undefined ? unknown : showValue(to)}`;
}

function describeShifted(shifted: Preview['shifted']): string[] {
  if (!shifted?.first || !shifted.last) return [];
  const [first, last] = [shifted.first, shifted.last].map(({ value }) => toJson(value));
  return [`${countOf(shifted.count, 'date')} moved: the first is ${first}, and the last ${last}`];
}

export const describeFollowed = ({ model, rules }: Advice) => `${model}: ${literal(rules)}`;

export function section(title: string, items: string[]): string[] {
  const more = items.length - LONGEST_LIST;
  const shown =
    more > 0 ? [...items.slice(0, LONGEST_LIST), `and ${formatNumber(more)} more; --json lists them`] : items;
  return items.length > 0 ? ['', title, ...shown.map((item) => `  ${item}`)] : [];
}

export function noticeSection(title: string, notices: { message: string }[]): string[] {
  const messages = notices.map(({ message }) => message);
  return section(title, messages);
}

export function adjustsSection(adjusts: Counts): string[] {
  return section(
    'Adjusts',
    Object.entries(adjusts).map(([model, count]) => countOf(count, `existing ${model} row`)),
  );
}

/** `belowTree` holds the command's own lines, which are printed after the tree. */
export function previewText(
  source: string,
  { tree, totals, adjusts, shifted, changes, files, warnings, blockers, advice, followed }: Preview,
  belowTree: string[],
  verb: 'copy' | 'import' = 'copy',
): string {
  const fileLines = files.map(({ key, action, size, missing }) =>
    missing ? `${key} (missing)` : `${key} (${action}, ${formatBytes(size)})`,
  );
  const sum = `${countOf(totals.records, 'record')}, ${countOf(totals.links, 'link')} and ${countOf(totals.files, 'file')}`;
  const size = totals.files > 0 ? ` (${formatBytes(totals.bytes)})` : '';
  return [
    source,
    ...branches(tree),
    ...belowTree,
    ...section('Changes', changes.map(describeChange)),
    ...section('Dates', describeShifted(shifted)),
    ...adjustsSection(adjusts),
    ...section('Files', fileLines),
    ...section('Advice followed', followed.map(describeFollowed)),
    ...noticeSection('Advice', advice),
    ...noticeSection('Warnings', warnings),
    ...section('Blockers', groupedMessages(blockers)),
    '',
    `${blockers.length > 0 ? `This ${verb} would be refused.` : `Would ${verb} ${sum}${size}.`} Nothing was written.`,
  ].join('\n');
}

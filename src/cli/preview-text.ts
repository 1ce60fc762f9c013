import { isDeepStrictEqual } from 'node:util';
import { isTelling } from '../admin/preview/telling-nodes';
import type { Advice, Counts, Preview, TreeNode, ValueChange } from '../index';
import { literal } from '../support/code-text';
import { groupBy } from '../support/collections';
import { pathText, subjectText } from '../support/notices/grouping';
import { copiedAnyway } from '../support/preview-details';
import { countOf, formatBytes, formatKey, formatNumber, type NamedRow, ROW_NAME, toJson } from '../support/text';
import { isRename, renamesBySubject } from './renames';
import type { ShownValues } from './shown-values';
import { blockerLines } from './unknown-rows';

const LONGEST_LIST = 20;
const MAX_EMPTY_NAMED = 5;

function describeNode(node: TreeNode): string {
  const { relation, action, count, model, through, links, skipped, recursive } = node;
  const copied = copiedAnyway.get(node) ?? 0;
  if (copied > 0 && copied === count) {
    return `${relation}: ${through ? countOf(count, `${model} link`) : `${formatNumber(count)} ${model}`}, copied another way`;
  }
  const notes = [
    copied > 0 && `${formatNumber(copied)} more copied another way`,
    through && action === 'link' && `through ${through}`,
    through && action === 'copy' && `${countOf(links, 'link')} through ${through}`,
    recursive && 'all levels',
    skipped > 0 && `${formatNumber(skipped)} left out`,
  ].filter(Boolean);
  return `${relation ?? 'without a match'}: ${action} ${formatNumber(count - copied)} ${model}${notes.length > 0 ? ` (${notes.join(', ')})` : ''}`;
}

function branches(node: TreeNode): string[] {
  const children = node.children.filter(isTelling);
  return children.flatMap((child, index) => {
    const [first, rest] = index === children.length - 1 ? ['└─ ', '   '] : ['├─ ', '│  '];
    return [first + describeNode(child), ...branches(child).map((line) => rest + line)];
  });
}

/** Names the relations that are followed but add no rows, so that a rule doesn't seem to be ignored. */
function emptyRelations(tree: TreeNode): string[] {
  const below = ({ children }: TreeNode): string[] =>
    children.flatMap((child) =>
      isTelling(child) ? below(child) : child.action === 'skip' ? [] : child.path.join('.'),
    );
  const paths = below(tree);
  const more = paths.length > MAX_EMPTY_NAMED ? ` and ${formatNumber(paths.length - MAX_EMPTY_NAMED)} more` : '';
  return paths.length > 0 ? [`No further rows in ${paths.slice(0, MAX_EMPTY_NAMED).join(', ')}${more}.`] : [];
}

/** A row with its key as the command line takes it, or by its name if it has no key. */
export const showRow = ({ model, key, [ROW_NAME]: name }: NamedRow) => name ?? `${model} ${formatKey(key!, ',')}`;

function changedName(change: ValueChange): string {
  const { path, attribute, isChild } = change;
  return isChild ? `${showRow(change)} ${path ?? attribute}` : (path ?? attribute);
}

function describeChange(change: ValueChange, shown: ShownValues, name = changedName(change)): string {
  const { path, from, to, reason } = change;
  const showValue = (value: unknown) => shown.show(change, value);
  const unknown = reason === 'default' ? 'its default' : 'a value made while copying';
  if (path) return `${name}: ${reason === 'default' ? 'left out' : to === undefined ? unknown : showValue(to)}`;
  return `${name}: ${showValue(from)} → ${to === undefined ? unknown : showValue(to)}`;
}

/** A rule may give a row the value that it has already. */
const isRealChange = ({ from, to }: ValueChange) => to === undefined || !isDeepStrictEqual(from, to);

/** A line for each change, except that the renamed values of one attribute share a line. */
function changeLines({ changes, warnings }: Preview, shown: ShownValues): string[] {
  const renames = renamesBySubject(warnings, shown);
  const renamesOf = (change: ValueChange) =>
    change.reason === 'unique' ? renames.get(subjectText(change)) : undefined;
  const real = changes.filter(isRealChange);
  const groups = groupBy(real, (change) => (renamesOf(change) ? pathText(change) : change));
  const lines = [...groups.values()].map(([first, ...others]) => {
    const renamed = renamesOf(first);
    if (!renamed) return describeChange(first, shown);
    const rows = Math.max(renamed.rows, others.length + 1);
    const name = rows > 1 ? `${pathText(first)} in ${countOf(rows, 'row')}, such as` : undefined;
    return `${describeChange(first, shown, name)} (${renamed.reason})`;
  });
  // A preview lists only the first changes of children, but its warnings count every rename.
  const listed = new Set(real.map(renamesOf));
  return [...lines, ...[...renames.values()].filter((each) => !listed.has(each)).map(({ summary }) => summary)];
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
  preview: Preview,
  belowTree: string[],
  shown: ShownValues,
  verb: 'copy' | 'import' = 'copy',
): string {
  const { tree, totals, adjusts, shifted, files, warnings, blockers, advice, followed } = preview;
  const fileLines = files.map(({ key, action, size, missing }) =>
    missing ? `${key} (missing)` : `${key} (${action}, ${formatBytes(size)})`,
  );
  const sum = `${countOf(totals.records, 'record')}, ${countOf(totals.links, 'link')} and ${countOf(totals.files, 'file')}`;
  const size = totals.files > 0 ? ` (${formatBytes(totals.bytes)})` : '';
  return [
    source,
    ...branches(tree),
    // The walk of a blocked copy may have stopped before it reached a relation's rows.
    ...(blockers.length > 0 ? [] : emptyRelations(tree)),
    ...belowTree,
    ...section('Changes', changeLines(preview, shown)),
    ...section('Dates', describeShifted(shifted)),
    ...adjustsSection(adjusts),
    ...section('Files', fileLines),
    ...section('Advice followed', followed.map(describeFollowed)),
    ...noticeSection('Advice', advice),
    ...noticeSection(
      'Warnings',
      warnings.filter((warning) => !isRename(warning)),
    ),
    ...section('Blockers', blockerLines(blockers)),
    '',
    `${blockers.length > 0 ? `This ${verb} would be refused.` : `Would ${verb} ${sum}${size}.`} Nothing was written.`,
  ].join('\n');
}

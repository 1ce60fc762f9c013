import type { Conflict, Counts, RefreshChange, RefreshPreview, RefreshResult } from '../index';
import { deletedFilesOf, referrerOf } from '../support/preview-details';
import { formatNumber } from '../support/text';
import { adjustsSection, noticeSection, section, showRow } from './preview-text';
import type { RefreshNames } from './refresh-names';

type Summary = RefreshPreview | RefreshResult;

const REASONS: Record<Conflict['reason'], string> = {
  changed: 'changed in both',
  edited: 'gone from the source, but edited in the copy',
  in_use: 'gone from the source, but still in use',
};

const nameOf = ({ attribute, ...row }: Pick<Conflict, 'model' | 'key'> & { attribute?: string | null }) =>
  [showRow(row), ...(attribute ? [attribute] : [])].join(' ');

const describeValues = (change: RefreshChange, names: RefreshNames) =>
  `${names.value(change, change.from)} → ${change.to === undefined ? names.pending(change) : names.value(change, change.to)}`;

/** The name comes last, so that each line starts with the model and the key that other commands take. */
const withName = (line: string, name: string | undefined) => (name ? `${line} · ${name}` : line);

function describeChange(change: RefreshChange, names: RefreshNames): string {
  const { action, key, sourceKey } = change;
  if (key === null) return `add a copy of ${showRow({ ...change, key: sourceKey })}`;
  return action === 'delete'
    ? `${change.isSoft ? 'soft-delete' : 'delete'} ${showRow({ ...change, key })}`
    : `${nameOf({ ...change, key })}: ${describeValues(change, names)}`;
}

function changeLine(change: RefreshChange, names: RefreshNames): string {
  const { model, key } = change;
  return withName(describeChange(change, names), key === null ? names.added(change) : names.row({ model, key }));
}

function usedBy(conflict: Conflict): string {
  const referrer = referrerOf.get(conflict);
  if (!referrer) return '';
  const { table, model = table, key, attribute } = referrer;
  return ` by ${key === undefined ? `a row of ${model}` : showRow({ model, key })} (${attribute})`;
}

/** A preview's `changes` have the values of its conflicts. A result has none. */
function conflictLines(
  conflicts: readonly Conflict[],
  changes: readonly RefreshChange[] = [],
  names?: RefreshNames,
): string[] {
  const contested = new Map(
    changes.flatMap(({ key, ...change }) =>
      change.isConflict && change.attribute && key !== null ? [[nameOf({ ...change, key }), { ...change, key }]] : [],
    ),
  );
  const lines = conflicts.map((conflict) => {
    const change = contested.get(nameOf(conflict));
    const values = change && names ? ` (${describeValues(change, names)})` : '';
    return withName(
      `${nameOf(conflict)}: ${REASONS[conflict.reason]}${usedBy(conflict)}${values}`,
      names?.row(conflict),
    );
  });
  const has = (test: (reason: Conflict['reason']) => boolean) => conflicts.some(({ reason }) => test(reason));
  return [
    ...section('Open conflicts, where the copy stays as it is', lines),
    ...(has((reason) => reason !== 'in_use')
      ? ["To take the source's side, refresh with --conflicts source. To keep the copy's, with --conflicts copy."]
      : []),
    ...(has((reason) => reason === 'in_use')
      ? ['No option deletes a row that is in use. Remove what references it, or keep it with --conflicts copy.']
      : []),
  ];
}

function countLines({ added, updated, deleted }: Summary): string[] {
  const lines = (counts: Counts, verb: string) =>
    Object.entries(counts).map(([model, count]) => `${formatNumber(count).padStart(9)} ${model} ${verb}`);
  return [...lines(added, 'added'), ...lines(updated, 'updated'), ...lines(deleted, 'deleted')];
}

function fileLines(summary: Summary): string[] {
  const files = deletedFilesOf.get(summary) ?? 0;
  return files > 0 ? [`${formatNumber(files).padStart(9)} ${files === 1 ? 'file' : 'files'} deleted`] : [];
}

const changesRows = (summary: Summary) => countLines(summary).length + Object.keys(summary.adjusts).length > 0;

function verdictOf(preview: RefreshPreview): string {
  if (preview.blockers.length > 0) return 'This refresh would be refused. Nothing was written.';
  if (!changesRows(preview)) return 'No row would change.';
  return `Nothing was written. To do this and no more, refresh with: --fingerprint ${preview.fingerprint}`;
}

export function refreshPreviewText(copy: string, preview: RefreshPreview, names: RefreshNames): string {
  const { changes, conflicts, adjusts, warnings, blockers } = preview;
  return [
    copy,
    ...countLines(preview),
    ...fileLines(preview),
    ...section(
      'Changes',
      changes.filter(({ isConflict }) => !isConflict).map((change) => changeLine(change, names)),
    ),
    ...adjustsSection(adjusts),
    ...conflictLines(conflicts, changes, names),
    ...noticeSection('Warnings', warnings),
    ...noticeSection('Blockers', blockers),
    '',
    verdictOf(preview),
  ].join('\n');
}

export function refreshResultText(copy: string, result: RefreshResult): string {
  const { replayed, runId, adjusts, conflicts } = result;
  return [
    `${replayed ? 'An earlier run refreshed' : 'Refreshed'} ${copy}.${changesRows(result) ? '' : ' No row changed.'}`,
    ...countLines(result),
    ...fileLines(result),
    `Run: ${runId}`,
    ...adjustsSection(adjusts),
    ...conflictLines(conflicts),
  ].join('\n');
}

import type { Cloner, UndoPreview, UndoResult } from '../../index';
import { countLines, noteWarnings, requireAudit, withCopyingHost } from '../copying';
import { EXIT } from '../exit';
import type { Host, HostOptions } from '../host';
import { adjustsSection, noticeSection } from '../preview-text';
import { actorNamed, watched } from '../running';
import { print, printJson } from '../terminal';

export interface UndoFlags extends HostOptions {
  dryRun?: boolean;
  force?: boolean;
  fingerprint?: string;
  actor?: string;
  json?: boolean;
}

function summaryLines({ counts, adjusts, files }: UndoResult | UndoPreview): string[] {
  return [
    ...countLines(counts),
    ...(files.length > 0 ? countLines({ [files.length === 1 ? 'file' : 'files']: files.length }) : []),
    ...adjustsSection(adjusts),
  ];
}

async function dryRun(cloner: Cloner, id: string, { force, fingerprint, json }: UndoFlags): Promise<number> {
  const preview = await cloner.previewUndo(id, { force, fingerprint });
  const { warnings, blockers } = preview;
  const isUndone = (await cloner.getRun(id))?.undoneAt;
  const outcome = isUndone ? 'It has been undone already.' : 'These would be deleted for good.';
  const verdict = blockers.length > 0 ? 'This undo would be refused.' : outcome;
  const lines = [
    `Run ${id}`,
    ...summaryLines(preview),
    ...noticeSection('Warnings', warnings),
    ...noticeSection('Blockers', blockers),
  ];
  const isForceEnough = blockers.length > 0 && blockers.every(({ code }) => code === 'edited');
  const wayOut = `To delete these edits and no later ones, undo with: --force --fingerprint ${preview.fingerprint}`;
  if (json) printJson(preview);
  else print([...lines, '', `${verdict} Nothing was deleted.`, ...(isForceEnough ? [wayOut] : [])].join('\n'));
  return blockers.length > 0 ? EXIT.refused : EXIT.ok;
}

async function run(host: Host, id: string, flags: UndoFlags): Promise<number> {
  const { cloner } = host;
  requireAudit(host, 'Undo', 'the copies that are made from then on can be undone');
  if (flags.dryRun) return dryRun(cloner, id, flags);
  const options = { actor: actorNamed(flags.actor), force: flags.force, fingerprint: flags.fingerprint };
  const result = await watched('Nothing was deleted.', (watch) => cloner.undo(id, { ...options, ...watch }));
  if (flags.json) {
    printJson(result);
  } else {
    noteWarnings(result.warnings);
    print(
      [result.replayed ? `Run ${id} had been undone already.` : `Undid run ${id}.`, ...summaryLines(result)].join('\n'),
    );
  }
  return EXIT.ok;
}

export function undo(id: string, flags: UndoFlags): Promise<void> {
  return withCopyingHost(flags, { log: true }, (host) => run(host, id, flags));
}

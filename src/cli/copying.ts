// What the commands that copy, export, import, refresh or undo have in common.
import type { Model, ModelStatic } from 'sequelize';
import { associationsOf } from '../db/sequelize/associations';
import type { ArchiveInput, Cloner, CloneResult, Counts, Relations } from '../index';
import { isCloneError } from '../support/errors';
import { groupedMessages } from '../support/notices/grouping';
import { countOf, formatNumber } from '../support/text';
import { readRelations } from './arguments';
import { CommandError, EXIT, usageError } from './exit';
import { type Host, type HostOptions, type Needs, noteMissingStore, withHost } from './host';
import { describeFollowed } from './preview-text';
import { isRename, renamesBySubject } from './renames';
import { ShownValues } from './shown-values';
import { clonerSettings, readSettings } from './settings';
import { printNote } from './terminal';

/** The flags that choose rows. */
export interface ChoosingFlags extends HostOptions {
  with?: string[];
  without?: string[];
  omit?: string[];
  profile?: string;
  json?: boolean;
}

/** The flags of a command that writes rows. */
export interface WritingFlags extends ChoosingFlags {
  dryRun?: boolean;
  set?: string[];
  setNull?: string[];
  shiftDays?: number;
  track?: boolean;
  actor?: string;
  idempotencyKey?: string;
}

/** Like `withHost`, but explains how to configure a storage if an error may be due to a missing one. */
export function withCopyingHost(flags: HostOptions, needs: Needs, run: (host: Host) => Promise<number>): Promise<void> {
  return withHost(flags, needs, (host) =>
    run(host).catch((error) => {
      if (isCloneError(error) && (error.code === 'invalid_rules' || error.facts?.reason === 'store_unknown'))
        noteMissingStore(host);
      throw error;
    }),
  );
}

function wayToAudit({ ownCloner }: Host): string {
  if (ownCloner) return 'Pass audit: true to the cloner of your models file, and run "sequelize-cloner migrate"';
  return readSettings(clonerSettings).CLONER_AUDIT === false
    ? 'Unset CLONER_AUDIT, and run "sequelize-cloner migrate"'
    : 'Run "sequelize-cloner migrate"';
}

/** `afterwards` says what will be possible once the log is on. */
export function requireAudit(host: Host, feature: string, afterwards: string): void {
  if (host.cloner.audit) return;
  throw usageError(`${feature} needs the audit log, and that is off. ${wayToAudit(host)}: ${afterwards}.`);
}

/** For a command that makes copies. Its dry run needs the audit log only to tell whether it could track them. */
export function withWritingHost(flags: WritingFlags, run: (cloner: Cloner) => Promise<number>): Promise<void> {
  return withCopyingHost(flags, { log: !flags.dryRun || flags.track === true }, async (host) => {
    if (flags.track) requireAudit(host, '--track', 'the log keeps what a refresh needs to know');
    return run(host.cloner);
  });
}

/** An archive's path, or `-` for standard input. */
export function archiveAt(file: string): ArchiveInput {
  if (file !== '-') return file;
  if (!process.stdin.isTTY) return process.stdin;
  throw usageError('Nothing is piped into standard input. Pipe an archive in, or give its file.');
}

export function chosenRelations(
  cloner: Cloner,
  model: ModelStatic<Model>,
  flags: ChoosingFlags,
): Relations | undefined {
  const relations = readRelations(flags.with ?? [], flags.without ?? []);
  if (flags.with?.includes('all') && associationsOf(model).size === 0)
    printNote(
      `${model.name} has no foreign keys or associations, so "all" adds nothing. "init" can find its relations.`,
    );
  if (relations || cloner.describe(model).cloneable !== undefined) return relations;
  const choices = `--with all, --with RELATION, or --without all for the row alone`;
  throw new CommandError('not_cloneable', EXIT.refused, `${model.name} has no rules. Say what to copy: ${choices}.`);
}

export const shiftOf = ({ shiftDays: days }: WritingFlags) => (days === undefined ? undefined : { days });

export function countLines(counts: Counts): string[] {
  return Object.entries(counts).map(([model, count]) => `${formatNumber(count).padStart(9)} ${model}`);
}

/** Routine renames come first, so that the warnings that need attention stay in view. */
export function noteWarnings(warnings: CloneResult['warnings'], cloner?: Cloner): void {
  for (const { summary } of renamesBySubject(warnings, new ShownValues(cloner?.sequelize)).values())
    printNote(`Changed: ${summary}`);
  for (const warning of warnings) if (!isRename(warning)) printNote(`Warning: ${warning.message}`);
}

export function noteWarningsAndAdvice(cloner: Cloner, { warnings, followed, advice }: CloneResult): void {
  noteWarnings(warnings, cloner);
  for (const each of followed) printNote(`Advice followed: ${describeFollowed(each)}`);
  for (const message of groupedMessages(advice)) printNote(`Advice: ${message}`);
}

/** `counts` is the sum over all the run's results. */
export function resultLines(counts: Counts, { adjusts, runId }: CloneResult): string[] {
  return [
    ...countLines(counts),
    ...Object.entries(adjusts).map(([model, count]) => `Adjusted ${countOf(count, `existing ${model} row`)}.`),
    ...(runId ? [`Run: ${runId}`] : []),
  ];
}

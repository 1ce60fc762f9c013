// What the commands that copy, export, import or undo have in common.
import type { Model, ModelStatic } from 'sequelize';
import { associationsOf } from '../db/sequelize/associations';
import type { Cloner, CloneResult, Counts, Relations } from '../index';
import { isCloneError } from '../support/errors';
import { groupedMessages } from '../support/notices/grouping';
import { countOf, formatNumber } from '../support/text';
import { readRelations } from './arguments';
import { CommandError, EXIT } from './exit';
import { type Host, type HostOptions, type Needs, noteMissingStore, withHost } from './host';
import { describeFollowed } from './preview-text';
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

export function noteWarnings(warnings: CloneResult['warnings']): void {
  for (const { message } of warnings) printNote(`Warning: ${message}`);
}

export function noteWarningsAndAdvice({ warnings, followed, advice }: CloneResult): void {
  noteWarnings(warnings);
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

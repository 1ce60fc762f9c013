import type { Logger } from 'pino';
import type { Sequelize } from 'sequelize';
import { Cloner } from '../index';
import { isCloneError } from '../support/errors';
import { CommandError, EXIT, reasonOf } from './exit';
import { clonerSettings, readSettings } from './settings';
import { printNote } from './terminal';

export const WAY_TO_AUDIT = 'To create its tables, run "sequelize-cloner migrate" or set CLONER_AUDIT=true.';

async function isMigrated(cloner: Cloner): Promise<boolean> {
  try {
    await cloner.history({ limit: 1 });
    return true;
  } catch (error) {
    if (isCloneError(error, 'not_migrated')) return false;
    throw new CommandError(
      'database_failed',
      EXIT.failed,
      `The audit log can't be read: ${reasonOf(error)}\nGrant this user the sequelize_cloner_* tables, or set CLONER_AUDIT=false to work without the log and undo.`,
    );
  }
}

export const hasAuditTables = (sequelize: Sequelize) => isMigrated(new Cloner({ sequelize, audit: true }));

function auditNote(audit: boolean, asked: boolean | undefined): string {
  if (audit) return 'The audit log is on: copies are recorded in the sequelize_cloner_* tables, and can be undone.';
  const wayOut = asked === false ? 'CLONER_AUDIT is false.' : WAY_TO_AUDIT;
  return `The audit log is off, so copies are not recorded and can't be undone. ${wayOut}`;
}

/**
 * Creates the audit log's tables when a service starts. Without a models file that must be asked for, because the
 * database belongs to another tool, whose migrations would take the tables for drift.
 */
export async function prepareAuditLog(
  { cloner, reflected }: { cloner: Cloner; reflected: boolean },
  log: Logger,
  { toLatest = false } = {},
): Promise<void> {
  if (reflected) {
    const asked = readSettings(clonerSettings).CLONER_AUDIT;
    printNote(auditNote(cloner.audit, asked));
    if (!asked) return;
  }
  // Check before migrating, so that a database user who can't create tables can still run a service.
  if (!cloner.audit || (!toLatest && (await isMigrated(cloner)))) return;
  const migrations = await cloner.migrate();
  if (migrations.length > 0) log.info({ migrations }, "Migrated the audit log's tables");
}

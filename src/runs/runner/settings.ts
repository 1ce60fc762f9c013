import type { Sequelize } from 'sequelize';
import type { Database } from '../../db/sessions/database';
import type { StoreSettings } from '../../engine/file-journal/stores';
import type { Limits, Suffixes } from '../../rules/options';
import { invalidRules } from '../../support/errors';
import type { Events } from '../events/listeners';

/** What all the calls of one cloner share. */
export interface Settings extends StoreSettings {
  sequelize: Sequelize;
  database: Database;
  events: Events;
  audit?: boolean;
  limits?: Limits;
  suffixes?: Suffixes;
  retries?: number;
}

export const DEFAULT_LIMITS: Required<Limits> = { rows: 1_000_000, depth: 10_000, bytes: 100 * 2 ** 30 };

export function requireAudit({ audit }: Pick<Settings, 'audit'>, what: string): void {
  if (!audit)
    throw invalidRules(`${what} needs the audit log. Pass audit: true to the cloner, and run cloner.migrate().`);
}

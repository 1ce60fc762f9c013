import type { Sequelize } from 'sequelize';
import { Database } from '../database/database';
import { sweepFiles } from '../files/sweep';
import type { FileSweep } from '../files/sweep';
import { declaredRules } from '../rules/declare';
import { isPlainObject } from '../rules/names';
import { STORAGE } from '../rules/shapes';
import type { Storage } from '../storage/contract';
import type { Settings } from './settings';

interface Sweep extends Pick<FileSweep, 'olderThanMs' | 'prefix'> {
  /** Beside those of the cloner. */
  storages?: readonly Storage[];
  databases?: readonly Sequelize[];
}

/** The stores that file rules bring themselves, at any depth of the rules. */
function storesIn(rules: unknown, seen = new Set<unknown>()): Storage[] {
  if (STORAGE[0](rules)) return [rules as Storage];
  if (!isPlainObject(rules) || seen.has(rules)) return [];
  seen.add(rules);
  return Object.values(rules).flatMap((rule) => storesIn(rule, seen));
}

/** Sweeps every store that the cloner knows of. */
export function sweepStores(settings: Settings, options: Sweep) {
  const { storage, storages = {}, sequelize, database } = settings;
  const declared = Object.values(sequelize.models).flatMap((model) =>
    declaredRules(model).layers.flatMap((layer) => storesIn(layer)),
  );
  const stores = new Set([
    ...(storage ? [storage] : []),
    ...Object.values(storages),
    ...declared,
    ...(options.storages ?? []),
  ]);
  const databases = [database, ...(options.databases ?? []).map((other) => Database.of(other))];
  return sweepFiles({ ...options, stores, databases });
}

/** Removes what one run left behind, as far as it can. The rest waits for a sweep. */
export async function cleanUpAfter(settings: Settings, runId: string): Promise<void> {
  await sweepStores(settings, { olderThanMs: 0, prefix: runId }).catch(() => {});
}

import { isDeepStrictEqual } from 'node:util';
import type { Model } from 'sequelize';
import { safeDestroy } from '../../db/sequelize/safe-text';
import type { Deletion } from '../access/cascades';
import type { RequestContext } from '../http/request-context';
import type { Resource } from '../models/resource';

/** A record that the actor may delete, and what that would do to other rows. */
export interface Subject {
  resource: Resource;
  record: Model;
  deletion: Deletion;
}

/**
 * Why nothing was deleted. `stale`: other rows would be affected than those reviewed. `in_use`: a constraint refused.
 * `ignored`: the statement changed nothing, as under a row security policy or a trigger that skips it.
 */
export type Obstacle = 'stale' | 'in_use' | 'ignored';

/** Thrown to roll the transaction back. */
class Stopped extends Error {
  constructor(readonly obstacle: Obstacle) {
    super(obstacle);
  }
}

/** Deletes the record and exactly the rows that were reviewed, or nothing. */
export async function performDeletion(
  { site, access }: RequestContext,
  subject: Subject,
): Promise<Obstacle | undefined> {
  const { resource, record, deletion } = subject;
  try {
    await site.cloner.writeRecord(resource.model, record, 'destroy', async (transaction) => {
      // Check again under locks. Permissions were checked without them, as `authorize` may need its own connection.
      const locked = await site.cloner.deletionOf(record, transaction);
      if (locked.fingerprint !== deletion.fingerprint) throw new Stopped('stale');
      const storedValues = async () => (await access.reread(resource, record, transaction))?.dataValues as unknown;
      const before = await storedValues();
      await safeDestroy(record, { transaction });
      // A row that is still there but has changed was soft-deleted in the application's own way.
      if (before && isDeepStrictEqual(await storedValues(), before)) throw new Stopped('ignored');
    });
    return undefined;
  } catch (error) {
    if (error instanceof Stopped) return error.obstacle;
    if ((error as Error).name === 'SequelizeForeignKeyConstraintError') return 'in_use';
    // Under snapshot isolation, a concurrently added row shows up only as a failed statement.
    const now = await site.cloner.deletionOf(record).catch(() => undefined);
    if (now?.exists && now.fingerprint !== deletion.fingerprint) return 'stale';
    throw error;
  }
}

import type { Executor, LockRequest, NamedLocks } from '../contract';
import { text } from './sql';

export function lockKey(name: string): string {
  return `hashtextextended(${text(`sequelize-cloner:${name}`)}, 0)`;
}

const call = (action: string, { name, isShared }: LockRequest) =>
  `pg_${action}${isShared ? '_shared' : ''}(${lockKey(name)})`;

const each = (action: string, locks: readonly LockRequest[]) =>
  `SELECT ${locks.map((lock) => call(action, lock)).join(', ')}`;

async function tryAll(executor: Executor, locks: readonly LockRequest[], before = ''): Promise<boolean> {
  const tries = locks.map((lock) => call('try_advisory_xact_lock', lock));
  const [{ won }] = await executor.select<{ won: boolean }>(`${before}SELECT ${tries.join(' AND ')} AS won`);
  return won;
}

export const namedLocks: NamedLocks = {
  take: (executor, locks) => executor.run(each('advisory_xact_lock', locks)),
  tryToTake: (executor, locks) => tryAll(executor, locks),

  // The statement that acquires a lock already has its snapshot, which may lack the last holder's writes. So session
  // locks carry the locks into a second transaction, in one message so that a pooler can't switch connections.
  async begin(executor, locks) {
    const begin = 'BEGIN ISOLATION LEVEL REPEATABLE READ';
    if (!(await tryAll(executor, locks, `${begin}; `))) return false;
    const [carry, take, drop] = ['lock', 'xact_lock', 'unlock'].map((action) => each(`advisory_${action}`, locks));
    await executor.run([carry, 'COMMIT', begin, take, drop].join('; '));
    return true;
  },
};

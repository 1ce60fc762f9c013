import { randomBytes } from 'node:crypto';
import { hostname } from 'node:os';

const HOST = hostname()
  .replace(/[^\w.-]/g, '')
  .slice(0, 64);
const START = Symbol.for('sequelize-cloner.start');
const shared = globalThis as { [START]?: string };

shared[START] ??= randomBytes(4).toString('hex');

/** Identifies this process. A restarted container has the same host name and pid, hence the random part. */
export const OWNER = `${HOST}/${process.pid}/${shared[START]}`;

/** Whether that process is running; `undefined` when it is on another machine. */
export function isRunning(owner: string): boolean | undefined {
  const [host, pid] = owner.split('/');
  if (host !== HOST) return undefined;
  if (Number(pid) === process.pid) return owner === OWNER;
  try {
    return process.kill(Number(pid), 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM';
  }
}

import { prepareAuditLog } from '../audit-log';
import { usageError } from '../exit';
import { type HostOptions, openService } from '../host';
import { startServer } from '../server';
import { createLogger, runUntilStopped } from '../service';
import { logSettings, readSettings } from '../settings';

export async function worker(flags: HostOptions & { healthPort?: number }): Promise<void> {
  const log = createLogger(readSettings(logSettings).LOG_LEVEL);
  const host = await openService(flags, log);
  const { cloner } = host;
  if (!cloner.queue.durable) {
    throw usageError(
      host.ownCloner
        ? `The \`cloner\` of ${flags.models} runs its jobs in the process that enqueues them. For a worker, give it a BullQueue as \`queue\`.`
        : 'REDIS_URL is not set. A worker takes its jobs from Redis.',
    );
  }
  await prepareAuditLog(host, log);

  const { healthPort: port } = flags;
  const health = { parts: host, host: '127.0.0.1', addressHint: '--health-port', log };
  const server = port === undefined ? undefined : await startServer({ ...health, port });
  await cloner.work();
  await runUntilStopped({ cloner, server, log }, () => log.info({ url: server?.url }, 'Waiting for jobs'));
}

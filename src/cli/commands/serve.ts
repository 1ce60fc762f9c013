import { ordinaryModels } from '../../db/sequelize/ordinary-models';
import { createStandaloneApp } from '../../admin/standalone';
import { prepareAuditLog, WAY_TO_AUDIT } from '../audit-log';
import { usageError } from '../exit';
import { type HostOptions, openService } from '../host';
import { startServer } from '../server';
import { createLogger, runUntilStopped } from '../service';
import { readSettings, serveSettings } from '../settings';

export interface ServeOptions extends HostOptions {
  host?: string;
  port?: number;
  worker: boolean;
  followAdvice?: boolean;
}

export async function serve(flags: ServeOptions): Promise<void> {
  const settings = readSettings(serveSettings);
  const log = createLogger(settings.LOG_LEVEL);
  const host = await openService(flags, log);
  const { cloner, clonerAdmin } = host;
  const models =
    clonerAdmin?.models ?? (host.reflected ? Object.values(host.sequelize.models) : ordinaryModels(host.sequelize));
  if (models.length === 0) throw usageError(`${flags.models} defines no models.`);
  const logged = settings.ADMIN_UNDO ? 'undo' : settings.ADMIN_REFRESH && 'refresh';
  if (logged && !cloner.audit) {
    const wayOut = host.reflected ? ` ${WAY_TO_AUDIT}` : '';
    throw usageError(
      `ADMIN_${logged.toUpperCase()} is true, but ${logged} needs the audit log, and that is off.${wayOut}`,
    );
  }
  if (settings.ADMIN_ARCHIVES && !cloner.storage)
    throw usageError('ADMIN_ARCHIVES is true, but an upload needs a storage to wait in. Set STORAGE_DIR or S3_BUCKET.');

  const app = createStandaloneApp({
    cloner,
    models,
    title: clonerAdmin?.title,
    timeZone: settings.ADMIN_TIME_ZONE,
    user: settings.ADMIN_USER,
    password: settings.ADMIN_PASSWORD,
    secret: settings.ADMIN_SECRET,
    secureCookies: settings.ADMIN_SECURE_COOKIES,
    trustProxy: settings.ADMIN_TRUST_PROXY,
    backgroundRows: settings.ADMIN_BACKGROUND_ROWS,
    undo: settings.ADMIN_UNDO,
    refresh: settings.ADMIN_REFRESH,
    archives: settings.ADMIN_ARCHIVES,
    maxArchiveBytes: settings.ADMIN_MAX_ARCHIVE_BYTES,
    offerAllRelations: true,
    followAdvice: flags.followAdvice,
    onError: (err) => log.error({ err }, 'A request failed'),
  });
  await prepareAuditLog(host, log, { toLatest: Boolean(logged) });
  const server = await startServer({
    app,
    parts: host,
    host: flags.host || settings.ADMIN_HOST,
    port: flags.port ?? settings.PORT,
    addressHint: 'PORT or ADMIN_HOST',
    log,
  });
  if (flags.worker && cloner.audit) await cloner.work();
  await runUntilStopped({ cloner, server, log }, () => log.info({ url: server.url }, 'Listening'));
}

import type { Model, ModelStatic, Sequelize } from 'sequelize';
import { createStandaloneApp } from '../../admin/standalone';
import { pivotModels } from '../../model/associations';
import { usageError } from '../exit';
import { migrateIfNeeded, openService, type HostOptions } from '../host';
import { startServer } from '../server';
import { createLogger, runUntilStopped } from '../service';
import { readSettings, serveSettings } from '../settings';

export interface ServeOptions extends HostOptions {
  host?: string;
  port?: number;
  worker: boolean;
}

/** The tables of sequelize-cli, Umzug, Knex, Prisma and Rails. Editing one would make migrations run again. */
const LEDGER = /^(sequelize_?(meta|data)\w*|_?(knex|prisma|schema)_migrations(_lock)?)$/i;

function listsMigrations(model: ModelStatic<Model>): boolean {
  const names = [model.name, model.tableName];
  // Under a name of the app's choosing, Umzug's table is known by its one column.
  const columns = Object.keys(model.getAttributes()).filter((name) => !/^(created|updated)_?at$/i.test(name));
  return names.some((name) => LEDGER.test(name) || (/migrat|seeder|umzug/i.test(name) && columns.join() === 'name'));
}

/** Pivots are edited through the records that they link. */
function modelsToOffer({ models }: Sequelize): ModelStatic<Model>[] {
  const all = Object.values(models);
  const pivots = pivotModels(all);
  return all.filter((model) => !pivots.has(model) && !listsMigrations(model));
}

export async function serve(flags: ServeOptions): Promise<void> {
  const settings = readSettings(serveSettings);
  const log = createLogger(settings.LOG_LEVEL);
  const host = await openService(flags, log);
  const { cloner, clonerAdmin } = host;
  const models = clonerAdmin?.models ?? modelsToOffer(host.sequelize);
  if (models.length === 0) throw usageError(`${flags.models} defines no models.`);

  const app = createStandaloneApp({
    cloner,
    models,
    title: clonerAdmin?.title,
    user: settings.ADMIN_USER,
    password: settings.ADMIN_PASSWORD,
    secret: settings.ADMIN_SECRET,
    secureCookies: settings.ADMIN_SECURE_COOKIES,
    trustProxy: settings.ADMIN_TRUST_PROXY,
    backgroundRows: settings.ADMIN_BACKGROUND_ROWS,
    offerAllRelations: true,
    onError: (err) => log.error({ err }, 'A request failed'),
  });
  await migrateIfNeeded(cloner, log);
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

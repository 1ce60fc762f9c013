import { randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { createStandaloneApp } from '../../admin/standalone';
import { isTimeZone } from '../../support/text';
import { reasonOf, usageError } from '../exit';
import { needPackages } from '../peers';
import { startServer } from '../server';
import { createLogger, runUntilStopped } from '../service';
import { demoSettings, readSettings } from '../settings';
import { print } from '../terminal';

/** Generates a secret once and stores it with the data, so that a restart signs nobody out. */
function keptSecret(folder: string, name: string, bytes: number): string {
  const file = join(folder, name);
  try {
    const kept = existsSync(file) && readFileSync(file, 'utf8').trim();
    if (kept) return kept;
    const made = randomBytes(bytes).toString('hex');
    mkdirSync(folder, { recursive: true });
    writeFileSync(file, `${made}\n`, { mode: 0o600 });
    return made;
  } catch (error) {
    throw usageError(`Can't keep the demo's data in ${folder}: ${reasonOf(error)}. Choose another folder with --dir.`);
  }
}

export async function demo(flags: { dir: string; port?: number }): Promise<void> {
  const settings = readSettings(demoSettings);
  needPackages('The demo', ['sqlite3', 'sequelize-typescript', 'reflect-metadata']);
  const folder = resolve(flags.dir);
  const user = settings.ADMIN_USER;
  const password = settings.ADMIN_PASSWORD ?? keptSecret(folder, 'password', 8);
  const secret = keptSecret(folder, 'secret', 32);

  const { openDemo } = await import('../../demo/index.js');
  const catalogue = await openDemo(folder);
  // A machine whose TZ is not a zone's name reports none, or "Etc/Unknown".
  const timeZone = [settings.ADMIN_TIME_ZONE, new Intl.DateTimeFormat().resolvedOptions().timeZone].find(isTimeZone);
  const log = createLogger(settings.LOG_LEVEL ?? 'warn');
  const server = await startServer({
    app: createStandaloneApp({ ...catalogue, user, password, secret, timeZone, undo: true, archives: true }),
    parts: catalogue,
    host: '127.0.0.1',
    port: flags.port ?? settings.PORT,
    addressHint: 'PORT',
    log,
  });
  const banner = `
The demo is running. Sign in, open a course and press Duplicate.

  Address:   ${server.url}
  User:      ${user}
  Password:  ${settings.ADMIN_PASSWORD ? 'the value of ADMIN_PASSWORD' : password}

Its data is in ${folder}. Delete that folder to start afresh. Ctrl-C stops it.`;
  await runUntilStopped({ cloner: catalogue.cloner, server, log }, () => print(banner));
}

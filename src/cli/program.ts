import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Command, InvalidArgumentError, Option } from 'commander';
import { loadEnvFile } from './env-file';
import { findSequelize } from './peers';
import { port } from './settings';

const UNIT_MS = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

const EXIT_HELP = `
Exit codes:
  0 done   1 failed   2 wrong arguments or settings   3 no such record or run   4 refused, or check not passed
  130, 143 stopped by SIGINT, SIGTERM`;

const STORE_HELP = `
Environment, also read from .env:
  DATABASE_URL               the database: postgres://…, mysql://…, mariadb://… or sqlite:FILE
  CLONER_AUDIT               true creates the audit log's tables when serve or worker starts
Unless the models file exports its own cloner:
  STORAGE_DIR                the folder that holds the files, or
  S3_BUCKET                  with S3_REGION, S3_ENDPOINT, S3_ACCESS_KEY_ID, S3_SECRET_ACCESS_KEY
  REDIS_URL                  the queue of serve and worker`;

const SERVE_HELP = `
To sign in:
  ADMIN_PASSWORD             required, at least 12 characters
  ADMIN_SECRET               required, at least 32 characters; signs the cookies
  ADMIN_USER                 "admin" unless set
  ADMIN_TIME_ZONE            the zone of times, such as Europe/Berlin; UTC unless set
To offer more:
  ADMIN_UNDO                 true lets editors undo a copy
  ADMIN_REFRESH              true lets them update a copy from its source
  ADMIN_ARCHIVES             true lets them export and import records`;

const KEY_HELP = 'the primary key; the parts of a composite one joined by commas, or as a JSON array';

const repeatable = (value: string, earlier: string[] = []) => [...earlier, value];

function readPort(text: string): number {
  const { data, error } = port.safeParse(text);
  if (error) throw new InvalidArgumentError(`It ${error.issues[0].message}.`);
  return data;
}

function readDays(text: string): number {
  if (!/^[+-]?\d{1,6}$/.test(text)) throw new InvalidArgumentError('Give a whole number of days, such as 56 or -7.');
  return Number(text);
}

function readTimes(text: string): number {
  if (!/^[1-9]\d{0,8}$/.test(text)) throw new InvalidArgumentError('Give a whole number of at least 1.');
  return Number(text);
}

function readDuration(text: string): number {
  const match = /^(\d+(?:\.\d+)?) ?(ms|s|m|h|d)$/.exec(text === '0' ? '0s' : text);
  if (!match) throw new InvalidArgumentError('Give a number and a unit, such as 90s, 15m, 2h or 1d.');
  return Math.round(Number(match[1]) * UNIT_MS[match[2] as keyof typeof UNIT_MS]);
}

/** Refuses minutes: a user who meant three months by "3m" would delete all but three minutes of the log. */
function readAge(text: string): number {
  if (/^(0|\d+(\.\d+)? ?(ms|s|h|d))$/.test(text)) return readDuration(text);
  throw new InvalidArgumentError('Give a number of days or hours with its unit, such as 90d or 12h.');
}

/** Commands are imported lazily, so that `duplicate` doesn't spend time loading Express. */
export function createProgram(): Command {
  const { version } = JSON.parse(readFileSync(join(__dirname, '..', '..', 'package.json'), 'utf8'));
  const program = new Command('sequelize-cloner')
    .description('Duplicate Sequelize records with their children, pivot rows and files.')
    .version(version)
    .showHelpAfterError('Add --help for the usage.')
    .addHelpText('after', EXIT_HELP)
    .hook('preAction', findSequelize)
    .exitOverride();

  const withDatabase = (name: string, description: string) =>
    program
      .command(name)
      .description(description)
      .option('-m, --models <file>', 'a module that exports your `sequelize` (default: the tables at DATABASE_URL)')
      // The flag can't be called --env-file, because Node intercepts that anywhere on the command line.
      .option('--dotenv <file>', 'read variables from this file instead of .env')
      .addHelpText('after', STORE_HELP)
      .hook('preAction', (command) => loadEnvFile(command.opts().dotenv));

  const withModels = (name: string, description: string) =>
    withDatabase(name, description).option('--rules <file>', 'a rules file (default: cloner.rules.cjs, if it exists)');

  program
    .command('demo')
    .description('serve a sample course catalogue on 127.0.0.1')
    .option('--dir <folder>', 'where its data is kept', '.demo')
    .option('-p, --port <port>', 'the port (default: PORT, or 3000)', readPort)
    .action(async (flags) => (await import('./commands/demo.js')).demo(flags));

  withModels('serve', 'serve the admin for your tables or models, with its own sign-in')
    .option('-p, --port <port>', 'the port (default: PORT, or 3000)', readPort)
    .option('--host <address>', 'the address to bind to (default: ADMIN_HOST, or 127.0.0.1)')
    .option('--no-worker', "leave the Redis queue's jobs to worker processes")
    .option('--follow-advice', "apply the rules of each preview's advice")
    .addHelpText('after', SERVE_HELP)
    .action(async (flags) => (await import('./commands/serve.js')).serve(flags));

  const choosing = (name: string, description: string) =>
    withModels(name, description)
      .option('--with <relations>', 'also copy these, such as photos,sections.lessons or all', repeatable)
      .option('--without <relations>', 'leave these out, or all', repeatable)
      .option('--omit <model:key>', 'leave this row out, with the rows below it, such as Lesson:3', repeatable)
      .option('--profile <name>', 'a profile of the rules')
      .addHelpText('after', EXIT_HELP);

  const writing = (name: string, description: string) =>
    choosing(name, description)
      .option('-n, --dry-run', 'print the preview and write nothing')
      .option('--set <name=value>', 'a value for the copy; repeatable', repeatable)
      .option('--set-null <name>', 'make an attribute NULL in the copy; repeatable', repeatable)
      .option('--shift-days <days>', 'move the dates that the rules list; negative moves them back', readDays)
      .option('--under <parent=id>', "the copy's parent, such as course=2; repeatable", repeatable)
      .option('--into <id>', 'add the children and links to this record, and make no new one')
      .option('--track', 'remember the source, so that "refresh" can update the copy')
      .option('--actor <name>', 'who the audit log names (default: your user name)')
      .option('--idempotency-key <key>', 'a repeat with this key returns the first copy')
      .option('--json', 'print the result, the preview or the error as JSON');

  writing('duplicate', 'duplicate one record')
    .argument('<model>', "the model's name")
    .argument('<id>', KEY_HELP)
    .option('--follow-advice', "apply the rules of the preview's advice")
    .option('--overwrite <attributes>', 'with --into: the values that it takes, such as title,summary or all')
    .option('--times <number>', 'make that many copies; each moves --shift-days further', readTimes)
    .action(async (model, id, flags) => (await import('./commands/duplicate.js')).duplicate(model, id, flags));

  choosing('export', 'write one record with its rows and files to an archive')
    .argument('<model>', "the model's name")
    .argument('<id>', KEY_HELP)
    .requiredOption('-o, --out <file>', 'the ZIP file to write, or - for standard output')
    .option('--mask <model.name=value>', 'replace it in every row, such as Card.email=hidden; repeatable', repeatable)
    .option('--mask-null <model.name>', 'make an attribute NULL in every row; repeatable', repeatable)
    .option('--json', 'print the result or the error as JSON')
    .action(async (model, id, flags) => (await import('./commands/export.js')).exportRecord(model, id, flags));

  writing('import', "copy an archive's records into this database")
    .argument('<file>', 'the archive, or - for standard input')
    .option('--map <model:key=key>', "the row here for one of the archive's, such as Tag:7=31; repeatable", repeatable)
    .option('--trust-keys', 'the archive came from this database, so its keys mean the same rows')
    .action(async (file, flags) => (await import('./commands/import.js')).importArchive(file, flags));

  withModels('refresh', "bring a source's changes to a copy that was made with --track")
    .argument('<model>', "the model's name")
    .argument('<id>', `of the copy: ${KEY_HELP}`)
    .option('--from <file>', 'for an imported record: another archive of its source, or - for standard input')
    .addOption(
      new Option('--conflicts <side>', 'who wins where both changed (default: they stay open)').choices([
        'source',
        'copy',
      ]),
    )
    .option('-n, --dry-run', 'print the preview and write nothing')
    .option('--fingerprint <text>', 'do no more than the dry run that printed it showed')
    .option('--actor <name>', 'who the audit log names (default: your user name)')
    .option('--idempotency-key <key>', 'a repeat with this key returns the first result')
    .option('--json', 'print the result, the preview or the error as JSON')
    .addHelpText('after', EXIT_HELP)
    .action(async (model, id, flags) => (await import('./commands/refresh.js')).refresh(model, id, flags));

  withDatabase('init', 'write a first rules file for copies of one model')
    .argument('<model>', "the model's name")
    .argument('[id]', 'a typical record, which is looked at besides the samples')
    .option('-o, --out <file>', 'the file to write (default: cloner.rules.cjs)')
    .addHelpText('after', EXIT_HELP)
    .action(async (model, id, flags) => (await import('./commands/init.js')).init(model, id, flags));

  withModels('check', 'plan the copies of some records, and print the rules that they need')
    .argument('[model...]', 'the models to check (default: those that have rules)')
    .option('--profile <name>', 'check under this profile of the rules')
    .option('--strict', 'also fail on open questions, and on relations that no rule names')
    .option('--json', 'print the report or the error as JSON')
    .addHelpText('after', EXIT_HELP)
    .action(async (models, flags) => (await import('./commands/check.js')).check(models, flags));

  withModels('undo', 'delete the rows and files that a run made')
    .argument('<run>', "the run's id, as duplicate prints it")
    .option('-n, --dry-run', 'print what would go and delete nothing')
    .option('--force', 'also delete rows that were edited since the copy')
    .option('--fingerprint <text>', 'delete no more than the dry run that printed it showed')
    .option('--actor <name>', 'who the audit log names (default: your user name)')
    .option('--json', 'print the result, the preview or the error as JSON')
    .addHelpText('after', EXIT_HELP)
    .action(async (id, flags) => (await import('./commands/undo.js')).undo(id, flags));

  withModels('worker', 'run the copies that are queued on Redis')
    .option('--health-port <port>', 'answer /health on this port of 127.0.0.1', readPort)
    .action(async (flags) => (await import('./commands/worker.js')).worker(flags));

  withDatabase('migrate', "create or upgrade the audit log's tables").action(async (flags) =>
    (await import('./commands/migrate.js')).migrate(flags),
  );

  withModels('sweep', 'clean up after runs that crashed')
    .option('--older-than <time>', 'how long a run must have been silent, such as 15m (default: 1h)', readDuration)
    .option('--json', 'print the result or the error as JSON')
    .action(async (flags) => (await import('./commands/sweep.js')).sweep(flags));

  withModels('prune', 'delete old runs from the audit log')
    .requiredOption('--older-than <time>', 'how long ago a run must have ended, such as 90d', readAge)
    .option('--json', 'print the result or the error as JSON')
    .action(async (flags) => (await import('./commands/prune.js')).prune(flags));

  return program;
}

// These run before anything is installed, so they use only what comes with Node and npm.
const { spawnSync } = require('node:child_process');
const { existsSync, readdirSync, readFileSync, rmSync, statSync, utimesSync } = require('node:fs');
const { join } = require('node:path');

const ROOT = join(__dirname, '..');
const SQLITE = join(ROOT, 'node_modules', 'sqlite3');
const BUILD_STATE = join(ROOT, 'dist', '.tsbuildinfo');

const readJson = (...path) => JSON.parse(readFileSync(join(ROOT, ...path), 'utf8'));
// Standard output is left to the command that the user asked for: `npm pack --json` must stay JSON.
const say = (message) => console.error(message);

function npm(args, options) {
  const shell = process.platform === 'win32';
  return spawnSync('npm', args, { cwd: ROOT, shell, stdio: ['ignore', 2, 2], ...options });
}

function stop(message) {
  say(message);
  process.exit(1);
}

function dependenciesMatchLockfile() {
  const { packages } = readJson('package-lock.json');
  return Object.keys({ ...packages[''].dependencies, ...packages[''].devDependencies }).every((name) => {
    const folder = `node_modules/${name}`;
    return (
      existsSync(join(ROOT, folder, 'package.json')) &&
      readJson(folder, 'package.json').version === packages[folder].version
    );
  });
}

function installDependencies() {
  if (dependenciesMatchLockfile()) return;
  say('Installing dependencies…');
  // `npm ci` would throw away a driver that is compiled already.
  const command = existsSync(SQLITE) ? ['install', '--no-save'] : ['ci'];
  const { status } = npm([...command, '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund']);
  if (status !== 0) stop('npm could not install the dependencies; its message is above.');
}

/**
 * package.json's `allowScripts` keeps npm from compiling sqlite3, because npm also installs our development
 * dependencies when somebody installs this package from git. A checkout gets its driver here instead.
 */
function installSqliteDriver() {
  const loads = () => spawnSync(process.execPath, ['-e', 'require("sqlite3")'], { cwd: ROOT }).status === 0;
  if (loads()) return;
  const options = { cwd: SQLITE, stdio: 'pipe', encoding: 'utf8', env: { JOBS: 'max', ...process.env } };
  if (existsSync('/usr/include/sqlite3.h')) {
    say("Compiling the SQLite driver against the system's SQLite…");
    npm(['run', 'rebuild', '--', '--sqlite=/usr'], options);
    if (loads()) return;
  }
  say('Installing the SQLite driver. Without a prebuilt binary this takes about two minutes…');
  const { stderr } = npm(['run', 'install'], options);
  if (!loads()) stop(`${stderr}\nThe SQLite driver did not compile. It needs Python 3, make and a C++ compiler.`);
}

/** tsc never removes the output of a source file that is gone, and `npm pack` would ship it. */
function removeStaleOutput() {
  for (const file of readdirSync(join(ROOT, 'dist'), { recursive: true })) {
    const source = file.replace(/\.(d\.ts|js)$/, '.ts');
    if (source !== file && !existsSync(join(ROOT, 'src', source))) rmSync(join(ROOT, 'dist', file));
  }
}

/** tsc itself takes seconds to find that nothing has changed. A folder's time shows a file that was removed. */
function isUpToDate() {
  const builtAt = statSync(BUILD_STATE, { throwIfNoEntry: false })?.mtimeMs ?? 0;
  const sources = readdirSync(join(ROOT, 'src'), { recursive: true }).map((name) => join('src', name));
  const inputs = ['tsconfig.json', 'package.json', 'package-lock.json', 'src', ...sources];
  return inputs.every((name) => statSync(join(ROOT, name)).ctimeMs < builtAt);
}

/** Checking the types takes most of the time, and changes nothing in the output. */
function compile({ checkTypes = false } = {}) {
  if (!checkTypes && isUpToDate()) return;
  const startedAt = new Date();
  const tsc = join(ROOT, 'node_modules', 'typescript', 'bin', 'tsc');
  const args = checkTypes ? [tsc] : [tsc, '--noCheck', '--incremental', '--tsBuildInfoFile', BUILD_STATE];
  // A full build leaves output that the saved state doesn't describe.
  if (checkTypes) rmSync(BUILD_STATE, { force: true });
  const { status } = spawnSync(process.execPath, args, { cwd: ROOT, stdio: ['ignore', 2, 2] });
  if (status !== 0) stop('The build failed.');
  removeStaleOutput();
  // A file that was saved during the build counts as newer.
  if (!checkTypes) utimesSync(BUILD_STATE, startedAt, startedAt);
}

module.exports = { ROOT, compile, installDependencies, installSqliteDriver };

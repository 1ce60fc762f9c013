const { spawn } = require('node:child_process');
const fs = require('node:fs');
const { tmpdir } = require('node:os');
const { dirname, join } = require('node:path');
const { until } = require('../support/children');

const ROOT = join(__dirname, '..', '..');
const CLI = join(ROOT, require('../../package.json').bin['sequelize-cloner']);
const SIGN_IN = {
  ADMIN_PASSWORD: 'a password for tests',
  ADMIN_SECRET: 'a secret for tests, and long enough',
  PORT: '0',
};

/** A child sees only the settings that its test gives it, never the developer's DATABASE_URL or AWS keys. */
function launch(command, args, { cwd, env }) {
  const child = spawn(command, args, { cwd, env: { PATH: process.env.PATH, ...env }, stdio: 'pipe' });
  const running = { stdout: '', stderr: '', child };
  for (const name of ['stdout', 'stderr'])
    child[name].setEncoding('utf8').on('data', (text) => (running[name] += text));
  let ended = false;
  running.exited = new Promise((resolve, reject) => {
    child.on('error', reject).on('close', (code) => {
      ended = true;
      resolve({ code, stdout: running.stdout, stderr: running.stderr });
    });
  });
  running.printed = (pattern) =>
    until(() => {
      const output = running.stdout + running.stderr;
      if (ended && !pattern.test(output)) throw new Error(`It ended before it printed ${pattern}:\n${output}`);
      return pattern.exec(output);
    }, 50_000);
  running.address = async () => (await running.printed(/(http:\/\/\S+:\d+)\//))[1];
  running.stop = (signal = 'SIGTERM') => (child.kill(signal), running.exited);
  return running;
}

/** Gives each test an empty app that has the built package and its peers in `node_modules`. */
function useProject() {
  const started = [];
  const project = {
    path: (...names) => join(project.folder, ...names),
    write(name, content) {
      fs.mkdirSync(dirname(project.path(name)), { recursive: true });
      fs.writeFileSync(project.path(name), content);
    },
    launch: (command, args, env) => started[started.push(launch(command, args, { cwd: project.folder, env })) - 1],
    node: (args, env) => project.launch(process.execPath, args, env),
    start: (args, env) => project.node([CLI, ...args], env),
    run: (args, env) => project.start(args, env).exited,
  };
  beforeEach(() => {
    project.folder = fs.mkdtempSync(join(tmpdir(), 'cloner-app-'));
    fs.mkdirSync(project.path('node_modules'));
    fs.symlinkSync(ROOT, project.path('node_modules', 'sequelize-cloner'), 'junction');
    for (const name of ['sequelize', 'express', '@aws-sdk']) {
      fs.symlinkSync(join(ROOT, 'node_modules', name), project.path('node_modules', name), 'junction');
    }
  });
  afterEach(async () => {
    await Promise.all(started.splice(0).map((running) => running.stop('SIGKILL')));
    fs.rmSync(project.folder, { recursive: true });
  });
  return project;
}

/** The `DATABASE_URL` of a test's database. */
function addressOf({ dialect, storage, username, password = '', host, port, database }) {
  if (storage) return `sqlite:${storage}`;
  const login = [username, password].map(encodeURIComponent).join(':');
  return `${dialect === 'postgres' ? 'postgresql' : 'mysql'}://${login}@${host}${port ? `:${port}` : ''}/${database}`;
}

/** Fills in the sign-in form, and gives a `fetch` that keeps its cookies. An object as `body` is posted as JSON. */
async function signIn(address, password, user = 'admin') {
  const cookies = new Map();
  async function visit(path, body) {
    const json = body && !(body instanceof URLSearchParams);
    const response = await fetch(new URL(path, address), {
      method: body ? 'POST' : 'GET',
      body: json ? JSON.stringify(body) : body,
      redirect: 'manual',
      headers: { cookie: [...cookies.values()].join('; '), ...(json && { 'content-type': 'application/json' }) },
    });
    for (const cookie of response.headers.getSetCookie()) cookies.set(cookie.split('=')[0], cookie.split(';')[0]);
    return [302, 303].includes(response.status) ? visit(response.headers.get('location')) : response;
  }
  const page = await visit('/');
  const hidden = [...(await page.text()).matchAll(/type="hidden" name="(\w+)" value="([^"]*)"/g)];
  await visit(
    page.url,
    new URLSearchParams([...hidden.map((match) => match.slice(1)), ...Object.entries({ user, password })]),
  );
  return visit;
}

module.exports = { CLI, ROOT, SIGN_IN, addressOf, launch, signIn, useProject };

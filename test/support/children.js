const { fork } = require('node:child_process');
const { setTimeout: sleep } = require('node:timers/promises');

/** Resolves to the first truthy answer of `check`. */
async function until(check, timeoutMs = 30_000) {
  for (const deadline = Date.now() + timeoutMs; Date.now() < deadline; await sleep(15)) {
    const answer = await check();
    if (answer) return answer;
  }
  throw new Error(`This never came true: ${check}`);
}

/** A promise that the test resolves. */
function gate() {
  let open;
  return Object.assign(new Promise((resolve) => (open = resolve)), { open });
}

/** Runs a script in a real process. It finds `settings` as JSON in `process.argv[2]`, and sends `{ event }` messages. */
function startChild(script, settings = {}, execArgv = []) {
  const child = fork(script, [JSON.stringify(settings)], {
    execArgv: ['--require', require.resolve('./source-loader'), ...execArgv],
    silent: true,
  });
  const messages = [];
  let output = '';
  let ended = false;
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (output += chunk));
  child.on('message', (message) => messages.push(message));
  const exited = new Promise((resolve) => {
    child.on('close', (code, signal) => {
      ended = true;
      resolve({ code, signal, output });
    });
  });
  return {
    messages,
    exited,
    send: (message) => child.send(message),
    signal: (name) => child.kill(name),
    heard: (event) =>
      until(() => {
        const message = messages.find((candidate) => candidate.event === event);
        if (!message && ended) throw new Error(`The child ended before it said "${event}":\n${output}`);
        return message;
      }),
    kill() {
      child.kill('SIGKILL');
      return exited;
    },
  };
}

/** Gives a `startChild` whose processes end with the test. */
function useChildren() {
  const started = [];
  afterEach(() => Promise.all(started.splice(0).map((child) => child.kill())));
  return (...args) => started[started.push(startChild(...args)) - 1];
}

module.exports = { gate, startChild, until, useChildren };

const { fork } = require('node:child_process');
const { once } = require('node:events');

/** Runs a contender once in a new process, whose memory and event loop nothing else has touched. The copy stays. */
async function runAlone({ name, kind, stage: { config, workload, size } }) {
  const child = fork(require.resolve('./alone-child'));
  let result;
  child.on('message', (message) => (result = message));
  child.send({ kind, config, workload, size });
  const [code, signal] = await once(child, 'close');
  if (!result) throw new Error(`The process that ran "${name}" ended with ${signal ?? `code ${code}`}.`);
  return { name, ...result };
}

module.exports = { runAlone };

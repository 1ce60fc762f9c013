const { fork } = require('node:child_process');
const { once } = require('node:events');

const placeOf = (stage) =>
  stage && { config: stage.config, workload: stage.workload, size: stage.size, folder: stage.folder };

/** Runs a contender once in a new process, whose memory nothing else has touched. The copy stays. */
async function runAlone({ name, kind, settings, stage, prepare }) {
  const prepared = await prepare?.();
  const child = fork(require.resolve('./alone-child'));
  let result;
  child.on('message', (message) => (result = message));
  child.send({ kind, settings, prepared, place: placeOf(stage), otherPlace: placeOf(stage.other) });
  const [code, signal] = await once(child, 'close');
  if (!result) throw new Error(`The process that ran "${name}" ended with ${signal ?? `code ${code}`}.`);
  return { name, ...result };
}

module.exports = { runAlone };

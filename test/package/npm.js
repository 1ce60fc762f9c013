const { join } = require('node:path');
const { ROOT, launch } = require('../cli/project');

const INSTALL_MS = 600_000;
const describeInstalls = process.env.TEST_INSTALL ? describe : describe.skip;

/** What a process printed. It must end well. */
async function succeed(running) {
  const { code, stdout, stderr } = await running.exited;
  if (code !== 0) throw new Error(`${running.child.spawnargs.join(' ')} exited with ${code}:\n${stdout}${stderr}`);
  return stdout;
}

/** Keeps the user's npm settings, but not those that `npm test` adds. */
function runTool(command, args, { cwd, env }) {
  const own = /^npm_(package|lifecycle|command|config_local_prefix)/;
  const inherited = Object.fromEntries(Object.entries(process.env).filter(([name]) => !own.test(name)));
  return succeed(launch(command, args, { cwd, env: { ...inherited, ...env } }));
}

async function makeTarball(folder) {
  const packed = await runTool('npm', ['pack', '--json', '--ignore-scripts', '--pack-destination', folder], {
    cwd: ROOT,
  });
  return join(folder, JSON.parse(packed)[0].filename);
}

module.exports = { INSTALL_MS, describeInstalls, makeTarball, runTool, succeed };

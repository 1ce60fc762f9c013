const { spawnSync } = require('node:child_process');

// The files beside this one are never run. A line under @ts-expect-error that compiles is itself an error.
test('misspelt names are compile errors, and a copy has the type of its source', () => {
  const tsc = [require.resolve('typescript/bin/tsc'), '--project', __dirname];
  const { status, stdout, stderr } = spawnSync(process.execPath, tsc, { encoding: 'utf8' });
  expect({ status, output: stdout + stderr }).toEqual({ status: 0, output: '' });
}, 180_000);

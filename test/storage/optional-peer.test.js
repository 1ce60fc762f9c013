const { spawnSync } = require('node:child_process');
const { requirePeer } = require('../../src/support/optional-peer');

function loadWithout(entry, name) {
  const script = `
    const Module = require('node:module');
    const resolve = Module._resolveFilename;
    Module._resolveFilename = (request, parent, ...rest) =>
      resolve(request, request === '${name}' ? new Module('nowhere') : parent, ...rest);
    require('${entry}');`;
  const args = ['--require', require.resolve('../support/source-loader'), '--eval', script];
  return spawnSync(process.execPath, args, { encoding: 'utf8' }).stderr;
}

test.each([
  ['sequelize-cloner/s3', '@aws-sdk/client-s3', 'npm install @aws-sdk/client-s3'],
  ['sequelize-cloner/bullmq', 'bullmq', 'npm install bullmq ioredis'],
])('%s says what to install when %s is missing', (entry, name, command) => {
  expect(loadWithout(entry, name)).toContain(`${entry} needs the package ${name}. Install it with: ${command}`);
});

test('a peer that is installed but broken keeps its own error', () => {
  expect(() => requirePeer('entry', 'peer', () => require('a-module-that-the-peer-lacks'))).toThrow(
    /^Cannot find module/,
  );
});

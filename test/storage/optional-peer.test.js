const { requirePeer } = require('../../src/optional-peer');

function without(name) {
  jest.resetModules();
  jest.doMock(name, () => {
    throw Object.assign(new Error(`Cannot find module '${name}'\nRequire stack:`), { code: 'MODULE_NOT_FOUND' });
  });
}

test.each([
  ['sequelize-cloner/s3', '@aws-sdk/client-s3', 'npm install @aws-sdk/client-s3'],
  ['sequelize-cloner/bullmq', 'bullmq', 'npm install bullmq ioredis'],
])('%s says what to install when %s is missing', (entry, name, command) => {
  without(name);
  expect(() => require(entry)).toThrow(`${entry} needs the package ${name}. Install it with: ${command}`);
});

test('a peer that is installed but broken keeps its own error', () => {
  expect(() => requirePeer('entry', 'peer', () => require('a-module-that-the-peer-lacks'))).toThrow(
    /^Cannot find module/,
  );
});

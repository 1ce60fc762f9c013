const { LONG } = require('./test/support/targets');

module.exports = {
  roots: ['<rootDir>/test'],
  testMatch: ['**/*.test.js'],
  testPathIgnorePatterns: process.env.TEST_LONG ? [] : LONG.map((start) => `<rootDir>/test/${start}`),
  // Jest's own runner loads Sequelize anew for each file, and maps a stack for each query. This one is plain Node,
  // so the files of one worker share their modules: a test undoes what it changes in them.
  runner: 'jest-light-runner/child-process',
  transform: {},
  setupFiles: ['<rootDir>/test/support/source-loader.js'],
  setupFilesAfterEnv: ['<rootDir>/test/support/time-limits.js'],
  testSequencer: '<rootDir>/test/support/sequencer.js',
  globalSetup: '<rootDir>/test/support/global-setup.js',
  globalTeardown: '<rootDir>/test/support/global-teardown.js',
  // The suites often wait for databases, so two cores can carry three workers where jest would choose one.
  maxWorkers: Math.min(4, require('node:os').availableParallelism() + 1),
};

module.exports = {
  roots: ['<rootDir>/test'],
  testMatch: ['**/*.test.[jt]s'],
  // Files are only transpiled here: `tsc --noEmit` checks the source's types.
  transform: { '\\.ts$': ['ts-jest', { diagnostics: false }] },
  moduleNameMapper: {
    '^sequelize-cloner$': '<rootDir>/src/index.ts',
    '^sequelize-cloner/(s3|admin|bullmq)$': '<rootDir>/src/$1',
  },
  globalSetup: '<rootDir>/test/support/global-setup.js',
  globalTeardown: '<rootDir>/test/support/global-teardown.js',
  // The suites mostly wait for databases, so two cores can carry two workers where jest would choose one.
  maxWorkers: Math.min(4, require('node:os').availableParallelism()),
  workerIdleMemoryLimit: '1GB',
  testTimeout: 60_000,
};

module.exports = {
  roots: ['<rootDir>/test'],
  testMatch: ['**/*.test.[jt]s'],
  // Files are only transpiled here: `tsc --noEmit` checks the source's types.
  transform: { '\\.ts$': ['ts-jest', { diagnostics: false }] },
  moduleNameMapper: {
    '^sequelize-cloner$': '<rootDir>/src/index.ts',
    '^sequelize-cloner/(s3|admin|bullmq)$': '<rootDir>/src/$1',
  },
  testTimeout: 60_000,
};

const refuseToSkipInCi = require('../support/global-setup');
const { SWITCHES, leftOut } = require('../support/switches');

const ALL_ON = Object.fromEntries(SWITCHES.map(({ variable }) => [variable, 'on']));

const { env } = process;
afterEach(() => (process.env = env));

test('a suite that is left out is named with its variable', () => {
  expect(leftOut(ALL_ON)).toEqual([]);
  expect(leftOut({ ...ALL_ON, TEST_REDIS_URL: '' })).toEqual([expect.stringMatching(/Redis +TEST_REDIS_URL=redis:/)]);
});

test('in CI a missing service fails the run', () => {
  process.env = { ...ALL_ON, CI: 'true', TEST_S3_URL: '' };
  expect(refuseToSkipInCi).toThrow('TEST_S3_URL');
});

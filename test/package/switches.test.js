const setUp = require('../support/global-setup');
const { SWITCHES, leftOut } = require('../support/switches');
const { targetsOf } = require('../support/targets');

const ALL_ON = Object.fromEntries(SWITCHES.map(({ variable }) => [variable, 'on']));

const { env } = process;
afterEach(() => (process.env = env));

test('a suite that is left out is named with its variable', () => {
  expect(leftOut(ALL_ON)).toEqual([]);
  expect(leftOut({ ...ALL_ON, TEST_REDIS_URL: '' })).toEqual([expect.stringMatching(/Redis +TEST_REDIS_URL=redis:/)]);
});

test('in CI a missing service fails the run', () => {
  process.env = { ...ALL_ON, CI: 'true', TEST_S3_URL: '' };
  expect(setUp).toThrow('TEST_S3_URL');
});

test('MySQL alone may be missing in CI, and only when its packages could not be fetched', () => {
  process.env = { ...ALL_ON, CI: 'true', TEST_MYSQL_URL: '' };
  expect(setUp).toThrow('TEST_MYSQL_URL');
  process.env.TEST_MYSQL_UNAVAILABLE = '1';
  expect(setUp).not.toThrow();
  process.env.TEST_POSTGRES_12_URL = '';
  expect(setUp).toThrow('TEST_POSTGRES_12_URL');
});

test('a suite that the table of targets lacks runs on all four databases', () => {
  expect(targetsOf('new/suite.test.js').map(({ name }) => name)).toEqual(['sqlite', 'postgres', 'mariadb', 'mysql']);
  expect(() => targetsOf('new/suite.test.js', 'a typo')).toThrow('two connections');
});

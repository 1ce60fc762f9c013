const { readEnvFile } = require('../../src/cli/env-file');
const { useProject } = require('./project');

const project = useProject();
const read = (content) => (project.write('.env', content), readEnvFile(project.path('.env')));

const TEXT = `PORT=4000 # the admin\n# A comment\nexport ADMIN_USER = rédaction\nADMIN_PASSWORD="café #9"\nSTORAGE_DIR='my files'\nS3_PREFIX= # none\n`;
const VALUES = {
  PORT: '4000',
  ADMIN_USER: 'rédaction',
  ADMIN_PASSWORD: 'café #9',
  STORAGE_DIR: 'my files',
  S3_PREFIX: '',
};

test.each([
  ['UTF-8', TEXT],
  ['a byte-order mark and CRLF', `\ufeff${TEXT.replaceAll('\n', '\r\n')}`],
  ['UTF-16 from PowerShell', Buffer.from(`\ufeff${TEXT}`, 'utf16le')],
  ['big-endian UTF-16', Buffer.from(`\ufeff${TEXT}`, 'utf16le').swap16()],
])('a file saved with %s gives the same values', (_name, content) => {
  expect(read(content)).toEqual(VALUES);
});

test('UTF-16 without a byte-order mark is refused, with the cause', () => {
  expect(() => read(Buffer.from(TEXT, 'utf16le'))).toThrow('neither UTF-8 nor UTF-16 with a byte-order mark');
});

test.each([
  [Buffer.from('\nADMIN_PASSWORD=café', 'latin1'), 'is not UTF-8'],
  ['\nADMIN_PASSWORD=pass#word', 'holds a #'],
  ['\nADMIN_PASSWORD=#password', 'holds a #'],
  ['\nADMIN_PASSWORD=“password”', 'has curly quotes'],
  ['\nADMIN_PASSWORD="password', 'has a quote that is never closed'],
  ['\nADMIN_PASSWORD=$(openssl rand -hex 12)', 'holds ${…} or $(…)'],
  ['\nADMIN_PASSWORD="${THE_REAL_PASSWORD}"', 'holds ${…} or $(…)'],
])('a value that would be misread is refused by line and name (%#)', (content, words) => {
  expect(() => read(content)).toThrow(`line 2: ADMIN_PASSWORD ${words}`);
});

test('single quotes keep a dollar sign as it is', () => {
  expect(read("ADMIN_PASSWORD='${not filled in}'")).toEqual({ ADMIN_PASSWORD: '${not filled in}' });
});

test("the host's own variables are none of our business", () => {
  const content = Buffer.from('# Réglages\nCOLOUR=#fff\nKEY="one\ntwo"\n', 'latin1');
  expect(read(content)).toEqual({ COLOUR: '', KEY: 'one\ntwo' });
});

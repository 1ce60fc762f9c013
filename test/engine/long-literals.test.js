const { execFileSync } = require('node:child_process');

// V8 stops optimising patterns in a process that has compiled many, and the flag does so from the start.
test('a MySQL literal of 12 MB does not overflow a pattern that V8 has not optimised', () => {
  const script = `
    const { text } = require(${JSON.stringify(require.resolve('../../dist/db/dialects/mysql/sql'))});
    console.log(text('a'.repeat(12e6)).length);`;
  const output = execFileSync(process.execPath, ['--no-regexp-optimization', '-e', script], { encoding: 'utf8' });
  expect(Number(output)).toBe(12e6 + "_utf8mb4''".length);
});

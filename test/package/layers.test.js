const { readdirSync, readFileSync } = require('node:fs');
const { dirname, join, sep } = require('node:path');

const SRC = join(__dirname, '..', '..', 'src');
const ORDER =
  `text errors pace optional-peer dialects model database rules values storage files plan execute audit run queue
  cloner cloneable-model index s3 bullmq admin demo cli`.split(/\s+/);
const layerOf = (path) => path.split(sep)[0].replace(/\.ts$/, '');

/** Each import of code, not of types, from one layer into another. */
const imports = readdirSync(SRC, { recursive: true })
  .filter((file) => file.endsWith('.ts'))
  .flatMap((file) =>
    [...readFileSync(join(SRC, file), 'utf8').matchAll(/^import (?!type )[^;]*? from '(\.[^']+)'/gm)].map(
      ([, path]) => ({ file, from: layerOf(file), to: layerOf(join(dirname(file), path)) }),
    ),
  )
  .filter(({ from, to }) => from !== to);

test('each stage uses only the stages before it', () => {
  expect(imports).toContainEqual(expect.objectContaining({ from: 'execute', to: 'plan' }));
  expect(imports.filter(({ from, to }) => !ORDER.includes(to) || ORDER.indexOf(to) > ORDER.indexOf(from))).toEqual([]);
});

test('the admin, the demo and the command line copy only through the public entries', () => {
  const outside = ['text', 'errors', 'model', ...ORDER.slice(ORDER.indexOf('index'))];
  const users = imports.filter(({ from }) => ['admin', 'demo', 'cli'].includes(from));
  expect(users.length).toBeGreaterThan(0);
  expect(users.filter(({ to }) => !outside.includes(to))).toEqual([]);
});

test("only one folder touches Sequelize's private fields", () => {
  const touching = readdirSync(SRC, { recursive: true })
    .filter((file) => file.endsWith('.ts'))
    .filter((file) =>
      /\b_(scope|previousDataValues|custom[GS]etters|\w+Attributes?)\b/.test(readFileSync(join(SRC, file), 'utf8')),
    );
  expect([...new Set(touching.map(layerOf))]).toEqual(['model']);
});

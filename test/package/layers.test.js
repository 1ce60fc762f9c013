const { readdirSync, readFileSync } = require('node:fs');
const { dirname, join, sep } = require('node:path');
const ts = require('typescript');

const SRC = join(__dirname, '..', '..', 'src');
const ORDER = `terms text counts notices errors pace progress optional-peer dialects model database storage rules values
  foreign-keys files adjust plan advice preview settle execute audit events run copy undo archive queue types cloner-options cloner cloneable-model index s3
  bullmq admin demo cli`.split(/\s+/);
const layerOf = (path) => path.split(sep)[0].replace(/\.ts$/, '');
const files = readdirSync(SRC, { recursive: true }).filter((file) => file.endsWith('.ts'));

/** For each file, the files that it takes code or types from. */
const needs = new Map(
  files.map((file) => {
    const { importedFiles } = ts.preProcessFile(readFileSync(join(SRC, file), 'utf8'));
    const paths = importedFiles.flatMap(({ fileName }) => (fileName[0] === '.' ? join(dirname(file), fileName) : []));
    const found = paths.map((path) => [`${path}.ts`, join(path, 'index.ts')].find((each) => files.includes(each)));
    return [file, found.filter(Boolean)];
  }),
);

const imports = [...needs]
  .flatMap(([file, others]) => others.map((other) => ({ file, from: layerOf(file), to: layerOf(other) })))
  .filter(({ from, to }) => from !== to);

test('no file needs itself by way of others, not even for a type', () => {
  const [rings, done] = [[], new Set()];
  const follow = (file, way) => {
    if (way.includes(file)) rings.push([...way.slice(way.indexOf(file)), file].join(' → '));
    else if (!done.has(file)) for (const other of needs.get(file)) follow(other, [...way, file]);
    done.add(file);
  };
  for (const file of files) follow(file, []);
  expect(rings).toEqual([]);
});

test('each stage uses only the stages before it', () => {
  expect(imports).toContainEqual(expect.objectContaining({ from: 'execute', to: 'plan' }));
  expect(imports.filter(({ from, to }) => !ORDER.includes(to) || ORDER.indexOf(to) > ORDER.indexOf(from))).toEqual([]);
});

test('the admin, the demo and the command line copy only through the public entries', () => {
  const outside = ['terms', 'text', 'counts', 'notices', 'errors', 'model', ...ORDER.slice(ORDER.indexOf('index'))];
  const users = imports.filter(({ from }) => ['admin', 'demo', 'cli'].includes(from));
  expect(users.length).toBeGreaterThan(0);
  expect(users.filter(({ to }) => !outside.includes(to))).toEqual([]);
});

test("only one folder touches Sequelize's private fields", () => {
  const touching = files.filter((file) =>
    /\b_(scope|previousDataValues|custom[GS]etters|\w+Attributes?)\b/.test(readFileSync(join(SRC, file), 'utf8')),
  );
  expect([...new Set(touching.map(layerOf))]).toEqual(['model']);
});

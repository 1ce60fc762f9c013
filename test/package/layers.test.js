const { readdirSync, readFileSync } = require('node:fs');
const { dirname, join, sep } = require('node:path');
const ts = require('typescript');

const SRC = join(__dirname, '..', '..', 'src');
/** A file may import from its own layer and from those before it. */
const ORDER = `support db/dialects db/sequelize db/sessions storage rules
  engine/cells engine/references engine/file-journal engine/adjust engine/plan engine/advice engine/preview engine/write
  runs/audit runs/events runs/runner runs/copy runs/undo runs/archive runs/queue
  types cloner-options cloner cloneable-model index s3 bullmq admin demo cli`.split(/\s+/);
function layerOf(path) {
  const [top, folder] = path.replace(/\.ts$/, '').split(sep);
  return ['db', 'engine', 'runs'].includes(top) ? `${top}/${folder}` : top;
}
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
  const [cycles, done] = [[], new Set()];
  const follow = (file, way) => {
    if (way.includes(file)) cycles.push([...way.slice(way.indexOf(file)), file].join(' → '));
    else if (!done.has(file)) for (const other of needs.get(file)) follow(other, [...way, file]);
    done.add(file);
  };
  for (const file of files) follow(file, []);
  expect(cycles).toEqual([]);
});

test('each stage uses only the stages before it', () => {
  expect(imports).toContainEqual(expect.objectContaining({ from: 'engine/write', to: 'engine/plan' }));
  expect(imports.filter(({ from, to }) => !ORDER.includes(to) || ORDER.indexOf(to) > ORDER.indexOf(from))).toEqual([]);
});

test('the admin, the demo and the command line copy only through the public entries', () => {
  const outside = ['support', 'db/sequelize', ...ORDER.slice(ORDER.indexOf('index'))];
  const users = imports.filter(({ from }) => ['admin', 'demo', 'cli'].includes(from));
  expect(users.length).toBeGreaterThan(0);
  expect(users.filter(({ to }) => !outside.includes(to))).toEqual([]);
});

test("only one folder touches Sequelize's private fields", () => {
  const touching = files.filter((file) =>
    /\b_(scope|previousDataValues|custom[GS]etters|\w+Attributes?)\b/.test(readFileSync(join(SRC, file), 'utf8')),
  );
  expect([...new Set(touching.map(layerOf))]).toEqual(['db/sequelize']);
});

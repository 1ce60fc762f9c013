const { execFile } = require('node:child_process');
const { readFileSync, readdirSync } = require('node:fs');
const { builtinModules } = require('node:module');
const { join, relative } = require('node:path');
const { promisify } = require('node:util');
const semver = require('semver');
const ts = require('typescript');
const manifest = require('../../package.json');
const { ROOT, useProject } = require('../cli/project');
const released = require('../formats/program-1.json');

const project = useProject();
const ENTRIES = Object.entries(manifest.exports).filter(([, target]) => target.types);
const nameOf = (entry) => manifest.name + entry.slice(1);

const files = ENTRIES.map(([, { types }]) => join(ROOT, types));
let program;

beforeAll(() => {
  const options = { module: ts.ModuleKind.Node16, noLib: true, types: [] };
  const host = ts.createCompilerHost(options);
  // Only our own declarations matter here, and those of the AWS SDK take seconds to read.
  host.fileExists = (file) => !relative(ROOT, file).includes('node_modules') && ts.sys.fileExists(file);
  program = ts.createProgram(files, options, host);
});

test("the public declarations hold no `any`, and load none of the engine's", () => {
  const holdsAny = (node) => node.kind === ts.SyntaxKind.AnyKeyword || ts.forEachChild(node, holdsAny);
  const namesOf = (sources) => sources.map(({ fileName }) => relative(join(ROOT, 'dist'), fileName));
  const loaded = namesOf(program.getSourceFiles());

  expect(loaded).toContain('cloner.d.ts');
  expect(loaded.filter((name) => /^(database|dialects|execute|files|model|plan|run|values)\W/.test(name))).toEqual([]);
  expect(namesOf(program.getSourceFiles().filter(holdsAny))).toEqual([]);
});

/** For each entry, a line such as `Cloner (value): cancel, close` for each of its exports. */
function publicNames() {
  const checker = program.getTypeChecker();
  const describeExport = (alias) => {
    const symbol = alias.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(alias) : alias;
    const own = (symbol.declarations[0].members ?? [])
      .filter((member) => member.name && !(ts.getCombinedModifierFlags(member) & ts.ModifierFlags.Private))
      .map((member) => member.name.getText());
    // An option is public also where its interface inherits it.
    const type = symbol.flags & ts.SymbolFlags.Interface ? checker.getDeclaredTypeOfSymbol(symbol) : undefined;
    const members = type?.getProperties().map(({ name }) => name) ?? own;
    const kind = symbol.flags & ts.SymbolFlags.Value ? 'value' : 'type';
    return `${alias.name} (${kind})${members.length > 0 ? `: ${[...new Set(members)].sort().join(', ')}` : ''}`;
  };
  const exportsOf = (file) => checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)));

  const names = ENTRIES.map(([entry], index) => [nameOf(entry), exportsOf(files[index]).map(describeExport).sort()]);
  return Object.fromEntries(names);
}

test('the public names are those of the snapshot', () => {
  expect(publicNames()).toMatchSnapshot();
});

test('every public name of the first release is still there', () => {
  const oneByOne = (entries) =>
    Object.entries(entries).flatMap(([entry, lines]) =>
      lines.flatMap((line) => {
        const [name, members] = line.split(': ');
        return ['', ...(members?.split(', ') ?? [])].map((member) => `${entry} ${name} ${member}`);
      }),
    );
  const today = new Set(oneByOne(publicNames()));
  expect(oneByOne(released.exports).filter((name) => !today.has(name))).toEqual([]);
});

test('import and require give the very same values', async () => {
  const script = `(async () => {
    for (const entry of ${JSON.stringify(ENTRIES.map(([entry]) => nameOf(entry)))}) {
      const imported = await import(entry);
      for (const [name, value] of Object.entries(require(entry))) console.log(name, imported[name] === value);
    }
  })()`;
  const { stdout } = await project.node(['-e', script]).exited;

  expect(stdout).toMatch(/Cloner true[^]*S3Storage true[^]*createAdmin true[^]*BullQueue true/);
  expect(stdout).not.toContain('false');
});

test('the core entry loads no Express, AWS SDK or BullMQ, even where they are installed', async () => {
  const script = 'require("sequelize-cloner"); console.log(Object.keys(require.cache).join("\\n"))';
  const { stdout } = await project.node(['-e', script]).exited;

  expect(stdout).toContain('cloner.js');
  expect(stdout).not.toMatch(/node_modules.(express|ejs|multer|@aws-sdk|bullmq|ioredis)\W/);
});

test('the built code uses every dependency, and no package that is not declared', () => {
  const used = new Set();
  for (const folder of ['dist', 'migrations']) {
    for (const file of readdirSync(join(ROOT, folder), { recursive: true }).filter((name) =>
      /\.(js|d\.ts)$/.test(name),
    )) {
      // The scanner would take a method of that name for Node's `require`.
      const code = readFileSync(join(ROOT, folder, file), 'utf8').replaceAll('.require(', '.method(');
      const { importedFiles } = ts.preProcessFile(code, true, true);
      for (const { fileName } of importedFiles) used.add(/^(@[^/]+\/)?[^/]+/.exec(fileName)[0]);
    }
  }
  const packages = [...used].filter((name) => !/^(\.|node:)/.test(name) && !builtinModules.includes(name));
  const dependencies = Object.keys(manifest.dependencies).map((name) => name.replace('@types/', ''));

  expect(dependencies.filter((name) => !used.has(name))).toEqual([]);
  expect(packages.filter((name) => !manifest.dependencies[name] && !manifest.peerDependencies[name])).toEqual([]);
});

test('`engines` admits only versions of Node.js that have zlib.crc32, and that every dependency supports', () => {
  const { packages } = require('../../package-lock.json');
  const admitted = manifest.engines.node;
  expect(packages[''].engines.node).toBe(admitted);
  expect(semver.subset(admitted, '^20.15.0 || >=22.2.0')).toBe(true);
  const isNarrower = ({ dev, engines }) => !dev && !semver.subset(admitted, engines?.node ?? '*');
  expect(Object.keys(packages).filter((name) => isNarrower(packages[name]))).toEqual([]);
});

test("the lockfile names no registry, so it installs from anybody's", () => {
  const { packages } = require('../../package-lock.json');
  expect(Object.keys(packages).filter((name) => packages[name].resolved)).toEqual([]);
});

test('publint and are-the-types-wrong find nothing in the tarball', async () => {
  const run = (...args) => promisify(execFile)('npm', args, { cwd: ROOT }).catch((error) => error);
  const packed = await run('pack', '--json', '--ignore-scripts', '--pack-destination', project.folder);
  const [{ filename, files }] = JSON.parse(packed.stdout);
  const tarball = project.path(filename);

  expect(files.map(({ path }) => path).filter((path) => /^(src|test)\/|\.env|tsbuildinfo/.test(path))).toEqual([]);
  expect((await run('exec', '--', 'publint', 'run', tarball, '--strict')).stdout).toContain('All good');
  expect((await run('exec', '--', 'attw', tarball, '--no-definitely-typed')).stdout).toContain('No problems found');
}, 180_000);

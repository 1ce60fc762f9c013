const { readdirSync, readFileSync } = require('node:fs');
const { dirname, join, sep } = require('node:path');
const ts = require('typescript');

const SRC = join(__dirname, '..', '..', 'src');
/** A file may import from its own layer and from those before it. */
const ORDER = `support db/dialects db/sequelize db/sessions storage rules
  engine/cells engine/references engine/reflection engine/file-journal engine/adjust engine/plan engine/advice engine/preview engine/write
  runs/audit runs/events runs/tracking runs/runner runs/copy runs/check runs/undo runs/archive runs/refresh runs/queue
  cloner-options cloner cloneable-model index s3 bullmq admin demo cli`.split(/\s+/);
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

/** The text of each node of the code that `matches`. Comments are not nodes, so they never match. */
function findNodes(code, matches) {
  const found = [];
  const visit = (node) => {
    if (matches(node)) found.push(node.getText());
    else ts.forEachChild(node, visit);
  };
  visit(ts.createSourceFile('code.ts', code, ts.ScriptTarget.Latest, true));
  return found;
}

/** What `matches` in the files outside a layer, as `{ file: [code] }`. */
function findOutside(layer, matches) {
  const found = files
    .filter((file) => layerOf(file) !== layer)
    .map((file) => [file.replaceAll(sep, '/'), findNodes(readFileSync(join(SRC, file), 'utf8'), matches)]);
  return Object.fromEntries(found.filter(([, nodes]) => nodes.length > 0));
}

describe("Sequelize's private fields", () => {
  // The compiler refuses a field that Sequelize doesn't declare, so using one takes a cast or `Reflect`.
  // Sequelize's objects are recognised by their names, because a type check would take many seconds.
  const SEQUELIZE_OBJECT =
    /(sequelize|transaction|model|record|instance|attribute|association|connectionManager|queryInterface)(\(\))?!?(\??\.(config|options|constructor|prototype|type))?$/i;

  /** A public type, or a field under a symbol of ours. */
  const HARMLESS_TYPE = /^(const|Model|ModelClass|\{ \[[A-Z_]+\]: \w+ \})$/;

  /** The public methods of multer's storage engines. */
  const MULTER_METHOD = /^_(handle|remove)File$/;

  function isPrivateUse(node) {
    const { parent } = node;
    if (ts.isIdentifier(node) && MULTER_METHOD.test(node.text)) return false;
    if (ts.isAsExpression(node) || ts.isTypeAssertionExpression(node)) {
      return !HARMLESS_TYPE.test(node.type.getText()) && SEQUELIZE_OBJECT.test(node.expression.getText());
    }
    if (ts.isCallExpression(node) && /^Reflect\.[gs]et$/.test(node.expression.getText())) {
      return SEQUELIZE_OBJECT.test(node.arguments[0].getText());
    }
    if (!(ts.isIdentifier(node) || ts.isStringLiteral(node)) || !/^_[a-z]\w*$/i.test(node.text)) return false;
    // Our own strings that start with an underscore, such as SQL aliases, are in lower case.
    if (ts.isStringLiteral(node)) return /[A-Z]/.test(node.text) || ts.isElementAccessExpression(parent);
    if (ts.isBindingElement(parent)) {
      return ts.isObjectBindingPattern(parent.parent) && (parent.propertyName ?? parent.name) === node;
    }
    return parent.name === node && !ts.isParameter(parent) && !ts.isVariableDeclaration(parent);
  }

  test('are used only in db/sequelize', () => {
    expect(findOutside('db/sequelize', isPrivateUse)).toEqual({});
  });

  test.each([
    'model._scope',
    "model['_scope']",
    'const { _afterCommitHooks: callbacks } = given',
    'const { _cls } = given',
    'const methods = { _initValues() {} }',
    'interface Internals { _schema?: string }',
    "name !== '_checkEnum'",
    '(transaction as { finished?: string }).finished',
    'const { connection } = scope.transaction as unknown as Internals',
    'database.sequelize.connectionManager as unknown as Connections',
    '(model.sequelize! as Sequelize & { options: object }).options',
    'sequelize.config as Config',
    "Reflect.get(transaction, 'parent')",
  ])('are noticed in %s', (code) => {
    expect(findNodes(code, isPrivateUse)).toHaveLength(1);
  });

  test.each([
    'rows.filter((_row, index) => index)',
    'const { withhold: _withhold, ...options } = given',
    "cells(session, ['_position'], `FROM ${table} AS _p`)",
    '(error as { code?: string }).code',
    '// model._scope',
  ])('are not seen in %s', (code) => {
    expect(findNodes(code, isPrivateUse)).toEqual([]);
  });
});

describe("a dialect's name", () => {
  /** Everywhere else, code asks for a capability. */
  const NAME_IS_DATA = [
    // The address of a database.
    'cli/database/address.ts',
    'cli/database/connect.ts',
    'cli/database/server-options.ts',
    'cli/database/sqlite-file.ts',
    'cli/database/tls.ts',
    'cli/models-file.ts',
    'db/sessions/database.ts',
    'demo/index.ts',
    // How Sequelize's own dialects name tables, return rows and escape text.
    'db/sequelize/metadata.ts',
    'db/sequelize/query.ts',
    'db/sequelize/safe-text.ts',
    // An archive names the dialect that wrote it, and may hold SQLite's marked cells.
    'runs/archive/export/index.ts',
    'runs/archive/format/manifest.ts',
    'runs/archive/format/row-file.ts',
  ];
  const NAME = /^(postgres|mysql|mariadb|sqlite)$|\/dialects\/(postgres|mysql|sqlite)\b/;
  const DIALECT = /dialect(\w+\(.*\))?!?$/i;

  function asksForName(node) {
    if (ts.isStringLiteralLike(node)) return NAME.test(node.text);
    if (ts.isPropertyAccessExpression(node)) {
      return node.name.text === 'getDialect' || (node.name.text === 'name' && DIALECT.test(node.expression.getText()));
    }
    if (!ts.isBindingElement(node) || (node.propertyName ?? node.name).getText() !== 'name') return false;
    const { initializer, propertyName } = node.parent.parent;
    return DIALECT.test((propertyName ?? initializer)?.getText() ?? '');
  }

  test('is used outside db/dialects only where it is data', () => {
    expect(Object.keys(findOutside('db/dialects', asksForName)).sort()).toEqual(NAME_IS_DATA.toSorted());
  });

  test.each([
    ['holdsOffset(format.dialect.name)', 1],
    ['LIMITS[dialectOf(sequelize).name]', 1],
    ['model.sequelize!.getDialect()', 1],
    ['const { name } = format.dialect', 1],
    ['const { dialect: { name: kind } } = session', 1],
    ["kind === 'mariadb'", 1],
    ["import { text } from '../db/dialects/sqlite/sql'", 1],
    ['dialect.namedLocks && dialect.quote(column.name)', 0],
    ['const { name } = model', 0],
  ])('in %s is noticed %i times', (code, count) => {
    expect(findNodes(code, asksForName)).toHaveLength(count);
  });
});

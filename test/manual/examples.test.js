const { readFileSync } = require('node:fs');
const { join } = require('node:path');
const ts = require('typescript');
const { CLI, signIn, useProject } = require('../cli/project');
const { ROOT, blocksOf, read, sectionsOf } = require('./pages');

const project = useProject();
const commandsOf = (markdown) => [...markdown.matchAll(/^```sh\n([^]*?)^```/gm)].map(([, commands]) => commands);
const exportsOf = (code) => new Function('module', `${code}; return module.exports;`)({});

/** The app that the README and Getting started speak of. */
const BLOG = `const { DataTypes: { STRING, INTEGER, BOOLEAN, UUID, UUIDV4 }, Sequelize } = require('sequelize');
  const sequelize = new Sequelize({ dialect: 'sqlite', storage: 'blog.sqlite', logging: false });
  const Article = sequelize.define('Article', { slug: { type: STRING, unique: true }, title: STRING, cover: STRING,
    views: { type: INTEGER, defaultValue: 0 }, published: BOOLEAN, shareToken: { type: UUID, defaultValue: UUIDV4 } });
  const Photo = sequelize.define('Photo', { file: STRING });
  const Author = sequelize.define('Author', { name: STRING });
  Article.hasMany(Photo, { as: 'photos' });
  Article.belongsToMany(Author, { as: 'authors', through: 'Byline' });`;

/** Creates the blog's models file, its uploads, and a database with one article. */
async function createBlog() {
  project.write('uploads/cover.jpg', 'a cover');
  project.write('uploads/photo.jpg', 'a photo');
  project.write('models/index.js', `${BLOG}\nmodule.exports = { sequelize };`);
  const sequelize = new Function(
    'require',
    `${BLOG.replace("'blog.sqlite'", JSON.stringify(project.path('blog.sqlite')))} return sequelize;`,
  )(require);
  await sequelize.sync();
  const photos = [1, 2, 3].map(() => ({ file: 'photo.jpg' }));
  await sequelize.models.Article.create(
    { slug: 'hello', cover: 'cover.jpg', views: 9, photos, authors: [{}, {}] },
    { include: ['photos', 'authors'] },
  );
  await sequelize.close();
}

/** Stands in for `openssl rand -hex N` on a machine that lacks the program. */
const OPENSSL = `command -v openssl >/dev/null || openssl() { od -An -tx1 -N"$3" /dev/urandom | tr -dc 0-9a-f; }\n`;

/**
 * Runs a page's commands in a shell that stops at the first failure. The blog's file stands in for the PostgreSQL address,
 * and `npx` is skipped because it is slow. `serve` replaces the shell, so that it ends with the test.
 */
function shell(...blocks) {
  const script = blocks
    .join('')
    .replace('postgres://localhost/blog', 'sqlite:blog.sqlite')
    .replace(/^npx sequelize-cloner serve/m, 'exec $&')
    .replaceAll('npx sequelize-cloner', '"$NODE" "$CLI"');
  return project.launch('sh', ['-ec', OPENSSL + script], { NODE: process.execPath, CLI, PORT: '0' });
}

/** Signs in with the password that the commands have printed, and duplicates the article. */
async function expectToServe(running, counts) {
  const address = await running.address();
  const [, user, password] = /Sign in as (\w+) with (\w+)/.exec(running.stdout);
  const visit = await signIn(address, password, user);
  const pressed = await visit('/api/models/Articles/1/duplicate', {});
  expect([pressed.status, await pressed.json()]).toMatchObject([201, { counts }]);
}

/** Runs a page's code in the blog, then presses Duplicate in the admin that it has mounted. */
async function expectToRun(code) {
  project.write(
    'app.js',
    `${BLOG}
    const app = require('express')().use((req, res, next) => ((req.user = { id: 1, name: 'Editor', isEditor: true }), next()));
    (async () => {
      const article = await Article.findByPk(1);
      ${code}
      const facts = { counts, clone, cover: require('node:fs').readFileSync('uploads/' + clone.cover, 'utf8') };
      app.get('/facts', (req, res) => res.json(facts));
      const server = app.listen(0, '127.0.0.1', () => console.log('http://127.0.0.1:' + server.address().port + '/'));
    })();`,
  );
  const address = await project.node(['app.js']).address();
  const request = { method: 'POST', headers: { 'content-type': 'application/json' }, body: '{}' };
  const { status } = await fetch(`${address}/admin/api/models/Article/1/duplicate`, request);
  const { counts, clone, cover } = await (await fetch(`${address}/facts`)).json();

  expect(code).toContain('{ Article: 1, Photo: 3, Byline: 2 }');
  expect(counts).toEqual({ Article: 1, Photo: 3, Byline: 2 });
  expect(clone).toMatchObject({ id: 2, slug: 'hello-copy', views: 0, cover: expect.not.stringMatching(/^cover.jpg$/) });
  expect([cover, status]).toEqual(['a cover', 201]);
}

describe('in the blog', () => {
  const started = sectionsOf('docs/getting-started.md');
  const BY_TABLE = { Articles: 1, Photos: 3, Byline: 2 };
  beforeEach(createBlog);

  test("the README's code does what it says", () => expectToRun(blocksOf(read('README.md')).join('\n')));

  test("the README's commands lead from an address to a copy in the admin", () =>
    expectToServe(shell(...commandsOf(sectionsOf('README.md').get('Copy your own data'))), BY_TABLE));

  test('the path for a Sequelize app writes the rules that it shows, and leads to a copy', async () => {
    const [init, check] = commandsOf(started.get('A Sequelize app'));
    const [shown, ...code] = blocksOf(started.get('A Sequelize app'));
    expect(await shell(init).exited).toMatchObject({ code: 0 });
    const written = readFileSync(project.path('cloner.rules.cjs'), 'utf8');
    expect(written).toContain(/To decide.*/.exec(shown)[0]);
    const answered = written.replace("// { except: ['views'] }", "{ except: ['views'] }");
    expect(exportsOf(answered)).toEqual(exportsOf(shown));

    project.write('cloner.rules.cjs', answered);
    const [settings] = /^export .*\n/.exec(init);
    expect(await shell(settings, check).exited).toMatchObject({ code: 0, stdout: expect.stringContaining('passed') });
    await expectToRun(code.join('\n'));
  });

  test('a check that finds a missing rule fails, and passes once its output is pasted in', async () => {
    const [, check] = commandsOf(started.get('A Sequelize app'));
    const rules = "require('sequelize-cloner').cloneable(Article, { relations: ['photos', 'authors'] });";
    const checkWith = (pasted) => {
      project.write('models/index.js', `${BLOG}\n${rules}\n${pasted}\nmodule.exports = { sequelize };`);
      return shell(check).exited;
    };

    const { code, stdout } = await checkWith('');
    expect([code, stdout]).toEqual([
      4,
      expect.stringContaining("cloneable(Article, { except: ['shareToken'] }, { merge: true });"),
    ]);
    expect(await checkWith(stdout)).toMatchObject({ code: 0 });
  });

  test('the path for any other database leads to a copy by command, and to one in the admin', async () => {
    const running = shell(...commandsOf(started.get('Any other database')));
    await expectToServe(running, BY_TABLE);
    expect(running.stdout).toMatch(/Would copy 4 records, 2 links and 4 files.*\nDuplicated Articles 1 as Articles 2/);
  });

  test('the examples for a database without models copy an article with its photos', async () => {
    const page = read('docs/any-database.md');
    expect(await shell(...commandsOf(page)).exited).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('3 Photos'),
    });

    const script = `const sequelize = new (require('sequelize'))('sqlite:blog.sqlite', { logging: false });
      (async () => { ${blocksOf(page).join('\n')} console.log(JSON.stringify(counts)); })();`;
    expect(JSON.parse((await project.node(['-e', script]).exited).stdout)).toEqual({ Articles: 1, Photos: 3 });
  });
});

test('the JavaScript example runs', async () => {
  const { code, stdout } = await project.node([join(ROOT, 'examples/javascript')]).exited;
  expect([code, stdout]).toEqual([
    0,
    expect.stringContaining('"Growing peppers" at /growing-tomatoes-copy, with 2 blocks'),
  ]);
});

test('the example with decorators runs', async () => {
  const { compilerOptions } = JSON.parse(read('examples/decorators/tsconfig.json'));
  project.write('example.js', ts.transpileModule(read('examples/decorators/index.ts'), { compilerOptions }).outputText);
  const { stdout } = await project.node(['example.js'], { NODE_PATH: join(ROOT, 'node_modules') }).exited;

  expect(stdout).toBe(
    'Made "Copy of Spring review" for support, with 0 responses { Survey: 1, Question: 2 }\nAnother copy has 0 questions\n',
  );
});

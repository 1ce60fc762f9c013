const { existsSync, readFileSync, readdirSync } = require('node:fs');
const { dirname, join } = require('node:path');
const ts = require('typescript');
const { VARIABLES } = require('../src/cli/settings');
const { createProgram } = require('../src/cli/program');
const { ROOT, useProject } = require('./cli/project');

const project = useProject();
const read = (file) => readFileSync(join(ROOT, file), 'utf8');
const codeOf = (file) => [...read(file).matchAll(/^```js\n([^]*?)^```/gm)].map(([, code]) => code).join('\n');
const PAGES = readdirSync(join(ROOT, 'docs'))
  .filter((name) => name.endsWith('.md'))
  .map((name) => `docs/${name}`);

/** Runs a page's code in the app that it speaks of, then presses Duplicate in the admin that it has mounted. */
async function runInBlog(file) {
  project.write('uploads/cover.jpg', 'a cover');
  project.write('uploads/photo.jpg', 'a photo');
  project.write(
    'app.js',
    `const { DataTypes: { STRING, INTEGER, BOOLEAN }, Sequelize } = require('sequelize');
    const sequelize = new Sequelize('sqlite::memory:', { logging: false });
    const Article = sequelize.define('Article', { slug: { type: STRING, unique: true }, title: STRING, cover: STRING,
      views: { type: INTEGER, defaultValue: 0 }, published: BOOLEAN });
    const Photo = sequelize.define('Photo', { file: STRING });
    const Author = sequelize.define('Author', { name: STRING });
    Article.hasMany(Photo, { as: 'photos' });
    Article.belongsToMany(Author, { as: 'authors', through: 'Byline' });
    const app = require('express')().use((req, res, next) => ((req.user = { id: 1, name: 'Editor', isEditor: true }), next()));
    (async () => {
      await sequelize.sync();
      const photos = [1, 2, 3].map(() => ({ file: 'photo.jpg' }));
      const article = await Article.create({ slug: 'hello', cover: 'cover.jpg', views: 9, photos, authors: [{}, {}] },
        { include: ['photos', 'authors'] });
      ${codeOf(file)}
      const facts = { counts, clone, cover: require('node:fs').readFileSync('uploads/' + clone.cover, 'utf8') };
      app.get('/facts', (req, res) => res.json(facts));
      const server = app.listen(0, '127.0.0.1', () => console.log('http://127.0.0.1:' + server.address().port + '/'));
    })();`,
  );
  const address = await project.node(['app.js']).address();
  const request = { method: 'POST', headers: { 'content-type': 'application/json' }, body: '{}' };
  const pressed = await fetch(`${address}/admin/api/models/Article/1/duplicate`, request);
  return { ...(await (await fetch(`${address}/facts`)).json()), status: pressed.status };
}

test.each(['README.md', 'docs/getting-started.md'])('the code of %s does what it says', async (file) => {
  const { counts, clone, cover, status } = await runInBlog(file);

  expect(codeOf(file)).toContain('{ Article: 1, Photo: 3, Byline: 2 }');
  expect(counts).toEqual({ Article: 1, Photo: 3, Byline: 2 });
  expect(clone).toMatchObject({ id: 2, slug: 'hello-copy', views: 0, cover: expect.not.stringMatching(/^cover.jpg$/) });
  expect([cover, status]).toEqual(['a cover', 201]);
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

test('the README lists every page of the manual', () => {
  expect(PAGES.filter((page) => !read('README.md').includes(`](${page})`))).toEqual([]);
});

test('every link in the manual leads to a file', () => {
  const broken = ['README.md', ...PAGES].flatMap((page) =>
    [
      ...read(page)
        .replace(/```[^]*?```|`[^`\n]*`/g, '')
        .matchAll(/\]\((?!\w+:)([^)#]+)[^)]*\)/g),
    ]
      .filter(([, target]) => !existsSync(join(ROOT, dirname(page), target)))
      .map(([, target]) => `${page}: ${target}`),
  );
  expect(broken).toEqual([]);
});

test("the command line's page names every option and variable", () => {
  const options = createProgram().commands.flatMap((command) => command.options.map(({ long }) => long));
  expect([...options, ...VARIABLES].filter((name) => !read('docs/cli.md').includes(`\`${name}`))).toEqual([]);
});

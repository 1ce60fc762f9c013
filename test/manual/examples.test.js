const { join } = require('node:path');
const ts = require('typescript');
const { useProject } = require('../cli/project');
const { ROOT, blocksOf, read } = require('./pages');

const project = useProject();
const codeOf = (file) => blocksOf(read(file)).join('\n');

/** The app that the README and Getting started speak of. */
const BLOG = `const { DataTypes: { STRING, INTEGER, BOOLEAN, UUID, UUIDV4 }, Sequelize } = require('sequelize');
  const sequelize = new Sequelize({ dialect: 'sqlite', storage: 'blog.sqlite', logging: false });
  const Article = sequelize.define('Article', { slug: { type: STRING, unique: true }, title: STRING, cover: STRING,
    views: { type: INTEGER, defaultValue: 0 }, published: BOOLEAN, shareToken: { type: UUID, defaultValue: UUIDV4 } });
  const Photo = sequelize.define('Photo', { file: STRING });
  const Author = sequelize.define('Author', { name: STRING });
  Article.hasMany(Photo, { as: 'photos' });
  Article.belongsToMany(Author, { as: 'authors', through: 'Byline' });`;

/** Runs a page's code in that app, then presses Duplicate in the admin that it has mounted. */
async function runInBlog(file) {
  project.write('uploads/cover.jpg', 'a cover');
  project.write('uploads/photo.jpg', 'a photo');
  project.write(
    'app.js',
    `${BLOG}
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

async function expectToRun(file) {
  const { counts, clone, cover, status } = await runInBlog(file);

  expect(codeOf(file)).toContain('{ Article: 1, Photo: 3, Byline: 2 }');
  expect(counts).toEqual({ Article: 1, Photo: 3, Byline: 2 });
  expect(clone).toMatchObject({ id: 2, slug: 'hello-copy', views: 0, cover: expect.not.stringMatching(/^cover.jpg$/) });
  expect([cover, status]).toEqual(['a cover', 201]);
}

test("the README's code does what it says", () => expectToRun('README.md'));

test('Getting started does what it says, and ends with a check that passes once its output is pasted in', async () => {
  await expectToRun('docs/getting-started.md');
  const page = read('docs/getting-started.md');
  const [, folder, command, shown] = /^\$ STORAGE_DIR=(\S+) npx sequelize-cloner (.*)\n([^]*?)^```/m.exec(page);
  const checkWith = (pasted) => {
    project.write('models/index.js', `${BLOG}\n${blocksOf(page)[0]}\n${pasted}\nmodule.exports = { sequelize };`);
    return project.run(command.split(' '), { STORAGE_DIR: folder });
  };

  expect(await checkWith('')).toMatchObject({ code: 4, stdout: shown });
  expect(await checkWith(shown)).toMatchObject({ code: 0 });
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

const fs = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { pathToFileURL } = require('node:url');
const cheerio = require('cheerio');
const { devDependencies } = require('../../package.json');
const { ROOT, SIGN_IN, launch, signIn } = require('../cli/project');
const { INSTALL_MS, describeInstalls, makeTarball, runTool, succeed } = require('./npm');

const COUNTS = { Album: 1, Track: 2 };

describeInstalls('installed into an empty folder', () => {
  let scratch;
  const at = (...names) => join(scratch, ...names);

  /** Any compiler that is called leaves a mark. */
  const tool = (cwd, command, ...args) =>
    runTool(command, args, { cwd, env: { CC: at('compiler'), CXX: at('compiler') } });

  /** Commits the working tree to a new repository, so that the test covers changes that aren't committed yet. */
  async function makeRepository(folder) {
    const files = await tool(ROOT, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard');
    for (const file of files.split('\0').filter((name) => name && fs.existsSync(join(ROOT, name)))) {
      fs.cpSync(join(ROOT, file), join(folder, file));
    }
    const git = (...args) => tool(folder, 'git', '-c', 'user.name=test', '-c', 'user.email=test@example.com', ...args);
    await git('init');
    await git('add', '.');
    await git('commit', '--no-gpg-sign', '-m', 'Snapshot');
    return `git+${pathToFileURL(folder)}`;
  }

  beforeAll(() => {
    scratch = fs.mkdtempSync(join(tmpdir(), 'cloner-install-'));
    fs.writeFileSync(at('compiler'), `#!/bin/sh\ntouch "${at('compiled')}"\nexit 1\n`, { mode: 0o755 });
  });
  afterAll(() => fs.rmSync(scratch, { recursive: true }), INSTALL_MS);

  describe.each([
    ['tarball', () => makeTarball(scratch)],
    ['git', () => makeRepository(at('repository'))],
  ])('from %s', (name, makeSource) => {
    const started = [];
    const host = (...names) => at(name, ...names);
    const start = (file, args = [], env = {}) =>
      started[started.push(launch(file, args, { cwd: host(), env: { STORAGE_DIR: 'files', ...env } })) - 1];
    const node = (...args) => start(process.execPath, args);
    const cli = (args, env) => start(host('node_modules/.bin/sequelize-cloner'), args, env);
    const ours = (...names) => names.map((peer) => `${peer}@${devDependencies[peer]}`);
    let installed;

    async function install(...packages) {
      const driver = host('node_modules/sqlite3');
      fs.rmSync(driver, { force: true });
      await tool(host(), 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', ...packages);
      installed = fs.readdirSync(host('node_modules'));
      // The driver is the host's business, and ours is compiled already.
      fs.symlinkSync(join(ROOT, 'node_modules/sqlite3'), driver);
    }

    beforeAll(async () => {
      fs.cpSync(join(__dirname, 'host'), host(), { recursive: true });
      fs.writeFileSync(host('package.json'), '{ "private": true }');
      await install(await makeSource(), ...ours('sequelize', '@types/node'));
    }, INSTALL_MS);
    afterEach(() => Promise.all(started.splice(0).map((running) => running.stop('SIGKILL'))));

    test('it compiles nothing, and brings no driver and no optional peer', () => {
      const unwanted = /^(sqlite3|pg|mysql2|mariadb|sequelize-typescript|reflect-metadata|@aws-sdk|bullmq|ioredis)$/;
      expect(installed).toContain('sequelize-cloner');
      expect(installed.filter((folder) => unwanted.test(folder))).toEqual([]);
      expect(fs.existsSync(at('compiled'))).toBe(false);
    });

    // The tests after this one copy the album that it makes.
    test('the library copies a record with its file from CommonJS, without loading Express', async () => {
      const result = JSON.parse(await succeed(node('library.js')));
      expect(result).toEqual({ counts: COUNTS, status: 'succeeded', content: 'a cover', shared: false, loaded: [] });
    });

    test('the mounted admin has its pages and assets, and copies from an ES module', async () => {
      const address = await node('admin.mjs').address();
      const page = await (await fetch(`${address}/admin/models/Album/1/duplicate`)).text();
      const assets = [...page.matchAll(/"(\/admin\/[^"]+\.(?:css|js)\b[^"]*)"/g)];
      expect(assets.length).toBeGreaterThan(1);
      for (const [, path] of assets) expect((await fetch(address + path)).status).toBe(200);

      const request = { method: 'POST', headers: { 'content-type': 'application/json' }, body: '{}' };
      const copied = await (await fetch(`${address}/admin/api/models/Album/1/duplicate`, request)).json();
      expect(copied.counts).toEqual(COUNTS);
      const cover = await fetch(`${address}/admin/models/Album/${copied.cloneKey}/files/cover`);
      expect(await cover.text()).toBe('a cover');
    });

    test('the command line copies, and serves the copy', async () => {
      const copied = JSON.parse(await succeed(cli(['duplicate', 'Album', '1', '--models', 'models.js', '--json'])));
      expect(copied.counts).toEqual(COUNTS);

      const visit = await signIn(
        await cli(['serve', '--models', 'models.js'], SIGN_IN).address(),
        SIGN_IN.ADMIN_PASSWORD,
      );
      expect(await (await visit(`/models/Album/${copied.cloneKey}/files/cover`)).text()).toBe('a cover');
    });

    if (name !== 'tarball') return;

    test.each([
      ['S3', () => node('-e', 'require("sequelize-cloner/s3")'), 'npm install @aws-sdk/client-s3'],
      ['BullMQ', () => node('-e', 'require("sequelize-cloner/bullmq")'), 'npm install bullmq ioredis'],
      ['the demo', () => cli(['demo']), 'npm install sequelize-typescript reflect-metadata'],
    ])('%s says what to install', async (_feature, use, command) => {
      expect((await use().exited).stderr).toContain(command);
    });

    /** Compiles the files with the example's strict settings, and checks the packages' declarations too. */
    function compile(...files) {
      const { compilerOptions } = require('../../examples/decorators/tsconfig.json');
      const config = { compilerOptions: { ...compilerOptions, skipLibCheck: false }, files };
      fs.writeFileSync(host('tsconfig.json'), JSON.stringify(config));
      return succeed(node(require.resolve('typescript/bin/tsc')));
    }

    test('without sequelize-typescript its types check, and a CloneableModel copies itself', async () => {
      await compile('typed.mts');
      expect(await succeed(node('dist/typed.mjs'))).toBe('2 Encore\n');
    }, 180_000);

    test(
      'with the optional peers, their types check and the decorators run',
      async () => {
        await install(...ours('sequelize-typescript', 'reflect-metadata', '@aws-sdk/client-s3', 'bullmq', 'ioredis'));
        fs.cpSync(join(ROOT, 'examples/decorators/index.ts'), host('decorators.ts'));

        await compile('typed.mts', 'peers.ts', 'decorators.ts');
        expect(await succeed(node('dist/typed.mjs'))).toBe('2 Encore\n');
        expect(await succeed(node('dist/decorators.js'))).toContain('Copy of Spring review');
      },
      INSTALL_MS,
    );

    describe('the NestJS example', () => {
      const headers = { authorization: `Basic ${btoa(`editor:${SIGN_IN.ADMIN_PASSWORD}`)}` };
      const serve = () => start(process.execPath, ['nestjs/dist/main.js'], SIGN_IN);

      beforeAll(async () => {
        const example = join(ROOT, 'examples/nestjs');
        const { sqlite3: _driver, ...needed } = require(join(example, 'package.json')).dependencies;
        await install(...Object.entries(needed).map((pair) => pair.join('@')));
        for (const part of ['package.json', 'tsconfig.json', 'src']) {
          fs.cpSync(join(example, part), host('nestjs', part), { recursive: true });
        }
        await succeed(node(require.resolve('typescript/bin/tsc'), '-p', 'nestjs'));
      }, INSTALL_MS);

      test('a controller copies with the cloner that it is given, and the guard keeps strangers out', async () => {
        const address = await serve().address();
        const copied = await fetch(`${address}/courses/1/copies`, { method: 'POST', headers });
        expect(await copied.json()).toMatchObject({
          course: { id: 2, title: 'Pottery (copy)', published: false },
          counts: { Course: 1, Lesson: 2 },
        });

        for (const path of ['/admin', '/admin/', '/admin/models/Course/1', '/admin/clones.csv']) {
          const [stranger, editor] = [await fetch(address + path), await fetch(address + path, { headers })];
          expect([path, stranger.status, editor.status]).toEqual([path, 401, 200]);
          expect(stranger.headers.get('www-authenticate')).toMatch(/^Basic /);
        }
      });

      test("the admin's form and API copy as the guard's user", async () => {
        const address = await serve().address();
        const preview = await fetch(`${address}/admin/models/Course/1/duplicate`, { headers });
        const page = cheerio.load(await preview.text());
        const stylesheet = await fetch(address + page('link[rel=stylesheet]').attr('href'), { headers });
        expect(stylesheet.headers.get('content-type')).toMatch(/^text\/css/);

        const form = page('form[enctype]');
        const body = new FormData();
        for (const { name, value } of form.serializeArray()) body.append(name, value);
        const cookie = preview.headers.getSetCookie()[0].split(';')[0];
        const sent = await fetch(address + form.attr('action'), {
          method: 'POST',
          headers: { ...headers, cookie },
          body,
        });
        expect([sent.status, await sent.text()]).toEqual([200, expect.stringContaining('Pottery (copy)')]);

        const request = { method: 'POST', headers: { ...headers, 'content-type': 'application/json' }, body: '{}' };
        const copied = await fetch(`${address}/admin/api/models/Course/1/duplicate`, request);
        const run = await (await fetch(address + copied.headers.get('location'), { headers })).json();
        expect(run).toMatchObject({ status: 'succeeded', cloneKey: 3, actor: { id: 'editor' } });
      });
    });
  });
});

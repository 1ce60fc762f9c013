const { randomBytes } = require('node:crypto');
const fs = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { devDependencies, peerDependencies } = require('../../package.json');
const { ROOT, launch } = require('../cli/project');
const { eachDialect } = require('../support/databases');
const { useBullQueues } = require('../support/redis');
const { useS3 } = require('../support/s3');
const { describeWith, service } = require('../support/services');
const { INSTALL_MS, describeInstalls, makeTarball, runTool, succeed } = require('./npm');

const DRIVERS = ['sqlite3', 'pg', 'mariadb', 'mysql2'];

/** The first version that a range names. */
const lowest = (range) => /\d+(\.\d+)+/.exec(range)[0];
const OLDEST = Object.fromEntries(Object.entries(peerDependencies).map(([name, range]) => [name, lowest(range)]));

/** Given a range, npm installs its newest version. BullMQ 5 has an ioredis of its own, and 6 uses the app's. */
const APPS = [
  ['the oldest peers', OLDEST, ['20']],
  ['the last BullMQ 5', { ...OLDEST, bullmq: '5' }, ['22']],
  ['the first BullMQ 6 and the oldest ioredis', { ...OLDEST, bullmq: '6.0.0' }, ['22']],
  ['the newest peers', peerDependencies, ['22', '24']],
];

describeInstalls('at the ends of its ranges', () => {
  describeWith(
    'redis',
    's3',
    'nodes',
  )('an app', () => {
    const [s3, bull] = [useS3(), useBullQueues()];
    let [scratch, tarball] = [];
    const nodes = {};

    /** Without `--force`, npm refuses a version that is outside a peer's range. */
    async function install(folder, packages) {
      fs.mkdirSync(folder, { recursive: true });
      fs.writeFileSync(join(folder, 'package.json'), '{ "private": true }');
      await runTool('npm', ['install', '--prefer-offline', '--no-audit', '--no-fund', ...packages], { cwd: folder });
    }

    beforeAll(async () => {
      scratch = fs.mkdtempSync(join(tmpdir(), 'cloner-versions-'));
      tarball = await makeTarball(scratch);
      // The drivers are the app's business, and ours are compiled already.
      fs.mkdirSync(join(scratch, 'node_modules'));
      for (const name of DRIVERS) fs.symlinkSync(join(ROOT, 'node_modules', name), join(scratch, 'node_modules', name));
      for (const node of service('nodes').split(',')) {
        const major = await succeed(launch(node, ['-p', 'parseInt(process.versions.node)'], { cwd: scratch }));
        nodes[major.trim()] = node;
      }
      expect(Object.keys(nodes)).toEqual(['20', '22', '24']);
    }, INSTALL_MS);
    afterAll(() => fs.rmSync(scratch, { recursive: true }), INSTALL_MS);

    describe.each(APPS)('with %s', (_, peers, nodeVersions) => {
      const app = (...names) => join(scratch, 'app', ...names);
      const run = (node, ...args) => succeed(launch(node, args, { cwd: app() }));

      beforeAll(async () => {
        // What the app before has installed stays where it is the same, which saves most of the time.
        fs.cpSync(join(__dirname, 'host'), app(), { recursive: true });
        if (peers === peerDependencies) fs.rmSync(app('node_modules'), { recursive: true, force: true });
        fs.rmSync(app('package-lock.json'), { force: true });
        const wanted = Object.entries({ ...peers, '@types/node': devDependencies['@types/node'] });
        await install(app(), [tarball, ...wanted.map(([name, version]) => `${name}@${version}`)]);
      }, INSTALL_MS);

      const differsInBullmqAlone = peers !== OLDEST && peers !== peerDependencies;

      if (!differsInBullmqAlone) {
        test(
          'runs models that are written in TypeScript, with and without decorators',
          async () => {
            fs.cpSync(join(ROOT, 'examples/decorators/index.ts'), app('decorators.ts'));
            const { compilerOptions } = require('../../examples/decorators/tsconfig.json');
            // The oldest Sequelize's own types don't compile with our TypeScript.
            const config = {
              compilerOptions: { ...compilerOptions, noCheck: peers === OLDEST },
              files: ['peers.ts', 'decorators.ts', 'typed.mts'],
            };
            fs.writeFileSync(app('tsconfig.json'), JSON.stringify(config));
            await run(process.execPath, require.resolve('typescript/bin/tsc'));
            const node = nodes[nodeVersions.at(-1)];
            expect(await run(node, 'dist/decorators.js')).toContain('Copy of Spring review');
            expect(await run(node, 'dist/typed.mjs')).toBe('2 Encore\n');
          },
          INSTALL_MS,
        );
      }

      eachDialect(
        (db) => {
          test.each(nodeVersions)('copies through the library, the queue and the admin on Node %s', async (version) => {
            const options = { bucket: s3.bucket, prefix: randomBytes(4).toString('hex') };
            const settings = { database: db.config, s3: { config: s3.config, options }, bull: bull.options };
            expect(await run(nodes[version], 'short-suite.js', JSON.stringify(settings))).toContain(`v${version}`);
          });
        },
        differsInBullmqAlone ? 'any one database' : undefined,
      );
    });
  });
});

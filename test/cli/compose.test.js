const { cpSync, readFileSync } = require('node:fs');
const { join } = require('node:path');
const { parse } = require('yaml');
const { until } = require('../support/children');
const { eachDialect } = require('../support/databases');
const { useBullQueues } = require('../support/redis');
const { useS3 } = require('../support/s3');
const { describeWith, service } = require('../support/services');
const { ROOT, SIGN_IN, signIn, useProject } = require('./project');

const source = (name) => readFileSync(join(ROOT, name), 'utf8');
const { services, volumes } = parse(source('docker-compose.yml'), { merge: true });

test('every service that keeps running has a health check, and every store a volume', () => {
  expect(Object.keys(services).filter((name) => !services[name].healthcheck.test)).toEqual(['setup']);
  const mounted = ['postgres', 'redis', 's3'].map((name) => services[name].volumes[0].split(':')[0]);
  expect(mounted).toEqual(Object.keys(volumes));
});

test('only the admin is published, on loopback, no secret has a default, and the image is not root', () => {
  expect(Object.values(services).flatMap(({ ports = [] }) => ports)).toEqual([expect.stringMatching(/^127\.0\.0\.1:/)]);
  const secrets = Object.values(services)
    .flatMap(({ environment = {} }) => Object.entries(environment))
    .filter(([name]) => /PASSWORD|SECRET/.test(name));
  expect(secrets.length).toBeGreaterThan(3);
  for (const [, value] of secrets) expect(value).toMatch(/^\$\{\w+:\?/);
  expect(source('Dockerfile').match(/^USER .*/gm)).toEqual(['USER node']);
});

describeWith(
  'postgres',
  'redis',
  's3',
)("the file's commands and settings, against real services", () => {
  const project = useProject();
  const s3 = useS3();
  const bull = useBullQueues();

  eachDialect((db) => {
    /** Does what Compose would: fills in the variables, and turns service names into addresses. */
    function up(name) {
      const { credentials, endpoint } = s3.config;
      const dotEnv = { ...SIGN_IN, S3_SECRET_ACCESS_KEY: credentials.secretAccessKey, ADMIN_BACKGROUND_ROWS: '1' };
      const database = Object.assign(new URL(service('postgres')), { pathname: db.config.database });
      const fill = (value) =>
        value
          .replace(/\$\{(\w+):[^}]*\}/g, (_match, variable) => dotEnv[variable])
          .replace(/^postgres:.*@postgres:5432\/cloner$/, database.href)
          .replace('redis://redis:6379', service('redis'))
          .replace('http://s3:9000', endpoint)
          .replace(/^uploads$/, s3.bucket)
          .replace(/^cloner$/, credentials.accessKeyId)
          .replace(/^3000$/, '0');
      const settings = Object.entries(services[name].environment).map(([variable, value]) => [variable, fill(value)]);
      const [program, ...args] = services[name].command.map(fill);
      const start = { node: project.node, 'sequelize-cloner': project.start }[program];
      return start(args, { ...Object.fromEntries(settings), QUEUE_NAME: bull.options.name });
    }

    function checkHealth(name, address) {
      const [, , ...args] = services[name].healthcheck.test;
      return project.node(args.map((arg) => arg.replace('http://127.0.0.1:3000', address))).exited;
    }

    test('the admin queues a copy, and the worker makes it with its file', async () => {
      cpSync(join(ROOT, 'examples'), project.path('examples'), { recursive: true });
      expect(await up('setup').exited).toMatchObject({ code: 0 });
      const admin = up('admin');
      const visit = await signIn(await admin.address(), SIGN_IN.ADMIN_PASSWORD);
      const accepted = await visit('/api/models/Article/1/duplicate', {});
      expect(accepted.status).toBe(202);
      const readRun = async () => (await visit(accepted.headers.get('location'))).json();
      expect(await checkHealth('admin', await admin.address())).toMatchObject({ code: 0 });
      expect((await readRun()).status).toBe('queued');

      const worker = up('worker');
      expect(await checkHealth('worker', await worker.address())).toMatchObject({ code: 0 });
      await until(async () => (await readRun()).finishedAt);
      const run = await readRun();
      expect(run).toMatchObject({ status: 'succeeded', counts: { Article: 1, Block: 2, ArticleTopic: 1 } });
      expect(await (await visit(`/models/Article/${run.cloneKey}/files/cover`)).text()).toContain('<svg');
      expect((await s3.client.listObjectsV2({ Bucket: s3.bucket })).Contents).toHaveLength(2);

      expect([(await worker.stop()).code, (await admin.stop()).code]).toEqual([0, 0]);
    });
  }, 'postgres');
});

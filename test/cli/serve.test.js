const { SIGN_IN, signIn } = require('./project');
const { useShop } = require('./shop');

const shop = useShop();

async function serve(env) {
  const server = shop.cli('serve', [], { ...SIGN_IN, ...env });
  const address = await server.address();
  return { server, address, visit: await signIn(address, SIGN_IN.ADMIN_PASSWORD) };
}

test('serves the admin on loopback behind a sign-in, logs JSON, and stops cleanly', async () => {
  const { server, address, visit } = await serve({ HOST: '0.0.0.0', ADMIN_TIME_ZONE: 'Asia/Tokyo' });
  expect(address).toMatch(/^http:\/\/127\.0\.0\.1:/);
  expect(await (await fetch(`${address}/health`)).json()).toEqual({ status: 'ok' });
  const stranger = await signIn(address, 'not the password');
  expect((await stranger('/api/models/Product/1/duplicate', {})).status).toBe(401);

  const offered = new Set((await (await visit('/?q=private')).text()).match(/(?<=href="\/models\/)\w+(?=")/g));
  expect([...offered].sort()).toEqual(['Price', 'Product', 'Tag', 'Variant']);
  const copied = await visit('/api/models/Product/1/duplicate', {});
  expect([copied.status, (await copied.json()).counts]).toEqual([
    201,
    { Product: 1, Variant: 2, Price: 3, ProductTag: 1 },
  ]);
  expect((await visit('/clones')).status).toBe(200);
  expect(await (await visit('/clones')).text()).toContain('Times are in Asia/Tokyo.');

  const { code, stdout } = await server.stop();
  const log = stdout.trim().split('\n').map(JSON.parse);
  expect([code, log.at(-1).msg]).toEqual([0, 'Stopped']);
  expect(log).toContainEqual(expect.objectContaining({ path: '/api/models/Product/1/duplicate', status: 201 }));
  expect(stdout).not.toMatch(/private|password/);
});

test('a model with no rules is offered with its relations as switches', async () => {
  const { visit } = await serve({ CLONER_AUDIT: 'false' });
  const counts = async (body) => (await (await visit('/api/models/Variant/1/duplicate', body)).json()).counts;

  expect(await counts({})).toEqual({ Variant: 1, Price: 2 });
  expect(await counts({ relations: { prices: false } })).toEqual({ Variant: 1 });
  expect(await shop.tables()).toHaveLength(5);
});

test('the models file may choose the title and the models, and health follows its database', async () => {
  shop.extendModels(`
    module.exports.cloner = new Cloner({ sequelize });
    module.exports.clonerAdmin = { title: 'Mug shop', models: [{ model: Variant, label: 'Size' }] };
    process.on('SIGUSR2', () => sequelize.close().then(() => console.log('Database closed')));`);
  const { server, address, visit } = await serve();
  expect(await (await visit('/')).text()).toContain('Mug shop');
  expect((await visit('/models/Product')).status).toBe(404);

  server.child.kill('SIGUSR2');
  await server.printed(/Database closed/);
  const health = await fetch(`${address}/health`);
  expect([health.status, await health.json()]).toEqual([503, { status: 'unavailable' }]);
});

test('keeps an idle connection for longer than a load balancer does', async () => {
  const { address } = await serve();
  for (const path of ['/health', '/sign-in']) {
    expect((await fetch(address + path)).headers.get('keep-alive')).toBe('timeout=620');
  }
});

test('SIGTERM lets a copy that has begun finish and answer, and ends its connection', async () => {
  shop.extendModels(`cloneable(Variant, { onCloned: () => this.asked ??= new Promise((resolve) => {
    process.once('SIGTERM', () => setTimeout(resolve, 100));
    console.log('Halfway');
  }) });`);
  const { server, visit } = await serve();
  const answer = visit('/api/models/Product/1/duplicate', {});
  await server.printed(/Halfway/);

  expect((await server.stop()).code).toBe(0);
  expect([(await answer).status, await shop.Product.count()]).toEqual([201, 2]);
  expect((await answer).headers.get('connection')).toBe('close');
});

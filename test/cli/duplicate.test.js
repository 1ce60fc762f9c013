const { readFileSync, readdirSync, rmSync, statSync } = require('node:fs');
const { useShop } = require('./shop');

const shop = useShop();
const duplicate = (...args) => shop.cli('duplicate', args).exited;
const storedFiles = () =>
  readdirSync(shop.path('files'), { recursive: true }).filter((name) => statSync(shop.path('files', name)).isFile());

test('copies a record with its children and its file, adds no table, and draws no bar in a pipe', async () => {
  const tables = await shop.tables();
  const { code, stdout, stderr } = await duplicate('Product', '1');

  expect(code).toBe(0);
  expect(stdout.split('\n')[0]).toBe('Duplicated Product 1 as Product 2.');
  expect(stdout).toMatch(/^ +3 Price$/m);
  expect(stderr).toMatch(/^(Changed: [^\r\n]*\n)+$/);
  const copy = await shop.Product.findByPk(2);
  expect([copy.name, await copy.countVariants(), await copy.countTags()]).toEqual(['Mug (copy)', 2, 1]);
  expect(copy.photo).not.toBe('mug.png');
  expect(readFileSync(shop.path('files', copy.photo), 'utf8')).toBe('a mug');
  expect(await shop.tables()).toEqual(tables);
});

test('--dry-run prints the tree and writes nothing', async () => {
  const { code, stdout } = await duplicate('Product', '1', '--dry-run');

  expect(code).toBe(0);
  expect(stdout.split('\n').slice(0, 4)).toEqual([
    'Product 1',
    '├─ variants: copy 2 Variant',
    '│  └─ prices: copy 3 Price',
    '└─ tags: link 1 Tag (through ProductTag)',
  ]);
  expect(stdout).toContain('name: "Mug" → "Mug (copy)"');
  expect(stdout).toContain('Would copy 6 records, 1 link and 1 file (5 bytes). Nothing was written.');
  expect([await shop.Product.count(), storedFiles()]).toEqual([1, ['mug.png']]);
});

test('--json is all that reaches standard output, and --set reads each value by its column', async () => {
  shop.extendModels(`console.log('Models loaded'); setInterval(() => {}, 1000);`);
  const values = ['name=007 = Bond', 'live=false', 'options={"lid":true}', 'launch=2027-03-01'];
  const flags = [...values.flatMap((value) => ['--set', value]), '--set-null', 'stock', '--without', 'variants.prices'];
  const { code, stdout, stderr } = await duplicate('Product', '1', '--json', ...flags);

  expect([code, stderr]).toEqual([0, 'Models loaded\n']);
  expect(JSON.parse(stdout)).toMatchObject({ model: 'Product', sourceKey: 1, cloneKey: 2, replayed: false });
  expect(JSON.parse(stdout).counts).toEqual({ Product: 1, Variant: 2, ProductTag: 1 });
  expect((await shop.Product.findByPk(2)).get()).toMatchObject({
    name: '007 = Bond',
    live: false,
    options: { lid: true },
    launch: '2027-03-01',
    stock: null,
  });
});

test('a model without rules is copied once the call says which relations go along', async () => {
  expect(await duplicate('Variant', '1')).toMatchObject({ code: 4, stderr: expect.stringContaining('--with all') });
  const counts = async (...flags) => JSON.parse((await duplicate('Variant', '1', '--json', ...flags)).stdout).counts;
  expect(await counts('--with', 'all')).toEqual({ Variant: 1, Price: 2 });
  expect(await counts('--without', 'all')).toEqual({ Variant: 1 });
});

test.each([
  [['Prodcut', '1'], 2, 'usage', 'Did you mean "Product"?'],
  [['Product', '1', '--with', 'varients'], 2, 'invalid_rules', 'variants'],
  [['Product'], 2, 'usage', "missing required argument 'id'"],
  [['Product', '99'], 3, 'not_found', 'Product 99'],
  [['Product', '1', '--set', 'name=Mug'], 4, 'unique_conflict', 'name'],
])('%j exits with %d and the code %s', async (args, exitCode, code, words) => {
  const result = await duplicate(...args, '--json');

  expect(result.code).toBe(exitCode);
  expect(JSON.parse(result.stdout)).toEqual({ error: { code, message: expect.stringContaining(words) } });
  expect(result.stderr).toContain(words);
  expect(result.stderr).not.toMatch(/^ +at /m);
  expect(await shop.Product.count()).toBe(1);
});

test('a dry run with a blocker names it and exits with 4', async () => {
  rmSync(shop.path('files/mug.png'));
  const { code, stdout } = await duplicate('Product', '1', '--dry-run');

  expect(code).toBe(4);
  expect(stdout).toMatch(/Blockers\n.*mug\.png/);
});

test('SIGTERM undoes a running copy and exits with 143', async () => {
  shop.extendModels(`cloneable(Variant, { onCloned: () => this.asked ??= new Promise((resolve) => {
    process.once('SIGTERM', () => setImmediate(resolve));
    setInterval(() => {}, 1000);
    console.log('Halfway');
  }) });`);
  const running = shop.cli('duplicate', ['Product', '1']);
  await running.printed(/Halfway/);

  expect(await running.stop()).toMatchObject({ code: 143, stderr: expect.stringContaining('Nothing was copied') });
  expect([await shop.Product.count(), await shop.Variant.count(), storedFiles()]).toEqual([1, 2, ['mug.png']]);
});

test('a terminal gets a progress bar, which is wiped at the end', async () => {
  shop.extendModels('process.stderr.isTTY = true;');
  const { code, stderr } = await duplicate('Product', '1', '--set', 'name=Cup');

  expect(code).toBe(0);
  expect(stderr).toMatch(/\r█{24} 100% .*7 of 7 rows/);
  expect(stderr.endsWith('\r\x1b[K')).toBe(true);
});

test('after migrate, copies are in the audit log, a key makes a repeat harmless, and sweep finds nothing', async () => {
  expect((await shop.cli('migrate').exited).stdout).toMatch(/^Applied /);
  expect((await shop.cli('migrate').exited).stdout).toBe('The tables are up to date.\n');
  const once = async () => JSON.parse((await duplicate('Product', '1', '--json', '--idempotency-key', 'k')).stdout);

  const first = await once();
  expect(first).toMatchObject({ cloneKey: 2, runId: expect.any(String), replayed: false });
  expect(await once()).toMatchObject({ cloneKey: 2, runId: first.runId, replayed: true });
  const swept = await shop.cli('sweep', ['--older-than', '0', '--json']).exited;
  expect(JSON.parse(swept.stdout)).toEqual({ runs: 0, files: 0, skipped: 0 });
  expect([await shop.Product.count(), storedFiles().length]).toEqual([2, 2]);
});

test('sweep removes the files of a copy that was killed, but only once it is old enough', async () => {
  shop.extendModels(`
    const { DiskStorage } = require('sequelize-cloner');
    const storage = new DiskStorage({ root: 'files' });
    const copy = storage.copy.bind(storage);
    storage.copy = (...args) => copy(...args).then(() => process.kill(process.pid, 'SIGKILL'));
    module.exports.cloner = new Cloner({ sequelize, storage });`);
  await duplicate('Product', '1');
  expect(storedFiles().length).toBeGreaterThan(1);

  expect((await shop.cli('sweep', ['--older-than', '5m']).exited).stdout).toContain('removed 0 stray files');
  expect((await shop.cli('sweep', ['--older-than', '0']).exited).stdout).toContain('removed 1 stray file');
  expect(storedFiles()).toEqual(['mug.png']);
});

test('a binary key is given and printed as hexadecimal digits', async () => {
  shop.write(
    'badges.js',
    `const { DataTypes, Sequelize } = require('sequelize');
    const sequelize = new Sequelize({ dialect: 'sqlite', storage: 'badges.sqlite', logging: false });
    const Badge = sequelize.define('Badge', { id: { type: DataTypes.BLOB, primaryKey: true } });
    module.exports = sequelize.sync().then(() => Badge.create({ id: Buffer.from([0, 255]) })).then(() => sequelize);`,
  );
  const args = ['duplicate', 'Badge', '00ff', '--models', 'badges.js', '--without', 'all', '--set', 'id=01fe'];
  expect(await shop.run(args)).toMatchObject({ code: 0, stdout: expect.stringContaining('Badge 00ff as Badge 01fe.') });
});

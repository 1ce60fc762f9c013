const { existsSync, mkdirSync, readFileSync } = require('node:fs');
const { DataTypes } = require('sequelize');
const { TARGETS, createDatabase } = require('../support/databases');
const { CLI, SIGN_IN, signIn } = require('./project');
const { RULES, defineShop, useShop } = require('./shop');

const shop = useShop();
const run = (command, ...args) => shop.cli(command, args).exited;

test('serve offers archives with ADMIN_ARCHIVES, which needs a storage', async () => {
  const settings = { ...SIGN_IN, ADMIN_ARCHIVES: 'true', ADMIN_MAX_ARCHIVE_BYTES: '2048' };
  const without = await shop.cli('serve', [], { ...settings, STORAGE_DIR: '' }).exited;
  expect([without.code, without.stderr]).toEqual([2, expect.stringContaining('Set STORAGE_DIR or S3_BUCKET')]);

  const visit = await signIn(await shop.cli('serve', [], settings).address(), SIGN_IN.ADMIN_PASSWORD);
  expect((await visit('/models/Product/1/export')).headers.get('content-type')).toBe('application/zip');
  expect(await (await visit('/models/Product/import')).text()).toContain('data-max-bytes="2048"');
});

test("export warns that a profile's values are not those in the archive", async () => {
  shop.extendModels(`cloneable(Variant, { profiles: { anonymous: { set: { size: 'hidden' } } } });`);
  const { code, stderr } = await run('export', 'Product', '1', '--profile', 'anonymous', '--out', 'mug.zip');
  expect([code, stderr]).toEqual([0, expect.stringMatching(/doesn't apply the "set" rule of Variant.size/)]);
});

test('export warns only once of a secret that a rule would renew', async () => {
  await shop.Variant.sequelize.getQueryInterface().addColumn(shop.Variant.getTableName(), 'password', DataTypes.STRING);
  await shop.Variant.sequelize.getQueryInterface().bulkUpdate(shop.Variant.getTableName(), { password: 'sesame' }, {});
  shop.extendModels(`Variant.rawAttributes.password = { type: Variant.rawAttributes.size.type };
    Variant.refreshAttributes();
    cloneable(Variant, { unique: { password: 'random' } });`);
  const { stderr } = await run('export', 'Product', '1', '--out', 'mug.zip');
  expect(stderr.match(/^.*Variant.password.*$/gm)).toEqual([expect.stringContaining('seems to hold a secret')]);
});

test('export, import and duplicate each leave out the rows of --omit', async () => {
  const counts = async (...args) => {
    const { stdout, stderr } = await run(...args, '--json');
    expect(stderr).toBe('');
    return JSON.parse(stdout).counts;
  };
  const exported = await counts('export', 'Product', '1', '--out', 'mug.zip', '--omit', 'Tag:1');
  expect(exported).toEqual({ Product: 1, Variant: 2, Price: 3 });
  const variants = ['--omit', 'Variant:1', '--omit', 'Variant:2'];
  expect(await counts('import', 'mug.zip', ...variants)).toEqual({ Product: 1 });
  expect(await counts('duplicate', 'Product', '1', ...variants)).toEqual({ Product: 1, ProductTag: 1 });
});

test('export masks values by their type, and with NULL', async () => {
  const masks = ['Product.name=a=b.c', 'Product.live=false', 'Price.cents=0'].flatMap((mask) => ['--mask', mask]);
  const nulls = ['--mask-null', 'Variant.size', '--mask-null', 'Product.photo'];
  expect(await run('export', 'Product', '1', '--out', 'mug.zip', ...masks, ...nulls)).toMatchObject({
    code: 0,
    stderr: '',
  });
  expect((await run('import', 'mug.zip', '--trust-keys')).code).toBe(0);
  const copy = await shop.Product.findByPk(2, { include: { association: 'variants', include: 'prices' } });
  expect(copy).toMatchObject({ name: 'a=b.c', live: false, photo: null, variants: [{ size: null }, { size: null }] });
  expect(copy.variants.flatMap(({ prices }) => prices.map(({ cents }) => cents))).toEqual([0, 0, 0]);
});

test.each([
  [['--mask', 'name=x'], /as in Card.email=hidden/],
  [['--mask', 'Product.name'], /For NULL, use --mask-null/],
  [['--mask-null', 'Product.name=x'], /--mask-null takes/],
  [['--mask', 'Prodcut.name=x'], /no model "Prodcut".*Product/],
  [['--mask-null', 'Product.nmae'], /attribute "nmae"/],
  [['--mask', 'Price.cents=free'], /takes a whole number/],
  [['--mask', 'Product.id=3'], /can't be masked/],
  [['--mask', 'Product.name=x', '--mask-null', 'Product.name'], /two masks/],
])('export with %j writes no file', async (flags, said) => {
  const { code, stderr } = await run('export', 'Product', '1', '--out', 'mug.zip', ...flags);
  expect([code, stderr, existsSync(shop.path('mug.zip'))]).toEqual([2, expect.stringMatching(said), false]);
});

test('import says which rows it dropped, and so does its repeat', async () => {
  await run('export', 'Product', '1', '--out', 'mug.zip');
  await run('migrate');
  shop.extendModels(`
    cloneable(Product, { profiles: { small: { relations: { variants: { where: { size: 'S' } } } } } });
    cloneable(sequelize.models.Tag, { match: { by: ['name'], missing: 'skip' } });`);
  await shop.Tag.update({ name: 'Garden' }, { where: {} });
  for (const start of ['Imported', 'An earlier run']) {
    const { code, stdout, stderr } = await run('import', 'mug.zip', '--profile', 'small', '--idempotency-key', 'once');
    expect([code, stdout]).toEqual([0, expect.stringContaining(start)]);
    for (const model of ['Variant', 'Price', 'ProductTag'])
      expect(stderr).toMatch(new RegExp(`Warning: \\d ${model} rows? of the archive not imported`));
  }
});

test('a record goes to a file and comes back, once the rows that it refers to are named', async () => {
  const exported = await run('export', 'Product', '1', '--out', 'mug.zip');
  expect(exported).toMatchObject({ code: 0, stderr: '' });
  expect(exported.stdout).toMatch(/^Exported Product 1 to mug.zip, with 1 file \(5 bytes\)\.\n[^]* 3 Price\n/);

  const preview = await run('import', 'mug.zip', '--dry-run');
  expect([preview.code, preview.stderr]).toEqual([4, expect.stringMatching(/--map.*--trust-keys/)]);
  expect(preview.stdout).toMatch(/^Product 1\n├─ variants: copy 2 Variant[^]*Refers to\n {2}Tag 1: not found\n/);
  const refused = await run('import', 'mug.zip');
  expect([refused.code, refused.stderr]).toEqual([3, expect.stringMatching(/^error: .*\n.*--map.*--trust-keys\.\n$/)]);
  expect(await shop.Product.count()).toBe(1);

  const trusted = await run('import', 'mug.zip', '--trust-keys', '--set', 'stock=0', '--json');
  expect(JSON.parse(trusted.stdout)).toMatchObject({
    records: [{ model: 'Product', key: 2 }],
    counts: { Product: 1, Variant: 2, Price: 3, ProductTag: 1 },
    warnings: [{ code: 'renamed' }],
  });
  const copy = await shop.Product.findByPk(2, { include: 'tags' });
  expect([copy.stock, copy.tags[0].id, readFileSync(shop.path('files', copy.photo), 'utf8')]).toEqual([0, 1, 'a mug']);

  await shop.Tag.create({ name: 'Office' });
  const mapped = await run('import', 'mug.zip', '--into', '2', '--map', 'Tag:1=2', '--without', 'variants');
  expect(mapped.stdout).toBe('Imported into Product 2.\n        1 ProductTag\n');
  expect(await copy.countTags()).toBe(2);
});

describe('export --out - | import -', () => {
  // A server where there is one, so that the two ends differ.
  let there;
  beforeAll(async () => (there = await createDatabase(TARGETS.at(-1) ?? { name: 'sqlite' })));
  afterEach(() => there.reset());
  afterAll(() => there.drop());

  async function pipe(id) {
    const sequelize = there.connect();
    const models = defineShop(sequelize, DataTypes);
    await sequelize.sync();
    await models.Tag.bulkCreate([{ name: 'Garden' }, { name: 'Kitchen' }]);
    const matching = `cloneable(sequelize.models.Tag, { match: ['name'] });`;
    shop.extendModels(`${matching} console.log('Models loaded');`);
    shop.write(
      'there.js',
      `const { DataTypes, Sequelize } = require('sequelize');
      const { cloneable } = require('sequelize-cloner');
      const sequelize = (module.exports = new Sequelize(${JSON.stringify(there.config)}));
      const { Product } = (${defineShop})(sequelize, DataTypes);
      ${RULES} ${matching}`,
    );
    mkdirSync(shop.path('there'));
    const script = `STORAGE_DIR=files "$0" "$1" export Product ${id} -m models --out - | STORAGE_DIR=there "$0" "$1" import - -m there.js`;
    return { ...models, ...(await shop.launch('sh', ['-c', script, process.execPath, CLI]).exited) };
  }

  test('takes a record with its file to another database', async () => {
    const { code, stdout, stderr, Product } = await pipe(1);
    expect([code, stdout.split('\n')[0]]).toEqual([0, 'Imported as Product 1.']);
    expect(stderr).toMatch(/^Models loaded\nExported Product 1, with 1 file/);
    const { name, photo, tags, variants } = await Product.findByPk(1, { include: ['tags', 'variants'] });
    expect([name, tags.map(({ id }) => id), variants.length]).toEqual(['Mug', [2], 2]);
    expect(readFileSync(shop.path('there', photo), 'utf8')).toBe('a mug');
  });

  test('imports nothing when the export fails', async () => {
    const { code, stderr, Product } = await pipe(9);
    expect([code, await Product.count()]).toEqual([4, 0]);
    expect(stderr).toMatch(/error: .*Product 9[^]*error: The archive is empty/);
  });
});

test('an export of a model without rules says what stays behind', async () => {
  shop.write('models/index.js', readFileSync(shop.path('models/index.js'), 'utf8').replace(RULES, ''));
  const { code, stdout } = await run('export', 'Product', '1', '--out', 'mug.zip', '--with', 'all', '--json');
  expect([code, existsSync(shop.path('mug.zip'))]).toEqual([0, true]);
  expect(JSON.parse(stdout)).toMatchObject({
    sourceKey: 1,
    counts: { Product: 1, Variant: 2, ProductTag: 1 },
    files: 0,
    leftBehind: [{ model: 'Price', count: 3 }],
  });
});

test.each([
  [['export', 'Product', '1', '--out', '-', '--json'], 2, /both need standard output/],
  [['import', 'mug.zip', '--map', 'Tag=1'], 2, /as in Tag:7=31/],
  [['import', 'files/mug.png'], 4, /not a ZIP file/],
])('%j is refused', async (args, code, said) => {
  expect(await run(...args)).toMatchObject({ code, stderr: expect.stringMatching(said) });
});

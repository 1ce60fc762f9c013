const { readFileSync } = require('node:fs');
const { Cloner } = require('sequelize-cloner');
const { SIGN_IN, signIn } = require('./project');
const { useShop } = require('./shop');

const shop = useShop();
const cli = (command, ...args) => shop.cli(command, args).exited;
const says = (code, words) => ({ code, stderr: expect.stringContaining(words) });

async function migrated() {
  const cloner = new Cloner({ sequelize: shop.Product.sequelize, audit: true });
  await cloner.migrate();
  return cloner;
}

test('refreshes a tracked copy, lists its open conflicts with the way out, and logs the run', async () => {
  const { Product, Variant, Price } = shop;
  const cloner = await migrated();
  expect(await cli('duplicate', 'Product', '1', '--track')).toMatchObject({ code: 0 });
  await Product.update({ stock: 5, live: false }, { where: { id: 1 } });
  await Product.update({ stock: 9 }, { where: { id: 2 } });
  await Variant.create({ size: 'XL', ProductId: 1 });
  await Price.destroy({ where: { id: 1 } });

  const dry = await cli('refresh', 'Product', '2', '--dry-run');
  const [, fingerprint] = /--fingerprint (\S+)/.exec(dry.stdout);
  const counts = '        1 Variant added\n        1 Product updated\n        1 Price deleted\n';
  const wayOut = 'refresh with --conflicts source';
  const changes = ['add a copy of Variant 5', 'Product 2 live: true → false', 'delete Price 4'];
  for (const text of [counts, ...changes, 'Product 2 stock: changed in both (9 → 5)', wayOut])
    expect(dry.stdout).toContain(text);
  expect([dry.code, await Variant.count()]).toEqual([0, 5]);

  const done = await cli('refresh', 'Product', '2', '--fingerprint', fingerprint, '--actor', 'Ada');
  for (const text of [`Refreshed Product 2.\n${counts}`, 'Product 2 stock: changed in both\n', wayOut])
    expect(done.stdout).toContain(text);
  expect([done.code, await Product.findByPk(2)]).toMatchObject([0, { stock: 9, live: false }]);
  const [run] = await cloner.history({ limit: 1 });
  expect(run).toMatchObject({ refreshes: { key: 2 }, updated: { Product: 1 }, actor: { name: 'Ada' } });
  expect(done.stdout).toContain(`Run: ${run.id}`);

  const resolved = JSON.parse((await cli('refresh', 'Product', '2', '--conflicts', 'source', '--json')).stdout);
  expect(resolved).toMatchObject({ model: 'Product', key: 2, updated: { Product: 1 }, conflicts: [], replayed: false });
  expect((await Product.findByPk(2)).stock).toBe(5);
});

test('a dry run names the rows, their parents and an incoming file', async () => {
  const { Product, Variant, Price } = shop;
  await migrated();
  await cli('duplicate', 'Product', '1', '--track');
  shop.write('files/cup.png', 'a cup');
  await Product.update({ photo: 'cup.png' }, { where: { id: 1 } });
  await Price.destroy({ where: { VariantId: 2 } });
  await Variant.destroy({ where: { id: 2 } });
  await Variant.create({ size: 'X\nL', ProductId: 1 });

  const lines = (await cli('refresh', 'Product', '2', '--dry-run')).stdout.split('\n');
  expect(lines).toEqual(
    expect.arrayContaining([
      '  delete Variant 4 · "L" in "Mug (copy)"',
      '  delete Price 6 · in "L"',
      '  add a copy of Variant 5 · "X\\nL" in "Mug"',
      expect.stringMatching(/^ {2}Product 2 photo: ".*mug.*" → a copy of the source's "cup.png" · "Mug \(copy\)"$/),
    ]),
  );
});

test('without models, refreshes an imported record from a newer archive on standard input', async () => {
  await migrated();
  const start = (...args) => shop.start(args, { DATABASE_URL: 'sqlite:shop.sqlite' });
  const exportTo = (file) => start('export', 'Variants', '1', '--with', 'all', '--out', file).exited;
  await exportTo('v1.zip');
  const imported = await start('import', 'v1.zip', '--with', 'all', '--trust-keys', '--track').exited;
  expect(imported).toMatchObject({ code: 0, stdout: expect.stringContaining('as Variants 3') });
  await shop.Price.update({ cents: 950 }, { where: { id: 1 } });
  await exportTo('v2.zip');

  expect(await start('refresh', 'Variants', '3').exited).toMatchObject(says(2, 'Pass a newer archive'));
  const refreshing = start('refresh', 'Variants', '3', '--from', '-');
  refreshing.child.stdin.end(readFileSync(shop.path('v2.zip')));
  expect(await refreshing.exited).toMatchObject({ code: 0, stdout: expect.stringContaining('1 Prices updated') });
  expect(await shop.Price.count({ where: { VariantId: 3, cents: 950 } })).toBe(1);
});

test('a dry run tells a soft delete from one for good', async () => {
  await migrated();
  const query = (sql) => shop.Product.sequelize.query(sql);
  const run = (...args) => shop.start(args, { DATABASE_URL: 'sqlite:shop.sqlite' }).exited;
  await query('ALTER TABLE Variants ADD deleted_at datetime');
  await run('duplicate', 'Products', '1', '--with', 'Variants.Prices', '--track');
  await query('UPDATE Variants SET deleted_at = CURRENT_TIMESTAMP WHERE id = 2');
  const { stdout } = await run('refresh', 'Products', '2', '--dry-run');
  for (const text of [' soft-delete Variants 4', ' delete Prices 6']) expect(stdout).toContain(text);
});

test('names what keeps a lost row in use, and counts the files that it deletes', async () => {
  const { Product, Variant, Price } = shop;
  await migrated();
  await cli('duplicate', 'Product', '1', '--track');
  const own = await Price.create({ cents: 1, VariantId: 4 });
  await Price.destroy({ where: { VariantId: 2 } });
  await Variant.destroy({ where: { id: 2 } });
  await Product.update({ photo: null }, { where: { id: 1 } });
  const inUse = `Variant 4: gone from the source, but still in use by Price ${own.id} (VariantId)`;
  const { stdout } = await cli('refresh', 'Product', '2', '--dry-run');
  for (const text of [inUse, '        1 file deleted\n']) expect(stdout).toContain(text);
  const done = await cli('refresh', 'Product', '2');
  for (const text of [inUse, '        1 file deleted\n']) expect(done.stdout).toContain(text);
});

test('says what a refresh needs', async () => {
  expect(await cli('duplicate', 'Product', '1', '--track', '--dry-run')).toMatchObject(
    says(2, 'sequelize-cloner migrate'),
  );
  expect(await cli('refresh', 'Product', '1', '--conflicts', 'mine')).toMatchObject(says(2, 'source, copy'));
  const unlogged = shop.cli('serve', [], { ...SIGN_IN, ADMIN_REFRESH: 'true', CLONER_AUDIT: 'false' });
  expect(await unlogged.exited).toMatchObject(says(2, 'ADMIN_REFRESH is true, but refresh needs the audit log'));
  await migrated();
  expect(await cli('refresh', 'Product', '1')).toMatchObject(says(4, '--track'));
  expect(await shop.Product.count()).toBe(1);
});

test('serve offers a refresh with ADMIN_REFRESH', async () => {
  const server = shop.cli('serve', [], { ...SIGN_IN, ADMIN_REFRESH: 'true' });
  const visit = await signIn(await server.address(), SIGN_IN.ADMIN_PASSWORD);
  expect((await visit('/api/models/Product/1/duplicate', { track: true })).status).toBe(201);
  await shop.Product.update({ stock: 5 }, { where: { id: 1 } });
  expect((await visit('/api/models/Product/2/refresh', {})).status).toBe(200);
  expect((await shop.Product.findByPk(2)).stock).toBe(5);
});

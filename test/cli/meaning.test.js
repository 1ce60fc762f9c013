const { useShop } = require('./shop');

const shop = useShop();
const duplicate = (...args) => shop.cli('duplicate', args).exited;

beforeEach(async () => {
  await shop.Product.update({ launch: '2027-01-04' }, { where: {} });
  shop.extendModels(`cloneable(Product, { dates: ['launch'], counters: { stock: 'variants' } }); cloneable(Variant);`);
});

test('--shift-days moves the dates, also back, and takes only a whole number', async () => {
  const [preview, wrong] = await Promise.all([
    duplicate('Product', '1', '--shift-days', '56', '--dry-run'),
    duplicate('Product', '1', '--shift-days', '1.5'),
  ]);
  expect(preview.stdout).toContain('1 date moved: the first is "2027-03-01"');
  expect([wrong.code, wrong.stderr]).toEqual([2, expect.stringContaining('whole number of days')]);
  expect((await duplicate('Product', '1', '--shift-days', '-7')).code).toBe(0);
  expect((await shop.Product.findByPk(2)).launch).toBe('2026-12-28');
});

test('the preview and the result name the existing rows that are adjusted', async () => {
  expect((await duplicate('Variant', '1', '--dry-run')).stdout).toContain('Adjusts\n  1 existing Product row\n');
  expect((await duplicate('Variant', '1')).stdout).toContain('Adjusted 1 existing Product row.');
  expect((await shop.Product.findByPk(1)).stock).toBe(3);
});

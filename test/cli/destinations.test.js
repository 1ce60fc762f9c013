const { stored } = require('../rules/support');
const { useShop } = require('./shop');

const shop = useShop();
const duplicate = (...args) => shop.cli('duplicate', args).exited;

beforeEach(async () => {
  await shop.Product.update({ launch: '2027-01-04' }, { where: {} });
  await shop.Product.create({ name: 'Cup' });
  shop.extendModels(`cloneable(Product, { dates: ['launch'] }, { merge: true }); cloneable(Variant);`);
});

test('--under names the parent, and --times makes copies that each move further', async () => {
  const moved = await duplicate('Variant', '1', '--under', '2', '--times', '2', '--json');
  expect(JSON.parse(moved.stdout)).toMatchObject({ cloneKey: 3, cloneKeys: [3, 4], counts: { Variant: 2 } });
  expect(await stored(shop.Variant, 'ProductId')).toEqual([1, 1, 2, 2]);

  const weekly = await duplicate('Product', '1', '--times', '2', '--shift-days', '7');
  expect(weekly.stdout).toContain('Duplicated Product 1 as Product 3, 4.');
  expect(await stored(shop.Product, 'launch')).toEqual(['2027-01-04', null, '2027-01-11', '2027-01-18']);
});

test('--into adds to a record, and --overwrite gives it values', async () => {
  const { stdout } = await duplicate('Product', '1', '--into', '2', '--overwrite', 'stock, live');
  expect(stdout).toContain('Duplicated Product 1 into Product 2.');
  expect(await stored(shop.Product, ['name', 'stock', 'launch'], { id: 2 })).toEqual([['Cup', 4, null]]);
  expect(await stored(shop.Variant, 'ProductId')).toEqual([1, 1, 2, 2]);
});

test('a destination that is mistyped, missing or senseless copies nothing, and the message says why', async () => {
  const refusals = [
    [['Variant', '1', '--under', 'ProductId=two'], /Product.id takes a whole number/],
    [['Variant', '1', '--under', 'Product=2'], /Did you mean "ProductId"/],
    [['Variant', '1', '--under', '9'], /Product 9, which "under" leads to, doesn't exist/],
    [['Product', '1', '--into', '2', '--times', '2'], /"into" makes none/],
  ];
  const answers = await Promise.all(refusals.map(([args]) => duplicate(...args)));
  expect(answers.map(({ code, stderr }) => [code > 0, stderr])).toEqual(
    refusals.map(([, words]) => [true, expect.stringMatching(words)]),
  );
  expect(await shop.Variant.count()).toBe(2);
});

const { useShop } = require('./shop');

const shop = useShop();
const cli = (command, ...args) => shop.cli(command, args).exited;

test('deletes the runs that are old enough, and says how many', async () => {
  expect(await cli('prune', '--older-than', '90d')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('migrate'),
  });
  await cli('migrate');
  await cli('duplicate', 'Product', '1');
  await shop.Product.sequelize.query(`UPDATE sequelize_cloner_runs SET finished_at = finished_at - ${89 * 86_400_000}`);
  expect(JSON.parse((await cli('prune', '--older-than', '90d', '--json')).stdout)).toEqual({ runs: 0, kept: 0 });
  expect(await cli('prune', '--older-than', '88d')).toMatchObject({
    code: 0,
    stdout: 'Deleted 1 run from the audit log.\n',
  });
  expect(await shop.Product.count()).toBe(2);
});

test('needs an age with a unit that can’t be mistaken', async () => {
  expect(await cli('prune')).toMatchObject({ code: 2, stderr: expect.stringContaining('--older-than') });
  for (const age of ['90', '-1d', '3 months', '3m']) {
    expect(await cli('prune', '--older-than', age)).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('such as 90d'),
    });
  }
});

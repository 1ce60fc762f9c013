const { existsSync } = require('node:fs');
const { Cloner, DiskStorage } = require('sequelize-cloner');
const { SIGN_IN, signIn } = require('./project');
const { useShop } = require('./shop');

const shop = useShop();
const cli = (command, ...args) => shop.cli(command, args).exited;
const NO_RUN = '0'.repeat(32);

/** Copies the product in this process, as the application would. */
async function copied() {
  const { sequelize } = shop.Product;
  const cloner = new Cloner({ sequelize, audit: true, storage: new DiskStorage({ root: shop.path('files') }) });
  await cloner.migrate();
  const rules = { relations: { variants: { relations: ['prices'] }, tags: true }, files: ['photo'] };
  const { runId, clone } = await cloner.duplicate(await shop.Product.findByPk(1), rules);
  const isThere = async () => [(await shop.Product.count()) === 2, existsSync(shop.path('files', clone.photo))];
  return { cloner, runId, clone, isThere };
}

test('undoes the run that duplicate named, after a dry run that deletes nothing', async () => {
  await cli('migrate');
  const [, runId] = /\b([\da-f]{32})\b/.exec((await cli('duplicate', 'Product', '1')).stdout);
  const photo = shop.path('files', (await shop.Product.findByPk(2)).photo);
  const rows = ['1 Product', '2 Variant', '1 ProductTag', '3 Price', '1 file'];
  const lines = ({ stdout }) => stdout.split('\n').map((line) => line.trim());

  const dry = await cli('undo', runId, '--dry-run');
  expect([dry.code, await shop.Product.count(), existsSync(photo)]).toEqual([0, 2, true]);
  expect(lines(dry)).toEqual(
    expect.arrayContaining([...rows, 'These would be deleted for good. Nothing was deleted.']),
  );

  const done = await cli('undo', runId);
  expect([done.code, await shop.Product.count(), await shop.Price.count(), existsSync(photo)]).toEqual([
    0,
    1,
    3,
    false,
  ]);
  expect(lines(done)).toEqual(expect.arrayContaining([`Undid run ${runId}.`, ...rows]));
  expect(done.stderr).toBe('');
  expect(await cli('undo', runId)).toEqual({ code: 0, stdout: `Run ${runId} had been undone already.\n`, stderr: '' });
});

test('a row in the way ends with 4, also under --force, and is named', async () => {
  const { runId, clone, isThere } = await copied();
  await clone.createVariant({ size: 'XL' });
  const [dry, real] = [await cli('undo', runId, '--dry-run'), await cli('undo', runId, '--force', '--json')];
  expect([dry.code, real.code, await isThere()]).toEqual([4, 4, [true, true]]);
  expect(dry.stdout).toMatch(/Blockers\n {2}Variant 5 is not part of the run.*\n\nThis undo would be refused/);
  expect(JSON.parse(real.stdout)).toMatchObject({ error: { code: 'in_use' } });
});

test('an edited row needs --force, and the log names --actor', async () => {
  const define = (sequelize) => sequelize.define('Note', { text: 'TEXT' }, { version: true });
  shop.extendModels(`(${define})(sequelize);`);
  const { cloner } = await copied();
  const Note = await define(cloner.sequelize).sync();
  const { runId, clone } = await cloner.duplicate(await Note.create(), { relations: [] });
  await clone.update({ text: 'Edited' });

  const refused = await cli('undo', runId);
  expect([refused.code, await Note.count()]).toEqual([4, 2]);
  expect(refused.stderr).toMatch(/Note 2 has been edited.*force/);
  const confirmation = async () =>
    /with: (--force .*)/.exec((await cli('undo', runId, '--dry-run')).stdout)[1].split(' ');
  const outdated = await confirmation();
  await clone.update({ text: 'Edited again' });
  expect(await cli('undo', runId, ...outdated)).toMatchObject({
    code: 4,
    stderr: expect.stringContaining('new preview'),
  });
  const { code, stdout } = await cli('undo', runId, ...(await confirmation()), '--json', '--actor', 'ops');
  expect([code, JSON.parse(stdout)]).toMatchObject([0, { counts: { Note: 1 }, warnings: [{ code: 'edited' }] }]);
  expect([await Note.count(), (await cloner.getRun(runId)).undoneBy.id]).toEqual([1, 'ops']);
});

test('it says what is missing: the log, the newest migration, the run or the store', async () => {
  const says = (code, words) => ({ code, stderr: expect.stringContaining(words) });
  expect(await cli('undo', NO_RUN)).toMatchObject(says(2, 'sequelize-cloner migrate'));

  const { cloner, runId, isThere } = await copied();
  expect(await cli('undo', NO_RUN)).toMatchObject(says(3, 'no run with that id'));
  expect(await shop.cli('undo', [runId], { STORAGE_DIR: '' }).exited).toMatchObject(says(4, 'STORAGE_DIR'));

  await cloner.sequelize.query('ALTER TABLE sequelize_cloner_runs DROP COLUMN undo_token');
  await cloner.sequelize.query("DELETE FROM sequelize_cloner_migrations WHERE name = '002-undo'");
  expect(await cli('undo', runId)).toMatchObject(says(2, 'sequelize-cloner migrate'));
  expect(await isThere()).toEqual([true, true]);
});

test('serve offers undo only with ADMIN_UNDO', async () => {
  const { runId, isThere } = await copied();
  for (const [ADMIN_UNDO, status, stays] of [
    ['', 404, true],
    ['true', 200, false],
  ]) {
    const server = shop.cli('serve', [], { ...SIGN_IN, ADMIN_UNDO });
    const visit = await signIn(await server.address(), SIGN_IN.ADMIN_PASSWORD);
    expect([(await visit(`/api/clones/${runId}/undo`, {})).status, await isThere()]).toEqual([status, [stays, stays]]);
  }
});

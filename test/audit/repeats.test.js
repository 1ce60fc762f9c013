const { useChildren } = require('../support/children');
const { eachDialect } = require('../support/databases');
const { COUNTS, FILES, openShop } = require('../support/shop');
const { useFolders } = require('../support/stores');

const CHILD = require.resolve('../support/shop-child');
const folder = useFolders();
const start = useChildren();

eachDialect((db) => {
  const open = (options) => openShop(db.sequelize, { root: folder(), ...options });

  /** Starts two processes, and lets them go at the same moment. */
  async function together(settings) {
    const children = [1, 2].map(() => start(CHILD, { database: db.config, wait: true, ...settings }));
    await Promise.all(children.map((child) => child.heard('waiting')));
    for (const child of children) child.send('go');
    return Promise.all(children.map((child) => child.heard('done')));
  }

  describe('an idempotency key', () => {
    const options = { idempotencyKey: `k'ey 🙂 ${'long'.repeat(100)}`, set: { name: 'Stool' }, actor: { id: 1 } };

    test('gives a repeat the first copy, and runs no hook or listener again', async () => {
      const { cloner, product, Photo, Product, wholeCopies, statuses } = await open();
      const listener = jest.fn();
      cloner.on('cloning', Product, listener).on('committed', Product, listener);
      const first = await cloner.duplicate(product, options);
      await product.update({ name: 'Changed since' });
      const again = await cloner.duplicate(product, {
        actor: { id: '1', name: 'Ann' },
        set: options.set,
        idempotencyKey: options.idempotencyKey,
      });
      expect([first.replayed, again.replayed, listener.mock.calls.length]).toEqual([false, true, 2]);
      expect(again).toMatchObject({ runId: first.runId, counts: COUNTS, clone: { id: first.clone.id, name: 'Stool' } });
      expect([again.copyOf(Photo, 3), again.copyOf('Photo', 99)]).toEqual([first.copyOf(Photo, 3), undefined]);
      expect([await wholeCopies(), await statuses()]).toEqual([1, ['succeeded']]);
      expect([(await cloner.findRun(options.idempotencyKey)).id, await cloner.findRun('other')]).toEqual([
        first.runId,
        null,
      ]);
    });

    test('makes one copy for concurrent calls, and tells keys apart by case', async () => {
      const { cloner, product, wholeCopies, statuses } = await open();
      const results = await Promise.all(
        [...'aaaAA'].map((idempotencyKey) => cloner.duplicate(product, { idempotencyKey })),
      );
      expect(new Set(results.map(({ clone }) => clone.id)).size).toBe(2);
      expect([await wholeCopies(), await statuses()]).toEqual([2, ['succeeded', 'succeeded']]);
    });

    test('refuses other arguments', async () => {
      const { cloner, product, Photo, wholeCopies } = await open();
      const base = {
        ...options,
        transform: { slug: { replace: [/a/, 'b'] } },
        relations: { photos: { where: { id: { [db.sequelize.Sequelize.Op.gt]: 0 } } } },
      };
      await cloner.duplicate(product, base);
      for (const change of [
        { set: { name: 'Bench' } },
        { actor: { id: 2 } },
        { to: db.sequelize },
        { relations: { photos: { where: { id: { [db.sequelize.Sequelize.Op.lt]: 0 } } } } },
        { transform: { slug: { replace: [/c/, 'b'] } } },
      ]) {
        await expect(cloner.duplicate(product, { ...base, ...change })).rejects.toMatchObject({
          code: 'idempotency_mismatch',
        });
      }
      const other = cloner.duplicate(await Photo.findByPk(1), { idempotencyKey: options.idempotencyKey });
      await expect(other).rejects.toMatchObject({ code: 'idempotency_mismatch' });
      expect(await wholeCopies()).toBe(1);
    });

    test('is free again after a failure or a rollback', async () => {
      const { cloner, product, wholeCopies } = await open();
      const once = jest.fn().mockRejectedValueOnce(new Error('no'));
      cloner.on('cloned', once);
      await expect(cloner.duplicate(product, options)).rejects.toThrow('no');
      expect(await cloner.findRun(options.idempotencyKey)).toBeNull();
      const transaction = await db.sequelize.transaction();
      await cloner.duplicate(product, { ...options, transaction });
      expect(await cloner.duplicate(product, { ...options, transaction })).toMatchObject({ replayed: true });
      await transaction.rollback();
      expect(await cloner.duplicate(product, options)).toMatchObject({ replayed: false });
      expect(await wholeCopies()).toBe(1);
    });

    test('says so when its copy has been deleted since, and makes no other', async () => {
      const { cloner, product, dropCopies, wholeCopies } = await open();
      await cloner.duplicate(product, options);
      await dropCopies();
      await expect(cloner.duplicate(product, options)).rejects.toMatchObject({ code: 'not_found' });
      expect(await wholeCopies()).toBe(0);
    });
  });

  test('a fingerprint holds until what would be copied changes', async () => {
    const { cloner, product, Photo, Tag, Tagging, storage, Product } = await open();
    const changes = [
      () => product.update({ name: 'Armchair' }),
      () => Photo.create({ productId: 1 }),
      () => Photo.update({ caption: 'Edited' }, { where: { id: 1 } }),
      () => Tagging.destroy({ where: { tagId: 1 } }),
      () => storage.delete([FILES[0]]).then(() => storage.write(FILES[0], 'another size')),
    ];
    for (const change of changes) {
      const { fingerprint } = await cloner.preview(product);
      await change();
      await expect(cloner.duplicate(product, { fingerprint })).rejects.toMatchObject({ code: 'stale_preview' });
    }
    expect(await Product.count()).toBe(1);
    const { fingerprint } = await cloner.preview(product);
    await Tag.create({ name: 'unrelated' });
    await cloner.duplicate(product, { fingerprint });
    await cloner.duplicate(product, { fingerprint, set: { name: 'Stool' }, relations: { photos: false } });
    expect(await Product.count()).toBe(3);
  });

  test('two processes make one copy under one key', async () => {
    const { storage, wholeCopies, statuses } = await open();
    const [one, other] = await together({ root: storage.root, options: { idempotencyKey: 'k' } });
    expect([one, other]).toMatchObject([{ result: { id: expect.any(Number) } }, { result: { id: one.result?.id } }]);
    expect([one.result.replayed, other.result.replayed].sort()).toEqual([false, true]);
    expect([await wholeCopies(), await statuses()]).toEqual([1, ['succeeded']]);
  });

  test('two processes can migrate at once', async () => {
    const answers = await together({ task: 'migrate', root: folder() });
    expect(answers).toMatchObject([{ result: expect.any(Array) }, { result: expect.any(Array) }]);
    expect(answers.filter(({ result }) => result.length > 0)).toHaveLength(1);
    expect(await (await open()).cloner.history()).toEqual([]);
  });
});

const { DataTypes, Op } = require('sequelize');
const { Cloner, DiskStorage, cloneable } = require('sequelize-cloner');
const { exported } = require('../archive/zip');
const { eachDialect } = require('../support/databases');
const { handQueue } = require('../support/hand-queue');
const { openShop } = require('../support/shop');
const { useFolders } = require('../support/stores');

const { INTEGER } = DataTypes;
const folder = useFolders();
const idempotencyKey = 'key';
const outcomeOf = (call) =>
  call.then(
    (result) => ([result].flat()[0].replayed === false ? 'copied' : 'replayed'),
    (error) => error.code,
  );

eachDialect((db) => {
  describe('a repeat under a scope', () => {
    async function openTenant() {
      const [Doc, Note] = ['Doc', 'Note'].map((name) => db.sequelize.define(name, { tenant: INTEGER }));
      Doc.hasMany(Note, { as: 'notes' });
      cloneable(Doc, { relations: ['notes'] });
      await db.sequelize.sync();
      const queue = handQueue();
      const cloner = new Cloner({ sequelize: db.sequelize, audit: true, queue });
      await cloner.migrate();
      const doc = await Doc.create({ tenant: 1, notes: [{ tenant: 1 }] }, { include: 'notes' });
      const repeat = async (scope) => [
        await outcomeOf(cloner.duplicate(doc, { idempotencyKey, scope })),
        await outcomeOf(cloner.enqueue(doc, { idempotencyKey, scope })),
      ];
      return { Doc, doc, cloner, queue, repeat };
    }
    const both = (where) => ({ Doc: where, Note: where });
    const [REPLAYED, NOT_FOUND] = ['replayed', 'not_found'].map((outcome) => [outcome, outcome]);

    test.each([
      ['its tenant’s scope', both({ tenant: 1 })],
      ['no scope', undefined],
    ])('gets a copy made under %s only where that copy lies within the scope', async (_, scope) => {
      const { Doc, doc, cloner, repeat } = await openTenant();
      const { clone } = await cloner.duplicate(doc, { idempotencyKey, scope });
      for (const other of [both({ tenant: 2 }), both({ tenant: { [Op.gt]: 1 } }), { Note: { tenant: 2 } }]) {
        expect(await repeat(other)).toEqual(NOT_FOUND);
      }
      for (const same of [
        both({ tenant: '1' }),
        both({ tenant: [1, 2] }),
        both({ tenant: { [Op.lt]: 2 } }),
        undefined,
      ]) {
        expect(await repeat(same)).toEqual(REPLAYED);
      }
      await clone.update({ tenant: 2 });
      expect(await repeat(both({ tenant: 1 }))).toEqual(NOT_FOUND);
      expect([await Doc.count(), (await cloner.history()).length]).toEqual([2, 1]);
    });

    test('neither gets nor fails another tenant’s run that is still waiting', async () => {
      const { doc, cloner, queue, repeat } = await openTenant();
      const { id } = await cloner.enqueue(doc, { idempotencyKey, scope: both({ tenant: 1 }) });
      for (const other of [{ tenant: 2 }, { tenant: { [Op.gt]: 1 } }])
        expect(await repeat(both(other))).toEqual(NOT_FOUND);
      expect(await cloner.enqueue(doc, { idempotencyKey, scope: both({ tenant: 1 }) })).toMatchObject({ id });
      await cloner.work();
      await queue.deliver(queue.jobs[0]);
      expect(await cloner.history()).toMatchObject([{ id, status: 'succeeded' }]);
    });

    test('doesn’t get another tenant’s import', async () => {
      const { doc, cloner } = await openTenant();
      const archive = await exported(cloner, doc);
      const outcomes = [];
      for (const tenant of [1, 2, 1])
        outcomes.push(await outcomeOf(cloner.import(archive, { idempotencyKey, scope: both({ tenant }) })));
      expect(outcomes).toEqual(['copied', 'not_found', 'replayed']);
    });
  });

  describe('a repeat', () => {
    async function open() {
      const shop = await openShop(db.sequelize, { root: folder() });
      await shop.Tag.bulkCreate([{ name: 'pine' }, { name: 'new' }]);
      const call = (options) => outcomeOf(shop.cloner.duplicate(shop.product, { idempotencyKey, ...options }));
      return { ...shop, call };
    }

    test('needs the same dictionary, which may have gained the first call’s copies', async () => {
      const { call, Tag } = await open();
      const dictionary = { Tag: { 1: 3 } };
      expect(await call({ dictionary })).toBe('copied');
      for (const other of [undefined, {}, { Tag: { 1: 4 } }, { Tag: { 1: 3, 2: 4 } }]) {
        expect(await call({ dictionary: other })).toBe('idempotency_mismatch');
      }
      const asMap = new Map([[Tag, new Map([[1, 3]])]]);
      for (const same of [dictionary, JSON.parse(JSON.stringify(dictionary)), asMap]) {
        expect(await call({ dictionary: same })).toBe('replayed');
      }
      dictionary.Tag[1] = 4;
      expect(await call({ dictionary })).toBe('idempotency_mismatch');
    });

    test('of calls that share a dictionary finds each of their copies', async () => {
      const { cloner, Photo } = await open();
      const [dictionary, outcomes] = [{}, []];
      for (const id of [1, 2, 3, 1, 2, 3]) {
        const options = { idempotencyKey: `photo ${id}`, dictionary };
        outcomes.push(await outcomeOf(cloner.duplicate(await Photo.findByPk(id), options)));
      }
      expect(outcomes).toEqual([...Array(3).fill('copied'), ...Array(3).fill('replayed')]);
    });

    test('can’t add a dictionary or a store that the first call lacked', async () => {
      const { call } = await open();
      const toStorage = new DiskStorage({ root: folder() });
      expect([await call({}), await call({ dictionary: {} })]).toEqual(['copied', 'replayed']);
      for (const more of [{ dictionary: { Tag: { 1: 3 } } }, { toStorage }])
        expect(await call(more)).toBe('idempotency_mismatch');
      const other = { idempotencyKey: 'other' };
      expect([await call({ ...other, toStorage }), await call({ ...other, toStorage }), await call(other)]).toEqual([
        'copied',
        'replayed',
        'idempotency_mismatch',
      ]);
    });
  });
});

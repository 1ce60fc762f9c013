const { DataTypes, literal } = require('sequelize');
const { Cloner, cloneable } = require('sequelize-cloner');
const { eachDialect } = require('../support/databases');
const { handQueue } = require('../support/hand-queue');
const { ORDER, defineRecipes, listOf, openRecipes, uniquePositions, withOther } = require('./lists');
const { blocked, copy, define, failure, migrate, range, start, statementsOf, stored } = require('./support');

const { INTEGER, SMALLINT, STRING } = DataTypes;
const at = (place) => ({ order: { place } });

eachDialect((db) => {
  const open = (shape) => openRecipes(db.sequelize, { options: uniquePositions(), ...shape });

  test.each([
    ['last', 'a1 b2 c3 a*4', { Recipe: 1 }],
    ['after', 'a1 a*2 b3 c4', { Recipe: 1, Step: 2 }],
    ['first', 'a*1 a2 b3 c4', { Recipe: 1, Step: 3 }],
  ])('a copy goes %s, under a unique index on the position', async (place, list, adjusts) => {
    const { cloner, Step, a } = await open();
    const result = await copy(cloner, a, at(place));
    expect([await listOf(Step, 1), await listOf(Step, 2)]).toEqual([list, 'x1 y2']);
    expect([result.adjusts, result.preview.adjusts]).toEqual([adjusts, adjusts]);
    expect(result.warnings).toEqual([]);
    const moved =
      place === 'first' ? [] : [{ attribute: 'position', from: 1, to: result.clone.position, reason: 'order' }];
    expect(result.preview.changes).toMatchObject(moved);
  });

  test.each([
    ['last', 'a1 b2 c3 a*4 c*5'],
    ['after', 'a1 a*2 b3 c4 c*5'],
    ['first', 'a*1 c*2 a3 b4 c5'],
  ])("several copies that go %s keep their sources' order", async (place, list) => {
    const { cloner, Step, a, c, x } = await open({ options: {} });
    await cloner.duplicateMany([c, x, a], at(place));
    expect(await listOf(Step, 1)).toBe(list);
    expect(await stored(Step, 'position', { recipeId: 2 })).toEqual(
      { last: [1, 2, 3], after: [1, 3, 2], first: [2, 3, 1] }[place],
    );
  });

  test('the children of a copied parent keep their positions, gaps included', async () => {
    const { cloner, Recipe, Step, c } = await open({ step: { order: { ...ORDER, place: 'first' } } });
    await c.update({ position: 30 });
    const { clone, adjusts } = await copy(cloner, await Recipe.findByPk(1));
    expect([await listOf(Step, clone.id), adjusts]).toEqual(['a*1 b*2 c*30', {}]);
  });

  test.each([
    ['set', { set: { recipeId: 2 } }],
    ['a transform', { transform: { recipeId: () => 2 } }],
    ['a hook', { onCloning: (clone) => void (clone.recipeId = 2) }],
    ['an SQL value', { set: { recipeId: literal('1 + 1') } }],
  ])('a copy that %s moves joins the other list, and leaves its own alone', async (_, options) => {
    const { cloner, Recipe, Step, b } = await open();
    const { adjusts } = await cloner.duplicate(b, { ...options, ...at('first') });
    await cloner.duplicate(b, { ...options, ...at('after') });
    expect([await listOf(Step, 1), await listOf(Step, 2)]).toEqual(['a1 b2 c3', 'b*1 x2 y3 b*4']);
    expect(adjusts).toEqual({ Step: 2, Recipe: 1 });
    expect(await stored(Recipe, 'stepCount')).toEqual([3, 4, 0]);
  });

  test("a child that a hook sends back to the source's list makes room there, and the others keep their places", async () => {
    const onCloning = (clone) => void (clone.name === 'c' && (clone.recipeId = 1));
    const { cloner, Recipe, Step } = await open({ step: { order: { ...ORDER, place: 'first' }, onCloning } });
    const { clone } = await cloner.duplicate(await Recipe.findByPk(1));
    expect([await listOf(Step, 1), await listOf(Step, clone.id)]).toEqual(['c*1 a2 b3 c4', 'a*1 b*2']);
    expect(await stored(Recipe, 'stepCount')).toEqual([4, 2, 0, 2]);
  });

  test.each([
    ['first', 'c*1 x*2 y*3'],
    ['last', 'x*1 y*2 c*3'],
  ])('a child that a hook sends to another copied parent goes %s among its copies', async (place, list) => {
    const onCloning = (clone, _source, { copyOf }) =>
      void (clone.name === 'c' && (clone.recipeId = copyOf('Recipe', 2)));
    const { cloner, Recipe, Step } = await open({ step: { order: { ...ORDER, place }, onCloning } });
    const [, { clone }] = await cloner.duplicateMany(await Recipe.findAll({ where: { id: [1, 2] }, order: ['id'] }));
    expect([await listOf(Step, clone.id), clone.stepCount]).toEqual([list, 3]);
  });

  test.each([0, 1])("an empty list starts where the source's does: at %i", async (first) => {
    const { cloner, Step, c } = await open({ first });
    await copy(cloner, c, { set: { recipeId: 3 } });
    expect(await listOf(Step, 3)).toBe(`c*${first}`);
  });

  test('a position that is given is the one that the copy gets, and null keeps it out of the list', async () => {
    const { cloner, Step, a, c } = await open();
    await copy(cloner, c, { set: { position: 2 } });
    await cloner.duplicate(a, { onCloning: (clone) => void (clone.position = 3) });
    expect(await listOf(Step, 1)).toBe('a1 c*2 a*3 b4 c5');
    const { clone, adjusts } = await copy(cloner, a, { set: { position: null }, ...at('first') });
    expect([clone.position, adjusts]).toEqual([null, { Recipe: 1 }]);
  });

  test('rows without a parent are a list, and so is a whole table', async () => {
    const { cloner, Step, a } = await open({ options: {} });
    await Step.update({ recipeId: null }, { where: { recipeId: 1 } });
    await copy(cloner, a, at('after'));
    expect([await listOf(Step, null), await listOf(Step, 2)]).toEqual(['a1 a*2 b3 c4', 'x1 y2']);
    expect((await copy(cloner, a, { order: { attribute: 'position', within: [] } })).clone.position).toBe(5);
  });

  test('soft-deleted siblings keep their place, and no timestamp or version of an adjusted row changes', async () => {
    const { cloner, Recipe, Step, a, b } = await open({
      options: { ...uniquePositions(), timestamps: true, paranoid: true, version: true },
    });
    await b.destroy();
    for (const table of ['Step', 'Recipe']) {
      if (['mysql', 'mariadb'].includes(db.server)) {
        await migrate(
          db.sequelize,
          `ALTER TABLE "${table}" MODIFY "updatedAt" DATETIME NOT NULL DEFAULT NOW() ON UPDATE NOW()`,
        );
      }
      await migrate(db.sequelize, `UPDATE "${table}" SET "updatedAt" = '2020-01-01 00:00:00'`);
    }
    const stamps = () =>
      Promise.all([Step, Recipe].map((Model) => stored(Model, ['updatedAt', 'version'], { id: [1, 2, 3] })));
    const before = await stamps();
    await copy(cloner, a, at('after'));
    expect(await listOf(Step, 1)).toBe('a1 a*2 b3 c4');
    expect(await stamps()).toEqual(before);
  });

  test('a failure puts the siblings and the counter back', async () => {
    const { cloner, Recipe, Step, a } = await open();
    const onCloned = async (_clone, _source, { transaction }) => {
      throw new Error(`at ${(await Step.findByPk(3, { transaction })).position}`);
    };
    expect((await failure(cloner.duplicate(a, { ...at('first'), onCloned }))).message).toBe('at 4');
    expect([await listOf(Step, 1), await stored(Recipe, 'stepCount')]).toEqual(['a1 b2 c3', [3, 2, 0]]);
  });

  test('a preview goes stale when other rows would move, and not when "set" chooses another list', async () => {
    const { cloner, Step, a } = await open();
    const { fingerprint } = await cloner.preview(a, at('after'));
    await cloner.duplicate(a, { ...at('first'), fingerprint, set: { recipeId: 2 } });
    await Step.create({ name: 'd', recipeId: 1, position: 4 });
    expect((await failure(cloner.duplicate(a, { ...at('after'), fingerprint }))).code).toBe('stale_preview');
  });

  test('a profile in a queued job places the copy, and the log and a replay know what was adjusted', async () => {
    const queue = handQueue();
    const step = { profiles: { top: at('first') } };
    const { cloner, Step, a, b } = await open({ step, cloner: { audit: true, queue } });
    await cloner.migrate();
    await cloner.work();
    await cloner.enqueue(b, { profile: 'top' });
    await queue.deliver(queue.jobs[0]);
    expect(await listOf(Step, 1)).toBe('b*1 a2 b3 c4');
    const once = () => cloner.duplicate(a, { ...at('after'), idempotencyKey: 'once' });
    const adjusts = { Step: 2, Recipe: 1 };
    expect([await once(), await once()]).toMatchObject([{ adjusts }, { adjusts, replayed: true }]);
    expect(await cloner.history()).toMatchObject([
      { adjusts, options: at('after') },
      { adjusts: { Step: 3, Recipe: 1 } },
    ]);
  });

  test('in another database, a copy joins the list that is there', () =>
    withOther(db, async (to) => {
      const { cloner, Step, b } = await open();
      const there = await openRecipes(to, { options: uniquePositions() });
      const { adjusts } = await copy(cloner, b, { to, ...at('first') });
      expect([await listOf(Step, 1), await listOf(there.Step, 1)]).toEqual(['a1 b2 c3', 'b*1 a2 b3 c4']);
      expect([adjusts, await stored(there.Recipe, 'stepCount')]).toEqual([{ Step: 3, Recipe: 1 }, [4, 2, 0]]);
    }));

  test("a link joins its playlist's order", async () => {
    const [List, Song] = ['List', 'Song'].map((name) => define(db.sequelize, name, { name: STRING }));
    const Entry = define(db.sequelize, 'Entry', { rank: INTEGER });
    Song.belongsToMany(List, { through: Entry, as: 'lists' });
    cloneable(Song, { relations: ['lists'] });
    cloneable(Entry, { order: { attribute: 'rank', within: ['ListId'], place: 'after' } });
    const cloner = await start(db.sequelize);
    await Promise.all([List, Song].map((Model) => Model.bulkCreate([{ name: 'a' }, { name: 'b' }])));
    await Entry.bulkCreate(
      [
        [1, 1, 1],
        [2, 1, 2],
        [2, 2, 1],
        [1, 2, 2],
      ].map(([SongId, ListId, rank]) => ({ SongId, ListId, rank })),
    );
    expect((await copy(cloner, await Song.findByPk(1))).adjusts).toEqual({ Entry: 1 });
    const entries = await Entry.findAll({ order: ['ListId', 'rank'] });
    expect(entries.map(({ SongId, rank }) => `${SongId}@${rank}`).join(' ')).toBe('1@1 3@2 2@3 2@1 1@2 3@3');
  });

  test('the statements are as many for 60 copies in 30 lists as for 4 in 2, and no sibling is loaded', async () => {
    const { cloner, Recipe, Step } = await open();
    await Recipe.bulkCreate(range(32, () => ({ stepCount: 0 })));
    await Step.bulkCreate(range(96, (i) => ({ recipeId: 4 + Math.floor(i / 3), position: i % 3, name: `n${i % 3}` })));
    const steps = await Step.findAll({ where: { name: ['n0', 'n1'] }, order: ['id'] });
    await cloner.duplicate(await Step.findByPk(1));
    const built = jest.spyOn(Step, 'bulkBuild');
    const count = async (some) =>
      (await statementsOf(db.sequelize, () => cloner.duplicateMany(some, at('after')))).length;
    expect(await count(steps.slice(4))).toBe(await count(steps.slice(0, 4)));
    expect(built.mock.calls.flatMap(([rows]) => rows).length).toBeLessThanOrEqual(64);
    expect((await listOf(Step, 35)).replaceAll('*', ':')).toBe('n0:0 n0:1 n1:2 n1:3 n2:4');
  });

  test('a rule that can have no effect is refused, and "keep" or false switches one off', async () => {
    const { cloner, a } = await open({ options: {} });
    const refusal = async (options) => (await failure(cloner.preview(a, options))).message;
    expect(await refusal({ order: { attribute: 'postion' } })).toMatch(/no attribute "postion".*"position"/);
    expect(await refusal({ order: { place: 'before' } })).toMatch(/"place".*"last" or "first" or "after"/);
    expect((await blocked(cloner, a, { order: { attribute: 'name' } })).message).toMatch(
      /name .* a "between" function/,
    );
    expect(await refusal({ order: { within: ['position'] } })).toMatch(/can't be under "within"/);
    expect(await refusal({ ...at('first'), keep: ['position'] })).toMatch(/under "keep"/);
    for (const off of [{ order: false }, { keep: ['position'] }])
      expect((await copy(cloner, a, off)).clone.position).toBe(1);
  });
});

eachDialect((db) => {
  test('a list near the end of its type still makes room, and a full one is a blocker', async () => {
    const { cloner, Step, a } = await openRecipes(db.sequelize, {
      options: uniquePositions(),
      position: SMALLINT,
      first: 32764,
    });
    await copy(cloner, a, at('after'));
    expect(await listOf(Step, 1)).toBe('a32764 a*32765 b32766 c32767');
    expect((await blocked(cloner, a)).message).toMatch(/position can't be “32768”/);
    expect((await failure(cloner.duplicate(a, at('after')))).message).toMatch(
      /must change position of other Step rows/,
    );
    expect(await listOf(Step, 1)).toBe('a32764 a*32765 b32766 c32767');
  });
}, 'a server');

eachDialect((db) => {
  /** Twenty copies from five Sequelize instances, which share nothing but the database. */
  async function crowd(shape, options, inTransaction) {
    const { Recipe, Step } = await openRecipes(db.sequelize, shape);
    const copies = range(5).flatMap(() => {
      const sequelize = db.connect();
      const own = defineRecipes(sequelize, shape);
      if (shape.uncounted) cloneable(own.Recipe, {});
      const cloner = new Cloner({ sequelize });
      return range(4, async (i) => {
        const step = own.Step.build({ id: 1 + (i % 3) }, { isNewRecord: false });
        const run = (transaction) => cloner.duplicate(step, { ...options, transaction });
        return inTransaction ? sequelize.transaction(run) : run();
      });
    });
    expect((await Promise.allSettled(copies)).flatMap(({ reason }) => reason ?? [])).toEqual([]);
    const steps = await Step.findAll({ where: { recipeId: options.set?.recipeId ?? 1 }, order: ['position'] });
    expect(steps.map(({ position }) => position)).toEqual(range(steps.length, (i) => i + 1));
    return { names: steps.map(({ name }) => name).join(''), counts: await stored(Recipe, 'stepCount') };
  }
  const SORTED = `${'a'.repeat(11)}${'b'.repeat(6)}${'c'.repeat(6)}`;

  test('twenty copies at once each go after their source, and are counted', async () => {
    expect(await crowd({ options: uniquePositions() }, at('after'))).toEqual({ names: SORTED, counts: [23, 2, 0] });
  });

  test('twenty copies at once go last, with no index and no counter to hold them apart', async () => {
    expect((await crowd({ uncounted: true }, {})).names).toHaveLength(23);
  });

  test('twenty copies at once fill an empty list', async () => {
    expect((await crowd({ uncounted: true }, { set: { recipeId: 3 } })).names).toHaveLength(20);
  });

  test('twenty copies at once are counted without an order', async () => {
    const { Recipe, cloner, a } = await openRecipes(db.sequelize, { step: { order: false } });
    await Promise.all(range(20, () => cloner.duplicate(a)));
    expect(await stored(Recipe, 'stepCount')).toEqual([23, 2, 0]);
  });

  if (db.server === 'postgres') {
    test("twenty copies in their callers' transactions take turns", async () => {
      expect(await crowd({}, at('after'), true)).toEqual({ names: SORTED, counts: [23, 2, 0] });
    });
  }
}, 'two connections');

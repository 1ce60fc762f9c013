const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { eachDialect } = require('../support/databases');
const { openRecipes, withOther } = require('./lists');
const { blocked, copy, define, range, start, statementsOf, stored } = require('./support');

const { INTEGER, STRING, UUID } = DataTypes;

eachDialect((db) => {
  async function open(code, rule, values, { sequelize = db.sequelize, ...options } = {}) {
    const Thing = cloneable(define(sequelize, 'Thing', { code, shop: INTEGER }, options), { unique: { code: rule } });
    const cloner = await start(sequelize);
    await Thing.bulkCreate(values.map((value) => (typeof value === 'object' ? value : { code: value })));
    const things = await Thing.findAll({ order: Thing.primaryKeyAttributes });
    const copied = async (at, more) => (await copy(cloner, things[at], more)).clone.code;
    return { cloner, Thing, things, copied };
  }
  const unique = (type) => ({ type, unique: true });

  describe("'next'", () => {
    test.each([
      ['with', unique(STRING)],
      ['without', STRING],
    ])('gives the highest of the series plus one, %s an index', async (_, code) => {
      const values = [
        'INV-0001',
        'INV-0002',
        'INV-0900-draft',
        'INV-x99',
        'CRN-0500',
        '2027/9 %_',
        '2027/10 %_',
        '2026/77 %_',
        '99',
      ];
      const { copied } = await open(code, 'next', values);
      expect([await copied(0), await copied(0), await copied(2), await copied(5), await copied(8)]).toEqual([
        'INV-0003',
        'INV-0004',
        'INV-0901-draft',
        '2027/11 %_',
        '100',
      ]);
    });

    test("several copies are numbered in their sources' order, with as many statements for 40 as for 2", async () => {
      const { cloner, Thing, things } = await open(
        unique(STRING),
        'next',
        range(40, (i) => `N${i + 1}`),
      );
      const count = async (some) => (await statementsOf(db.sequelize, () => cloner.duplicateMany(some))).length;
      await count(things.slice(0, 2));
      expect(await count(things)).toBe(await count(things.slice(0, 2)));
      expect(await stored(Thing, 'code')).toEqual(range(84, (i) => `N${i + 1}`));
    });

    test('an index of several columns has a series for each of their values', async () => {
      const values = [
        [1, 1],
        [1, 5],
        [2, 70],
      ].map(([shop, code]) => ({ shop, code }));
      const { copied } = await open(INTEGER, 'next', values, { indexes: [{ unique: true, fields: ['shop', 'code'] }] });
      expect([await copied(0), await copied(2)]).toEqual([6, 71]);
    });

    test('numbers an integer key without a default, which its children follow', async () => {
      const Order = define(db.sequelize, 'Order', { number: { type: 'INT', primaryKey: true } });
      const Line = define(db.sequelize, 'Line');
      Order.hasMany(Line, { as: 'lines', foreignKey: 'number' });
      cloneable(Order, { relations: ['lines'], unique: { number: 'next' } });
      const cloner = await start(db.sequelize);
      await Order.bulkCreate([{ number: 7 }, { number: 20 }]);
      await Line.create({ number: 7 });
      await copy(cloner, await Order.findByPk(7));
      expect(await stored(Line, 'number')).toEqual([7, 21]);
    });

    test('a value with no number, or no room for a higher one, is a blocker', async () => {
      const { cloner, things } = await open(unique(STRING(4)), 'next', ['none', 'A-99']);
      for (const thing of things) expect((await blocked(cloner, thing)).message).toMatch(/"next" needs a number/);
    });

    test('twenty copies at once get twenty numbers', async () => {
      const { cloner, Thing, things } = await open(unique(STRING), 'next', ['INV-01']);
      await Promise.all(range(20, () => cloner.duplicate(things[0])));
      expect((await stored(Thing, 'code')).sort()).toEqual(range(21, (i) => `INV-${String(i + 1).padStart(2, '0')}`));
    });

    test('in another database, a free value stays, and a taken one follows the series there', () =>
      withOther(db, async (to) => {
        const { copied } = await open(STRING, 'next', ['A1', 'A2']);
        await open(STRING, 'next', ['A1', 'A8'], { sequelize: to });
        expect([await copied(0, { to }), await copied(1, { to })]).toEqual(['A9', 'A2']);
      }));
  });

  describe("'random'", () => {
    test("gives a new value of the source's length and alphabet", async () => {
      const shapes = {
        '0123456789abcdef0123': /^[\da-f]{20}$/,
        'XK42-PQ7Z-MM19': /^[\dA-Z]{4}-[\dA-Z]{4}-[\dA-Z]{4}$/,
        '004211223344': /^\d{12}$/,
        aZ09aZ09aZ09aZ09: /^[\da-zA-Z]{16}$/,
      };
      const { cloner, Thing, things, copied } = await open(STRING, 'random', Object.keys(shapes));
      for (const [at, shape] of Object.values(shapes).entries()) expect(await copied(at)).toMatch(shape);
      await cloner.duplicateMany(things);
      expect(new Set(await stored(Thing, 'code')).size).toBe(12);
    });

    test.each([
      [UUID, '3f2b8c1e-9a4d-4c6b-8e2f-1a2b3c4d5e6f', /^[\da-f]{8}-[\da-f]{4}-4/],
      [INTEGER, 2000000000, /^[1-9]\d{9}$/],
    ])('fits a column of the type %s', async (type, value, shape) => {
      const code = await (await open(unique(type), 'random', [value])).copied(0);
      expect([code === value, String(code)]).toEqual([false, expect.stringMatching(shape)]);
    });

    test("is new also where an index would allow the source's, and neither value is in a preview's words", async () => {
      const values = [{ shop: 1, code: 'secretsecret' }];
      const { cloner, things } = await open(STRING, 'random', values, {
        indexes: [{ unique: true, fields: ['shop', 'code'] }],
      });
      const { clone, warnings, preview } = await copy(cloner, things[0], { set: { shop: 2 } });
      expect(clone.code).not.toBe('secretsecret');
      expect(warnings.map(({ message }) => message)).toEqual([
        expect.stringMatching(/gets a newly generated value\.$/),
      ]);
      expect(preview.changes.find(({ attribute }) => attribute === 'code')).not.toHaveProperty('to');
    });
  });

  test('a rule makes a value unique that only a validator guards, so the source can still be saved', async () => {
    async function isFree(code) {
      const twins = await this.constructor.findAll({ where: { code } });
      if (twins.some(({ id }) => id !== this.id)) throw new Error('It is taken');
    }
    const { cloner, things, copied } = await open({ type: STRING, validate: { isFree } }, 'text', ['Red']);
    expect([await copied(0), await copied(0)]).toEqual(['Red (copy)', 'Red (copy 2)']);
    await expect(things[0].validate()).resolves.toBeDefined();
    expect((await blocked(cloner, things[0], { set: { code: 'Red' }, validate: false })).code).toBe('unique_conflict');
    expect(await copied(0, { unique: { code: false } })).toBe('Red');
  });

  test("events give the key of any row's copy, and a transform gets the event", async () => {
    const { cloner, Recipe, Step } = await openRecipes(db.sequelize);
    const seen = {};
    const note =
      (name) =>
      (_clone, _source, { copyOf }) =>
        (seen[name] = [copyOf(Recipe, 2), copyOf('Step', '5'), copyOf(Step, 1)]);
    cloner.on('committed', note('committed'));
    const transform = { name: (name, _source, { context, isChild }) => `${name} ${context} ${isChild}` };
    const options = {
      context: 'again',
      onCloning: note('cloning'),
      onCloned: note('cloned'),
      relations: { steps: { transform } },
    };
    await cloner.duplicate(await Recipe.findByPk(2), options);
    expect(seen).toEqual({
      cloning: [undefined, undefined, undefined],
      cloned: [4, 7, undefined],
      committed: [4, 7, undefined],
    });
    expect(await stored(Step, 'name', { recipeId: 4 })).toEqual(['x again true', 'y again true']);
  });
});

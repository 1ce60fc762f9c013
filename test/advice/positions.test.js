const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { define, range, start, statementsOf } = require('../rules/support');
const { eachDialect } = require('../support/databases');
const { follow, studied } = require('./support');

const { DOUBLE, INTEGER, STRING } = DataTypes;
const SIZES = [4, 3, 5, 2, 6, 3, 4, 5, 3, 4];

/** A seeded source of whole numbers below a limit. */
function dice(seed) {
  let state = seed;
  return (limit) => Math.floor(((state = (state * 48271) % 2147483647) / 2147483647) * limit);
}

async function open(sequelize) {
  const Pa = cloneable(define(sequelize, 'Pa'), { relations: ['rows'] });
  const attributes = { qi: INTEGER, qf: DOUBLE, qt: STRING, zk: INTEGER, zs: STRING, position: DOUBLE };
  const Row = cloneable(define(sequelize, 'Row', attributes));
  Pa.hasMany(Row, { as: 'rows', foreignKey: 'pa' });
  const cloner = await start(sequelize);
  await Pa.bulkCreate(SIZES.map(() => ({})));
  /** Refills the table from a function of a row's place in its list, the list's number, and the row's number. */
  const fill = async (make, sizes = SIZES) => {
    await Row.destroy({ where: {} });
    let count = 0;
    await Row.bulkCreate(
      sizes.flatMap((size, list) => range(size, (at) => ({ pa: list + 1, ...make(at, list, count++) }))),
    );
  };
  const found = async (model = Row) =>
    (await studied(cloner, model)).filter(({ code }) => code === 'tied_position').map(({ rules }) => rules?.order);
  return { cloner, Pa, Row, fill, found };
}

eachDialect((db) => {
  test('positions of every type are found under any name, with the columns that divide their lists', async () => {
    const { Pa, fill, found } = await open(db.sequelize);
    const roll = dice(7);
    const cases = {
      'from 0': ['qi', ['pa'], (at) => ({ qi: at })],
      'with holes': ['qi', ['pa'], (at, list) => ({ qi: at + 1 + Number(list % 3 === 0 && at > 1) })],
      'with midpoints': ['qf', ['pa'], (at, list) => ({ qf: 65536 * (at === 2 && list % 2 ? 1.5 : at + 1) })],
      'fractional indexes': ['qt', ['pa'], (at) => ({ qt: at === 2 ? 'a1V' : `a${at}` })],
      lexoranks: ['qt', ['pa'], (at, list, row) => ({ qt: `0|i000${String(row).padStart(2, '0')}:` })],
      'padded digits': ['qt', ['pa'], (at) => ({ qt: `00${at + 1}0` })],
      'irregular, but named': ['position', ['pa'], () => ({ position: roll(1e6) / 7 })],
      'a nullable parent': ['qi', ['pa'], (at, list) => ({ qi: at, pa: list || null })],
      'an undeclared key': ['qi', ['zk'], (at, list) => ({ qi: at + 1, pa: null, zk: list + 1 })],
      'a key and a status': [
        'qi',
        ['pa', 'zs'],
        (at, list) => ({ qi: at, pa: 1 + (list >> 1), zs: ['on', 'off'][list % 2] }),
      ],
      'one list': ['qi', undefined, (at, list, row) => ({ qi: (row * 7) % 39 })],
    };
    for (const [name, [attribute, within, make]] of Object.entries(cases)) {
      await fill(make);
      expect([name, await found()]).toEqual([name, [{ attribute, within }]]);
      if (name === 'lexoranks') expect(await found(Pa)).toEqual([]);
    }
  });

  test('other numbers and texts are no positions', async () => {
    const { fill, found } = await open(db.sequelize);
    const words = ['apple', 'banana', 'avocado', 'a1', 'cherry', 'berry'];
    const decoys = {
      unused: () => ({ position: 0, qi: 0 }),
      years: (at) => ({ qi: 2019 + at, qt: words[at] }),
      serials: (at, list, row) => ({ qi: row + 1, qf: 1.7e9 + row * 60, qt: String(row + 1).padStart(5, '0') }),
      cycling: (at, list, row) => ({ qi: 1 + (row % 6), qf: 9.99 * (1 + (row % 7)) }),
    };
    for (const seed of range(12)) {
      const roll = dice(seed * 7919 + 11);
      decoys[seed] = () => ({ qi: 1 + roll(5 + seed), qf: 5 * roll(12), zk: roll(4), zs: words[roll(6)] });
    }
    for (const [name, make] of Object.entries(decoys)) {
      await fill(make);
      expect([name, await found()]).toEqual([name, []]);
    }
  });

  test('free text and mostly empty keys divide no lists', async () => {
    const { fill, found } = await open(db.sequelize);
    for (const odd of [{ zs: 'cold' }, { zk: 7 }, { pa: 7 }]) {
      await fill((at, list) => ({ pa: null, position: at, ...(list === 1 && odd) }), [4, 1]);
      expect((await found()).flatMap((order) => order?.within ?? [])).toEqual([]);
    }
  });

  describe.each(['a pivot', 'a belongsTo'])('rows that are reached through %s', (way) => {
    /** Each list holds the positions of one book's pages. All pages are in one space, and one of them has a file. */
    async function books(lists) {
      const { sequelize } = db;
      const isPivot = way === 'a pivot';
      const pages = { mode: 'copy' };
      const relations = isPivot ? { pages } : { leaves: { relations: { page: pages } } };
      const Book = cloneable(define(sequelize, 'Book'), { relations });
      const Page = define(sequelize, 'Page', { position: INTEGER, spaceId: INTEGER, fileId: INTEGER, note: STRING });
      const Leaf = define(sequelize, 'Leaf');
      if (isPivot) {
        Book.belongsToMany(Page, { as: 'pages', through: Leaf, foreignKey: 'bookId', otherKey: 'pageId' });
      } else {
        Book.hasMany(Leaf, { as: 'leaves', foreignKey: 'bookId' });
        Leaf.belongsTo(Page, { as: 'page', foreignKey: 'pageId' });
      }
      const cloner = await start(sequelize);
      const [book] = await Book.bulkCreate(lists.map(() => ({})));
      await Page.bulkCreate(lists.flat().map((position) => ({ position, spaceId: 1 })));
      await Page.update({ fileId: 1, note: 'cold' }, { where: { id: 1 } });
      const owners = lists.flatMap((list, at) => list.map(() => at + 1));
      await Leaf.bulkCreate(owners.map((bookId, at) => ({ bookId, pageId: at + 1 })));
      const advice = async () => (await studied(cloner, Book)).filter(({ code }) => code === 'tied_position');
      return { cloner, book, Page, advice };
    }

    test("are their owner's list if the positions run alike, and keep them", async () => {
      const { cloner, book, Page, advice } = await books([[0, 1, 2], [0]]);
      expect(await advice()).toEqual([]);
      expect((await cloner.preview(book)).advice.filter(({ code }) => code === 'tied_position')).toEqual([]);
      await cloner.duplicate(book, { followAdvice: true });
      const pages = await Page.findAll({ order: ['id'] });
      expect(pages.map(({ position }) => position)).toEqual([0, 1, 2, 0, 0, 1, 2]);
    });

    test('get a question, and no rule, if the positions run across the owners', async () => {
      const { advice } = await books([[0, 3], [1, 4], [2]]);
      const [{ rules, choices }] = await advice();
      expect(rules).toBeUndefined();
      expect(choices.map((choice) => choice.rules)).toEqual([
        { keep: ['position'] },
        { order: { attribute: 'position', within: ['spaceId'] } },
      ]);
    });
  });
}, 'any one database');

eachDialect((db) => {
  test('in a large table, scattered lists are found with bounded queries, and the advice can be followed', async () => {
    const { cloner, Pa, Row } = await open(db.sequelize);
    await Pa.bulkCreate(range(590, () => ({})));
    await Row.bulkCreate(range(1800, (row) => ({ pa: 1 + (row % 600), qt: `a${2 - Math.floor(row / 600)}` })));
    const record = await Row.findByPk(1);
    const statements = await statementsOf(db.sequelize, () => cloner.preview(record));
    expect(statements.filter((sql) => sql.includes('OFFSET 50000'))).toHaveLength(1);
    const { clone } = await follow(cloner, record, [
      ['tied_position', 'Row', { order: { attribute: 'qt', within: ['pa'] } }],
    ]);
    expect(clone.qt).toBe('a3');
  });
});

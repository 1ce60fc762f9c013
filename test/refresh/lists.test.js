const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { randomFrom } = require('../advice/property/random');
const { exported } = require('../archive/zip');
const { storedTables } = require('../engine/support/stored');
const { eachDialect } = require('../support/databases');
const { startLog } = require('../undo/support');
const { refresh } = require('./support');

const { DECIMAL, INTEGER, STRING } = DataTypes;
const SEED = process.env.TEST_SEED ?? 1;

/** For each kind of position: its type, and the position of the row with this index in a freshly numbered list. */
const KINDS = {
  'consecutive integers': [INTEGER, (at) => at + 1],
  'integers with gaps': [INTEGER, (at) => (at + 1) * 10],
  decimals: [DECIMAL(20, 10), (at) => at + 0.5],
  texts: [STRING(40), (at) => `a${'123456789abcdefghijk'[at]}`],
};

eachDialect((db) => {
  const define = (name, attributes, options) =>
    db.sequelize.define(name, attributes, { freezeTableName: true, timestamps: false, ...options });

  /** Boards are ordered on shelves, and have lanes with ordered cards. A card's name is one letter. */
  async function openBoards(lanes, { kind = 'consecutive integers', paranoid = false } = {}) {
    const [type, positionAt] = KINDS[kind];
    const orderedIn = (key) => ({ indexes: [{ unique: true, fields: [key, 'position'] }] });
    const Shelf = define('Shelf', { boardCount: INTEGER });
    const Board = define('Board', { position: INTEGER }, orderedIn('shelfId'));
    const Lane = define('Lane', { name: STRING, cardCount: INTEGER });
    const options = { ...orderedIn('laneId'), paranoid, timestamps: paranoid };
    const Card = define('Card', { name: STRING, position: type }, options);
    Shelf.hasMany(Board, { as: 'boards', foreignKey: 'shelfId' });
    Board.hasMany(Lane, { as: 'lanes', foreignKey: 'boardId' });
    Lane.hasMany(Card, { as: 'cards', foreignKey: 'laneId' });
    cloneable(Shelf, { counters: { boardCount: 'boards' } });
    cloneable(Board, { relations: ['lanes'], order: { attribute: 'position', within: ['shelfId'] } });
    cloneable(Lane, { relations: ['cards'], counters: { cardCount: 'cards' } });
    cloneable(Card, { order: { attribute: 'position', within: ['laneId'] } });
    const cloner = await startLog(db.sequelize);

    const lanesOf = ({ id }) => Lane.findAll({ where: { boardId: id }, order: ['name'] });
    async function read(board) {
      const all = await lanesOf(board);
      const cards = await Card.findAll({ where: { laneId: all.map(({ id }) => id) }, order: ['position'] });
      const own = all.map(({ id }) => cards.filter(({ laneId }) => laneId === id));
      return {
        names: own.map((list) => list.map(({ name }) => name).join('')).join('|'),
        positions: own.map((list) => list.map(({ position }) => position)),
        counts: all.map(({ cardCount }) => cardCount),
      };
    }

    /** Makes the board's lanes read like `text`, and renumbers them, as an application does. */
    async function arrange(board, text) {
      const wanted = text.split('|');
      for (let at = (await lanesOf(board)).length; at < wanted.length; at++)
        await Lane.create({ name: `lane ${at}`, boardId: board.id });
      const all = await lanesOf(board);
      const where = { laneId: all.map(({ id }) => id) };
      const ids = new Map((await Card.findAll({ where })).map((card) => [card.name, card.id]));
      const cards = wanted.flatMap((names, i) =>
        [...names].map((name, at) => ({ id: ids.get(name), name, laneId: all[i].id, position: positionAt(at) })),
      );
      const gone = [...ids].flatMap(([name, id]) => (text.includes(name) ? [] : id));
      await db.sequelize.transaction(async (transaction) => {
        await Card.update({ position: null }, { where, paranoid: false, transaction });
        await Card.destroy({ where: { id: gone }, force: true, transaction });
        for (const [i, { length }] of wanted.entries()) await all[i].update({ cardCount: length }, { transaction });
        for (const { id, ...values } of cards)
          await (id ? Card.update(values, { where: { id }, transaction }) : Card.create(values, { transaction }));
      });
    }

    await Shelf.bulkCreate([{ boardCount: 1 }, { boardCount: 0 }]);
    const source = await Board.create({ shelfId: 1, position: 1 });
    await arrange(source, lanes);
    const copy = async () => (await cloner.duplicate(source, { track: true })).clone;
    return { Shelf, Board, Lane, Card, cloner, source, copy, arrange, read };
  }

  async function expectSettled(cloner, clone, options) {
    const before = await storedTables(db.sequelize);
    expect((await refresh(cloner, clone, options)).adjusts).toEqual({});
    expect(await storedTables(db.sequelize)).toEqual(before);
  }

  test('a row that the source moved is a change, and the rows that only shift are adjusted', async () => {
    const { Card, cloner, source, copy, arrange } = await openBoards('abcde');
    const clone = await copy();
    async function movesTo(text) {
      await arrange(source, text);
      const { changes, updated, adjusts } = await refresh(cloner, clone);
      const moves = [];
      for (const { action, key, attribute, from, to } of changes)
        if (action === 'move') moves.push([(await Card.findByPk(key)).name, attribute, from, to]);
      return [moves, updated.Card, adjusts.Card];
    }
    expect(await movesTo('eabcd')).toEqual([[['e', 'position', 5, 1]], 1, 4]);
    expect(await movesTo('neabcd')).toEqual([[], undefined, 5]);
    expect(await movesTo('ebcda')).toEqual([[['a', 'position', 3, 5]], 1, 4]);
    await arrange(clone, 'aebcd');
    expect(await movesTo('aebcd')).toEqual([[], undefined, undefined]);
  });

  const BASE = 'abcde|fg';
  /** The source, the copy, and the result of their merge. */
  const MERGES = [
    ['nabmcdeo|fg', 'abXcde|fg', 'nabXmcdeo|fg'],
    ['eabcd|fg', 'abXcde|gf', 'eabXcd|gf'],
    ['nabcde|fg', 'bcdea|fg', 'nbcdea|fg'],
    ['bcade|fg', 'bcdea|fg', 'bcdea|fg'],
    ['abde|fcg', 'abcdeX|Yfg', 'abdeX|Yfcg'],
    ['acde|fg|nb', 'abcde|fX', 'acde|fX|nb'],
    ['acdne|fg', 'Xabcde|fg', 'Xacdne|fg'],
    ['abdec|fg', 'abde|fcg', 'abde|fcg'],
    [BASE, 'edXba|cgf', 'edXba|cgf'],
  ];

  // The merge doesn't depend on the database, and the next test writes each kind of position on all of them.
  test.each(db.server === 'sqlite' ? Object.keys(KINDS) : ['texts'])(
    'both sides’ changes to lists of %s are merged',
    async (kind) => {
      const { cloner, source, copy, arrange, read } = await openBoards(BASE, { kind });
      // A lane that the source gains stays there, so that merge comes last.
      for (const [theirs, ours, merged] of MERGES.toSorted((a, b) => a[0].split('|').length - b[0].split('|').length)) {
        await arrange(source, BASE);
        const clone = await copy();
        await arrange(source, theirs);
        await arrange(clone, ours);
        expect(await refresh(cloner, clone)).toMatchObject({ conflicts: [] });
        const { names, counts, positions } = await read(clone);
        expect([theirs, ours, names]).toEqual([theirs, ours, merged]);
        expect(counts).toEqual(merged.split('|').map(({ length }) => length));
        if (kind === 'consecutive integers')
          expect(positions).toEqual(positions.map((list) => list.map((_, at) => at + 1)));
        if (ours.endsWith('gf')) await expectSettled(cloner, clone);
      }
    },
  );

  test.each(Object.keys(KINDS))('an unedited copy has its source’s %s after any changes', async (kind) => {
    const { cloner, source, copy, arrange, read } = await openBoards(BASE, { kind, paranoid: true });
    const [{ clone: imported }] = await cloner.import(await exported(cloner, source), {
      track: true,
      set: { shelfId: 2 },
    });
    const clone = await copy();
    const random = randomFrom(`${SEED} ${kind}`);
    const below = (limit) => random.int(0, limit - 1);
    const lanes = BASE.split('|').map((names) => [...names]);
    const unused = [...'hijklmnopqrstuvwxyz'];
    for (let round = 0; round < 4; round++) {
      if (round === 2) lanes.push([]);
      for (let step = 0; step < 3; step++) {
        const [from, to] = [lanes[below(lanes.length)], lanes[below(lanes.length)]];
        const action = ['add', 'move', 'move', 'delete'][below(4)];
        const cards = action === 'add' ? [unused.shift()] : from.splice(below(from.length || 1), 1);
        if (action !== 'delete') to.splice(below(to.length + 1), 0, ...cards);
      }
      await arrange(source, lanes.map((names) => names.join('')).join('|'));
      await refresh(cloner, clone);
      await refresh(cloner, imported, { from: await exported(cloner, source) });
      const expected = await read(source);
      expect([await read(clone), await read(imported)]).toEqual([expected, expected]);
    }
    await expectSettled(cloner, clone);
  });

  test('adjusts counts the rows that only shift or are recounted', async () => {
    const { cloner, source, copy, arrange } = await openBoards(BASE);
    const clone = await copy();
    await arrange(source, 'abnce|dfg');
    const { added, updated, adjusts } = await refresh(cloner, clone);
    expect({ added, updated, adjusts }).toEqual({
      added: { Card: 1 },
      updated: { Card: 1 },
      adjusts: { Card: 3, Lane: 2 },
    });
  });

  test('a new parent for a row that the copy has reordered is a conflict until it is resolved', async () => {
    const { cloner, source, copy, arrange, read } = await openBoards(BASE);
    const clone = await copy();
    await arrange(source, 'bcde|fag');
    await arrange(clone, 'bcdae|fg');
    for (let round = 0; round < 2; round++) {
      expect((await refresh(cloner, clone)).conflicts).toMatchObject([{ model: 'Card', attribute: 'laneId' }]);
      expect((await read(clone)).names).toBe('bcdae|fg');
    }
    await refresh(cloner, clone, { conflicts: 'source' });
    expect(await read(clone)).toEqual(await read(source));
    await arrange(source, 'bcde|fga');
    await refresh(cloner, clone);
    expect(await read(clone)).toEqual(await read(source));
  });

  test('a new row that a hook gives another parent goes last there', async () => {
    const { cloner, source, copy, arrange, read, Card } = await openBoards('a|b');
    const clone = await copy();
    await arrange(source, 'an|b');
    await arrange(clone, 'a|bX');
    const { laneId } = await Card.findOne({ where: { name: 'X' } });
    cloner.on('cloning', Card, (card) => void (card.laneId = laneId));
    await cloner.refresh(clone);
    expect(await read(clone)).toEqual({ names: 'a|bXn', positions: [[1], [1, 2, 3]], counts: [1, 3] });
  });

  test('a row follows its source out of a list and back in', async () => {
    const { cloner, source, copy, read, Card } = await openBoards('abc');
    const clone = await copy();
    for (const position of [null, 7]) {
      await Card.update({ position }, { where: { id: 2 } });
      await refresh(cloner, clone);
      expect(await read(clone)).toEqual(await read(source));
    }
  });

  test('the root keeps its own position, and goes last in a list that its source moves it to', async () => {
    const { cloner, source, copy, Board, Shelf } = await openBoards('a');
    const clone = await copy();
    const { clone: later } = await cloner.duplicate(source);
    await source.update({ position: 0 });
    await expectSettled(cloner, clone);

    await Board.create({ shelfId: 2, position: 1 });
    await source.update({ shelfId: 2, position: 2 });
    expect((await refresh(cloner, clone)).adjusts).toEqual({ Board: 1, Shelf: 2 });
    expect(await clone.reload()).toMatchObject({ shelfId: 2, position: 3 });
    expect(await later.reload()).toMatchObject({ shelfId: 1, position: 2 });
    expect((await Shelf.findAll({ order: ['id'] })).map(({ boardCount }) => boardCount)).toEqual([1, 3]);
  });

  test('a list with no room for a new row blocks the refresh', async () => {
    const Lane = define('Lane', {});
    const Card = define('Card', { position: DECIMAL(2, 1) });
    Lane.hasMany(Card, { as: 'cards', foreignKey: 'laneId' });
    cloneable(Lane, { relations: ['cards'] });
    cloneable(Card, { order: { attribute: 'position', within: ['laneId'], between: () => null } });
    const cloner = await startLog(db.sequelize);
    const lane = await Lane.create();
    await Card.bulkCreate([1, 1.2].map((position) => ({ laneId: 1, position })));
    const { clone } = await cloner.duplicate(lane, { track: true });
    await Card.bulkCreate([1, clone.id].map((laneId) => ({ laneId, position: 1.1 })));
    expect((await cloner.previewRefresh(clone)).blockers).toMatchObject([
      { code: 'validation_failed', model: 'Card', attribute: 'position' },
    ]);
  });

  test('a counter with a condition follows the values that are updated', async () => {
    const Site = define('Site', { pageCount: INTEGER, labelCount: INTEGER });
    const [Page, Label] = ['Page', 'Label'].map((name) => define(name, { state: STRING }));
    const scope = { state: 'live' };
    const through = define('SiteLabel', {});
    Site.hasMany(Page, { as: 'pages', foreignKey: 'siteId' });
    Site.hasMany(Page, { as: 'livePages', foreignKey: 'siteId', scope });
    Site.belongsToMany(Label, { as: 'labels', through, foreignKey: 'siteId', otherKey: 'labelId' });
    Site.belongsToMany(Label, { as: 'liveLabels', through, foreignKey: 'siteId', otherKey: 'labelId', scope });
    cloneable(Site, {
      relations: { pages: true, labels: { mode: 'copy' } },
      counters: { pageCount: 'livePages', labelCount: 'liveLabels' },
    });
    const cloner = await startLog(db.sequelize);
    const draft = [{ state: 'draft' }];
    const site = await Site.create({ pages: draft, labels: draft }, { include: ['pages', 'labels'] });
    const { clone } = await cloner.duplicate(site, { track: true });
    for (const model of [Page, Label]) await model.update(scope, { where: { id: 1 } });
    expect((await refresh(cloner, clone)).adjusts).toEqual({ Site: 1 });
    expect(await clone.reload()).toMatchObject({ pageCount: 1, labelCount: 1 });
  });

  test('paths and depths follow a moved row, down to the copy’s own rows and the new ones', async () => {
    const Site = define('Site', {});
    const Page = define('Page', { name: STRING, path: STRING, depth: INTEGER });
    Site.hasMany(Page, { as: 'pages', foreignKey: 'siteId' });
    Page.belongsTo(Page, { as: 'parent', foreignKey: 'parentId' });
    cloneable(Site, { relations: ['pages'] });
    cloneable(Page, { tree: { parent: 'parentId', path: 'path', depth: 'depth' } });
    const cloner = await startLog(db.sequelize);
    const site = await Site.create();
    const find = (name, siteId = 1) => Page.findOne({ where: { name, siteId } });
    async function put(name, above, siteId = 1) {
      const parent = above && (await find(above, siteId));
      const page = (await find(name, siteId)) ?? (await Page.create({ name, siteId }));
      const path = `${parent?.path ?? '/'}${page.id}/`;
      await page.update({ parentId: parent?.id ?? null, path, depth: (parent?.depth ?? 0) + 1 });
    }
    async function treeOf({ id }) {
      const pages = await Page.findAll({ where: { siteId: id }, order: ['name'] });
      const nameOf = (key) => pages.find((page) => page.id === Number(key)).name;
      return pages.map(({ path, depth }) => `${depth} ${path.replace(/\d+/g, nameOf)}`);
    }
    for (const [name, above] of ['a', 'ba', 'cb', 'd']) await put(name, above);
    const { clone } = await cloner.duplicate(site, { track: true });
    await put('x', 'c', clone.id);

    for (const [name, above] of ['nd', 'bn', 'cb', 'mc']) await put(name, above);
    expect(await refresh(cloner, clone)).toMatchObject({
      added: { Page: 2 },
      updated: { Page: 1 },
      adjusts: { Page: 2 },
    });
    expect(await treeOf(clone)).toEqual([...(await treeOf(site)), '5 /d/n/b/c/x/']);

    for (const [name, above] of ['b', 'cb', 'mc']) await put(name, above);
    await refresh(cloner, clone);
    expect(await treeOf(clone)).toEqual([...(await treeOf(site)), '3 /b/c/x/']);
    await expectSettled(cloner, clone);
  });
});

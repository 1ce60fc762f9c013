const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { TARGETS, createDatabase, eachDialect } = require('../support/databases');
const { defineBoards, fillBoards } = require('./board');
const { blocked, codes, copy, define, failure, range, start, statementsOf, stored } = require('./support');

const { STRING, UUID, UUIDV4 } = DataTypes;
const IN_BOARD = { by: ['boardId', 'name'] };
const MATCHED = { Board: { match: ['name'] }, Lane: { match: IN_BOARD }, Label: { match: IN_BOARD } };

eachDialect((db) => {
  describe('match, in another database', () => {
    const other = {};
    beforeAll(async () => Object.assign(other, await createDatabase(db)));
    afterEach(() => other.reset());
    afterAll(() => other.drop());

    /** There, Home is board 2, with lane 2 as its Todo and label 2 as its Bug. */
    async function open(rules = {}) {
      const to = other.connect();
      const there = defineBoards(to);
      await to.sync();
      await there.Board.bulkCreate([{ name: 'Theirs' }, { name: 'Home' }]);
      await there.Lane.bulkCreate([1, 2].map((boardId) => ({ name: 'Todo', boardId })));
      await there.Label.bulkCreate([1, 2].map((boardId) => ({ name: 'Bug', boardId })));
      const models = defineBoards(db.sequelize, { ...MATCHED, ...rules });
      const cloner = await start(db.sequelize);
      return { ...models, ...(await fillBoards(models)), cloner, to, there };
    }

    test('keys and links lead to the rows with the same values, also where those are keys to matched rows', async () => {
      const { cloner, card, to, there } = await open();
      const { warnings, counts, copyOf } = await copy(cloner, card, { to });
      expect([counts, warnings]).toEqual([{ Card: 1, Note: 1, CardLabel: 1 }, []]);
      expect(await stored(there.Card, ['boardId', 'laneId'])).toEqual([[2, 2]]);
      expect(await stored(there.Note, 'boardId')).toEqual([2]);
      expect(await stored(there.CardLabel, 'labelId')).toEqual([2]);
      expect(copyOf('Label', 1)).toBeUndefined();
    });

    test('the dictionary comes first, and what it maps counts for the rows below', async () => {
      const { cloner, card, to, there } = await open();
      await copy(cloner, card, { to, dictionary: { Board: { 1: 1 } } });
      expect(await stored(there.Card, ['boardId', 'laneId'])).toEqual([[1, 1]]);
    });

    test('no match is a blocker, although a row has the same key; so are several', async () => {
      const { cloner, card, to, there } = await open();
      await there.Lane.update({ name: 'Later' }, { where: { id: 2 } });
      const none = await blocked(cloner, card, { to });
      expect(none).toMatchObject({ code: 'not_found', model: 'Lane', key: 1 });
      expect(none.message).toMatch(/has no match .* name “Todo”.*missing: 'create' or 'drop'/);

      await there.Lane.bulkCreate(range(2, () => ({ name: 'Todo', boardId: 2 })));
      expect((await blocked(cloner, card, { to })).message).toMatch(/Lane 1 has several matches/);
    });

    test('a row that is soft-deleted or outside the scope is no match', async () => {
      const { cloner, card, to, there, Label } = await open();
      await Label.update({ colour: 'red' }, { where: {} });
      expect((await blocked(cloner, card, { to, scope: { Label: { colour: 'red' } } })).model).toBe('Label');
      await there.Label.destroy({ where: { id: 2 } });
      expect((await blocked(cloner, card, { to })).model).toBe('Label');
    });

    test('NULL matches NULL, and text stays text', async () => {
      const { cloner, card, to, there, Label } = await open({ Label: { match: ['name', 'colour'] } });
      const name = `O'Brien \\ $1 "x"`;
      await Label.update({ name }, { where: { id: 1 } });
      await there.Label.bulkCreate([{ name, colour: 'red' }, { name }]);
      await copy(cloner, card, { to });
      expect(await stored(there.CardLabel, 'labelId')).toEqual([4]);
    });

    test("'drop' leaves out a link and empties a key, and says so", async () => {
      const match = { ...IN_BOARD, missing: 'drop' };
      const { cloner, card, to, there, CardLabel } = await open({ Lane: { match }, Label: { match } });
      await card.update({ laneId: 2 });
      await CardLabel.create({ cardId: 1, labelId: 2 });
      const { warnings, preview } = await copy(cloner, card, { to });
      expect(await stored(there.Card, 'laneId')).toEqual([null]);
      expect(await stored(there.CardLabel, 'labelId')).toEqual([2]);
      expect(warnings).toMatchObject([
        { code: 'dropped', model: 'Card', attribute: 'laneId', count: 1 },
        { code: 'dropped', model: 'CardLabel', count: 1 },
      ]);
      expect(preview.totals).toMatchObject({ records: 2, links: 1 });
      expect(preview.tree.children[1]).toMatchObject({ relation: 'labels', count: 1, links: 1, skipped: 1 });
    });

    test("'create' copies the row alone, with what it needs in turn, and only where that is allowed", async () => {
      const missing = 'create';
      const { cloner, card, to, there, Card, home } = await open({
        Board: { match: { by: ['name'], missing } },
        Lane: { match: { ...IN_BOARD, missing } },
        Label: { match: { ...IN_BOARD, missing } },
      });
      await home.update({ name: 'New' });
      await Card.create({ title: 'Stays behind', boardId: 1, laneId: 1 });
      const allowModels = ['Card', 'Note', 'CardLabel', 'Board', 'Lane'];
      expect(await blocked(cloner, card, { to, allowModels })).toMatchObject({ code: 'forbidden', model: 'Label' });

      const { counts, copyOf } = await copy(cloner, card, { to });
      expect(counts).toEqual({ Card: 1, Note: 1, CardLabel: 1, Board: 1, Lane: 1, Label: 1 });
      expect(await stored(there.Card, ['boardId', 'laneId'])).toEqual([[3, 3]]);
      expect(await stored(there.Label, ['name', 'boardId'], { id: copyOf('Label', 1) })).toEqual([['Bug', 3]]);
      expect((await copy(cloner, card, { to })).counts).toEqual({ Card: 1, Note: 1, CardLabel: 1 });
    });

    test('keys inside JSON are matched too, and dropped from their lists', async () => {
      const references = { 'extra.labels[]': 'Label', 'extra.main': 'Label' };
      const { cloner, card, to } = await open({
        Card: { references },
        Label: { match: { ...IN_BOARD, missing: 'drop' } },
      });
      await card.update({ extra: { labels: [2, 1, 2], main: 2, other: 2 } });
      const { clone, warnings } = await copy(cloner, card, { to });
      const extra = typeof clone.extra === 'string' ? JSON.parse(clone.extra) : clone.extra;
      expect(extra).toEqual({ labels: [2], main: null, other: 2 });
      expect(warnings.map(({ message }) => message.split(':')[0])).toEqual([
        'Card.extra.labels[] loses its key in 1 row',
        'Card.extra.main loses its key in 1 row',
      ]);
    });

    test('a relation rule or a profile may give the rule, and two links that become one are written once', async () => {
      const { cloner, card, to, there, Label, CardLabel } = await open({
        Label: { profiles: { move: { match: IN_BOARD } } },
      });
      await Label.update({ name: 'Bug' }, { where: { id: 2 } });
      await CardLabel.create({ cardId: 1, labelId: 2 });
      await copy(cloner, card, { to, profile: 'move' });
      const { warnings } = await copy(cloner, card, { to, relations: { labels: { match: IN_BOARD } } });
      expect(await stored(there.CardLabel, 'labelId')).toEqual([2, 2]);
      expect(codes(warnings)).toEqual(['already_copied']);
    });

    test('the statements do not grow with the rows', async () => {
      const { cloner, card, to, there, Label, CardLabel } = await open();
      const count = async () => (await statementsOf(to, () => cloner.preview(card, { to }))).length;
      await count();
      const few = await count();
      await Label.bulkCreate(range(30, (n) => ({ name: `L${n}`, boardId: 1 })));
      await there.Label.bulkCreate(range(30, (n) => ({ name: `L${n}`, boardId: 2 })));
      await CardLabel.bulkCreate(range(30, (n) => ({ cardId: 1, labelId: n + 4 })));
      expect(await count()).toBe(few);
    });

    test('a tree is matched level by level, and a ring ends', async () => {
      const to = other.connect();
      const [[Topic, Post], [Theirs, Posted]] = [db.sequelize, to].map((sequelize) => {
        const models = ['Topic', 'Post'].map((name) => define(sequelize, name, { name: STRING }));
        models[0].belongsTo(models[0], { as: 'parent' });
        models[1].belongsTo(models[0], { as: 'topic' });
        return models;
      });
      cloneable(Topic, { match: ['parentId', 'name'] });
      cloneable(Post);
      await to.sync();
      const cloner = await start(db.sequelize);
      await Topic.bulkCreate([{ name: 'a' }, { name: 'b', parentId: 1 }]);
      await Theirs.bulkCreate([{ name: 'b' }, { name: 'a' }, { name: 'b', parentId: 1 }, { name: 'b', parentId: 2 }]);
      const posts = await Post.bulkCreate([{ topicId: 2 }, { topicId: 1 }]);
      await cloner.duplicateMany(posts, { to });
      expect(await stored(Posted, 'topicId')).toEqual([4, 2]);

      await Topic.update({ parentId: 2 }, { where: { id: 1 } });
      expect((await blocked(cloner, posts[0], { to })).model).toBe('Topic');
    });

    test('without the rule, a serial key that is kept gives a warning, and a UUID none', async () => {
      const to = other.connect();
      const [here, there] = [db.sequelize, to].map((sequelize) => {
        const Post = cloneable(define(sequelize, 'Post'));
        const Author = define(sequelize, 'Author');
        const Site = define(sequelize, 'Site', { id: { type: UUID, defaultValue: UUIDV4, primaryKey: true } });
        Post.belongsTo(Author, { as: 'author' });
        Post.belongsTo(Site, { as: 'site' });
        return { Post, Author, Site };
      });
      await to.sync();
      const cloner = await start(db.sequelize);
      const { id } = await here.Site.create();
      await Promise.all([there.Site.create({ id }), here.Author.create(), there.Author.create()]);
      const post = await here.Post.create({ authorId: 1, siteId: id });

      const { warnings, preview } = await copy(cloner, post, { to });
      expect(warnings).toMatchObject([{ code: 'assumed_same', model: 'Post', attribute: 'authorId' }]);
      expect(preview.warnings).toEqual(warnings);
      expect((await copy(cloner, post, { to, set: { authorId: 1 } })).warnings).toEqual([]);
      expect((await copy(cloner, post, { to, dictionary: { Author: { 1: 1 } } })).warnings).toEqual([]);
    });
  });

  test('match finds rows in a database of another kind', async () => {
    const other = await createDatabase(TARGETS.find(({ dialect }) => dialect === 'sqlite') ?? db);
    try {
      const to = other.connect();
      const there = defineBoards(to);
      await to.sync();
      await there.Board.bulkCreate([{ name: 'Theirs' }, { name: 'Home' }]);
      await there.Lane.create({ name: 'Todo', boardId: 2 });
      const models = defineBoards(db.sequelize, MATCHED);
      const cloner = await start(db.sequelize);
      await copy(cloner, (await fillBoards(models)).card, { to, relations: [] });
      expect(await stored(there.Card, ['boardId', 'laneId'])).toEqual([[2, 1]]);
    } finally {
      await other.drop();
    }
  });

  test('a copy that stays where it is asks nothing for match, and a faulty rule is refused', async () => {
    const models = defineBoards(db.sequelize);
    const cloner = await start(db.sequelize);
    const { card } = await fillBoards(models);
    const count = async () => (await statementsOf(db.sequelize, () => cloner.duplicate(card))).length;
    await count();
    const plain = await count();
    cloneable(models.Label, { match: ['name'] });
    expect(await count()).toBe(plain);

    for (const [match, words] of [
      [[], /needs the attributes to compare/],
      [['titel'], /no attribute "titel", which "match" names. Did you mean "title"/],
      [['extra'], /holds JSON/],
      [{ by: ['title'], missing: 'skip' }, /"block" or "create" or "drop"/],
      ['title', /a list of names/],
    ]) {
      expect(await failure(cloner.preview(card, { match }))).toMatchObject({
        code: 'invalid_rules',
        message: expect.stringMatching(words),
      });
    }
  });
});

const { DataTypes, Op } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { define, range, start, stored } = require('../rules/support');
const { eachDialect } = require('../support/databases');
const { adviceFor, follow, studied } = require('./support');

const { BOOLEAN, DATE, DECIMAL, ENUM, INTEGER, STRING } = DataTypes;
const SIZES = [3, 0, 2, 5, 1, 4, 2, 0, 6, 3, 2, 4];
const day = (number) => new Date(Date.UTC(2024, 0, 1 + number));
const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);
const ofCode = (code, advice) => advice.filter((each) => each.code === code);
const answers = ({ rules, choices }) => rules ?? choices?.map((choice) => choice.rules);
const byAttribute = (code, advice) =>
  Object.fromEntries(ofCode(code, advice).map((each) => [each.attribute, answers(each)]));

/** Parents with their children. Each item of `lists` is the children of one parent. */
async function family(sequelize, [own, parentOf], [theirs, lists, options], relations = ['kids']) {
  const [Top, Kid] = [define(sequelize, 'Top', own), define(sequelize, 'Kid', theirs, options)];
  Top.hasMany(Kid, { as: 'kids', foreignKey: 'topId' });
  cloneable(Top, { relations });
  cloneable(Kid);
  const cloner = await start(sequelize);
  await Top.bulkCreate(lists.map(parentOf));
  await Kid.bulkCreate(lists.flatMap((list, at) => list.map((values) => ({ ...values, topId: at + 1 }))));
  return { Top, Kid, cloner, top: await Top.findByPk(1) };
}
const EMPTY = [{}, () => ({})];

eachDialect((db) => {
  test('counts, totals and latest times are found under any name, and only where the copy makes them wrong', async () => {
    const lists = SIZES.map((size, top) =>
      range(size, (at) => ({
        q: 1 + ((top + at) % 3),
        p: 2.25 + top + at * 3,
        f: (top + at) % 3 !== 0,
        t: day(top * 9 + at),
        same: 20 + top,
      })),
    );
    const own = {
      ...Object.fromEntries(['a', 'b', 'e', 'ones', 'year', 'stars', 'repeated'].map((name) => [name, INTEGER])),
      c: { type: DECIMAL(10, 2), defaultValue: 0 },
      d: DATE,
    };
    const parentOf = (list, at) => ({
      a: list.length + (at === 3 ? 1 : 0),
      b: list.filter(({ f }) => f).length,
      c: sum(list.map(({ q, p }) => q * p)),
      d: list.at(-1)?.t,
      e: sum(list.map(({ q }) => q)),
      ones: 1,
      year: 2010 + at,
      stars: 1 + (at % 5),
      repeated: list[0]?.same,
    });
    const theirs = { q: INTEGER, p: DECIMAL(10, 2), f: BOOLEAN, t: DATE, same: INTEGER };
    const { cloner, Top, Kid, top } = await family(db.sequelize, [own, parentOf], [theirs, lists], []);

    const advice = await studied(cloner, Top);
    expect(byAttribute('stale_counter', advice)).toEqual({
      a: { counters: { a: 'kids' } },
      b: [{ set: { b: 0 } }, { keep: ['b'] }],
      c: [{ except: ['c'] }, { keep: ['c'] }],
      d: [{ except: ['d'] }, { keep: ['d'] }],
      e: [{ set: { e: 0 } }, { keep: ['e'] }],
    });
    const messageOf = (name) => advice.find(({ attribute }) => attribute === name).message;
    expect(messageOf('a')).toContain('Seen in 11 of 12 rows');
    expect(messageOf('c')).toContain('the sum of q × p over its kids');
    expect(ofCode('stale_counter', await studied(cloner, Top, { relations: ['kids'] }))).toEqual([]);
    // The copy of a child has the same time as its source, so the parent's latest time stays right.
    expect(Object.keys(byAttribute('stale_counter', await studied(cloner, Kid)))).toEqual(['a', 'b', 'e', 'c']);

    for (const { rules, choices } of ofCode('stale_counter', advice))
      cloneable(Top, rules ?? choices[0].rules, { merge: true });
    expect(ofCode('stale_counter', await studied(cloner, Top))).toEqual([]);
    const { clone } = await cloner.duplicate(top);
    expect([clone.a, clone.b, Number(clone.c), clone.d, clone.e, clone.year]).toEqual([0, 0, 0, null, 0, 2010]);
  });

  test('a check asks once about progress, once about tallies and once about the owner, and never about settings', async () => {
    const Post = define(db.sequelize, 'Post', {
      status: { type: STRING(20), defaultValue: 'draft' },
      public: { type: BOOLEAN, defaultValue: false },
      k: { type: STRING(20), defaultValue: 'u' },
      m: DATE,
      score: { type: INTEGER, defaultValue: 0 },
      ownerId: { type: INTEGER, allowNull: false },
      price: { type: INTEGER, defaultValue: 0 },
      layout: { type: STRING(20), defaultValue: 'grid' },
      allowComments: { type: BOOLEAN, defaultValue: false },
      state: STRING(20),
      stage: { type: STRING(20), defaultValue: 'before' },
      dueAt: DATE,
    });
    cloneable(Post);
    const cloner = await start(db.sequelize);
    const [post] = await Post.bulkCreate(
      range(12, (at) => ({
        ...(at % 2 === 0 && {
          status: 'published',
          public: true,
          score: 40,
          layout: 'list',
          stage: 'after',
          allowComments: true,
        }),
        ...(at < 8 && { k: 'v', m: new Date(Date.now() + 60_000 * (at + 1)), dueAt: day(at) }),
        ownerId: 70 + (at % 3),
        price: 10 + (at % 5),
        state: at < 8 ? 'Ohio' : 'Utah',
      })),
    );
    const advice = await studied(cloner, Post);
    const progress = ['status', 'public', 'k', 'm'];
    expect(byAttribute('carried_state', advice)).toEqual({
      status: [{ except: progress }, { keep: progress }],
      score: [{ except: ['score'] }, { keep: ['score'] }],
      ownerId: [{ keep: ['ownerId'] }],
    });
    expect(JSON.stringify(advice)).not.toContain('published');
    expect(ofCode('carried_state', (await cloner.preview(post)).advice)).toEqual([]);

    for (const { choices } of ofCode('carried_state', advice)) cloneable(Post, choices[0].rules, { merge: true });
    expect(ofCode('carried_state', await studied(cloner, Post))).toEqual([]);
    const { clone } = await cloner.duplicate(post);
    expect(clone).toMatchObject({ status: 'draft', public: false, m: null, score: 0, ownerId: 70, layout: 'list' });
  });

  test('children that the default scope hides as deleted get a where', async () => {
    const { cloner, top, Kid } = await family(db.sequelize, EMPTY, [
      { isDeleted: BOOLEAN },
      [[{ isDeleted: false }, { isDeleted: true }]],
      { defaultScope: { where: { isDeleted: false } } },
    ]);
    const inCall = await cloner.preview(top, { relations: ['kids'] });
    // The call's list would override a rule of the model.
    expect(ofCode('hidden_rows', inCall.advice).map(answers)).toEqual([undefined]);
    await follow(cloner, top, [['hidden_rows', 'Top', { relations: { kids: { where: { isDeleted: false } } } }]]);
    expect(await Kid.unscoped().count()).toBe(3);
  });
});

eachDialect((db) => {
  test.each([
    ['a time without a scope', { removedOn: DATE }, [null, day(1)], undefined, null],
    ['a flag of any name in the scope', { x: BOOLEAN }, [false, true], { x: { [Op.not]: true } }, false],
    [
      'a status in the scope',
      { x: ENUM('on', 'off', 'deleted') },
      ['on', 'deleted'],
      { x: { [Op.ne]: 'deleted' } },
      ['on', 'off'],
    ],
  ])('%s is a choice of rows, and either answer ends the advice', async (_, attributes, values, where, live) => {
    const [name] = Object.keys(attributes);
    const lists = [values.map((value) => ({ [name]: value }))];
    const { cloner, top } = await family(db.sequelize, EMPTY, [attributes, lists, { defaultScope: { where } }]);
    const [choices] = ofCode('hidden_rows', (await cloner.preview(top)).advice).map(answers);
    expect(choices).toEqual([{ keep: [name] }, { where: { [name]: live } }].map((kids) => ({ relations: { kids } })));
    for (const [at, rules] of choices.entries()) {
      const { advice, counts } = await cloner.preview(top, rules);
      expect([advice, counts.Kid]).toEqual([[], 2 - at]);
    }
  });

  test('times that the application sets, a term that starts with them, and prefixed flags are asked about', async () => {
    const attributes = {
      permit_frozen: BOOLEAN,
      active: { type: BOOLEAN, defaultValue: true },
      permit_added: { type: INTEGER, allowNull: false },
      date_created: { type: DATE, allowNull: false },
      q: DATE,
      changed_on: { type: DATE, defaultValue: DataTypes.NOW },
      visit: DATE,
      edited: INTEGER,
    };
    const Permit = cloneable(define(db.sequelize, 'Permit', attributes, { timestamps: false }));
    const cloner = await start(db.sequelize);
    await Permit.bulkCreate(
      range(12, (at) => ({
        permit_frozen: at % 2 ? true : null,
        active: at % 3 > 0,
        permit_added: 1_700_000_000 + at * at,
        date_created: day(at * 3),
        q: day(at * 3 + 14),
        visit: day(at * at + 40),
        edited: 20 + (at % 4),
      })),
    );
    expect(byAttribute('carried_state', await studied(cloner, Permit))).toEqual({
      permit_frozen: [{ except: ['permit_frozen', 'active'] }, { keep: ['permit_frozen', 'active'] }],
      permit_added: [{ keep: ['permit_added', 'date_created', 'q'] }],
      changed_on: [{ except: ['changed_on'] }, { keep: ['changed_on'] }],
    });
  });

  test('a sum over rows that no association leads to is found, also in a one-to-one child, with its remainder', async () => {
    const Loan = define(db.sequelize, 'Loan', { n: INTEGER });
    const Sheet = define(db.sequelize, 'Sheet', { a: INTEGER, b: INTEGER, c: INTEGER });
    const Rate = define(db.sequelize, 'Rate', { loanId: INTEGER, x: INTEGER });
    Loan.hasOne(Sheet, { as: 'sheet', foreignKey: 'loanId' });
    cloneable(Loan, { relations: ['sheet'] });
    const cloner = await start(db.sequelize);
    const lists = SIZES.map((size, at) => range(size, (rank) => ({ loanId: at + 1, x: 100 + at * 7 + rank })));
    await Loan.bulkCreate(SIZES.map((n) => ({ n })));
    await Rate.bulkCreate(lists.flat());
    await Sheet.bulkCreate(
      lists.map((list, at) => {
        const [b, c] = [sum(list.map(({ x }) => x)), list.length > 0 && at > 0 ? 0 : 50 + at];
        return { loanId: at + 1, a: b + c, b, c };
      }),
    );
    const advice = await studied(cloner, Loan);
    expect(byAttribute('stale_counter', advice)).toEqual({
      n: [{ set: { n: 0 } }, { keep: ['n'] }],
      b: [{ set: { b: 0 } }, { keep: ['b'] }],
    });
    expect(advice.find(({ attribute }) => attribute === 'b').choices[0].label).toContain('make c equal a');
  });

  test('a count or a latest value that is filled exactly where rows exist is asked about, unlike a price', async () => {
    const lists = range(20, (at) => range(at % 3, () => ({})));
    const own = { guestCount: INTEGER, lastReply: STRING, lastName: STRING, price: INTEGER, roomCount: INTEGER };
    const parentOf = ({ length }, at) => ({
      ...(length > 0 && { guestCount: 7 + at, lastReply: 'ok', lastName: 'Roe', price: 30 + at }),
      roomCount: at % 4,
    });
    const { Top, cloner } = await family(db.sequelize, [own, parentOf], [{}, lists], []);
    expect(byAttribute('stale_counter', await studied(cloner, Top))).toEqual({
      guestCount: [{ except: ['guestCount'] }, { keep: ['guestCount'] }],
      lastReply: [{ except: ['lastReply'] }, { keep: ['lastReply'] }],
    });
    expect(ofCode('stale_counter', await studied(cloner, Top, { relations: ['kids'] }))).toEqual([]);
  });

  test('a count that "counters" cannot name is not sent there, and a huge number is no remainder', async () => {
    const Thread = cloneable(define(db.sequelize, 'Thread', { n: INTEGER, x: DataTypes.BIGINT }));
    const Remark = define(db.sequelize, 'Remark', { threadId: INTEGER });
    const cloner = await start(db.sequelize);
    await Thread.bulkCreate(SIZES.map((n, at) => ({ n, x: `${10 + at}00000000000000000` })));
    await Remark.bulkCreate(SIZES.flatMap((size, at) => range(size, () => ({ threadId: at + 1 }))));
    const [{ message, choices }] = ofCode('stale_counter', await studied(cloner, Thread));
    expect(message).toContain('reset it, or update it in onCloned');
    expect(choices.map(({ label }) => label)).toEqual(['as in a record without such rows', 'unchanged']);
  });

  test('a sum of at most one row is told from a price that the rows repeat', async () => {
    const lists = range(20, (at) => (at % 2 ? [{ x: 11 + at, y: 50 + at }] : []));
    const { Top, cloner } = await family(
      db.sequelize,
      [{ a: INTEGER, b: INTEGER }, (list, at) => ({ a: list[0]?.x ?? 0, b: 50 + at })],
      [{ x: INTEGER, y: INTEGER }, lists],
      [],
    );
    expect(Object.keys(byAttribute('stale_counter', await studied(cloner, Top)))).toEqual(['a']);
  });

  test('the user of a membership is not its owner', async () => {
    const pair = () => ({ type: INTEGER, unique: 'pair' });
    const Seat = cloneable(define(db.sequelize, 'Seat', { userId: pair(), teamId: pair(), creatorId: INTEGER }));
    const cloner = await start(db.sequelize);
    await Seat.create({ userId: 5, teamId: 6, creatorId: 7 });
    expect(byAttribute('carried_state', await studied(cloner, Seat))).toEqual({
      creatorId: [{ keep: ['creatorId'] }, { except: ['creatorId'] }],
    });
  });

  test('a counter is found by a few of its rows where all of them have too many children to count', async () => {
    const lists = range(30, (top) => range(top < 8 ? 2 + top : 500, () => ({})));
    const parentOf = (list, top) => ({ x: top < 8 ? list.length : 0 });
    const { cloner, top } = await family(db.sequelize, [{ x: INTEGER }, parentOf], [{}, lists], []);
    expect(await adviceFor(cloner, top)).toEqual(['stale_counter Top.x']);
  });

  test('a flag of any name that one row has in list after list is a default, unlike a scattered one', async () => {
    const lists = range(12, (top) => range(3, (at) => ({ x: at === top % 3, y: (top * 3 + at) % 5 < 2 })));
    const { cloner, Top, Kid } = await family(db.sequelize, EMPTY, [{ x: BOOLEAN, y: BOOLEAN }, lists]);
    const advice = ofCode('second_default', await studied(cloner, Kid));
    expect(advice).toMatchObject([
      { rules: { set: { x: false } }, message: expect.stringContaining('12 of 12 lists') },
    ]);
    expect(ofCode('second_default', await studied(cloner, Top))).toEqual([]);
  });

  describe('a tree under meaningless names', () => {
    const LINES = [[1], [1, 2], [1, 3], [1, 2, 4], [1, 2, 5], [1, 3, 6], [7]];
    async function tree(attributes, rowOf, associate) {
      const Node = cloneable(define(db.sequelize, 'Node', attributes));
      associate?.(Node);
      const cloner = await start(db.sequelize);
      await Node.bulkCreate(LINES.map(rowOf));
      return { Node, cloner, node: await Node.findByPk(4) };
    }

    test('a path is found with its separator, its depth and its undeclared parent, and a code of two keys is none', async () => {
      const { cloner, node, Node } = await tree(
        { code: STRING, v: INTEGER, u: INTEGER, w: STRING, z: INTEGER },
        (line, at) => ({
          code: `${1 + (at % 2)}-${at + 1}`,
          v: 1 + (at % 2),
          u: line.at(-2),
          w: line.join('::'),
          z: line.length,
        }),
      );
      const rules = { tree: { parent: 'u', path: 'w', separator: '::', depth: 'z' } };
      expect(byAttribute('stale_tree', (await cloner.preview(node)).advice)).toEqual({ w: rules });
      await cloner.duplicate(node, rules);
      expect((await stored(Node, 'w')).at(-1)).toBe('1::2::8');
    });

    test('a padded path and a nested set are reported without a rule', async () => {
      const [lefts, rights] = [
        [1, 2, 8, 3, 5, 9, 13],
        [12, 7, 11, 4, 6, 10, 14],
      ];
      const attributes = { from: INTEGER, to: INTEGER, u: INTEGER, w: STRING, g: INTEGER, h: INTEGER };
      const { cloner, node } = await tree(attributes, (line, at) => ({
        from: 2000 + at,
        to: 2001 + at,
        u: line.at(-2),
        w: line.map((key) => `00${key}`).join('.'),
        g: lefts[at],
        h: rights[at],
      }));
      expect(Object.entries(byAttribute('stale_tree', (await cloner.preview(node)).advice))).toEqual([
        ['w', undefined],
        ['g', undefined],
      ]);
    });

    test('a depth alone is wrong only under another parent', async () => {
      const { cloner, node } = await tree(
        { z: INTEGER },
        (line) => ({ u: line.at(-2), z: line.length - 1 }),
        (Node) => Node.hasMany(Node, { as: 'below', foreignKey: 'u' }),
      );
      expect(await adviceFor(cloner, node)).toEqual([]);
      const rules = { tree: { parent: 'u', depth: 'z' } };
      expect((await follow(cloner, node, [['stale_tree', 'Node', rules]], { set: { u: 7 } })).clone.z).toBe(1);
    });
  });
}, 'any one database');

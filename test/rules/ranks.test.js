const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { RankedList } = require('../../src/engine/cells/ranks/ranked-list');
const { exported } = require('../archive/zip');
const { eachDialect } = require('../support/databases');
const { blocked, copy, define, failure, range, start, stored } = require('./support');

const { BOOLEAN, DECIMAL, DOUBLE, INTEGER, STRING } = DataTypes;
const at = (place, more) => ({ order: { place }, ...more });

describe('new positions', () => {
  const format = { dialect: { types: { specialNumbers: [] } } };
  const text = { kind: 'text', type: 'text' };
  const real = { kind: 'float', type: 'real', baseType: 'real' };
  const decimal = { kind: 'decimal', type: 'decimal(3,1)' };

  test.each([
    [text, ['a0', 'a1'], 1, ['a0V']],
    [text, ['a0'], 0, ['Zy', 'Zz']],
    [text, ['Z0'], 0, ['Yzz']],
    [text, ['az'], 1, ['b00', 'b01']],
    [{ ...text, loose: true }, ['aA', 'aZ'], 2, ['aZ05']],
    [text, ['0|i00007:', '0|i00008:'], 1, ['0|i00007:i']],
    [text, ['0|hzzzzz:'], 1, ['0|i00007:']],
    [text, ['0010', '0020'], 2, ['0030']],
    [text, ['0001', '0002'], 1, undefined],
    [text, ['99'], 1, undefined],
    [{ ...text, maxLength: 2 }, ['a0', 'a1'], 1, undefined],
    [real, ['65536', '131072'], 2, ['196608']],
    [real, ['-1', '0'], 1, ['-0.5']],
    [real, ['1', '1.0000001'], 1, undefined],
    [decimal, ['99.0'], 1, ['99.5']],
    [decimal, ['0.1', '1.0'], 0, ['-1']],
  ])('in %j with %j, gap %i gets %j', (column, positions, gap, expected) => {
    expect(new RankedList(format, column, positions).take(gap, expected?.length ?? 1)).toEqual(expected);
  });

  test('fractional indexes stay valid, in order and distinct without case, however a list grows', () => {
    const keys = ['a0'];
    for (const step of range(300)) {
      const gap = [0, keys.length, 1, (step * 7919) % keys.length][step % 4];
      const list = new RankedList(format, { ...text, loose: true }, keys);
      expect(list.isUnderstood).toBe(true);
      keys.splice(gap, 0, ...list.take(gap, step % 50 === 0 ? 70 : 1 + (step % 3)));
    }
    expect(keys).toEqual(keys.toSorted());
    expect(new Set(keys.map((key) => key.toLowerCase())).size).toBe(keys.length);
  });
});

async function open(sequelize, type, positions, { fields = ['laneId', 'rank'], audit } = {}) {
  const Lane = cloneable(define(sequelize, 'Lane'), { relations: ['cards'] });
  const attributes = { name: STRING, rank: type, done: BOOLEAN };
  const Card = define(sequelize, 'Card', attributes, { indexes: [{ unique: true, fields }] });
  Lane.hasMany(Card, { as: 'cards', foreignKey: 'laneId' });
  cloneable(Card, { order: { attribute: 'rank', within: ['laneId'] }, transform: { name: { append: '*' } } });
  const cloner = await start(sequelize, { audit });
  if (audit) await cloner.migrate();
  await Lane.bulkCreate([{}, {}]);
  await Card.bulkCreate(positions.map((rank, i) => ({ name: 'abc'[i], rank, laneId: 1 })));
  const listOf = async (laneId) => {
    const cards = await stored(Card, ['rank', 'name'], { laneId });
    const value = ([rank]) => (type === STRING ? rank : Number(rank));
    return cards
      .sort((a, b) => (value(a) < value(b) ? -1 : 1))
      .map(([, name]) => name)
      .join(' ');
  };
  return { cloner, Card, listOf, lane: await Lane.findByPk(1), cards: await Card.findAll({ order: ['id'] }) };
}

eachDialect((db) => {
  test.each([
    ['floats', DOUBLE, [1024, 1536.5, 2048]],
    ['decimals', DECIMAL(8, 2), [1, 2, 10]],
    ['fractional indexes', STRING, ['a0', 'a0V', 'aZ']],
    ['lexoranks', STRING, ['0|hzzzzz:', '0|i00000:', '0|i00007:']],
    ['padded digits', STRING, ['0100', '0200', '0300']],
  ])('with %s, a copy goes between its neighbours and no other row moves', async (_, type, positions) => {
    const { cloner, Card, listOf, lane, cards } = await open(db.sequelize, type, positions, { audit: true });
    const [a, b, c] = cards;
    const ranks = await stored(Card, 'rank');
    const preview = await cloner.preview(a, at('after'));
    const { clone, adjusts, warnings, runId } = await cloner.duplicate(
      a,
      at('after', { fingerprint: preview.fingerprint }),
    );
    const { to } = preview.changes.find(({ reason }) => reason === 'order');
    expect([type === STRING ? to : Number(to), adjusts, warnings]).toEqual([
      type === STRING ? clone.rank : Number(clone.rank),
      {},
      [],
    ]);
    await cloner.duplicateMany([c, b], at('first'));
    await cloner.duplicateMany([b], at('after', { times: 3 }));
    await cloner.duplicate(a);
    expect(await listOf(1)).toBe('b* c* a a* b b* b* b* c a*');

    await cloner.duplicateMany([b, a], at('after', { under: { laneId: 2 }, times: 2 }));
    await cloner.duplicate(lane, { into: await lane.constructor.findByPk(2) });
    expect(await listOf(2)).toBe('a* a* b* b* b** c** a* a** b* b** b** b** c* a**');
    const whole = await cloner.duplicate(lane);
    expect((await stored(Card, 'rank', { laneId: whole.clone.id })).sort()).toEqual(
      (await stored(Card, 'rank', { laneId: 1 })).sort(),
    );

    expect((await cloner.undo(runId)).adjusts).toEqual({});
    expect(await stored(Card, 'rank', { id: [1, 2, 3] })).toEqual(ranks);
  });

  test('an imported row goes last in its list, or keeps its position in an empty one', async () => {
    const { cloner, Card, cards } = await open(db.sequelize, STRING, ['a0', 'a1']);
    for (const laneId of [1, 2]) await cloner.import(await exported(cloner, cards[1]), { under: { laneId } });
    expect(await stored(Card, 'rank')).toEqual(['a0', 'a1', 'a2', 'a1']);
  });

  test('a gap that is too narrow for the scale blocks the copy, and a boolean is no position', async () => {
    const { cloner, cards } = await open(db.sequelize, DECIMAL(8, 2), [1, 1.01]);
    expect((await blocked(cloner, cards[0], at('after'))).message).toMatch(/no value that rank can hold/);
    expect((await failure(cloner.preview(cards[0], { order: { attribute: 'done' } }))).message).toMatch(
      /needs a number or a text/,
    );
  });

  test("an application's `between` is used and checked, and its integers never move", async () => {
    const { cloner, Card, cards } = await open(db.sequelize, INTEGER, [1000, 2000], { audit: true });
    const using = (between) => ({ order: { place: 'after', between } });
    const { runId } = await cloner.duplicate(
      cards[0],
      using((before, after) => (before + after) / 2),
    );
    expect(await stored(Card, 'rank')).toEqual([1000, 2000, 1500]);
    for (const between of [() => null, (before) => before, () => 1000.5])
      expect((await blocked(cloner, cards[0], using(between))).message).toMatch(/no value/);
    expect(
      (
        await failure(
          cloner.preview(
            cards[0],
            using(async () => 1),
          ),
        )
      ).message,
    ).toMatch(/can't be async/);
    await cloner.undo(runId);
    expect(await stored(Card, 'rank')).toEqual([1000, 2000]);
  });

  test('concurrent copies get their own positions, also under an index that spans all lists', async () => {
    const { cloner, listOf, lane, cards } = await open(db.sequelize, STRING, ['a0', 'a1'], { fields: ['rank'] });
    await Promise.all(range(4, () => cloner.duplicate(cards[0], at('after'))));
    expect(await listOf(1)).toBe('a a* a* a* a* b');
    const { clone, warnings } = await copy(cloner, lane);
    expect([await listOf(clone.id), warnings]).toEqual(['a* a** a** a** a** b*', []]);
  });
});

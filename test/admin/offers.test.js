const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { onEachDialect, onSqlite, openCloner, serve } = require('./support/site');

const PREVIEW = '/models/Board/1/duplicate';
const switchesOn = ({ $ }) =>
  $('[name=relation]')
    .toArray()
    .map(({ attribs }) => [attribs.value, 'checked' in attribs]);

/** A board with a lane, two cards, a note and a label, and no rules but those that `declare` adds. */
async function openBoard(db, declare = () => {}) {
  const [Board, Lane, Card, Note, Label] = ['Board', 'Lane', 'Card', 'Note', 'Label'].map((name) =>
    db.sequelize.define(name, { name: DataTypes.STRING }),
  );
  Board.hasMany(Lane, { as: 'lanes' });
  Lane.belongsTo(Board);
  Lane.hasMany(Card, { as: 'cards' });
  Card.hasMany(Note, { as: 'notes' });
  Card.belongsToMany(Label, { as: 'labels', through: 'CardLabel' });
  declare(db.sequelize.models);
  const site = await serve(await openCloner(db.sequelize), { models: [{ model: Board, offerAllRelations: true }] });
  const lane = await (await Board.create({ name: 'Plans' })).createLane({ name: 'To do' });
  const card = await lane.createCard({ name: 'Paint' });
  await lane.createCard({ name: 'Sand' });
  await card.createNote({ name: 'Blue' });
  await card.createLabel({ name: 'Urgent' });
  return { ...db.sequelize.models, ...site };
}

onEachDialect((db) => {
  test('deeper relations start switched off, the page says what stays behind, and each level offers the next', async () => {
    const { client, Card, Note, CardLabel } = await openBoard(db);
    const first = await client.get(PREVIEW);
    expect(switchesOn(first)).toEqual([
      ['lanes', true],
      ['lanes.cards', false],
    ]);
    expect(first.texts('#notes li')).toContain(
      'Left behind: 2 cards of the copied lanes. Switch on “Cards” below to copy them too.',
    );

    const second = await client.formOn(first).add('relation', 'lanes.cards').send();
    expect([second.status, await Card.count()]).toEqual([409, 2]);
    expect(switchesOn(second).slice(1)).toEqual([
      ['lanes.cards', true],
      ['lanes.cards.notes', false],
      ['lanes.cards.labels', false],
    ]);
    expect(second.words.match(/Left behind: [^.]+/g)).toEqual([
      'Left behind: 1 note and 1 link to labels of the copied cards',
    ]);

    const third = await client.formOn(second).add('relation', 'lanes.cards.labels').refresh();
    const result = await client.formOn(third).submit();
    expect([await Card.count({ where: { LaneId: 2 } }), await Note.count(), await CardLabel.count()]).toEqual([
      2, 1, 2,
    ]);
    expect(result.words).toContain('Lanes › Cards › Notes');
  });
});

onSqlite((db) => {
  const below = (relations) => ({ relations: { lanes: { relations } } });

  test('the API switches them on by name, and nothing that isn’t offered', async () => {
    const { client } = await openBoard(db);
    const copy = async (body) => (await client.api(PREVIEW, body)).body;
    expect((await copy({})).counts).toEqual({ Board: 1, Lane: 1 });
    expect((await copy(below({ cards: false }))).counts).toEqual({ Board: 1, Lane: 1 });
    expect((await copy(below({ cards: { relations: ['notes'] } }))).counts).toEqual({
      Board: 1,
      Lane: 1,
      Card: 2,
      Note: 1,
    });
    for (const relations of [{ Board: true }, { '*': true }, { cards: { where: {} } }]) {
      expect((await copy(below(relations))).error.code).toBe('invalid_rules');
    }
  });

  test('a deeper model that has rules follows them, and offers nothing more', async () => {
    const { client } = await openBoard(db, ({ Card }) => cloneable(Card, { relations: ['notes'] }));
    const page = await (
      await client.form(PREVIEW)
    )
      .add('relation', 'lanes.cards')
      .add('relation', 'lanes.cards.labels')
      .refresh();
    expect(switchesOn(page)).toEqual(['lanes', 'lanes.cards', 'lanes.cards.notes'].map((path) => [path, true]));
    expect(page.words).not.toContain('Left behind');
  });

  test.each(['labels', 'links'])('pivot rows that "%s" copies are not called left behind', async (relation) => {
    const { client } = await openBoard(db, ({ Card, CardLabel }) => Card.hasMany(CardLabel, { as: 'links' }));
    const cards = await (await client.form(PREVIEW)).add('relation', 'lanes.cards').refresh();
    expect(cards.words.match(/Left behind: [^.]+/g)).toEqual([
      'Left behind: 1 note and 1 link to labels of the copied cards',
    ]);
    const page = await client.formOn(cards).add('relation', `lanes.cards.${relation}`).refresh();
    expect(page.words.match(/Left behind: [^.]+/g)).toEqual(['Left behind: 1 note of the copied cards']);
  });

  test('rows that another relation copies are not called left behind', async () => {
    const { client, Card } = await openBoard(db, ({ Board, Card }) => Board.hasMany(Card, { as: 'cards' }));
    await Card.update({ BoardId: 1 }, { where: { id: 2 } });
    expect((await client.get(PREVIEW)).words).toContain('Left behind: 1 card of the copied lanes.');
    await Card.update({ BoardId: 1 }, { where: { id: 1 } });
    expect((await client.get(PREVIEW)).words).not.toContain('of the copied lanes');
  });

  test('a relation back to its own model is offered a level at a time', async () => {
    const { client, Lane } = await openBoard(db, ({ Lane }) =>
      Lane.hasMany(Lane, { as: 'parts', foreignKey: 'wholeId' }),
    );
    await Lane.bulkCreate([{ wholeId: 1 }, { wholeId: 2 }]);
    const page = await (await client.form(PREVIEW)).add('relation', 'lanes.parts').refresh();
    expect(switchesOn(page)).toContainEqual(['lanes.parts.parts', false]);
    expect(page.words).toContain('Left behind: 1 lane of the copied lanes.');
    await client.formOn(page).submit();
    expect(await Lane.count()).toBe(5);
  });
});

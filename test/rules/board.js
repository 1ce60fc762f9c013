const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { define } = require('./support');

const { INTEGER, JSON, STRING } = DataTypes;

/** Boards with lanes, labels and cards. A card's notes repeat its `boardId`. `rules` go on top of each model's own. */
function defineBoards(sequelize, rules = {}) {
  const Board = define(sequelize, 'Board', { name: STRING, teamId: INTEGER });
  const Lane = define(sequelize, 'Lane', { name: STRING });
  const Label = define(sequelize, 'Label', { name: STRING, colour: STRING }, { timestamps: true, paranoid: true });
  const Card = define(sequelize, 'Card', { title: STRING, extra: JSON });
  const Note = define(sequelize, 'Note', { text: STRING });
  const CardLabel = define(sequelize, 'CardLabel');
  const pair = (Parent, Child, as, name) => {
    Parent.hasMany(Child, { as, foreignKey: `${name}Id` });
    Child.belongsTo(Parent, { as: name, foreignKey: `${name}Id` });
  };
  pair(Board, Lane, 'lanes', 'board');
  pair(Board, Label, 'labels', 'board');
  pair(Board, Card, 'cards', 'board');
  pair(Lane, Card, 'cards', 'lane');
  pair(Card, Note, 'notes', 'card');
  Note.belongsTo(Board, { as: 'board', foreignKey: 'boardId' });
  Card.belongsToMany(Label, { as: 'labels', through: CardLabel, foreignKey: 'cardId', otherKey: 'labelId' });

  cloneable(Board, { relations: ['lanes', 'labels'], ...rules.Board });
  cloneable(Lane, { relations: ['cards'], ...rules.Lane });
  cloneable(Card, { relations: ['notes', 'labels'], ...rules.Card });
  cloneable(Label, rules.Label);
  return { Board, Lane, Label, Card, Note, CardLabel };
}

/** Board 1 has lanes 1 and 2, labels 1 and 2, and the card. Board 2 has a Todo (lane 3) and a Bug (label 3) of its own. */
async function fillBoards({ Board, Lane, Label, Card, Note, CardLabel }) {
  const [home, away] = [
    await Board.create({ name: 'Home', teamId: 1 }),
    await Board.create({ name: 'Away', teamId: 1 }),
  ];
  const named = (...pairs) => pairs.map(([name, boardId]) => ({ name, boardId }));
  await Lane.bulkCreate(named(['Todo', 1], ['Done', 1], ['Todo', 2]));
  await Label.bulkCreate(named(['Bug', 1], ['Idea', 1], ['Bug', 2]));
  const card = await Card.create({ title: 'Fix it', boardId: 1, laneId: 1 });
  await Note.create({ text: 'Soon', cardId: 1, boardId: 1 });
  await CardLabel.create({ cardId: 1, labelId: 1 });
  return { home, away, card };
}

module.exports = { defineBoards, fillBoards };

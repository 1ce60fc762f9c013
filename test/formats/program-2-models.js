// The models file of program-2.js, and of what left-2/ holds. It is never changed.
const { cloneable } = require('sequelize-cloner');

module.exports = (sequelize, { DATE, DATEONLY, INTEGER, JSON, STRING, UUIDV4 }) => {
  const define = (name, attributes, options) => sequelize.define(name, attributes, { timestamps: false, ...options });
  const Board = define('Board', { name: STRING, shareToken: { type: STRING, defaultValue: UUIDV4 } });
  const Lane = define('Lane', { name: STRING, cardCount: INTEGER });
  const Label = define('Label', { name: STRING });
  const Card = define('Card', { title: STRING, position: INTEGER, dueOn: DATEONLY, callAt: DATE(3), media: JSON });
  const Labelling = define('Labelling', { weight: INTEGER });
  const Topic = define('Topic', { name: STRING, path: STRING, depth: INTEGER }, { timestamps: true, version: true });
  Board.hasMany(Lane, { as: 'lanes', foreignKey: 'boardId' });
  Board.hasMany(Label, { as: 'labels', foreignKey: 'boardId' });
  Lane.hasMany(Card, { as: 'cards', foreignKey: 'laneId' });
  Lane.belongsTo(Board, { as: 'board', foreignKey: 'boardId' });
  Card.belongsTo(Lane, { as: 'lane', foreignKey: 'laneId' });
  Card.belongsToMany(Label, { as: 'labels', through: Labelling, foreignKey: 'cardId', otherKey: 'labelId' });
  Topic.hasMany(Topic, { as: 'children', foreignKey: 'parentId' });

  cloneable(Board, { relations: ['lanes', 'labels'] });
  cloneable(Lane, { relations: ['cards'], counters: { cardCount: 'cards' }, match: ['name'] });
  cloneable(Label, { match: { by: ['name'], missing: 'create' } });
  cloneable(Card, {
    relations: ['labels'],
    order: { attribute: 'position', within: ['laneId'], place: 'after' },
    dates: ['dueOn', 'callAt'],
    files: ['media.cover'],
  });
  cloneable(Topic, { relations: ['children'], tree: { parent: 'parentId', path: 'path', depth: 'depth' } });
};

const { DataTypes } = require('sequelize');
const { declareRules } = require('sequelize-cloner');
const { codes, copy, define, start, stored } = require('../rules/support');
const { eachDialect } = require('../support/databases');
const rules = require('./rules-1.cjs');

const { INTEGER, STRING } = DataTypes;

eachDialect((db) => {
  test('a rules file of the first format, which names every model in text, means what it meant', async () => {
    const { sequelize } = db;
    const Board = define(sequelize, 'Board', {
      name: STRING,
      shareCode: STRING,
      views: INTEGER,
      home: INTEGER,
      settings: DataTypes.JSON,
    });
    const [Lane, Poll, Label, Activity] = ['Lane', 'Poll', 'Label', 'Activity'].map((name) =>
      define(sequelize, name, { name: STRING }),
    );
    const keys = { boardId: INTEGER, rank: INTEGER, laneId: INTEGER, aboutId: INTEGER };
    const Note = define(sequelize, 'Note', { ...keys, aboutType: STRING, laneName: STRING, body: STRING });
    Board.hasMany(Lane, { as: 'lanes' });
    Board.hasMany(Activity, { as: 'activities' });
    Board.belongsToMany(Poll, { as: 'polls', through: 'BoardPoll' });
    Board.belongsToMany(Label, { as: 'labels', through: 'BoardLabel' });
    declareRules(sequelize, rules);
    const cloner = await start(sequelize);
    const one = [{ name: 'One' }];
    const board = await Board.create(
      { name: 'Plans', shareCode: 'k3Fz9QaB1x', views: 7, lanes: one, polls: one, labels: one, activities: one },
      { include: ['lanes', 'polls', 'labels', 'activities'] },
    );
    await board.update({ home: 1, settings: { login: { secret: 's' }, laneIds: '1,9', widths: { 1: 80 } } });
    const note = { boardId: 1, laneId: 1, aboutType: 'poll', aboutId: 1, laneName: 'One', body: 'See /lanes/1' };
    await Note.bulkCreate([0, 1].map((rank) => ({ ...note, rank })));

    const { clone, counts, preview } = await copy(cloner, board);
    expect(counts).toEqual({ Board: 1, Lane: 1, Poll: 1, BoardPoll: 1, BoardLabel: 1, Note: 1 });
    expect(codes(preview.warnings)).toEqual(['filtered', 'renamed', 'renamed']);
    expect(clone).toMatchObject({ name: 'Plans', views: null, shareCode: expect.stringMatching(/^(?!k3Fz9Q)\w{10}$/) });
    expect([clone.home, clone.settings]).toEqual([2, { login: {}, laneIds: '2,9', widths: { 2: 80 } }]);
    expect(await stored(Note, ['laneId', 'aboutId', 'laneName', 'body'], { boardId: 2 })).toEqual([
      [2, 2, 'One (copy)', 'See /lanes/2'],
    ]);
    expect((await cloner.preview(board, { profile: 'bare' })).counts).not.toHaveProperty('Poll');
    expect(cloner.describe(Activity).cloneable).toBe(false);
  });
}, 'any one database');

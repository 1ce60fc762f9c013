const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { exported } = require('../archive/zip');
const { createDatabase, eachDialect } = require('../support/databases');
const { codes, copy, define, failure, start, stored } = require('./support');

const REFERENCES = {
  value: [
    { model: 'Label', where: { name: ['label', 'labels'], isOn: true } },
    { model: 'Board', where: { name: 'board' } },
    { model: 'Label', pattern: '/labels/{id}', where: { name: 'link' } },
  ],
  'data.votes.*~': 'Label',
  'data.ids': 'Label',
};

function defineBoard(sequelize) {
  const { BOOLEAN, JSON: JSON_TYPE, STRING } = DataTypes;
  const Board = define(sequelize, 'Board');
  const Label = define(sequelize, 'Label', { title: STRING });
  const isOn = { type: BOOLEAN, defaultValue: true };
  const Setting = define(sequelize, 'Setting', { name: STRING, value: STRING, isOn, data: JSON_TYPE });
  Board.hasMany(Label, { as: 'labels', foreignKey: 'boardId' });
  Board.hasMany(Setting, { as: 'settings', foreignKey: 'boardId' });
  cloneable(Board, { relations: ['labels', 'settings'] });
  cloneable(Label, { match: { by: ['title'], missing: 'drop' } });
  cloneable(Setting, { references: REFERENCES });
  return { Board, Label, Setting };
}

eachDialect((db) => {
  /** A board with the labels 1 and 2. The label 3 belongs to no board. */
  async function boardWith(settings, options) {
    const models = defineBoard(db.sequelize);
    const cloner = await start(db.sequelize, options);
    const board = await models.Board.create({});
    await models.Label.bulkCreate([{ boardId: 1, title: 'a' }, { boardId: 1, title: 'b' }, { title: 'shared' }]);
    await models.Setting.bulkCreate(settings.map(([name, value, more]) => ({ boardId: 1, name, value, ...more })));
    return { ...models, cloner, board };
  }

  test('keys follow their copies in the rows that "where" names, in lists and as property names', async () => {
    const cases = [
      ['label', '2', '5'],
      ['board', '1', '2'],
      ['columns', '2', '2'],
      ['sizes', '1,2', '1,2'],
      ['labels', '1,2,3', '4,5,3'],
      ['labels', '|2| 1 ;12|', '|5| 4 ;12|'],
      ['labels', '["1", "2"]', '["4", "5"]'],
      ['link', '/labels/1', '/labels/4'],
      ['text', '/labels/1', '/labels/1'],
    ];
    const { cloner, board, Setting } = await boardWith([
      ...cases.map(([name, value]) => [name, value]),
      ['label', '1', { isOn: false, data: { votes: { 1: 2, 3: 1 }, ids: '2,1' } }],
    ]);
    expect((await copy(cloner, board)).warnings).toEqual([]);
    expect(await stored(Setting, 'value', { boardId: 2 })).toEqual([...cases.map((each) => each[2]), '1']);
    expect((await stored(Setting, 'data')).at(-1)).toEqual({ votes: { 4: 2, 3: 1 }, ids: '5,4' });

    await Setting.create({ boardId: 1, name: 'labels', value: '1 and 2' });
    expect(codes((await cloner.preview(board)).warnings)).toEqual(['ignored_rule']);
    for (const [value, message] of [
      [{ model: 'Label', where: { nmae: 'a' } }, /no attribute "nmae"/],
      [{ model: 'Label', where: { name: null } }, /"where" .* must be/],
      [[{ model: 'Label' }], /needs a "pattern", or a "where"/],
    ]) {
      const relations = { settings: { references: { value } } };
      expect((await failure(cloner.preview(board, { relations }))).message).toMatch(message);
    }
  });

  test('an undo finds such keys in other rows, and ignores values that only look like them', async () => {
    const { cloner, board, Setting, Label } = await boardWith([], { audit: true });
    await cloner.migrate();
    const { runId } = await cloner.duplicate(board);
    await Setting.bulkCreate(['4', '4,5', '/labels/4'].map((value) => ({ name: 'other', value })));
    for (const values of [
      { name: 'label', value: '4' },
      { name: 'labels', value: '1,5' },
      { name: 'link', value: '/labels/4' },
      { data: { votes: { 5: 1 } } },
    ]) {
      const user = await Setting.create(values);
      expect((await failure(cloner.undo(runId))).code).toBe('in_use');
      await user.destroy();
    }
    await cloner.undo(runId);
    expect(await Label.count()).toBe(3);
  });

  test('an import and another database map or drop such keys, and leave the other rows alone', async () => {
    const { cloner, board } = await boardWith([
      ['labels', '3,1,2'],
      ['label', '3'],
      ['columns', '3', { data: { votes: { 3: 1, 1: 2 } } }],
    ]);
    const other = await createDatabase({ name: 'sqlite-memory' });
    const to = other.connect();
    const { Label, Setting } = defineBoard(to);
    const importer = await start(to);
    const archive = await exported(cloner, board);
    const last = async () => (await stored(Setting, ['value', 'data'])).slice(-3).flat();
    await Label.create({ id: 50, title: 'unrelated' });
    await importer.import(archive);
    expect(await last()).toEqual(['51,52', null, null, null, '3', { votes: { 51: 2 } }]);
    await Label.create({ id: 70, title: 'shared' });
    await importer.import(archive);
    expect(await last()).toEqual(['70,71,72', null, '70', null, '3', { votes: { 70: 1, 71: 2 } }]);
    await copy(cloner, board, { to });
    expect(await last()).toEqual(['70,73,74', null, '70', null, '3', { votes: { 70: 1, 73: 2 } }]);

    await (await board.getSettings({ where: { name: 'columns' } }))[0].update({ name: 'LABEL' });
    expect((await failure(importer.import(await exported(cloner, board)))).facts.reason).toBe('key_unexplained');
    await other.drop();
  });
});

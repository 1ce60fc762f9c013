const { DataTypes } = require('sequelize');
const { eachDialect } = require('../support/databases');
const { copy, pluck } = require('./support/copy');
const { createNamed, define } = require('./support/schema');

/** A set list whose pivot has a key of its own. The first song is played twice. */
async function openSetList(db) {
  const [SetList, Song] = ['SetList', 'Song'].map((name) => define(db, name));
  const id = { type: DataTypes.INTEGER, primaryKey: true, autoIncrement: true };
  const Slot = define(db, 'Slot', { id, position: DataTypes.INTEGER });
  const through = { model: Slot, unique: false };
  SetList.belongsToMany(Song, { as: 'songs', through, foreignKey: 'setListId', otherKey: 'songId' });
  SetList.hasMany(Slot, { as: 'slots', foreignKey: 'setListId' });
  await db.sequelize.sync();
  const [setList] = await createNamed(SetList, ['tonight', 'tomorrow']);
  await createNamed(Song, ['hit', 'ballad']);
  await Slot.bulkCreate([
    { setListId: 1, songId: 1, position: 2 },
    { setListId: 2, songId: 1, position: 1 },
    { setListId: 1, songId: 2, position: 5 },
    { setListId: 1, songId: 1, position: 9 },
  ]);
  return setList;
}

eachDialect((db) => {
  test("links carry the pivot's own values, also where the target has a column of the same name", async () => {
    const Recipe = define(db, 'Recipe');
    const Ingredient = define(db, 'Ingredient', { note: DataTypes.STRING });
    const Amount = define(db, 'Amount', { grams: DataTypes.INTEGER, note: DataTypes.STRING });
    Recipe.belongsToMany(Ingredient, {
      as: 'ingredients',
      through: Amount,
      foreignKey: 'recipeId',
      otherKey: 'ingredientId',
    });
    await db.sequelize.sync();
    const recipe = await Recipe.create();
    await createNamed(Ingredient, ['flour', 'salt'], { note: 'keep dry' });
    await Amount.bulkCreate([
      { recipeId: 1, ingredientId: 1, grams: 500, note: 'sifted' },
      { recipeId: 1, ingredientId: 2, grams: 8 },
    ]);

    const { counts, added } = await copy(recipe, { relations: ['ingredients'] });
    expect(counts).toEqual({ Recipe: 1, Amount: 2 });
    expect(pluck(added.Amount, 'recipeId', 'ingredientId', 'grams', 'note')).toEqual([
      ['2', '1', '500', 'sifted'],
      ['2', '2', '8', null],
    ]);
  });

  test.each([[['songs']], [['songs', 'slots']], [['slots', 'songs']]])(
    'a song that is played twice gets two new links, each written once, with the relations %j',
    async (relations) => {
      const { counts, added } = await copy(await openSetList(db), { relations });
      expect(counts).toEqual({ SetList: 1, Slot: 3 });
      expect(pluck(added.Slot, 'id', 'setListId', 'songId', 'position')).toEqual([
        ['5', '3', '1', '2'],
        ['6', '3', '2', '5'],
        ['7', '3', '1', '9'],
      ]);
    },
  );

  test("with mode 'copy' each target is copied once, and only the copy's links lead to it", async () => {
    const { added } = await copy(await openSetList(db), { relations: { songs: { mode: 'copy' } } });
    expect(pluck(added.Song, 'id', 'name')).toEqual([
      ['3', 'hit'],
      ['4', 'ballad'],
    ]);
    expect(pluck(added.Slot, 'setListId', 'songId')).toEqual([
      ['3', '3'],
      ['3', '4'],
      ['3', '3'],
    ]);
  });

  test('a link between two copied rows joins their copies, in a pivot that Sequelize made itself', async () => {
    const [Plan, Task] = ['Plan', 'Task'].map((name) => define(db, name));
    Plan.hasMany(Task, { as: 'tasks', foreignKey: 'planId' });
    Task.belongsToMany(Task, { as: 'needs', through: 'Needs', foreignKey: 'taskId', otherKey: 'neededId' });
    Task.belongsToMany(Task, { as: 'blocks', through: 'Needs', foreignKey: 'neededId', otherKey: 'taskId' });
    await db.sequelize.sync();
    const plan = await Plan.create();
    await Task.bulkCreate([{ planId: 1 }, { planId: 1 }, {}]);
    const links = [
      [1, 2],
      [2, 3],
      [3, 1],
    ].map(([taskId, neededId]) => ({ taskId, neededId }));
    await db.sequelize.models.Needs.bulkCreate(links);

    const { added } = await copy(plan, { relations: { tasks: { relations: ['needs', 'blocks'] } } });
    expect(pluck(added.Needs, 'taskId', 'neededId').sort()).toEqual([
      ['3', '4'],
      ['4', '5'],
      ['5', '3'],
    ]);
  });
});

const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { eachDialect } = require('../support/databases');
const { listOf, openRecipes, uniquePositions } = require('./lists');
const { define, range, start } = require('./support');

const { INTEGER, STRING } = DataTypes;
const AFTER = { order: { place: 'after' } };

eachDialect((db) => {
  async function open(options = {}) {
    const recipes = await openRecipes(db.sequelize, { options, cloner: { audit: true } });
    await recipes.cloner.migrate();
    return recipes;
  }

  test.each([
    ['got a later position', (clone) => clone.update({ position: 9 }), 'x1 y2'],
    ["got a sibling's position", (clone) => clone.update({ position: 3 }), 'x1 y2'],
    [
      'was put first in another list',
      async (clone, Step) => {
        await Step.increment('position', { where: { recipeId: 2 } });
        await clone.update({ recipeId: 2, position: 1 });
      },
      'x1 y2',
    ],
    [
      'changed places with a sibling',
      async (clone, Step) => {
        await Step.update({ position: 2 }, { where: { name: 'b' } });
        await clone.update({ position: 3 });
      },
      'x1 y2',
    ],
    ['was deleted', (clone) => clone.destroy(), 'x1 y2'],
  ])('an undo leaves no gap after the copy %s', async (_, change, other) => {
    const { cloner, Step, a } = await open();
    const { clone, runId } = await cloner.duplicate(a, AFTER);
    await change(clone, Step);
    const preview = await cloner.previewUndo(runId, { force: true });
    const { adjusts } = await cloner.undo(runId, { force: true });
    expect([await listOf(Step, 1), await listOf(Step, 2)]).toEqual(['a1 b2 c3', other]);
    expect(adjusts).toEqual(preview.adjusts);
  });

  test('a list is copied into itself, row after row, and the undo restores it', async () => {
    const { cloner, Recipe, Step } = await open(uniquePositions());
    await Step.bulkCreate([...'defg'].map((name, i) => ({ name, recipeId: 1, position: 4 + i * 2 })));
    const [recipe, before] = [await Recipe.findByPk(1), await listOf(Step, 1)];
    const { runId } = await cloner.duplicate(recipe, { into: recipe, relations: { steps: AFTER } });
    expect((await listOf(Step, 1)).replaceAll('*', '')).toBe('a1 a2 b3 b4 c5 c6 d7 d8 e10 e11 f13 f14 g16 g17');
    await cloner.undo(runId);
    expect(await listOf(Step, 1)).toBe(before);
  });

  test('rows make room in many places of lists whose primary key is a name and the position', async () => {
    const key = (type) => ({ type, primaryKey: true });
    const Line = define(db.sequelize, 'Line', { poem: key(STRING(20)), position: key(INTEGER), text: STRING });
    const Note = define(db.sequelize, 'Note', { poem: STRING, position: INTEGER, text: STRING });
    const order = { attribute: 'position', within: ['poem'], place: 'after' };
    for (const Model of [Line, Note]) cloneable(Model, { order });
    const cloner = await start(db.sequelize);
    for (const Model of [Note, Line]) {
      await Model.bulkCreate(range(6, (i) => ({ poem: 'ab'[i % 2], position: 1 + (i >> 1), text: `${i}` })));
      const sources = await Model.findAll({ where: { position: 1 } });
      await cloner.duplicateMany(sources);
      const rows = await Model.findAll({ order: ['poem', 'position'] });
      expect(rows.map(({ text, position }) => `${text}@${position}`).join(' ')).toBe('0@1 0@2 2@3 4@4 1@1 1@2 3@3 5@4');
    }
  });
});

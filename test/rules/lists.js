const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { createDatabase } = require('../support/databases');
const { define, start } = require('./support');

const { INTEGER, STRING } = DataTypes;
const ORDER = { attribute: 'position', within: ['recipeId'] };

/** Recipes that count their steps, which stand in a list. */
function defineRecipes(sequelize, { step = {}, options = {}, position = INTEGER } = {}) {
  const Recipe = define(sequelize, 'Recipe', { name: STRING, stepCount: INTEGER }, { ...options, indexes: [] });
  const Step = define(sequelize, 'Step', { name: STRING, position }, options);
  Recipe.hasMany(Step, { as: 'steps', foreignKey: 'recipeId' });
  cloneable(Recipe, { relations: ['steps'], counters: { stepCount: 'steps' } });
  cloneable(Step, { order: ORDER, ...step });
  return { Recipe, Step };
}

/** Recipe 1 has the steps a, b and c, recipe 2 has x and y, and recipe 3 has none. */
async function openRecipes(sequelize, { cloner: settings, first = 1, ...shape } = {}) {
  const { Recipe, Step } = defineRecipes(sequelize, shape);
  const cloner = await start(sequelize, settings);
  await Recipe.bulkCreate([3, 2, 0].map((stepCount) => ({ stepCount })));
  const listed = (names, recipeId) => [...names].map((name, at) => ({ name, recipeId, position: first + at }));
  await Step.bulkCreate([...listed('abc', 1), ...listed('xy', 2)]);
  const [a, b, c, x] = await Step.findAll({ order: ['id'] });
  return { cloner, Recipe, Step, a, b, c, x };
}

/** A list as text, as in "a1 a*2 b3", where a star marks a copy. */
async function listOf(Step, recipeId) {
  const steps = await Step.findAll({ where: { recipeId }, order: ['position', 'id'], paranoid: false });
  return steps.map(({ id, name, position }) => `${name}${id > 5 ? '*' : ''}${position}`).join(' ');
}

const uniquePositions = () => ({ indexes: [{ unique: true, fields: ['recipeId', 'position'] }] });

/** Runs `work` with a second, empty database of the same kind. */
async function withOther(db, work) {
  const other = await createDatabase(db);
  try {
    await work(other.connect());
  } finally {
    await other.drop();
  }
}

module.exports = { ORDER, defineRecipes, listOf, openRecipes, uniquePositions, withOther };

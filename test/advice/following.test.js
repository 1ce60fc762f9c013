const { DataTypes } = require('sequelize');
const { Cloner, cloneable } = require('sequelize-cloner');
const { codes, define, failure, range, start, statementsOf, stored } = require('../rules/support');
const { createDatabase, eachDialect } = require('../support/databases');
const { handQueue } = require('../support/hand-queue');
const { adviceFor } = require('./support');

const BOTH = ['shared_identifier Step.token', 'tied_position Step.position'];

function defineRecipes(sequelize) {
  const Recipe = cloneable(define(sequelize, 'Recipe', { name: DataTypes.STRING }), { relations: ['steps'] });
  const token = { type: DataTypes.UUID, defaultValue: DataTypes.UUIDV4 };
  const Step = cloneable(define(sequelize, 'Step', { position: DataTypes.INTEGER, token, text: DataTypes.TEXT }));
  Recipe.hasMany(Step, { as: 'steps', foreignKey: 'recipeId' });
  return { Recipe, Step };
}

eachDialect((db) => {
  async function open(options) {
    const { Recipe, Step } = defineRecipes(db.sequelize);
    const cloner = await start(db.sequelize, options);
    if (cloner.audit) await cloner.migrate();
    const recipeOf = async (count) => {
      const recipe = await Recipe.create({});
      await Step.bulkCreate(range(count, (at) => ({ position: at + 1, recipeId: recipe.id })));
      return recipe;
    };
    return { Recipe, Step, cloner, recipeOf, recipe: await recipeOf(3), step: await Step.findByPk(1) };
  }

  test('a plain copy stays exact, makes no statement for advice, and has what the schema shows', async () => {
    const { cloner, step } = await open();
    await cloner.duplicate(step);
    const settled = await statementsOf(db.sequelize, () => cloner.duplicate(step, { keep: ['token', 'position'] }));
    let result;
    const plain = await statementsOf(db.sequelize, async () => (result = await cloner.duplicate(step)));
    expect(plain).toHaveLength(settled.length);
    expect(result.clone).toMatchObject({ token: step.token, position: 1 });
    expect(result).toMatchObject({
      advice: [{ code: 'shared_identifier', rules: { except: ['token'] } }],
      followed: [],
    });
  });

  test('any rule that names the attribute settles it, in the call or in a profile', async () => {
    const { cloner, step, Step } = await open();
    cloneable(Step, { profiles: { exact: { keep: ['token'], order: false } } });
    expect(await adviceFor(cloner, step)).toEqual(BOTH);
    for (const options of [
      { keep: ['token', 'position'] },
      { except: ['position'], set: { token: null } },
      { transform: { token: () => null }, onCloning: (clone) => void (clone.position = 9) },
      { profile: 'exact' },
    ]) {
      expect(await adviceFor(cloner, step, options)).toEqual([]);
    }
  });

  test('merged rules add to those of the model, whichever call comes first', async () => {
    const { cloner, recipe, Recipe } = await open();
    cloneable(Recipe, { set: { name: 'Copy' } }, { merge: true });
    cloneable(Recipe, { relations: ['steps'] });
    expect(await cloner.duplicate(recipe)).toMatchObject({ clone: { name: 'Copy' }, counts: { Step: 3 } });
    expect(() => cloneable(Recipe, {}, { marge: true })).toThrow('Did you mean "merge"?');
    expect(() => cloneable(Recipe, false, { merge: true })).toThrow("can't be merged");
  });

  test('a queued job follows advice, and an idempotency key tells it from a call that does not', async () => {
    const queue = handQueue();
    const { cloner, step, Step } = await open({ audit: true, queue });
    await cloner.work();
    const { id } = await cloner.enqueue(step, { followAdvice: true, idempotencyKey: 'k' });
    await queue.deliver(queue.jobs[0]);
    expect(await cloner.getRun(id)).toMatchObject({ status: 'succeeded', options: { followAdvice: true } });
    expect(await stored(Step, 'position')).toEqual([1, 2, 3, 4]);
    expect(new Set(await stored(Step, 'token')).size).toBe(4);
    expect((await failure(cloner.duplicate(step, { idempotencyKey: 'k' }))).code).toBe('idempotency_mismatch');
  });

  test('copies that follow advice at the same time each get a position', async () => {
    const { cloner, step, Step } = await open();
    await Promise.all(range(4, () => cloner.duplicate(step, { followAdvice: true })));
    expect((await stored(Step, 'position')).sort()).toEqual([1, 2, 3, 4, 5, 6, 7]);
  });

  test('a shift that advice has found dates for is not said to have no effect', async () => {
    const Task = cloneable(define(db.sequelize, 'Task', { dueOn: DataTypes.DATEONLY }));
    const cloner = await start(db.sequelize);
    const task = await Task.create({ dueOn: '2027-01-04' });
    const shift = { days: 1 };
    expect(codes((await cloner.preview(task, { shift })).warnings)).toEqual(['ignored_rule']);
    const { clone, warnings } = await cloner.duplicate(task, { shift, followAdvice: true });
    expect([clone.dueOn, warnings]).toEqual(['2027-01-05', []]);
  });

  test('advice is followed into another database', async () => {
    const { cloner, recipe, Step } = await open();
    const other = await createDatabase({ name: 'sqlite-memory' });
    const to = other.connect();
    const there = defineRecipes(to);
    await to.sync();
    expect(codes((await cloner.duplicate(recipe, { to, followAdvice: true })).followed)).toEqual(['shared_identifier']);
    expect(new Set([...(await stored(Step, 'token')), ...(await stored(there.Step, 'token'))]).size).toBe(6);
    await other.drop();
  });

  test('a preview of 3,000 rows makes as many statements as one of 1,100, and advice reads a bounded part of them', async () => {
    const { cloner, recipeOf } = await open();
    const [recipe, large] = [await recipeOf(1100), await recipeOf(3000)];
    await cloner.preview(recipe);
    const ofAdvice = async (record) =>
      (await statementsOf(db.sequelize, () => cloner.preview(record))).filter((sql) => /AS .Step. WHERE/.test(sql));
    const [few, many] = [await ofAdvice(recipe), await ofAdvice(large)];
    expect(many).toHaveLength(few.length);
    expect(many.filter((sql) => !/LIMIT \d+/.test(sql) && sql.length > 5000)).toEqual([]);
  });

  test('a text that nests deeper than the stack goes is passed over', async () => {
    const { cloner, step } = await open();
    await step.update({ text: '['.repeat(20_000) + ']'.repeat(20_000) });
    expect(await adviceFor(cloner, step)).toEqual(BOTH);
  });

  test('a statement of advice that the database refuses costs the copy nothing but that advice', async () => {
    const { step, Step } = await open();
    const sequelize = db.connect();
    const models = db.name === 'sqlite-memory' ? { Step } : defineRecipes(sequelize);
    const { Query } = models.Step.sequelize.dialect;
    // A real refusal, since on PostgreSQL that also aborts the transaction.
    models.Step.sequelize.dialect.Query = class extends Query {
      run(sql, parameters) {
        return super.run(/LIMIT 1000\b/.test(sql) ? 'SELECT forbidden FROM nowhere' : sql, parameters);
      }
    };
    const cloner = new Cloner({ sequelize: models.Step.sequelize });
    const { clone, warnings, followed } = await cloner.duplicate(await models.Step.findByPk(1), { followAdvice: true });
    expect([codes(warnings), codes(followed), clone.position]).toEqual([
      ['advice_incomplete'],
      ['shared_identifier'],
      step.position,
    ]);
  });
});

const { DataTypes, Model } = require('sequelize');
const { Cloner, CloneRelation, cloneable, declareRules } = require('sequelize-cloner');
const { RuleBook } = require('../../src/rules/rule-book');
const { eachDialect } = require('../support/databases');
const { PLAIN, copy, define, start } = require('./support');

const { INTEGER, STRING } = DataTypes;

function defineBoard(sequelize) {
  const Board = define(sequelize, 'Board', { name: STRING, views: INTEGER, note: STRING });
  for (const as of ['lanes', 'polls', 'activities', 'stars']) Board.hasMany(define(sequelize, as), { as });
  return Board;
}

const actionsOf = (model, profile) =>
  Object.fromEntries(
    new RuleBook({ profile })
      .rulesFor(model, [])
      .relations.map(({ association, action }) => [association.name, action]),
  );

eachDialect((db) => {
  test.each(['before', 'after'])("a file that is declared %s the model's own rules overrides them", async (when) => {
    const Board = defineBoard(db.sequelize);
    const file = () =>
      declareRules(db.sequelize, {
        Board: {
          relations: { polls: true, activities: false },
          set: { name: 'File' },
          keep: ['views'],
          profiles: { bare: { relations: { polls: false } } },
        },
      });
    if (when === 'before') file();
    cloneable(Board, { relations: ['lanes'], except: ['views'], profiles: { bare: { relations: { lanes: false } } } });
    cloneable(Board, { set: { name: 'Code', note: 'Code' } }, { merge: true });
    CloneRelation(Board.prototype, 'activities');
    if (when === 'after') file();

    // No rule names `stars`, which differs from a relation that is switched off.
    expect(actionsOf(Board)).toEqual({ lanes: 'copy', polls: 'copy', activities: 'skip' });
    expect(actionsOf(Board, 'bare')).toEqual({ lanes: 'skip', polls: 'skip', activities: 'skip' });
    const { clone } = await copy(await start(db.sequelize), await Board.create({ views: 7 }));
    expect(clone).toMatchObject({ name: 'File', note: 'Code', views: 7 });
  });

  test('a model that a file names is declared, unless the file or the code says that it is never copied', () => {
    const Board = defineBoard(db.sequelize);
    const { lanes, polls, stars } = db.sequelize.models;
    cloneable(lanes, false);
    declareRules(db.sequelize, { Board: {}, lanes: {}, polls: false });
    cloneable(polls);
    const cloner = new Cloner({ sequelize: db.sequelize });
    const declared = [Board, lanes, polls, stars].map((model) => cloner.describe(model).cloneable);
    expect(declared).toEqual([true, false, false, undefined]);
  });

  test("a file may be an ES module's default export", () => {
    const Board = defineBoard(db.sequelize);
    const rulesFor = (name) => ({ default: { Board: { relations: [name] } }, helper: 1 });
    declareRules(
      db.sequelize,
      Object.assign(Object.create(null), rulesFor('lanes'), { [Symbol.toStringTag]: 'Module' }),
    );
    declareRules(db.sequelize, { ...rulesFor('polls'), __esModule: true });
    declareRules(db.sequelize, { default: rulesFor('stars').default });
    expect(actionsOf(Board)).toEqual({ lanes: 'copy', polls: 'copy', stars: 'copy' });
  });

  test('a file can say how classes share a table', async () => {
    class Item extends Model {}
    class Quiz extends Item {}
    const options = { sequelize: db.sequelize, ...PLAIN, tableName: 'items' };
    for (const model of [Item, Quiz]) model.init({ code: INTEGER, name: STRING }, options);
    declareRules(db.sequelize, {
      Item: { typeColumn: 'code', except: ['name'] },
      Quiz: { typeValue: 3, inherit: 'own' },
    });
    const { counts, clone } = await copy(await start(db.sequelize), await Item.create({ code: 3, name: 'Knots' }));
    expect([counts, clone.name]).toEqual([{ Quiz: 1 }, 'Knots']);
  });

  test('a file with a mistake is refused with its cause, and declares nothing', () => {
    const Board = defineBoard(db.sequelize);
    for (const [rules, message] of [
      [{ lane: {} }, 'Unknown model "lane" in the rules. Did you mean "lanes"?'],
      [{ constructor: {} }, 'Unknown model "constructor"'],
      [{ lanes: true }, 'The rules of lanes must be an object, such as {}, or false'],
      [{ lanes: { excpet: [] } }, 'Did you mean "except"?'],
      [{ lanes: { relations: { cards: { mode: 'move' } } } }, '"mode" in the relation "cards" in the rules of lanes'],
      [{ lanes: { profiles: { bare: { keep: 'name' } } } }, '"keep" in the profile "bare" in the rules of lanes'],
    ]) {
      expect(() => declareRules(db.sequelize, { Board: {}, ...rules })).toThrow(message);
    }
    for (const rules of [undefined, [], 'cloner.rules.cjs']) {
      expect(() => declareRules(db.sequelize, rules)).toThrow("an object with a key for each model's name");
    }
    expect(() => declareRules(db.sequelize, Promise.resolve({}))).toThrow('put `await` before it');
    expect(() => declareRules({ Board: {} })).toThrow('must be a Sequelize instance');
    expect(new Cloner({ sequelize: db.sequelize }).describe(Board).cloneable).toBeUndefined();
  });
}, 'any one database');

const { DataTypes, Model } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { eachDialect } = require('../support/databases');
const { PLAIN, blocked, copy, define, failure, start, stored } = require('./support');

const { INTEGER, STRING } = DataTypes;

eachDialect((db) => {
  test("a subclass's rules merge with its parent's, unless inherit says otherwise", async () => {
    const { sequelize } = db;
    class Product extends Model {}
    class Garment extends Product {}
    class Shirt extends Garment {}
    Shirt.init({ name: STRING, sold: INTEGER, size: STRING }, { sequelize, ...PLAIN });
    Shirt.hasMany(define(sequelize, 'Photo'), { as: 'photos' });
    Shirt.hasMany(define(sequelize, 'Button'), { as: 'buttons' });
    const cloner = await start(sequelize);
    const values = { name: 'Oxford', sold: 5, size: 'M', photos: [{}], buttons: [{}, {}] };
    const shirt = await Shirt.create(values, { include: ['photos', 'buttons'] });

    let hooks;
    cloneable(Product, {
      relations: ['photos'],
      except: ['sold'],
      set: { name: 'Product' },
      onCloning: () => hooks.push('product'),
    });
    const own = {
      relations: ['buttons'],
      except: ['size'],
      set: { name: 'Shirt' },
      onCloning: () => hooks.push('shirt'),
    };
    const outcome = async (rules) => {
      if (rules) cloneable(Shirt, rules);
      hooks = [];
      const { clone, counts } = await copy(cloner, shirt);
      return [clone.name, clone.sold, clone.size, Object.keys(counts).sort().join(), hooks.join()];
    };

    const ofParent = ['Product', null, 'M', 'Photo,Shirt', 'product'];
    expect(await outcome()).toEqual(ofParent);
    expect(await outcome(own)).toEqual(['Shirt', null, null, 'Button,Photo,Shirt', 'product,shirt']);
    expect(await outcome({ ...own, inherit: 'parent' })).toEqual(ofParent);
    expect(await outcome({ ...own, inherit: 'own' })).toEqual(['Shirt', 5, null, 'Button,Shirt', 'shirt']);
    expect(await outcome({ relations: { photos: false }, keep: ['sold'] })).toEqual([
      'Product',
      5,
      'M',
      'Shirt',
      'product',
    ]);

    cloneable(Garment, false);
    expect((await outcome({}))[0]).toBe('Product');
    cloneable(Shirt, { inherit: 'parent' });
    expect(await failure(cloner.duplicate(shirt))).toMatchObject({ code: 'not_cloneable', model: 'Shirt' });
  });

  describe('in a single table', () => {
    /** `optionsFor` and `typeOf` say how the app tells its classes apart. */
    async function open({ column = 'type', type = STRING, typeOf = (name) => name, optionsFor = () => ({}) } = {}) {
      const { sequelize } = db;
      const calls = [];
      class Item extends Model {}
      class Assessment extends Item {}
      class Quiz extends Assessment {
        onCloning(source) {
          calls.push([this.constructor, source.constructor]);
          this.title += '?';
        }
      }
      for (const Class of [Item, Assessment, Quiz]) {
        const attributes = { [column]: type, title: STRING, score: INTEGER, unitId: INTEGER };
        Class.init(attributes, { sequelize, ...PLAIN, tableName: 'Item', ...optionsFor(Class.name) });
      }
      const [Unit, Attachment, Question] = ['Unit', 'Attachment', 'Question'].map((name) => define(sequelize, name));
      Unit.hasMany(Item, { as: 'items', foreignKey: 'unitId' });
      Item.hasMany(Attachment, { as: 'attachments', foreignKey: 'itemId' });
      Quiz.hasMany(Question, { as: 'questions', foreignKey: 'quizId' });
      cloneable(Unit, { relations: ['items'] });
      cloneable(Item, { relations: ['attachments'] });
      cloneable(Assessment, { except: ['score'] });
      cloneable(Quiz, { relations: ['questions'] });
      const cloner = await start(sequelize);

      const unit = await Unit.create();
      const names = ['Item', 'Quiz', 'Assessment', 'Retired'];
      await Item.bulkCreate(names.map((name) => ({ [column]: typeOf(name), title: name, score: 9, unitId: 1 })));
      await Attachment.bulkCreate([{ itemId: 1 }, { itemId: 2 }, { itemId: 2 }]);
      await Question.create({ quizId: 2 });

      async function checkCopy() {
        const { clone, counts, copyOf } = await copy(cloner, unit);
        expect(counts).toEqual({ Unit: 1, Item: 2, Assessment: 1, Quiz: 1, Attachment: 3, Question: 1 });
        expect(await stored(Item, [column, 'title', 'score'], { unitId: clone.id })).toEqual([
          [typeOf('Item'), 'Item', 9],
          [typeOf('Quiz'), 'Quiz?', null],
          [typeOf('Assessment'), 'Assessment', null],
          [typeOf('Retired'), 'Retired', 9],
        ]);
        expect(calls).toEqual([[Quiz, Quiz]]);
        expect(copyOf(Quiz, 2)).toBe(copyOf(Item, 2));
        expect(await Attachment.count({ where: { itemId: copyOf(Quiz, 2) } })).toBe(2);
        expect(await stored(Question, 'quizId')).toEqual([2, copyOf(Quiz, 2)]);
      }
      return { cloner, unit, Item, Assessment, Quiz, checkCopy };
    }

    test("a quiz reached as an item stays a quiz, with a quiz's hooks and an item's attachments", async () => {
      await (await open()).checkCopy();
    });

    test("the subclasses' default scopes can say which class a row is", async () => {
      const typeOf = (name) => `x-${name.length}-${name[0]}`;
      const optionsFor = (name) => (name === 'Item' ? {} : { defaultScope: { where: { sort: typeOf(name) } } });
      const { cloner, unit, Quiz, checkCopy } = await open({ column: 'sort', typeOf, optionsFor });
      await checkCopy();

      // A relation to a subclass has only that class's rows, as it does in Sequelize.
      unit.constructor.hasMany(Quiz, { as: 'quizzes', foreignKey: 'unitId' });
      const { counts, warnings } = await copy(cloner, unit, { relations: ['quizzes'] });
      expect([counts, warnings]).toEqual([{ Unit: 1, Quiz: 1, Attachment: 2, Question: 1 }, []]);
    });

    test('so can typeColumn and typeValue', async () => {
      const { Item, Assessment, Quiz, checkCopy } = await open({
        column: 'code',
        type: INTEGER,
        typeOf: (name) => name.charCodeAt(0) - 73,
      });
      cloneable(Item, { relations: ['attachments'], typeColumn: 'code', typeValue: 0 });
      cloneable(Assessment, { except: ['score'], typeValue: -8 });
      cloneable(Quiz, { relations: ['questions'], typeValue: 8 });
      await checkCopy();
    });

    test("a record that was loaded through the base class is copied by its own class's rules", async () => {
      const { cloner, unit, Item, Assessment, Quiz } = await open();
      const heard = [];
      cloner.on('cloned', Assessment, (clone) => heard.push(clone.title));
      const { clone, counts } = await copy(cloner, await Item.findByPk(2), { only: ['title'] });
      expect(clone).toBeInstanceOf(Quiz);
      expect([clone.type, counts, heard]).toEqual(['Quiz', { Quiz: 1, Attachment: 2, Question: 1 }, ['Quiz?']]);

      const recast = await copy(cloner, await Item.findByPk(1), { set: { type: 'Assessment' } });
      expect(recast.clone.type).toBe('Assessment');

      cloneable(Quiz, false);
      expect(await blocked(cloner, unit)).toMatchObject({ code: 'not_cloneable', model: 'Quiz' });
    });

    test('a nested rule may name a relation that only some subclasses have, with skipMissing', async () => {
      const { cloner, unit } = await open();
      const relations = { items: { relations: ['questions'] } };
      expect(await failure(cloner.preview(unit, { relations }))).toMatchObject({ code: 'invalid_rules' });
      const { counts } = await copy(cloner, unit, { relations, skipMissing: true });
      expect(counts).toEqual({ Unit: 1, Item: 2, Assessment: 1, Quiz: 1, Question: 1 });
    });
  });
});

const { DataTypes, Model } = require('sequelize');
const { Cloner, cloneable } = require('sequelize-cloner');
const { eachDialect } = require('../support/databases');
const { copy, pluck } = require('./support/copy');
const { openShelf } = require('./support/schema');

const NAMES = ['shelf', 'atlas', 'novel', 'map', 'index', 'prologue'];

eachDialect((db) => {
  test('onCloning runs once for each row, parents first, and then onCloned does, when all is written', async () => {
    const { Shelf, Book, Page, shelf, counts } = await openShelf(db);
    const calls = [];
    const hooks = {
      async onCloning(clone, source, { transaction }) {
        calls.push(['cloning', source.name, await clone.constructor.count({ transaction })]);
        clone.name = clone.name.toUpperCase();
      },
      onCloned: async (clone, _source, { transaction }) =>
        calls.push(['cloned', clone.name, await counts({ transaction })]),
    };
    cloneable(Shelf, { relations: ['books'], ...hooks });
    cloneable(Book, { relations: ['pages'], ...hooks });
    cloneable(Page, hooks);

    const { added } = await copy(shelf);
    const upper = NAMES.map((name) => name.toUpperCase());
    expect(calls.slice(0, 6)).toEqual(NAMES.map((name, at) => ['cloning', name, [1, 2, 2, 3, 3, 3][at]]));
    expect(calls.slice(6).sort()).toEqual(upper.toSorted().map((name) => ['cloned', name, [2, 4, 6]]));
    expect(pluck([...added.Shelf, ...added.Book, ...added.Page], 'name')).toEqual(upper);
  });

  test.each([
    ['a plain model', class extends Model {}],
    [
      'a model with a constructor and private fields',
      class extends Model {
        #label;
        constructor(...args) {
          super(...args);
          this.#label = `Lamp ${this.id}`;
        }
        get label() {
          return this.#label;
        }
      },
    ],
    [
      'a model with a set of its own',
      class extends Model {
        set(values, ...rest) {
          return super.set(
            typeof values?.name === 'string' ? { ...values, name: values.name.trim() } : values,
            ...rest,
          );
        }
      },
    ],
  ])("a hook's source is what a query gives, for %s", async (_, Base) => {
    const { BOOLEAN, DATE, DATEONLY, DECIMAL, JSON, STRING } = DataTypes;
    const attributes = { name: STRING, lit: BOOLEAN, dim: BOOLEAN, since: DATE, day: DATEONLY, watts: DECIMAL(5, 2) };
    const Lamp = class extends Base {}.init(
      { ...attributes, data: JSON, shade: { type: STRING, field: 'shade_name' } },
      { sequelize: db.sequelize, modelName: 'Lamp' },
    );
    await db.sequelize.sync();
    const values = { lit: true, dim: false, since: new Date(1e12), day: '2024-02-29', watts: 7.5, shade: 'red' };
    await Lamp.create({ ...values, data: { a: [1] } });
    await Lamp.update({ name: db.sequelize.literal("' lamp '") }, { where: {} });

    const facts = (lamp) => ({
      isLamp: lamp instanceof Lamp && lamp.constructor === Lamp,
      values: lamp.toJSON(),
      before: Object.keys(attributes).map((name) => lamp.previous(name)),
      state: [lamp.label, lamp.isNewRecord, lamp.changed()],
    });
    const [lamp, seen] = [await Lamp.findByPk(1), []];
    const note = (_copy, source) => void seen.push(facts(source));
    await new Cloner({ sequelize: db.sequelize }).duplicate(lamp, { relations: [], onCloning: note, onCloned: note });
    expect(seen).toEqual([facts(lamp), facts(lamp)]);
  });

  test('a method runs before the rules, and those before the listeners, each seeing what came before', async () => {
    const { Shelf, shelf } = await openShelf(db);
    const after = [];
    Shelf.prototype.onCloning = function (source, event) {
      this.name += `, method of ${source.name} (${event.context})`;
    };
    Shelf.prototype.onCloned = function (source) {
      after.push(`method ${source.id} → ${this.id}`);
    };
    const hooksOf = (who) => ({
      onCloning: (clone) => void (clone.name += `, ${who}`),
      onCloned: () => after.push(who),
    });
    cloneable(Shelf, hooksOf('model'));
    const cloner = new Cloner({ sequelize: db.sequelize });
    cloner.on('cloning', hooksOf('listener').onCloning);
    cloner.on('cloned', hooksOf('listener').onCloned);

    const { clone } = await copy(shelf, { set: { name: 'set' }, context: 'context', ...hooksOf('call') }, cloner);
    expect(clone.name).toBe('set, method of shelf (context), model, call, listener');
    expect(after).toEqual(['method 1 → 2', 'model', 'call', 'listener']);
  });

  test('hooks are told the context, the actor, the transaction and whether the row is a child', async () => {
    const { Book, shelf } = await openShelf(db);
    const [context, actor, seen] = [{ request: 1 }, { id: 5, name: 'Editor' }, []];
    const cloner = new Cloner({ sequelize: db.sequelize });
    for (const name of ['cloning', 'cloned'])
      cloner.on(name, (clone, source, event) => seen.push({ name, clone, source, event }));

    await db.sequelize.transaction(async (transaction) => {
      await cloner.duplicate(shelf, { relations: ['books'], context, actor, transaction });
      expect(seen).toHaveLength(6);
      for (const { clone, source, event } of seen) {
        expect([clone.constructor, event.isChild, event.actor]).toEqual([
          source.constructor,
          source instanceof Book,
          actor,
        ]);
        expect(event.context).toBe(context);
        expect(event.transaction).toBe(transaction);
      }
    });
    const books = seen.filter(({ name, clone }) => name === 'cloned' && clone instanceof Book);
    expect(books.map(({ clone, source }) => [source.id, source.shelfId, clone.id, clone.shelfId])).toEqual([
      [1, 1, 3, 2],
      [2, 1, 4, 2],
    ]);
  });

  test("onCloned can read the copy's children and save changes", async () => {
    const { shelf, relations } = await openShelf(db);
    const onCloned = async (clone, _source, { transaction }) => {
      await clone.update({ name: `${await clone.countBooks({ transaction })} books` }, { transaction });
    };
    const { clone, added } = await copy(shelf, { relations, onCloned });
    expect([clone.name, pluck(added.Shelf, 'name')]).toEqual(['2 books', ['2 books']]);
  });

  test('a listener for one model hears only of it, and "committed" comes when others can see the copy', async () => {
    const { Shelf, Book, shelf, counts, relations } = await openShelf(db);
    const cloner = new Cloner({ sequelize: db.sequelize });
    const heard = [];
    cloner.on('cloning', Book, (_clone, source) => heard.push(`cloning ${source.name}`));
    cloner.on('cloned', Shelf, (_clone, source) => heard.push(`cloned ${source.name}`));
    cloner.on('committed', Shelf, async (clone, source, { context, isChild }) => {
      heard.push(['committed', source.id, clone.id, context, isChild, await counts()]);
    });
    cloner.on('failed', () => heard.push('failed'));

    await cloner.preview(shelf, { relations });
    expect(heard).toEqual([]);
    await cloner.duplicate(shelf, { relations, context: 'context' });
    expect(heard).toEqual([
      'cloning atlas',
      'cloning novel',
      'cloned shelf',
      ['committed', 1, 2, 'context', false, [2, 4, 6]],
    ]);
  });

  test('an error from a hook undoes everything, and reaches the caller and "failed" as it is', async () => {
    const { shelf, counts } = await openShelf(db);
    const cloner = new Cloner({ sequelize: db.sequelize });
    const error = new RangeError('No room');
    const heard = [];
    cloner.on('committed', () => heard.push('committed'));
    cloner.on('failed', (thrown, source, event) => heard.push([thrown === error, source.id, event.context]));

    for (const hook of ['onCloning', 'onCloned']) {
      const pages = { [hook]: async (_clone, source) => source.name === 'prologue' && Promise.reject(error) };
      const options = { relations: { books: { relations: { pages } } }, context: hook };
      await expect(cloner.duplicate(shelf, options)).rejects.toBe(error);
      expect(await counts()).toEqual([1, 2, 3]);
    }
    expect(heard).toEqual([
      [true, 1, 'onCloning'],
      [true, 1, 'onCloned'],
    ]);
  });

  test('a "committed" listener that throws leaves the copy, the other listeners and a warning', async () => {
    const { shelf } = await openShelf(db);
    const cloner = new Cloner({ sequelize: db.sequelize });
    const next = jest.fn();
    cloner.on('committed', () => Promise.reject(new Error('The mail server is down')));
    cloner.on('committed', next);

    const { warnings } = await copy(shelf, { relations: [] }, cloner);
    expect(warnings).toMatchObject([{ code: 'listener_failed', message: expect.stringContaining('mail server') }]);
    expect(next).toHaveBeenCalledTimes(1);
  });

  test('a hook can make a copy of its own, in the same transaction', async () => {
    const { Book, shelf, counts } = await openShelf(db);
    const cloner = new Cloner({ sequelize: db.sequelize });
    const book = await Book.findByPk(2);
    const onCloned = (clone, _source, { transaction }) =>
      cloner.duplicate(book, { relations: ['pages'], set: { shelfId: clone.id }, transaction });

    const { clone } = await cloner.duplicate(shelf, { relations: [], onCloned });
    expect([pluck(await clone.getBooks(), 'name'), await counts()]).toEqual([['novel'], [2, 3, 4]]);
  });
});

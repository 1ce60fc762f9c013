const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { eachDialect } = require('../support/databases');
const { copy, pluck } = require('./support/copy');
const { createNamed, define, openShelf, run } = require('./support/schema');
const { storedTables } = require('./support/stored');

eachDialect((db) => {
  test("children are copied by their own model's rules, and the result names every copy", async () => {
    const { Shelf, Book, Page, shelf } = await openShelf(db);
    cloneable(Shelf, { relations: ['books'] });
    cloneable(Book, { relations: ['pages'] });
    const { clone, counts, copyOf, added, warnings } = await copy(shelf);

    expect([counts, warnings]).toEqual([{ Shelf: 1, Book: 2, Page: 3 }, []]);
    expect(clone).toBeInstanceOf(Shelf);
    expect([clone.get(), clone.isNewRecord, clone.changed()]).toEqual([{ id: 2, name: 'shelf' }, false, false]);
    expect(pluck(added.Page, 'name', 'bookId')).toEqual([
      ['map', '3'],
      ['index', '3'],
      ['prologue', '4'],
    ]);
    expect([copyOf(Shelf, 1), copyOf(Book, 2), copyOf('Page', 3), copyOf(Page, 99)]).toEqual([2, 4, 6, undefined]);
  });

  test('a listed belongsTo is copied, an unlisted one is shared, and an empty one stays empty', async () => {
    const [Order, Address, Customer] = ['Order', 'Address', 'Customer'].map((name) => define(db, name));
    Order.belongsTo(Address, { as: 'delivery' });
    Order.belongsTo(Address, { as: 'billing' });
    Order.belongsTo(Customer, { as: 'customer' });
    Customer.hasMany(Order, { as: 'orders', foreignKey: 'customerId' });
    await db.sequelize.sync();
    await Address.create({ name: 'home' });
    await Customer.create({ name: 'customer' });
    const [order] = await createNamed(Order, ['first', 'second'], { deliveryId: 1, customerId: 1 });

    const { added, counts } = await copy(order, { relations: ['delivery', 'billing'] });
    expect(counts).toEqual({ Order: 1, Address: 1 });
    expect(added.Order).toEqual([{ id: '3', name: 'first', deliveryId: '2', billingId: null, customerId: '1' }]);
  });

  test('notes that both tasks and milestones list are copied once', async () => {
    const [Project, Task, Milestone, Note] = ['Project', 'Task', 'Milestone', 'Note'].map((name) => define(db, name));
    Project.hasMany(Task, { as: 'tasks', foreignKey: 'projectId' });
    Project.hasMany(Milestone, { as: 'milestones', foreignKey: 'projectId' });
    Task.hasMany(Note, { as: 'notes', foreignKey: 'taskId' });
    Milestone.hasMany(Note, { as: 'notes', foreignKey: 'milestoneId' });
    for (const model of [Project, Task, Milestone]) cloneable(model, { relations: 'all' });
    await db.sequelize.sync();
    const project = await Project.create();
    await Task.create({ projectId: 1 });
    await createNamed(Milestone, ['unused', 'used'], { projectId: 1 });
    await createNamed(Note, ['a', 'b', 'c'], { taskId: 1, milestoneId: 2 });

    const { added } = await copy(project);
    expect(pluck(added.Note, 'name', 'taskId', 'milestoneId')).toEqual(['a', 'b', 'c'].map((name) => [name, '2', '4']));
  });

  test('pointers between siblings follow the copy, and one that leads outside keeps its value', async () => {
    const [Form, Question, Rule] = ['Form', 'Question', 'Rule'].map((name) => define(db, name));
    Form.hasMany(Rule, { as: 'rules', foreignKey: 'formId' });
    Form.hasMany(Question, { as: 'questions', foreignKey: 'formId' });
    Rule.belongsTo(Question, { as: 'ifQuestion' });
    Rule.belongsTo(Question, { as: 'thenQuestion' });
    await db.sequelize.sync();
    const [form] = await createNamed(Form, ['ours', 'theirs']);
    await Question.bulkCreate([{ formId: 1 }, { formId: 1 }, { formId: 2 }]);
    await Rule.bulkCreate([
      { formId: 1, ifQuestionId: 1, thenQuestionId: 2 },
      { formId: 1, ifQuestionId: 2, thenQuestionId: 3 },
    ]);

    const { added } = await copy(form, { relations: ['rules', 'questions'] });
    expect(pluck(added.Rule, 'ifQuestionId', 'thenQuestionId')).toEqual([
      ['4', '5'],
      ['5', '3'],
    ]);
  });

  test("a renamed row doesn't take the name of a sibling's copy", async () => {
    const [Board, Lane] = ['Board', 'Lane'].map((name) => define(db, name));
    const indexes = ['laneId', 'boardId'].map((key) => ({ unique: true, fields: [key, 'name'] }));
    const Card = define(db, 'Card', {}, { indexes });
    Board.hasMany(Card, { as: 'cards', foreignKey: 'boardId' });
    Card.belongsTo(Lane, { as: 'lane' });
    await db.sequelize.sync();
    const board = await Board.create();
    await Lane.create();
    await Card.bulkCreate([
      { name: 'plan', boardId: 1, laneId: 1 },
      { name: 'plan (copy)', boardId: 1 },
    ]);

    const { added } = await copy(board, { relations: ['cards'] });
    expect(pluck(added.Card, 'name')).toEqual(['plan (copy 2)', 'plan (copy)']);
  });

  test('a foreign key that only the database knows follows the copy too', async () => {
    await run(
      db,
      'CREATE TABLE lists (id SERIAL_KEY, name TEXT)',
      `CREATE TABLE steps (id SERIAL_KEY, name TEXT, list_id INT, next_id INT, FOREIGN KEY (next_id) REFERENCES steps (id))`,
      `INSERT INTO lists (name) VALUES ('list')`,
      'INSERT INTO steps (list_id) VALUES (1), (1)',
      'UPDATE steps SET next_id = 2 WHERE id = 1',
    );
    const [List, Step] = ['List', 'Step'].map((name) => define(db, name, {}, { underscored: true }));
    List.hasMany(Step, { as: 'steps', foreignKey: 'listId' });

    const { added } = await copy(await List.findByPk(1), { relations: ['steps'] });
    expect(pluck(added.Step, 'id', 'next_id')).toEqual([
      ['3', '4'],
      ['4', null],
    ]);
  });

  test("a post's polymorphic comments and tag links are copied, and not those of the video with its id", async () => {
    const [Post, Video, Tag] = ['Post', 'Video', 'Tag'].map((name) => define(db, name));
    const owner = () => ({ ownerType: DataTypes.STRING, ownerId: DataTypes.INTEGER });
    const Comment = define(db, 'Comment', owner());
    const Tagging = define(db, 'Tagging', {
      id: { type: DataTypes.INTEGER, primaryKey: true, autoIncrement: true },
      ...owner(),
    });
    for (const [Owner, ownerType] of [
      [Post, 'post'],
      [Video, 'video'],
    ]) {
      const options = { foreignKey: 'ownerId', constraints: false };
      Owner.hasMany(Comment, { as: 'comments', scope: { ownerType }, ...options });
      Comment.belongsTo(Owner, { as: ownerType, ...options });
      const through = { model: Tagging, unique: false, scope: { ownerType } };
      Owner.belongsToMany(Tag, { as: 'tags', through, otherKey: 'tagId', ...options });
    }
    await db.sequelize.sync();
    for (const Owner of [Post, Video]) await createNamed(Owner, [...'1234567']);
    await createNamed(Tag, ['news', 'fun']);
    await createNamed(Comment, ['on the video'], { ownerType: 'video', ownerId: 7 });
    await createNamed(Comment, ['first', 'second'], { ownerType: 'post', ownerId: 7 });
    await Tagging.bulkCreate([
      { ownerType: 'video', ownerId: 7, tagId: 1 },
      { ownerType: 'post', ownerId: 7, tagId: 2 },
    ]);

    const { added, counts } = await copy(await Post.findByPk(7), { relations: ['comments', 'tags'] });
    expect(counts).toEqual({ Post: 1, Comment: 2, Tagging: 1 });
    expect(pluck(added.Comment, 'name', 'ownerType', 'ownerId')).toEqual([
      ['first', 'post', '8'],
      ['second', 'post', '8'],
    ]);
    expect(pluck(added.Tagging, 'ownerType', 'ownerId', 'tagId')).toEqual([['post', '8', '2']]);

    const upwards = await copy(await Comment.findByPk(1), { relations: ['post', 'video'] });
    expect(upwards.counts).toEqual({ Comment: 1, Video: 1 });
    expect(pluck(upwards.added.Comment, 'ownerType', 'ownerId')).toEqual([['video', '8']]);
  });

  test('sourceKey and targetKey join by their own columns, in every kind of relation', async () => {
    const code = () => ({ code: { type: DataTypes.STRING(40), unique: true, field: 'the_code' } });
    const [Country, Currency, Language] = ['Country', 'Currency', 'Language'].map((name) => define(db, name, code()));
    const [City, Anthem, Speech] = ['City', 'Anthem', 'Speech'].map((name) => define(db, name));
    const byCode = { foreignKey: 'countryCode', sourceKey: 'code' };
    Country.hasMany(City, { as: 'cities', ...byCode });
    Country.hasOne(Anthem, { as: 'anthem', ...byCode });
    Country.belongsTo(Currency, { as: 'currency', foreignKey: 'currencyCode', targetKey: 'code' });
    Country.belongsToMany(Language, {
      as: 'languages',
      through: Speech,
      ...byCode,
      otherKey: 'languageCode',
      targetKey: 'code',
    });
    await db.sequelize.sync();
    await Currency.create({ code: 'Crown' });
    await Language.create({ code: 'Norse' });
    const country = await Country.create({ code: 'North', currencyCode: 'Crown' });
    for (const model of [City, Anthem, Speech]) await model.create({ countryCode: 'North', languageCode: 'Norse' });

    const relations = ['cities', 'anthem', 'currency', 'languages'];
    const { added } = await copy(country, { relations, set: { code: 'South' } });
    expect(pluck(added.Country, 'code', 'currencyCode')).toEqual([['South', 'Crown (copy)']]);
    expect(pluck([...added.City, ...added.Anthem, ...added.Speech], 'countryCode')).toEqual([
      'South',
      'South',
      'South',
    ]);
    expect([pluck(added.Currency, 'code'), pluck(added.Speech, 'languageCode')]).toEqual([['Crown (copy)'], ['Norse']]);
  });

  test('deleting a copy, with its cascades, leaves the source as it was', async () => {
    const [Shop, Sign, Product] = ['Shop', 'Sign', 'Product'].map((name) => define(db, name));
    Shop.hasOne(Sign, { as: 'sign', foreignKey: { name: 'shopId', unique: true }, onDelete: 'CASCADE', hooks: true });
    Shop.hasMany(Product, { as: 'products', foreignKey: 'shopId', onDelete: 'CASCADE' });
    await db.sequelize.sync();
    const include = ['sign', 'products'];
    const shop = await Shop.create(
      { sign: { name: 'Open' }, products: [{ name: 'tea' }, { name: 'jam' }] },
      { include },
    );
    const inMemory = shop.toJSON();

    const { clone, counts, before } = await copy(shop, { relations: include });
    expect(counts).toEqual({ Shop: 1, Sign: 1, Product: 2 });
    await clone.destroy();
    expect([await storedTables(db.sequelize), shop.toJSON()]).toEqual([before, inMemory]);
  });
});

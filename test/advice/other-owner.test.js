const { cloneable } = require('sequelize-cloner');
const { define, start, stored } = require('../rules/support');
const { eachDialect } = require('../support/databases');

eachDialect((db) => {
  /** Users 1 and 2 have the folders 1 and 2, and user 1 has folder 3 too. Each folder has a list with two items. */
  async function folders() {
    const [User, Folder, List, Item] = ['User', 'Folder', 'List', 'Item'].map((name) => define(db.sequelize, name));
    for (const Model of [Folder, List, Item]) Model.belongsTo(User, { as: 'user', foreignKey: 'userId' });
    User.hasMany(Folder, { as: 'folders', foreignKey: 'userId' });
    Folder.hasMany(List, { as: 'lists', foreignKey: 'folderId' });
    List.belongsTo(Folder, { as: 'folder', foreignKey: 'folderId' });
    List.hasMany(Item, { as: 'items', foreignKey: 'listId' });
    const cloner = await start(db.sequelize);
    cloneable(Folder, { relations: ['lists'] });
    cloneable(List, { relations: ['items'] });
    const addList = async (folderId, userId) => {
      const { id: listId } = await List.create({ folderId, userId });
      await Item.bulkCreate([1, 2].map(() => ({ listId, userId })));
    };
    await User.bulkCreate([{}, {}]);
    for (const userId of [1, 2, 1]) await addList((await Folder.create({ userId })).id, userId);
    return { cloner, User, Folder, Item, addList, list: await List.findByPk(1) };
  }
  const keysIn = ({ advice }) =>
    advice.filter(({ code }) => code === 'other_parent').map(({ model, attribute }) => `${model}.${attribute}`);
  const both = ['List.userId', 'Item.userId'];

  test('the preview and the result report keys to the owner of the old parent, which are copied as they are', async () => {
    const { cloner, Item, list } = await folders();
    const options = { under: { folder: 2 } };
    const preview = await cloner.preview(list, options);
    expect(keysIn(preview)).toEqual(both);
    expect(preview.advice[0].message).toMatch(/--under user=KEY.*"set".*User.*\{ folders: true \}.*"keep"/);

    // Earlier copies of this kind don't silence the advice.
    for (let round = 0; round < 4; round++) {
      const { clone, advice } = await cloner.duplicate(list, options);
      expect(advice).toEqual(preview.advice);
      expect([clone.userId, await stored(Item, 'userId', { listId: clone.id })]).toEqual([1, [1, 1]]);
    }
  });

  test('`into` reports them too', async () => {
    const { cloner, Folder } = await folders();
    const result = await cloner.duplicate(await Folder.findByPk(1), { into: 2 });
    expect(keysIn(result)).toEqual(both);
    expect(result.advice[0].message).not.toContain('under user');
  });

  test('each way out settles the advice for the rows that it reaches', async () => {
    const { cloner, User, Item, list } = await folders();
    const left = async (options) => keysIn(await cloner.preview(list, { under: { folder: 2 }, ...options }));
    expect(await left({ under: { folder: 3 } })).toEqual([]);
    expect(await left({ under: { folder: 2, user: 2 } })).toEqual([]);
    expect(await left({ set: { userId: 2 } })).toEqual(['Item.userId']);
    const { advice } = await cloner.preview(list, { under: { folder: 2 } });
    for (const { rules } of advice[0].choices)
      expect(await left({ ...rules, relations: { items: rules } })).toEqual([]);

    cloneable(User, { relations: { folders: true } });
    const result = await cloner.duplicate(list, { under: { folder: 2 } });
    expect([keysIn(result), await stored(Item, 'userId', { listId: result.clone.id })]).toEqual([[], [2, 2]]);
  });

  test("keys that often differ from their parent's are not reported", async () => {
    const { cloner, addList, list } = await folders();
    await addList(1, 2);
    await addList(2, 1);
    await addList(3, 2);
    expect(keysIn(await cloner.preview(list, { under: { folder: 2 } }))).toEqual([]);
    expect(keysIn(await cloner.duplicate(list, { under: { folder: 2 } }))).toEqual([]);
  });
});

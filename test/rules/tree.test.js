const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { eachDialect } = require('../support/databases');
const { withOther } = require('./lists');
const { codes, copy, define, failure, migrate, range, start, statementsOf, stored } = require('./support');

const { INTEGER, STRING, UUID, UUIDV4 } = DataTypes;
const TREE = { parent: 'parentId', path: 'path', depth: 'depth' };

/** The paths of rows 1, 2 and 3, each below the one before; then those of the copies of 2 and 3, here and as roots. */
const FORMS = [
  ['with the own key', {}, ['1', '1/2', '1/2/3'], ['1/4', '1/4/5'], ['6', '6/7']],
  ['with outer separators', {}, ['/1/', '/1/2/', '/1/2/3/'], ['/1/4/', '/1/4/5/'], ['/6/', '/6/7/']],
  ['of ancestors, and null for a root', {}, [null, '1', '1/2'], ['1', '1/4'], [null, '6']],
  ['of ancestors, with outer separators', {}, ['/', '/1/', '/1/2/'], ['/1/', '/1/4/'], ['/', '/6/']],
  ['with another separator', { separator: '.' }, ['1.', '1.2.', '1.2.3.'], ['1.4.', '1.4.5.'], ['6.', '6.7.']],
];

async function openTopics(sequelize, { paths = FORMS[0][2], tree, path = STRING } = {}) {
  const Topic = define(sequelize, 'Topic', { path, depth: INTEGER });
  Topic.hasMany(Topic, { as: 'children', foreignKey: 'parentId' });
  cloneable(Topic, { relations: ['children'], tree: { ...TREE, ...tree } });
  const cloner = await start(sequelize);
  const rows = [];
  for (const [at, path] of paths.entries())
    rows.push(await Topic.create({ path, depth: at + 1, parentId: at || null }));
  const added = async (names = 'path') => (await stored(Topic, names)).slice(paths.length);
  return { cloner, Topic, rows, added };
}

eachDialect((db) => {
  test.each(FORMS)(
    'a path %s leads to the copy, and is written as the source has it',
    async (_, tree, paths, below, asRoots) => {
      const { cloner, rows, added } = await openTopics(db.sequelize, { paths, tree });
      expect((await copy(cloner, rows[1])).warnings).toEqual([]);
      // MySQL may leave gaps after the keys of one insert.
      const { copyOf } = await copy(cloner, rows[1], { set: { parentId: null } });
      const renumbered = asRoots.map((path) => path?.replace(/[67]/g, (key) => copyOf('Topic', key - 4)) ?? null);
      expect(await added()).toEqual([...below, ...renumbered]);
      expect(await added('depth')).toEqual([2, 3, 1, 2]);
    },
  );

  test.each([
    ['set', { set: { parentId: 3 } }],
    ['a hook', { onCloning: (clone) => void (clone.parentId = 3) }],
  ])('a root that %s moves below another row takes its subtree along', async (_, options) => {
    const { cloner, rows, added } = await openTopics(db.sequelize, { paths: FORMS[2][2] });
    await copy(cloner, rows[0], options);
    expect(await added(['path', 'depth'])).toEqual([
      ['1/2/3', 4],
      ['1/2/3/4', 5],
      ['1/2/3/4/5', 6],
    ]);
  });

  test('a unique path gets no suffix, and onCloned sees it', async () => {
    const { cloner, rows, added } = await openTopics(db.sequelize, { path: { type: STRING, unique: true } });
    const seen = [];
    const { warnings, preview } = await copy(cloner, rows[1], { onCloned: ({ path }) => seen.push(path) });
    expect([await added(), seen, warnings]).toEqual([['1/4', '1/4/5'], ['1/4'], []]);
    expect(preview.changes[0]).toEqual({
      model: 'Topic',
      key: 2,
      attribute: 'path',
      from: '1/2',
      reason: 'tree',
      isChild: false,
    });
  });

  test('"parent" needs no association, and UUID keys work', async () => {
    const id = { type: UUID, primaryKey: true, defaultValue: UUIDV4 };
    const Node = cloneable(define(db.sequelize, 'Node', { id, up: UUID, path: STRING }), {
      tree: { parent: 'up', path: 'path' },
    });
    const cloner = await start(db.sequelize);
    const [top, low] = [Node.build(), Node.build()];
    await top.set({ path: top.id }).save();
    await low.set({ up: top.id, path: `${top.id}/${low.id}` }).save();
    const [{ clone: first }, { clone: second }] = await cloner.duplicateMany([top, low]);
    expect([first.path, second.up, second.path]).toEqual([first.id, first.id, `${first.id}/${second.id}`]);
  });

  test('in another database, the path goes on from the parent there', () =>
    withOther(db, async (to) => {
      const [here, there] = [await openTopics(db.sequelize), await openTopics(to)];
      await copy(here.cloner, here.rows[1], { to, set: { parentId: 3 } });
      expect(await there.added(['path', 'depth'])).toEqual([
        ['1/2/3/4', 4],
        ['1/2/3/4/5', 5],
      ]);
    }));

  test('a path that is none of keys is warned of, and a rule that can have no effect is refused', async () => {
    const { cloner, rows, added } = await openTopics(db.sequelize, { paths: ['1', '1-2'] });
    const { warnings } = await copy(cloner, rows[1], { onCloning() {} });
    expect([codes(warnings), await added()]).toEqual([['ignored_rule'], ['1-2']]);
    const refusal = async (tree) => (await failure(cloner.preview(rows[1], { tree }))).message;
    expect(await refusal({ path: 'depth' })).toMatch(/must be text or ltree/);
    expect(await refusal({ depth: 'path' })).toMatch(/needs an integer/);
    expect(await refusal({ parent: 'parent' })).toMatch(/no attribute "parent"/);
    cloneable(rows[0].constructor, { tree: { parent: 'parentId' } });
    expect(await refusal()).toMatch(/needs "parent", and "path" or "depth"/);
  });

  test('the statements are as many for 40 children as for 2, and none is loaded', async () => {
    const { cloner, Topic, rows } = await openTopics(db.sequelize);
    const built = jest.spyOn(Topic, 'bulkBuild');
    const count = async (more) => {
      const children = await Topic.bulkCreate(range(more, () => ({ parentId: 3, depth: 4 })));
      for (const child of children) await child.update({ path: `1/2/3/${child.id}` });
      built.mockClear();
      return (await statementsOf(db.sequelize, () => cloner.duplicate(rows[2]))).length;
    };
    await count(2);
    expect(await count(0)).toBe(await count(38));
    expect(built.mock.calls.flatMap(([values]) => values).length).toBeLessThanOrEqual(1);
  });
});

eachDialect((db) => {
  test('an ltree has dots', async () => {
    await migrate(db.sequelize, 'CREATE EXTENSION IF NOT EXISTS ltree');
    const { cloner, rows, added } = await openTopics(db.sequelize, { path: 'ltree', paths: ['1', '1.2', '1.2.3'] });
    await copy(cloner, rows[1]);
    expect(await added()).toEqual(['1.4', '1.4.5']);
  });
}, 'postgres');

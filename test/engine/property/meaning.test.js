const fc = require('fast-check');
const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { define, start } = require('../../rules/support');
const { eachDialect } = require('../../support/databases');
const { childrenOf, derived, forestOf, forests } = require('./forests');

const numRuns = Number(process.env.TEST_GRAPHS ?? 20);
const seed = Number(process.env.TEST_SEED ?? 1);
const { INTEGER, STRING } = DataTypes;

/** Forests whose rows stand in lists, count their children and know their paths; and some copies to make of them. */
const scenarios = fc.record({
  ...forests,
  isIndexed: fc.boolean(),
  calls: fc.array(
    fc.record({
      sources: fc.array(fc.nat(), { minLength: 1, maxLength: 3 }),
      place: fc.constantFrom('last', 'first', 'after'),
      deep: fc.boolean(),
      move: fc.option(fc.record({ by: fc.constantFrom('set', 'hook'), to: fc.option(fc.nat(), { freq: 4 }) }), {
        freq: 2,
      }),
    }),
    { minLength: 1, maxLength: 3 },
  ),
});

const inOrder = (rows) => rows.toSorted((a, b) => a.position - b.position);

function expectKept(before, after, { first, form }, { place, move }, { adjusts, copyOf }) {
  for (const row of after) expect(row).toMatchObject(derived(after, row, form));
  const isOld = ({ id }) => before.some((row) => row.id === id);
  for (const parent of [null, ...after.map(({ id }) => id)]) {
    const list = inOrder(childrenOf(after, parent));
    const ids = (rows) => rows.map(({ id }) => id);
    const earlier = inOrder(childrenOf(before, parent));
    expect(ids(list.filter(isOld))).toEqual(ids(earlier));
    expect(new Set(list.map(({ position }) => position)).size).toBe(list.length);
    // A copied parent may get only some of its children, and they keep their positions.
    if (parent !== null && !isOld({ id: parent })) continue;
    const wasWhole = earlier.every(({ position }, at) => position === first + at);
    if (wasWhole && earlier.length > 0)
      expect(list.map(({ position }) => position)).toEqual(list.map((_, at) => first + at));

    const kinds = list.map((row) => (isOld(row) ? 'o' : 'n')).join('');
    if (place !== 'after') expect(kinds).toMatch(place === 'first' ? /^n*o*$/ : /^o*n*$/);
    for (const source of place === 'after' && !move ? earlier : []) {
      const at = ids(list).indexOf(copyOf('Node', source.id));
      if (at >= 0) expect(list[at - 1].id).toBe(source.id);
    }
  }
  const changed = before.filter((row, at) => JSON.stringify(row) !== JSON.stringify(after[at]));
  expect(adjusts.Node ?? 0).toBe(changed.length);
}

eachDialect((db) => {
  test(
    'for any forest and any copies of it, lists stay in order, counters count, and paths and depths lead to their rows',
    async () => {
      const { sequelize } = db;
      const Node = define(sequelize, 'Node', {
        parentId: INTEGER,
        position: INTEGER,
        childCount: INTEGER,
        path: STRING,
        depth: INTEGER,
      });
      Node.hasMany(Node, { as: 'children', foreignKey: 'parentId', constraints: false });
      cloneable(Node, {
        order: { attribute: 'position', within: ['parentId'] },
        counters: { childCount: 'children' },
        tree: { parent: 'parentId', path: 'path', depth: 'depth' },
        profiles: { deep: { relations: ['children'] } },
      });
      const cloner = await start(sequelize);
      if (db.dialect === 'postgres') await sequelize.query(`SELECT setval('"Node_id_seq"', 10)`);
      const queries = sequelize.getQueryInterface();
      const read = () => Node.findAll({ order: ['id'], raw: true });
      let adjusted = 0;

      async function check(scenario, call) {
        const before = await read();
        const pick = (drawn) => before[drawn % before.length].id;
        const sources = await Node.findAll({ where: { id: call.sources.map(pick) } });
        const parentId = call.move?.to == null ? null : pick(call.move.to);
        const moving = { set: { set: { parentId } }, hook: { onCloning: (clone) => void (clone.parentId = parentId) } };
        const options = {
          order: { place: call.place },
          ...(call.deep && { profile: 'deep' }),
          ...moving[call.move?.by],
        };
        const preview = await cloner.previewMany(sources, options);
        const [result] = await cloner.duplicateMany(sources, options);
        expectKept(before, await read(), scenario, call, result);
        expect(result.warnings).toEqual([]);
        if (call.move?.by !== 'hook') expect(preview.adjusts).toEqual(result.adjusts);
        adjusted += result.adjusts.Node ?? 0;
      }

      const property = fc.asyncProperty(scenarios, async (scenario) => {
        await Node.destroy({ where: {} });
        await Node.bulkCreate(forestOf(scenario));
        if (scenario.isIndexed)
          await queries.addIndex('Node', ['parentId', 'position'], { name: 'places', unique: true });
        try {
          for (const call of scenario.calls) await check(scenario, call);
        } finally {
          if (scenario.isIndexed) await queries.removeIndex('Node', 'places');
        }
      });
      await fc.assert(property, { seed, numRuns, endOnFailure: !process.env.TEST_SHRINK, includeErrorInReport: true });
      expect(adjusted).toBeGreaterThan(numRuns);
    },
    60_000 + numRuns * 2000,
  );
});

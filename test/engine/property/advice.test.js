const fc = require('fast-check');
const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { define, start } = require('../../rules/support');
const { eachDialect } = require('../../support/databases');
const { childrenOf, derived, forestOf, forests } = require('./forests');

const numRuns = Number(process.env.TEST_GRAPHS ?? 10);
const seed = Number(process.env.TEST_SEED ?? 1);
const { INTEGER, STRING } = DataTypes;

const scenarios = fc.record({
  ...forests,
  /** Numbers that mean nothing, and must get no advice. */
  noise: fc.array(fc.integer({ min: 0, max: 3 }), { minLength: 5, maxLength: 5 }),
  calls: fc.array(fc.record({ sources: fc.array(fc.nat(), { minLength: 1, maxLength: 3 }), deep: fc.boolean() }), {
    minLength: 1,
    maxLength: 2,
  }),
});

eachDialect((db) => {
  test(
    'for any forest without rules, following the advice leaves none, and keeps its lists, counters and paths right',
    async () => {
      const { sequelize } = db;
      const attributes = {
        parentId: INTEGER,
        position: INTEGER,
        childCount: INTEGER,
        path: STRING,
        depth: INTEGER,
        stock: INTEGER,
      };
      const Node = cloneable(define(sequelize, 'Node', attributes), {
        profiles: { deep: { relations: ['children'] } },
      });
      Node.hasMany(Node, { as: 'children', foreignKey: 'parentId', constraints: false });
      const cloner = await start(sequelize);
      if (db.dialect === 'postgres') await sequelize.query(`SELECT setval('"Node_id_seq"', 10)`);
      const read = () => Node.findAll({ order: ['id'], raw: true });
      const followed = new Set();

      const property = fc.asyncProperty(scenarios, async (scenario) => {
        await Node.destroy({ where: {} });
        await Node.bulkCreate(forestOf(scenario).map((row, at) => ({ ...row, stock: scenario.noise[at % 5] })));
        // A column that is 0 in every row is taken to be unused, so such a forest counts from 1.
        if ((await Node.max('position')) === 0) await Node.update({ position: 1 }, { where: {} });
        for (const { sources: drawn, deep } of scenario.calls) {
          const before = await read();
          const sources = await Node.findAll({ where: { id: drawn.map((at) => before[at % before.length].id) } });
          const options = { followAdvice: true, ...(deep && { profile: 'deep' }) };
          const preview = await cloner.previewMany(sources, options);
          const [result] = await cloner.duplicateMany(sources, options);
          expect([preview.advice, result.advice, result.warnings, result.followed]).toEqual([
            [],
            [],
            [],
            preview.followed,
          ]);
          for (const { code, attribute } of result.followed) followed.add(`${code} ${attribute}`);

          const after = await read();
          for (const row of after) {
            expect(row).toMatchObject(derived(after, row, scenario.form));
            expect(childrenOf(after, row.parentId).filter(({ position }) => position === row.position)).toEqual([row]);
          }
        }
      });
      await fc.assert(property, { seed, numRuns, endOnFailure: !process.env.TEST_SHRINK, includeErrorInReport: true });
      expect([...followed].sort()).toEqual(['stale_counter childCount', 'stale_tree path', 'tied_position position']);
    },
    60_000 + numRuns * 2000,
  );
});

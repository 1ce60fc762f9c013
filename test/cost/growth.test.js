const { eachDialect } = require('../support/databases');
const { useFolders } = require('../support/stores');
const { CASES, MAX_GROWTH, measureGrowth } = require('./cases');

const folder = useFolders();

eachDialect((db) => {
  test.each(Object.keys(CASES))(`%s: ten times the job reads at most ${MAX_GROWTH} times the rows`, async (name) => {
    const { size, small, large } = await measureGrowth(db, name, folder);
    expect(large.copy.rows).toBeGreaterThan(size * 10);
    if (large.refresh) {
      const { added, updated, deleted, conflicts } = large.refresh.result;
      const edited = [added, updated, deleted].map(({ Lesson }) => Lesson >= size);
      expect([edited, conflicts]).toEqual([[true, true, true], []]);
    }
    const tooSteep = Object.entries(large)
      .filter(([kind, { rows }]) => rows > small[kind].rows * MAX_GROWTH)
      .map(([kind, { rows, worst }]) => `${kind}: ${small[kind].rows} rows, then ${rows}, mostly by ${worst}`);
    expect(tooSteep).toEqual([]);
  });
}, 'a server');

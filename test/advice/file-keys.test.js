const { DataTypes } = require('sequelize');
const { Cloner, cloneable, DiskStorage } = require('sequelize-cloner');
const { eachDialect } = require('../support/databases');
const { useFolders } = require('../support/stores');

const folder = useFolders();

eachDialect((db) => {
  /** Six documents. `valuesOf` gives each one's values, of which all but 'unavailable' are stored files. */
  async function documents(valuesOf, rules) {
    const columns = Object.fromEntries(Object.keys(valuesOf(1)).map((name) => [name, DataTypes.STRING]));
    const Doc = db.sequelize.define('Doc', columns, { timestamps: false });
    if (rules) cloneable(Doc, rules);
    await Doc.sync();
    const storage = new DiskStorage({ root: folder() });
    const rows = [1, 2, 3, 4, 5, 6].map(valuesOf);
    for (const key of new Set(rows.flatMap(Object.values))) if (key !== 'unavailable') await storage.write(key, key);
    await Doc.bulkCreate(rows);
    return { Doc, cloner: new Cloner({ sequelize: db.sequelize, storage }) };
  }

  test.each([1, 4, 6])('a marker in row %i gives each file attribute the same rule, whatever its name', async (odd) => {
    const { Doc, cloner } = await documents((id) =>
      id === odd ? { pdf: 'unavailable', image: 'unavailable' } : { pdf: `a/x${id}.pdf`, image: `a/x${id}.png` },
    );
    const { report } = await cloner.firstRules(Doc);
    expect(report.rules.Doc.files).toEqual({ pdf: { missing: 'keep' }, image: { missing: 'keep' } });
    expect(report.blockers.filter(({ settled }) => !settled)).toEqual([]);
  });

  test.each([1, 4, 6])('the first rules get past a file that row %i has lost', async (id) => {
    const { Doc, cloner } = await documents((id) => ({ pdf: `a/x${id}.pdf` }));
    await Doc.update({ pdf: 'a/lost.pdf' }, { where: { id } });
    const { report } = await cloner.firstRules(Doc);
    expect(report.rules.Doc.files).toEqual({ pdf: { missing: 'keep' } });
    expect(report.blockers.filter(({ settled }) => !settled)).toEqual([]);
  });

  test("a check warns of keys that contain their row's id, unless chance or a key function explains them", async () => {
    const valuesOf = (id) => ({
      computed: `archives/9/${id}_text.pdf`,
      ruled: `ruled/${id}.pdf`,
      sometimes: `pages/${id % 4}.pdf`,
      inside: `scans/a${id}f.pdf`,
      always: `all/1-2-3-4-5-6/x${id}.pdf`,
    });
    const files = { computed: true, sometimes: true, inside: true, always: true };
    const { Doc, cloner } = await documents(valuesOf, {
      files: { ...files, ruled: { key: (_, { id }) => `ruled/${id}.pdf` } },
    });
    const { text, report } = await cloner.firstRules(Doc);
    expect(text).toContain("Warning: Doc.computed holds file keys that contain their row's id");
    for (const { warnings } of [report, await cloner.check([Doc])]) {
      expect(warnings).toMatchObject([{ attribute: 'computed', message: expect.stringContaining('"key" function') }]);
    }
  });
});

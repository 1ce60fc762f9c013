// Advice that would damage a value if it were followed.
const { createHash } = require('node:crypto');
const { DataTypes } = require('sequelize');
const { cloneable, DiskStorage } = require('sequelize-cloner');
const { define, start } = require('../rules/support');
const { eachDialect } = require('../support/databases');
const { useFolders } = require('../support/stores');
const { studied } = require('./support');

const { STRING } = DataTypes;
const IDS = Array.from({ length: 12 }, (_, at) => at + 1);
const digest = (id, encoding) => createHash('sha256').update(String(id)).digest(encoding);

eachDialect((db) => {
  const makeFolder = useFolders();

  /** Twelve sites with two pages each, of which the second is empty. */
  async function pageAdvice(attributes, valuesOf, rules = {}) {
    const [Site, Page] = [define(db.sequelize, 'Site', {}), define(db.sequelize, 'Page', attributes)];
    Site.hasMany(Page, { as: 'pages', foreignKey: 'siteId' });
    cloneable(Site, { relations: ['pages'] });
    cloneable(Page, rules);
    const cloner = await start(db.sequelize);
    await Site.bulkCreate(IDS.map(() => ({})));
    await Page.bulkCreate(IDS.map((siteId) => ({ siteId, id: 40 + siteId, ...valuesOf(siteId) })));
    await Page.bulkCreate(IDS.map((siteId) => ({ siteId, id: 140 + siteId })));
    return studied(cloner, Site);
  }

  test.each([
    ['an extension', 'png', (name) => `${name}.png`],
    ['a folder', 'scans/2026', (name) => `scans/2026/${name}`],
  ])("a random name that makes a file's key with %s is not renewed like a token", async (_, qb, keyOf) => {
    const storage = new DiskStorage({ root: makeFolder() });
    const Scan = define(db.sequelize, 'Scan', { qa: STRING, qb: STRING, qc: STRING });
    const cloner = await start(db.sequelize, { storage });
    const rows = IDS.map((id) => ({ qa: digest(id, 'hex').slice(0, 32), qb, qc: digest(-id, 'base64url') }));
    await Scan.bulkCreate(rows);
    for (const { qa } of rows) await storage.write(keyOf(qa), 'a scan');

    const { text, report } = await cloner.firstRules(Scan);
    expect(report.advice.map(({ code, attribute }) => [code, attribute]).sort()).toEqual([
      ['shared_identifier', 'qc'],
      ['undeclared_file', 'qa'],
    ]);
    expect(text).not.toContain("qa: 'random'");
  });

  test('the last digits of a checksum are no key, and one huge number makes no proof of one hit', async () => {
    const advice = await pageAdvice({ qa: STRING, qb: STRING }, (id) => ({
      qa: `${digest(id, 'hex').slice(0, 37)}c${140 + id}`,
      qb: ['{q:41}', '{q:45}', '{q:7639103555}'][id - 1],
    }));
    expect(advice.filter(({ code }) => code === 'stale_reference')).toEqual([]);
  });

  test('no choice clears a unique code by which copied rows refer to each other', async () => {
    const codeOf = (id) => `tk_${digest(id, 'base64').replace(/\W/g, '').slice(0, 16)}`;
    const unique = () => ({ type: STRING(40), unique: true });
    const advice = await pageAdvice(
      { qa: unique(), qb: STRING, qc: unique() },
      (id) => ({ qa: codeOf(id), qb: codeOf(id), qc: codeOf(-id) }),
      { references: { qb: { model: 'Page', key: 'qa' } } },
    );
    expect(advice.map(({ choices }) => choices.map(({ rules }) => rules))).toEqual([
      [{ unique: { qa: 'random' } }],
      [{ except: ['qc'] }, { unique: { qc: 'random' } }],
    ]);
  });
}, 'any one database');

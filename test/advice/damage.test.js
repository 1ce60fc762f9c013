// Advice that would damage a value if it were followed.
const { createHash } = require('node:crypto');
const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { define, start } = require('../rules/support');
const { eachDialect } = require('../support/databases');
const { studied } = require('./support');

const { STRING } = DataTypes;
const IDS = Array.from({ length: 12 }, (_, at) => at + 1);
const digest = (id, encoding) => createHash('sha256').update(String(id)).digest(encoding);

eachDialect((db) => {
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

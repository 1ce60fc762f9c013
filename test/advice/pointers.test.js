const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { define, range, start, stored } = require('../rules/support');
const { eachDialect } = require('../support/databases');
const { studied } = require('./support');

const { BLOB, INTEGER, STRING, TEXT, UUID, UUIDV4 } = DataTypes;
const [RECORDS, PAGES, NOTES] = [12, 4, 3];
const isStale = ({ code }) => code === 'stale_reference';
const json = JSON.stringify;

eachDialect((db) => {
  /**
   * Twelve sites with four pages and three notes each, so that the keys of all three tables overlap. A column is a type
   * and a function of the keys around a page. `copies` gives the expected and the stored values of a copy of site 1.
   */
  async function sites(columns) {
    const attributes = Object.fromEntries(Object.entries(columns).map(([name, [type]]) => [name, type]));
    const [Site, Page] = [define(db.sequelize, 'Site', {}), define(db.sequelize, 'Page', attributes)];
    const Note = define(db.sequelize, 'Note', { code: { type: STRING, unique: true } });
    Site.hasMany(Page, { as: 'pages', foreignKey: 'siteId' });
    Site.hasMany(Note, { as: 'notes', foreignKey: 'siteId' });
    cloneable(Site, { relations: ['pages', 'notes'] });
    const cloner = await start(db.sequelize);
    const codeOf = (id) => `memo-${'abcdefghijklmnopqrstuvwxyz'[id % 26]}${'xyz'[Math.floor(id / 26)]}`;
    const pagesOf = (site, code = (at) => codeOf((site - 1) * NOTES + at + 1)) =>
      [0, 1, 2, 3].map((at) => {
        const page = (step) => (site - 1) * PAGES + ((at + step) % PAGES) + 1;
        const keys = { at, site, page, note: (site - 1) * NOTES + (at % NOTES) + 1, code: code(at % NOTES) };
        return Object.fromEntries(Object.entries(columns).map(([name, [, make]]) => [name, make(keys)]));
      });
    const ids = range(RECORDS).map((_, at) => at + 1);
    await Site.bulkCreate(ids.map(() => ({})));
    await Page.bulkCreate(ids.flatMap((siteId) => pagesOf(siteId).map((values) => ({ ...values, siteId }))));
    await Note.bulkCreate(
      range(RECORDS * NOTES).map((_, at) => ({ siteId: Math.floor(at / NOTES) + 1, code: codeOf(at + 1) })),
    );
    const advice = (await studied(cloner, Site)).filter(isStale);

    async function copies() {
      for (const { rules } of advice) if (rules) cloneable(Page, rules, { merge: true });
      await cloner.duplicate(await Site.findByPk(1));
      const codes = (await stored(Note, 'code')).slice(-NOTES);
      const actual = await Page.findAll({
        attributes: Object.keys(columns),
        where: { siteId: RECORDS + 1 },
        order: ['id'],
        raw: true,
      });
      return { actual, expected: pagesOf(RECORDS + 1, (at) => codes[at]) };
    }
    return { advice, copies, references: Object.assign({}, ...advice.map(({ rules }) => rules?.references)) };
  }

  test('keys are found under any name, and following the advice leads to the copies', async () => {
    const mention = (id) => ({ t: 'm', u: { v: id } });
    const { references, copies } = await sites({
      qa: [INTEGER, ({ page }) => page(1)],
      qb: [INTEGER, ({ at, note }) => (at === 3 ? 0 : note)],
      qc: [TEXT, ({ page, site, note }) => json({ id: page(0), zz: [{ id: note, yy: site }] })],
      qd: [TEXT, ({ page }) => json({ c: [mention(page(1)), { c: [{ c: [mention(page(2))] }] }] })],
      qe: [TEXT, ({ page, note }) => `{fx:${page(1)}} * 2 + {{${note}.last()}} - [[q_${page(2)}]]`],
      qf: [
        TEXT,
        ({ page }) =>
          `Step 2: <a href="/v/${page(1)}">a</a> https://other.example/v/1 https://own.example/v/${page(2)}`,
      ],
      qg: [STRING, ({ code }) => code],
      qh: [STRING, ({ at }) => ['aa', 'bb', 'cc', 'cc'][at]],
      qi: [INTEGER, ({ at, page, note }) => [page(1), note, 2, 3][at]],
      qj: [STRING, ({ page }) => `|${page(1)}|${page(2)}|`],
      qk: [TEXT, ({ note }) => json({ [note]: 'yes' })],
    });
    expect(references).toMatchObject({
      qa: 'Page',
      qb: 'Note',
      'qc.id': 'Page',
      'qc.zz[].id': 'Note',
      'qd.**.u.v': 'Page',
    });
    const { actual, expected } = await copies();
    expect(actual).toEqual(expected);
  });

  test('positions, quantities, years, serial numbers and names made from keys are no references', async () => {
    const { advice } = await sites({
      qa: [INTEGER, ({ at }) => at + 1],
      qb: [INTEGER, ({ at, site }) => ((site * 7 + at * 13) % 40) + 1],
      qc: [INTEGER, ({ site }) => 2010 + site],
      qd: [INTEGER, ({ page }) => page(0)],
      qe: [INTEGER, ({ page }) => page(0) + 1],
      qf: [STRING, ({ page, site }) => `item-${page(0)} of Site #${site}`],
      qg: [STRING, ({ page }) => `/uploads/pages/${page(0)}/a.png`],
      qh: [TEXT, ({ at }) => json({ page: at + 1, blocks: [{ id: 1 }, { id: 2, after: 1 }] })],
      qi: [INTEGER, ({ page }) => page(0) % 20],
      copiedFrom: [INTEGER, ({ at, site }) => (site > 1 ? at + 1 : null)],
      authorId: [INTEGER, ({ site }) => site],
    });
    expect(advice).toEqual([]);
  });

  test('a reference that no rule can rewrite is named without rules', async () => {
    const { advice } = await sites({
      qa: [TEXT, ({ page }) => `a:1:{s:1:"k";s:${String(page(1)).length}:"${page(1)}";}`],
      qb: [BLOB, ({ page }) => Buffer.from(json({ k: page(1) }))],
      qc: [TEXT, ({ page }) => json({ k: json({ l: page(1) }) })],
      qd: [
        TEXT,
        ({ page }) =>
          json([
            { t: 'a', v: page(1) },
            { t: 'b', v: 3 },
          ]),
      ],
    });
    expect(advice.map(({ attribute, rules, message }) => [attribute, rules, /onCloned/.test(message)])).toEqual(
      ['qa', 'qb', 'qc', 'qd'].map((attribute) => [attribute, undefined, true]),
    );
  });

  test('a pattern that would also reach other numbers is only a choice', async () => {
    const { advice } = await sites({
      qa: [TEXT, ({ page }) => `<a href="/v/${page(1)}"><img src="/files/v/${page(2)}/a.png"></a>`],
      qb: [TEXT, ({ page }) => `<b k="${page(1)}" data-k="2">`],
    });
    expect(advice.map(({ rules, choices }) => [rules, choices[0].rules, choices.length])).toEqual([
      [undefined, { keep: ['qa'] }, 2],
      [undefined, { keep: ['qb'] }, 2],
    ]);
  });

  test('one mention of a renewed token is enough, and the path of a file is left alone', async () => {
    const token = '0b1e2c6a-4c1d-4c53-9d55-1d2f7c0f6a11';
    const attributes = { token: { type: UUID, defaultValue: UUIDV4 }, qa: TEXT, qb: STRING };
    const Form = cloneable(define(db.sequelize, 'Form', attributes), { except: ['token'] });
    const cloner = await start(db.sequelize);
    const source = await Form.create({ token, qa: `field_${token} + 1`, qb: `/files/${token}/a.png` });
    await cloner.duplicate(source, { followAdvice: true });
    const copy = await Form.findByPk(2);
    expect([copy.qa, copy.qb, copy.token === token]).toEqual([`field_${copy.token} + 1`, source.qb, false]);
  });
});

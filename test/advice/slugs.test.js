const { DataTypes } = require('sequelize');
const { declareRules } = require('sequelize-cloner');
const { define, start } = require('../rules/support');
const { eachDialect } = require('../support/databases');

const { STRING } = DataTypes;
const NAMES = ['Maison', 'Büro', 'Chalet', 'Lager'];

eachDialect((db) => {
  async function houses(attribute, values) {
    const House = define(db.sequelize, 'House', { name: STRING, [attribute]: { type: STRING, unique: true } });
    const cloner = await start(db.sequelize);
    await House.bulkCreate(values.map((value, at) => ({ name: NAMES[at], [attribute]: value })));
    return { House, cloner, first: await cloner.firstRules(House) };
  }

  test.each([
    ['single words that spell the names', ['maison', 'buro', 'chalet', 'lager']],
    ['single words among joined ones', ['maison', 'north-wing', 'south-wing', 'attic']],
    ['single words, one of which an earlier copy has spoilt', ['maison', 'buro', 'chalet (copy)', 'lager']],
  ])('a column of %s gets the rule for slugs, without a question', async (_, values) => {
    const { House, cloner, first } = await houses('selector', values);
    expect([first.report.rules, first.questions]).toEqual([{ House: { unique: { selector: 'slug' } } }, 0]);
    expect(first.text).toContain("unique: { selector: 'slug' }, // holds slugs");

    declareRules(db.sequelize, first.report.rules);
    expect(await cloner.check([House], { strict: true })).toMatchObject({ passes: true, advice: [] });
    const { clone } = await cloner.duplicate(await House.findOne({ where: { selector: 'maison' } }));
    expect(clone.selector).toBe('maison-copy');
  });

  test.each([
    ['names', 'owner', ['Anna', 'Ben', 'Jean-Luc', 'Marie-Claire']],
    ['names in lower case', 'owner', ['anna', 'ben', 'jean-luc', 'marie']],
    ['names that are kept for searching', 'lowerName', ['maison', 'buro', 'chalet', 'lager']],
  ])('a column of one-word %s gets no advice', async (_, attribute, values) => {
    const { first } = await houses(attribute, values);
    expect(first.report.advice).toEqual([]);
  });
});

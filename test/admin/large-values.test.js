const { DataTypes } = require('sequelize');
const { Cloner, cloneable } = require('sequelize-cloner');
const { onEachDialect, serve } = require('./support/site');

onEachDialect((db) => {
  test('rows with more JSON than a sort has room for are listed in order, shown and copied', async () => {
    const attributes = () => ({ title: DataTypes.STRING, rank: DataTypes.INTEGER, layout: DataTypes.JSON });
    const Site = db.sequelize.define('Site', attributes());
    const Page = db.sequelize.define('Page', attributes(), { defaultScope: { order: ['rank'] } });
    Site.hasMany(Page, { as: 'pages', foreignKey: 'siteId' });
    cloneable(Site, { relations: ['pages'], references: { 'layout.home': Page } });
    cloneable(Page, { references: { 'layout.home': Page }, onCloning: (copy) => void (copy.rank += 10) });
    await db.sequelize.sync();
    const layout = { home: 1, text: 'x'.repeat(300_000) };
    const rows = ['Birch', 'Cedar', 'Alder'].map((title, at) => ({ title, rank: -at, layout, siteId: 1 }));
    await Site.bulkCreate([{ ...rows[0], title: 'Wood' }, ...rows]);
    await Page.bulkCreate(rows);
    const cloner = new Cloner({ sequelize: db.sequelize });
    const { client, errors } = await serve(cloner, { models: [Site, Page] });
    const titlesAt = async (path) => [...new Set((await client.get(path)).words.match(/Alder|Birch|Cedar/g))];

    expect(await titlesAt('/models/Site?sort=title')).toEqual(['Alder', 'Birch', 'Cedar']);
    expect(await titlesAt('/models/Site?sort=-title')).toEqual(['Cedar', 'Birch', 'Alder']);
    expect(await titlesAt('/models/Page')).toEqual(['Alder', 'Cedar', 'Birch']);
    expect(await titlesAt('/models/Site/1')).toEqual(['Alder', 'Cedar', 'Birch']);

    const [{ clone }] = await cloner.duplicateMany(await Site.findAll());
    const copies = await Page.unscoped().findAll({ where: { siteId: clone.id } });
    const home = copies.find(({ title }) => title === 'Birch').id;
    expect([clone, ...copies].map((row) => row.layout)).toEqual(Array(4).fill({ ...layout, home }));
    expect(errors).toEqual([]);
  });
});

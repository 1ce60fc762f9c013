const { randomUUID } = require('node:crypto');
const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { onEachDialect, openCloner, serve, until } = require('./support/site');

const PREVIEW = '/models/Layout/1/duplicate';

onEachDialect((db) => {
  async function open(options) {
    const Team = db.sequelize.define('Team', { name: DataTypes.STRING, layoutCount: DataTypes.INTEGER });
    const Layout = db.sequelize.define('Layout', {
      name: DataTypes.STRING,
      isDefault: DataTypes.BOOLEAN,
      shareToken: { type: DataTypes.UUID, defaultValue: DataTypes.UUIDV4 },
    });
    const Remark = db.sequelize.define('Remark', { text: DataTypes.STRING });
    Team.hasMany(Layout, { as: 'layouts' });
    Layout.hasMany(Remark, { as: 'remarks' });
    cloneable(Layout);
    const cloner = await openCloner(db.sequelize);
    await Team.create({ name: 'Red', layoutCount: 1 });
    const layout = await Layout.create({ name: 'Wide', isDefault: true, TeamId: 1 });
    await Remark.create({ text: 'Nice', LayoutId: 1 });
    return { Team, Layout, layout, ...(await serve(cloner, { models: [Team, Layout, Remark], ...options })) };
  }
  const codesOf = (advice) => advice.map(({ code }) => code);

  test("the preview says what to check in the editor's words, and names no hidden attribute", async () => {
    const { client } = await open();
    const { text } = await client.get(PREVIEW);
    for (const words of [
      'Check before you copy',
      'Each copied layout keeps a private value of its source',
      '“Layout count” of the existing team won’t match the number of its layouts.',
      '“Is default” is on for both the copied layout and another.',
      'The copied layout goes without its remarks.',
    ]) {
      expect(text).toContain(words);
    }
    const { body } = await client.api('/models/Layout/1/preview');
    expect(codesOf(body.advice)).toEqual(['shared_identifier', 'stale_counter', 'second_default', 'left_behind']);
    expect(text + JSON.stringify(body)).not.toMatch(/share ?token/i);
  });

  test('many findings of one kind leave room for the other kinds, and none has its evidence', async () => {
    const eachCode = (make) => Object.fromEntries(Array.from({ length: 8 }, (_, at) => [`code${at}`, make()]));
    const Kiosk = db.sequelize.define(
      'Kiosk',
      eachCode(() => DataTypes.STRING),
    );
    const Shelf = db.sequelize.define('Shelf', { name: DataTypes.STRING });
    Kiosk.hasMany(Shelf, { as: 'shelves' });
    cloneable(Kiosk);
    const cloner = await openCloner(db.sequelize);
    await Kiosk.bulkCreate(Array.from({ length: 12 }, () => eachCode(randomUUID)));
    await Shelf.create({ name: 'Top', KioskId: 1 });
    const { client } = await serve(cloner, { models: [Kiosk, Shelf] });

    const { text } = await client.get('/models/Kiosk/1/duplicate');
    expect(text.match(/stays the same as the source’s/g)).toHaveLength(5);
    expect(text).toContain('The copied kiosk goes without its shelves.');
    const evidence = /Seen in \d+ of/;
    expect((await cloner.preview(await Kiosk.findByPk(1))).advice[0].message).toMatch(evidence);
    expect(text + JSON.stringify((await client.api('/models/Kiosk/1/preview')).body)).not.toMatch(evidence);
  });

  test.each([
    ['authorize', { authorize: (_actor, _action, model, record) => model.name === 'Layout' || !record }],
    ['scope', { scope: (_actor, model) => (model.name === 'Layout' ? undefined : { id: 0 }) }],
  ])('it says nothing of rows that %s keeps from the actor', async (_, options) => {
    const { client } = await open(options);
    expect((await client.get(PREVIEW)).text).not.toMatch(/Layout count|its remarks/);
    expect(codesOf((await client.api('/models/Layout/1/preview')).body.advice)).toEqual([
      'shared_identifier',
      'second_default',
    ]);
  });

  test.each([
    ['in the request', {}],
    ['in the background', { backgroundRows: 0 }],
  ])('with followAdvice it says what is done instead, and the copy does it %s', async (_, options) => {
    const { client, Team, Layout, layout } = await open({ followAdvice: true, ...options });
    const { text } = await client.get(PREVIEW);
    expect(text).toContain('“Is default” is switched off for the copied layout.');
    expect(text).not.toContain('is on for both');
    const { body } = await client.api('/models/Layout/1/preview');
    expect([codesOf(body.advice), body.followed.length]).toEqual([['left_behind'], 3]);

    await (await client.form(PREVIEW)).submit();
    const copy = await until(() => Layout.findByPk(2));
    expect([copy.isDefault, copy.shareToken === layout.shareToken, await Team.max('layoutCount')]).toEqual([
      false,
      false,
      2,
    ]);
  });
});

const { SIGN_IN, signIn, useProject } = require('./project');

const project = useProject();

/** A sequelize-cli app with no rules, which has run a migration. */
beforeEach(() =>
  project.write(
    'models.js',
    `const { DataTypes, Sequelize } = require('sequelize');
    const sequelize = new Sequelize({ dialect: 'sqlite', storage: ':memory:', logging: false });
    const define = (model) => sequelize.define(model, { name: DataTypes.STRING });
    const [Board, Lane, Card] = ['Board', 'Lane', 'Card', 'BirdMigration'].map(define);
    Board.hasMany(Lane, { as: 'lanes' });
    Lane.hasMany(Card, { as: 'cards' });
    for (const model of ['SequelizeMeta', 'SequelizeData', 'app_migrations']) {
      sequelize.define(model, { name: { type: DataTypes.STRING, primaryKey: true } }, { timestamps: false });
    }
    const include = [{ association: 'lanes', include: ['cards'] }];
    module.exports = sequelize.sync().then(() => Board.create({ lanes: [{ cards: [{}, {}] }] }, { include })).then(() => sequelize);`,
  ),
);

const duplicate = (...flags) => project.run(['duplicate', 'Board', '1', '--models', 'models.js', ...flags]);

test('serve offers a switch for the cards, and no migrations table', async () => {
  const address = await project.start(['serve', '--models', 'models.js'], SIGN_IN).address();
  const visit = await signIn(address, SIGN_IN.ADMIN_PASSWORD);
  const page = await (await visit('/models/Board/1/duplicate')).text();
  expect([...new Set(page.match(/(?<=href="\/models\/)\w+(?=")/g))]).toEqual([
    'Board',
    'Lane',
    'Card',
    'BirdMigration',
  ]);
  expect(page).toContain('name="relation" value="lanes.cards" autocomplete="off">');
  expect(page).toContain('Left behind: 2 cards');
});

test('--with says what stays behind, and which path would bring it along', async () => {
  const advice = '2 Card rows. Add --with lanes.cards';
  expect((await duplicate('--with', 'all', '--dry-run')).stdout).toContain(
    `└─ cards: skip 2 Card\n\nLeft behind\n  ${advice}\n`,
  );
  expect(await duplicate('--with', 'lanes')).toMatchObject({
    code: 0,
    stderr: expect.stringContaining(`Left behind: ${advice}`),
  });
  expect(JSON.parse((await duplicate('--with', 'all', '--json')).stdout).leftBehind).toEqual([
    { path: ['lanes', 'cards'], model: 'Card', count: 2 },
  ]);
});

test('it says nothing of a relation that the call names', async () => {
  const whole = await duplicate('--with', 'all,lanes.cards');
  expect([whole.stdout, whole.stderr]).toEqual([expect.stringMatching(/2 Card$/m), '']);
  expect(await duplicate('--with', 'all', '--without', 'lanes.cards')).toMatchObject({ code: 0, stderr: '' });
});

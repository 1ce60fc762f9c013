const { cloneable } = require('sequelize-cloner');
const { eachDialect } = require('../support/databases');
const { copy, pluck } = require('./support/copy');
const { define, run } = require('./support/schema');

/** Team 1 has three members, and the second is its captain. Both foreign keys are enforced. */
async function openTeam(db, { captain = '', team = '', constraint = '' }) {
  const toCaptain = `FOREIGN KEY (captain_id) REFERENCES members (id) ${constraint}`;
  const isSqlite = db.dialect === 'sqlite';
  await run(
    db,
    ...(isSqlite ? ['PRAGMA foreign_keys = OFF'] : []),
    `CREATE TABLE teams (id SERIAL_KEY, name TEXT, captain_id INT ${captain} ${isSqlite ? `, ${toCaptain}` : ''})`,
    `CREATE TABLE members (id SERIAL_KEY, name TEXT, team_id INT ${team}, FOREIGN KEY (team_id) REFERENCES teams (id))`,
    `INSERT INTO teams (name, captain_id) VALUES ('team', 2)`,
    `INSERT INTO members (name, team_id) VALUES ('keeper', 1), ('captain', 1), ('striker', 1)`,
    isSqlite ? 'PRAGMA foreign_keys = ON' : `ALTER TABLE teams ADD ${toCaptain}`,
  );
  const [Team, Member] = ['Team', 'Member'].map((name) => define(db, name, {}, { underscored: true }));
  Team.hasMany(Member, { as: 'members', foreignKey: 'teamId' });
  Team.belongsTo(Member, { as: 'captain', foreignKey: 'captainId' });
  Member.belongsTo(Team, { as: 'team', foreignKey: 'teamId' });
  cloneable(Team, { relations: ['members', 'captain'] });
  cloneable(Member, { relations: ['team'] });
  return { Team, Member };
}

async function openFolders(db, parents) {
  const Folder = define(db, 'Folder', {}, { underscored: true, indexes: [{ fields: ['parent_id'] }] });
  Folder.hasMany(Folder, { as: 'children', foreignKey: 'parentId' });
  cloneable(Folder, { relations: ['children'] });
  await db.sequelize.sync();
  const earlier = (parentId, at) => (parentId <= at ? parentId : null);
  await Folder.bulkCreate(
    parents.map((parentId, at) => ({ name: `folder ${at + 1}`, parentId: earlier(parentId, at) })),
  );
  for (const [at, parentId] of parents.entries()) {
    if (parentId > at) await Folder.update({ parentId }, { where: { id: at + 1 } });
  }
  return Folder;
}

/** Each row's name with its parent's, which must be among these rows. */
function outline(rows) {
  const names = new Map(pluck(rows, 'id', 'name'));
  return rows.map(({ name, parentId }) => [name, parentId && names.get(parentId)]);
}

eachDialect((db) => {
  const SCHEMAS = [
    ['both keys may be null', {}],
    ['the captain is unique', { captain: 'UNIQUE', team: 'NOT NULL' }],
    ['the captain is required', { captain: 'NOT NULL' }],
    ['both keys are required', { captain: 'NOT NULL', team: 'NOT NULL' }],
    ['both keys are required, and the captain is unique', { captain: 'NOT NULL UNIQUE', team: 'NOT NULL' }],
  ];
  if (['postgres', 'sqlite'].includes(db.dialect)) {
    const constraint = 'DEFERRABLE INITIALLY DEFERRED';
    SCHEMAS.push(['the constraint is deferred', { captain: 'NOT NULL UNIQUE', team: 'NOT NULL', constraint }]);
  }

  test.each(SCHEMAS)("a team's copy has the copy of its captain, from either end, when %s", async (_, schema) => {
    const { Team, Member } = await openTeam(db, schema);
    for (const source of [await Team.findByPk(1), await Member.findByPk(3)]) {
      const { added } = await copy(source);
      expect(pluck(added.Team, 'captainId')).toEqual([added.Member[1].id]);
      expect(pluck(added.Member, 'name', 'teamId')).toEqual(
        ['keeper', 'captain', 'striker'].map((name) => [name, added.Team[0].id]),
      );
    }
  });

  test('a tree of 2,000 levels is copied whole', async () => {
    const Folder = await openFolders(
      db,
      Array.from({ length: 2000 }, (_, at) => at || null),
    );
    const { before, added, counts } = await copy(await Folder.findByPk(1));
    expect(counts).toEqual({ Folder: 2000 });
    expect(outline(added.Folder)).toEqual(outline(before.Folder));
  });

  test.each([
    ['children are older than their parents', [4, 5, 1, null, 4, 2], 4],
    ['the rows form a ring', [3, 1, 2, 2], 2],
    ['a row is its own parent', [1, 1, 2], 1],
  ])('copies keep the shape and the key order of a tree in which %s', async (_, parents, root) => {
    const Folder = await openFolders(db, parents);
    const { before, added } = await copy(await Folder.findByPk(root));
    expect(outline(added.Folder)).toEqual(outline(before.Folder));
  });

  test("a branch's copy hangs under the same parent", async () => {
    const Folder = await openFolders(db, [null, 1, 2, 1]);
    const { added } = await copy(await Folder.findByPk(2));
    expect(pluck(added.Folder, 'name', 'parentId')).toEqual([
      ['folder 2', '1'],
      ['folder 3', added.Folder[0].id],
    ]);
  });

  test('a ring whose key is required is copied as a ring', async () => {
    await run(
      db,
      'CREATE TABLE folders (id SERIAL_KEY, name TEXT, parent_id INT NOT NULL, FOREIGN KEY (parent_id) REFERENCES folders (id))',
      // MySQL looks for the parent before it numbers the row.
      db.server === 'mysql'
        ? `INSERT INTO folders VALUES (1, 'a', 1)`
        : `INSERT INTO folders (name, parent_id) VALUES ('a', 1)`,
      `INSERT INTO folders (name, parent_id) VALUES ('b', 1), ('c', 2)`,
      'UPDATE folders SET parent_id = 3 WHERE id = 1',
    );
    const Folder = define(db, 'Folder', {}, { underscored: true });
    Folder.belongsTo(Folder, { as: 'parent', foreignKey: { name: 'parentId', allowNull: false } });
    cloneable(Folder, { relations: ['parent'] });
    const { before, added } = await copy(await Folder.findByPk(2));
    expect(outline(added.Folder)).toEqual(outline(before.Folder));
  });
});

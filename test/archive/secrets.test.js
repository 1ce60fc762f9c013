const { createHash } = require('node:crypto');
const { join } = require('node:path');
const { DataTypes } = require('sequelize');
const { Cloner, cloneable, DiskStorage } = require('sequelize-cloner');
const { define, range } = require('../rules/support');
const { eachDialect } = require('../support/databases');
const { useFolders } = require('../support/stores');

const { JSON: DOCUMENT, STRING } = DataTypes;
const folder = useFolders();
const random = (seed) => createHash('sha256').update(seed).digest('base64').replace(/\W/g, '').slice(0, 32);

async function warned(cloner, record, options) {
  const { warnings } = await cloner.export(record, join(folder(), 'out.zip'), options);
  return warnings
    .flatMap(({ code, model, attribute }) => (code === 'secret_exported' ? `${model}.${attribute}` : []))
    .sort();
}

eachDialect((db) => {
  const SECRETS = ['twofa_key', 'unlock_key', 'password_salt'];
  const HARMLESS = [
    'sort_key',
    'file_key',
    'upload_key',
    'avatar',
    'region_key',
    'public_id',
    'checksum',
    'public_key',
  ];

  async function openTeam(count) {
    const { sequelize } = db;
    const texts = [...SECRETS, ...HARMLESS, 'password', 'token_type', 'reset_token', 'login', 'name_key'];
    const Team = define(sequelize, 'Team', { name: STRING });
    const Member = define(sequelize, 'Member', {
      ...Object.fromEntries(texts.map((name) => [name, STRING])),
      settings: DOCUMENT,
    });
    define(sequelize, 'Region', { key: { type: STRING, primaryKey: true } });
    Team.hasMany(Member, { as: 'members', foreignKey: 'teamId' });
    cloneable(Team, { relations: ['members'] });
    cloneable(Member, { files: ['avatar'] });
    await sequelize.sync();
    const storage = new DiskStorage({ root: folder() });
    const team = await Team.create({ name: 'Crew' });
    for (const at of range(count)) {
      const { avatar } = await Member.create({
        ...Object.fromEntries([...SECRETS, ...HARMLESS].map((name) => [name, random(name + at)])),
        password: 'hunter2',
        token_type: 'bearer',
        name_key: `members.title${at}`,
        login: `$2b$10$${random(`login${at}`)}`,
        settings: { theme: 'dark', mail: { apiKey: 'hush' } },
        teamId: team.id,
      });
      await storage.write(avatar, 'face');
    }
    return { cloner: new Cloner({ sequelize, storage }), team, Team, Member };
  }

  test.each([1, 12])(
    'an export of %i rows warns of secrets by name and by value, and of no other key',
    async (count) => {
      const { cloner, team } = await openTeam(count);
      const expected = [...SECRETS, 'password', 'login', 'settings'].map((name) => `Member.${name}`);
      expect(await warned(cloner, team)).toEqual(expected.sort());
    },
  );

  test('what is masked or left out gives no warning', async () => {
    const { cloner, team } = await openTeam(2);
    const relations = { members: { except: [...SECRETS, 'settings.mail.apiKey'] } };
    const mask = { Member: { password: 'masked', login: (_, { id }) => `$2b$10$${random(`mask${id}`)}` } };
    expect(await warned(cloner, team, { relations, mask })).toEqual([]);
  });

  test('rows outside the archive count with the values that it holds of them', async () => {
    const { sequelize } = db;
    const User = define(sequelize, 'User', { name: STRING, twofa_key: STRING, unlock_key: STRING });
    const Note = define(sequelize, 'Note', { text: STRING });
    Note.belongsTo(User, { as: 'user' });
    cloneable(Note, {});
    await sequelize.sync();
    const user = await User.create({ name: 'Ada', twofa_key: 'JBSWY3DPEHPK3PXP', unlock_key: random('ada') });
    const [cloner, note] = [new Cloner({ sequelize }), await Note.create({ userId: user.id })];
    const matching = (match) => {
      cloneable(User, { match });
      return warned(cloner, note);
    };
    expect(await matching(['name'])).toEqual([]);
    expect(await matching(['unlock_key'])).toEqual(['User.unlock_key']);
    expect(await matching({ by: ['name'], missing: 'create' })).toEqual(['User.twofa_key', 'User.unlock_key']);
  });
});

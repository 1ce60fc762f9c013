const { DataTypes, Sequelize } = require('sequelize');
const { Cloner } = require('sequelize-cloner');
const { labelsOf } = require('../../src/admin/models/labels');
const { Site } = require('../../src/admin/site');

const { DATE, INTEGER, JSON, STRING, TEXT } = DataTypes;
const key = (type) => ({ type, primaryKey: true });

/** The admin's view of these tables, by name. No database is needed. */
function resourcesOf(tables, associate = () => {}) {
  const sequelize = new Sequelize({ dialect: 'sqlite' });
  const models = Object.entries(tables).map(([name, columns]) => sequelize.define(name, columns));
  associate(sequelize.models);
  const site = new Site({ cloner: new Cloner({ sequelize }), models, authenticate: () => null });
  return Object.fromEntries(site.listed.map((resource) => [resource.name, resource]));
}

test.each([
  ['invoice_line', 'Invoice line', 'Invoice lines'],
  ['InvoiceLine', 'Invoice line', 'Invoice lines'],
  ['auth_user_groups', 'Auth user group', 'Auth user groups'],
  ['USERS', 'User', 'Users'],
  ['_PostToTag', 'Post to tag', 'Post to tags'],
  ['issues', 'Issue', 'Issues'],
  ['people', 'Person', 'People'],
  ['issue_statuses', 'Issue status', 'Issue statuses'],
  ['address', 'Address', 'Addresses'],
  ['campus', 'Campus', 'Campuses'],
  ['cookies', 'Cookie', 'Cookies'],
  ['file_metadata', 'File metadata', 'File metadata'],
  ['staff', 'Staff', 'Staff'],
  ['short_urls', 'Short URL', 'Short URLs'],
])('the table %s is labelled "%s" and "%s"', (name, label, plural) => {
  expect(labelsOf(name)).toEqual({ label, plural });
});

test.each([
  [
    ['t_house', 't_device_feature'],
    ['Houses', 'Device features'],
  ],
  [
    ['tblUser', 'tblPost'],
    ['Users', 'Posts'],
  ],
  [
    ['crm2_users', 'crm2_tags', 'crm2_teams', 'crm2_rates', 'migration_versions'],
    ['Users', 'Tags', 'Teams', 'Rates', 'Migration versions'],
  ],
  [
    ['order_item', 'order_note'],
    ['Order items', 'Order notes'],
  ],
  [
    ['tag', 'tag_group', 'tag_link'],
    ['Tags', 'Tag groups', 'Tag links'],
  ],
  [
    ['wp_posts', 'my_posts'],
    ['Wp posts', 'My posts'],
  ],
])('a prefix is dropped only if all tables have it: %j', (tables, plurals) => {
  const resources = resourcesOf(Object.fromEntries(tables.map((name) => [name, {}])));
  expect(Object.values(resources).map(({ plural }) => plural)).toEqual(plurals);
});

test('relations that are named after tables lose the common prefix too', () => {
  const { t_house, t_room } = resourcesOf({ t_house: {}, t_room: {} }, (models) => {
    models.t_house.hasMany(models.t_room, { foreignKey: 'house' });
    models.t_house.hasMany(models.t_room, { as: 't_room_by_owner_id', foreignKey: 'owner_id' });
    models.t_room.belongsTo(models.t_house, { foreignKey: 'house' });
  });
  expect(['t_rooms', 't_room_by_owner_id'].map((name) => t_house.relationLabel(name))).toEqual([
    'Rooms',
    'Rooms (owner)',
  ]);
  expect(t_room.field('house').label).toBe('House');
});

test('models never share a label, and relations that are named after tables and columns read as words', () => {
  const { user, users, issue } = resourcesOf({ user: {}, users: {}, issue: { owner: INTEGER } }, (models) => {
    models.user.hasMany(models.issue, { as: 'issue_by_author_id', foreignKey: 'author_id' });
    models.users.hasMany(models.issue, { as: 'issue', foreignKey: 'owner' });
    models.issue.belongsTo(models.users, { as: 'owner_ref', foreignKey: 'owner' });
  });
  expect([user.plural, users.plural, issue.plural]).toEqual(['Users (user)', 'Users (users)', 'Issues']);
  expect([user.relationLabel('issue_by_author_id'), users.relationLabel('issue')]).toEqual([
    'Issues (author)',
    'Issues',
  ]);
  expect(['owner', 'author_id'].map((name) => issue.field(name).label)).toEqual(['Owner', 'Author']);
});

test.each([
  ['albums', { artist_name: TEXT, album_title: TEXT }, ['album_title']],
  ['Customer', { Company: STRING, FirstName: STRING, LastName: STRING }, ['FirstName', 'LastName']],
  ['users', { password: STRING, email: STRING, username: STRING }, ['username']],
  ['city', { district: STRING, city: STRING }, ['city']],
  ['cars', { notes: TEXT, plate: { type: TEXT, unique: true } }, ['plate']],
  ['kurse', { bezeichnung: STRING }, ['bezeichnung']],
  ['invoices', { issued: DATE, billing_city: STRING, postal_code: STRING }, []],
  ['orders', { status: STRING, uuid: { type: STRING, unique: true } }, []],
  ['comments', { body: TEXT, name: JSON }, []],
  ['invites', { token: { type: STRING, unique: true } }, []],
])('a record of %s is named by the right columns', (table, columns, naming) => {
  expect(resourcesOf({ [table]: columns })[table].naming.map(({ name }) => name)).toEqual(naming);
});

test('credentials are hidden by their own name, by their table, and as foreign keys', () => {
  const secrets = `hashed_password encrypted_password password_digest salt user_salt otp_secret api_key session_data
    refresh_token otp_backup_codes encrypted_ssn reset_code`.split(/\s+/);
  const resources = resourcesOf(
    {
      users: Object.fromEntries([...secrets, 'value', 'salt_grams', 'postal_code'].map((name) => [name, STRING])),
      tokens: { token_id: { ...key(INTEGER), autoIncrement: true }, action: STRING, value: STRING },
      django_session: { session_key: key(STRING), session_data: TEXT, expire_date: DATE },
      sessions: { id: key(STRING), payload: TEXT },
      Session: { id: key(STRING), sessionToken: STRING, expires: DATE },
      talk_sessions: { code: key(STRING), title: STRING },
      visits: {},
    },
    ({ visits, sessions }) => visits.belongsTo(sessions, { foreignKey: 'made_in' }),
  );
  expect(Object.fromEntries(Object.values(resources).map(({ name, hidden }) => [name, [...hidden]]))).toEqual({
    users: secrets,
    tokens: ['value'],
    django_session: ['session_key', 'session_data'],
    sessions: ['id', 'payload'],
    Session: ['sessionToken'],
    talk_sessions: [],
    visits: ['made_in'],
  });
});

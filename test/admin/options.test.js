const { DataTypes, Sequelize } = require('sequelize');
const { Cloner } = require('sequelize-cloner');
const { createAdmin } = require('sequelize-cloner/admin');

const connect = () => new Sequelize('sqlite::memory:', { logging: false });
const sequelize = connect();
const Note = sequelize.define('Note', { title: DataTypes.STRING });
const Invite = sequelize.define('Invite', { token: { type: DataTypes.STRING, primaryKey: true } });
const Keyless = sequelize.define('Keyless', { text: DataTypes.STRING });
Keyless.removeAttribute('id');
const good = { cloner: new Cloner({ sequelize }), models: [Note], authenticate: () => null };

test.each([
  ['without authenticate', { authenticate: undefined }, /`authenticate` is required/],
  ['with a misspelt authorize', { authorise: () => false }, /no option "authorise". Did you mean "authorize"/],
  ['with an unknown option', { theme: 'dark' }, /no option "theme". The choices are cloner, models/],
  ['with an unknown attribute', { models: [{ model: Note, list: ['author'] }] }, /names. The choices are id, title/],
  ['without a cloner', { cloner: undefined }, /cloner: expected a Cloner/],
  ['with something that is no model', { models: ['Note'] }, /models\[0\]/],
  ['with a misspelt hidden attribute', { models: [{ model: Note, hidden: ['titel'] }] }, /Did you mean "title"/],
  ['with a model of another database', { models: [connect().define('Other', {})] }, /not a model of the cloner's/],
  ['with a primary key that is a secret', { models: [Invite] }, /Invite.token is hidden.*`visible`/],
  ['with a model that has no key', { models: [Keyless] }, /no primary key/],
  ['with a size that is none', { maxUploadBytes: '5mb' }, /maxUploadBytes/],
])('refuses to start %s', (_name, change, message) => {
  expect(() => createAdmin({ ...good, ...change })).toThrow(message);
});

test('a key with a secret’s name can be declared visible', () => {
  expect(createAdmin({ ...good, models: [{ model: Invite, visible: ['token'] }] }).listen).toBeInstanceOf(Function);
});

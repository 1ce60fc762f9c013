const { readFileSync } = require('node:fs');
const { join } = require('node:path');
const { promisify } = require('node:util');
const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { service } = require('./services');

/** The servers' scripts begin by making a database of a fixed name. All that follows runs in the test's own. */
function scriptFor(dialect) {
  const script = readFileSync(join(service('chinook'), `${dialect === 'mariadb' ? 'mysql' : dialect}.sql`), 'utf8');
  return script.split(/^(?:\\c|USE) .*$/m).at(-1);
}

/** Loads the Chinook sample database from TEST_CHINOOK_DIR into `db`. */
async function loadChinook(db) {
  const script = scriptFor(db.dialect);
  if (db.dialect === 'sqlite') {
    const connection = await db.sequelize.connectionManager.getConnection({});
    return promisify(connection.exec).call(connection, script);
  }
  const loader = db.connect({ dialectOptions: { multipleStatements: true } });
  const connection = await loader.connectionManager.getConnection({});
  await (db.dialect === 'mysql' ? connection.promise() : connection).query(script);
  loader.connectionManager.releaseConnection(connection);
}

/** Models over the tables as they are: `album.artist_id` on PostgreSQL, and `Album.ArtistId` elsewhere. */
function defineModels(sequelize) {
  const stored = (name) =>
    sequelize.getDialect() === 'postgres'
      ? name.replace(/(?<=.)[A-Z]/g, '_$&').toLowerCase()
      : name[0].toUpperCase() + name.slice(1);
  const { INTEGER, STRING, DECIMAL, DATE } = DataTypes;
  const serial = () => ({ type: INTEGER, primaryKey: true, autoIncrement: true });
  const define = (name, attributes) => {
    const columns = Object.entries(attributes).map(([attribute, type]) => [
      attribute,
      { ...(type.type ? type : { type }), field: stored(attribute) },
    ]);
    return sequelize.define(name, Object.fromEntries(columns), { tableName: stored(name), timestamps: false });
  };

  const Artist = define('Artist', { artistId: serial(), name: STRING(120) });
  const Album = define('Album', { albumId: serial(), title: STRING(160), artistId: INTEGER });
  const Track = define('Track', {
    trackId: serial(),
    name: STRING(200),
    albumId: INTEGER,
    mediaTypeId: INTEGER,
    genreId: INTEGER,
    composer: STRING(220),
    milliseconds: INTEGER,
    bytes: INTEGER,
    unitPrice: DECIMAL(10, 2),
  });
  const Playlist = define('Playlist', { playlistId: serial(), name: STRING(120) });
  const PlaylistTrack = define('PlaylistTrack', {
    playlistId: { type: INTEGER, primaryKey: true },
    trackId: { type: INTEGER, primaryKey: true },
  });
  const Employee = define('Employee', { employeeId: serial(), lastName: STRING(20), reportsTo: INTEGER });
  const Customer = define('Customer', { customerId: serial(), lastName: STRING(20), supportRepId: INTEGER });
  const Invoice = define('Invoice', { invoiceId: serial(), customerId: INTEGER, invoiceDate: DATE });
  const InvoiceLine = define('InvoiceLine', { invoiceLineId: serial(), invoiceId: INTEGER, trackId: INTEGER });

  Artist.hasMany(Album, { as: 'albums', foreignKey: 'artistId' });
  Album.hasMany(Track, { as: 'tracks', foreignKey: 'albumId' });
  Track.belongsToMany(Playlist, {
    as: 'playlists',
    through: PlaylistTrack,
    foreignKey: 'trackId',
    otherKey: 'playlistId',
  });
  Track.hasMany(InvoiceLine, { as: 'sales', foreignKey: 'trackId' });
  Employee.hasMany(Employee, { as: 'reports', foreignKey: 'reportsTo' });
  Employee.hasMany(Customer, { as: 'customers', foreignKey: 'supportRepId' });
  Customer.hasMany(Invoice, { as: 'invoices', foreignKey: 'customerId' });
  Invoice.hasMany(InvoiceLine, { as: 'lines', foreignKey: 'invoiceId' });

  cloneable(Artist, { relations: ['albums'] });
  cloneable(Album, { relations: ['tracks'] });
  cloneable(Track, { relations: ['playlists'] });
  for (const model of [Employee, Customer, Invoice]) cloneable(model, { relations: 'all' });
  return sequelize.models;
}

/** Loads Chinook into `db`, and gives models over its tables. */
async function openChinook(db) {
  await loadChinook(db);
  return defineModels(db.sequelize);
}

/** Listens to every row's copy, and adds a tick to its name or title. Gives the number of calls by event and model. */
function signEveryRow(cloner) {
  const calls = { cloning: {}, cloned: {} };
  const count = (event, { constructor: { name } }) => (calls[event][name] = (calls[event][name] ?? 0) + 1);
  cloner.on('cloning', (copy) => {
    count('cloning', copy);
    for (const name of ['name', 'title']) if (copy[name]) copy[name] += ' ✓';
  });
  cloner.on('cloned', (copy) => void count('cloned', copy));
  return calls;
}

module.exports = { loadChinook, openChinook, signEveryRow };

const { join } = require('node:path');
const { DataTypes } = require('sequelize');
const { Cloner, cloneable } = require('sequelize-cloner');
const { openChinook } = require('../support/chinook');
const { createDatabase, eachDialect, TARGETS } = require('../support/databases');
const { describeWith } = require('../support/services');
const { useFolders } = require('../support/stores');

const folder = useFolders();
const SHIFT = 100;

/** Chinook, with models for the tables that tracks refer to, which are all known by their names. */
async function open(db) {
  const { sequelize } = db;
  const { Playlist } = await openChinook(db);
  const stored = (name) => (db.dialect === 'postgres' ? name.replace(/(?<=.)[A-Z]/g, '_$&').toLowerCase() : name);
  for (const name of ['Genre', 'MediaType']) {
    const id = { type: DataTypes.INTEGER, primaryKey: true, autoIncrement: true, field: stored(`${name}Id`) };
    sequelize.define(
      name,
      { id, name: { type: DataTypes.STRING, field: stored('Name') } },
      { tableName: stored(name), timestamps: false },
    );
  }
  for (const model of [Playlist, sequelize.models.Genre, sequelize.models.MediaType])
    cloneable(model, { match: ['name'] });
  return { ...sequelize.models, cloner: new Cloner({ sequelize }) };
}

/** Gives genres, media types and playlists other keys, and leaves other rows under their old ones. */
async function renumber({ Genre, MediaType, Playlist }) {
  for (const model of [Genre, MediaType, Playlist]) {
    const key = model.primaryKeyAttribute;
    const [id, name] = [key, 'name'].map((attribute) => model.getAttributes()[attribute].field);
    const override = model.sequelize.getDialect() === 'postgres' ? 'OVERRIDING SYSTEM VALUE' : '';
    await model.sequelize.query(
      `INSERT INTO ${model.tableName} (${id}, ${name}) ${override} SELECT ${SHIFT} - ${id}, ${name} FROM ${model.tableName}`,
    );
    await model.update({ name: 'Another one' }, { where: { [key]: Array.from({ length: 30 }, (_, at) => at) } });
  }
}

/** An artist's albums and tracks in key order, with `back` applied to the keys of the rows that they refer to. */
async function worksOf({ Album, Track, PlaylistTrack }, artistId, back = (key) => key) {
  const all = (model, where) => model.findAll({ where, raw: true, order: model.primaryKeyAttributes });
  const albums = await all(Album, { artistId });
  const tracks = await all(Track, { albumId: albums.map(({ albumId }) => albumId) });
  const links = await all(PlaylistTrack, { trackId: tracks.map(({ trackId }) => trackId) });
  return albums.map((album) => ({
    title: album.title,
    tracks: tracks
      .filter(({ albumId }) => albumId === album.albumId)
      .map(({ trackId, albumId: _albumId, genreId, mediaTypeId, unitPrice, ...values }) => ({
        ...values,
        unitPrice: Number(unitPrice),
        genre: back(genreId),
        mediaType: back(mediaTypeId),
        playlists: links
          .filter((link) => link.trackId === trackId)
          .map(({ playlistId }) => back(playlistId))
          .sort((a, b) => a - b),
      })),
  }));
}

describeWith('chinook')('with the Chinook database', () => {
  eachDialect((db) => {
    let next;
    beforeAll(
      async () =>
        (next = await createDatabase(
          TARGETS[(TARGETS.findIndex(({ name }) => name === db.name) + 1) % TARGETS.length],
        )),
    );
    afterAll(() => next.drop());

    test('an artist goes by file to the next kind of database, and arrives exact and rightly linked', async () => {
      const [from, there] = [await open(db), await open({ ...next, sequelize: next.connect() })];
      await renumber(there);
      const path = join(folder(), 'artist.zip');
      const counts = { Artist: 1, Album: 21, Track: 213, PlaylistTrack: 516 };
      expect(await from.cloner.export(await from.Artist.findByPk(90), path)).toMatchObject({ counts, warnings: [] });

      // Playlists 1 and 8 are both named "Music".
      const { blockers } = await there.cloner.previewImport(path);
      const message = expect.stringMatching(/several matches.*“Music”.*dictionary/);
      expect(blockers).toMatchObject([1, 8].map((key) => ({ code: 'not_found', model: 'Playlist', key, message })));

      const [result] = await there.cloner.import(path, { dictionary: { Playlist: { 1: SHIFT - 1, 8: SHIFT - 8 } } });
      expect(result).toMatchObject({ clone: { name: 'Iron Maiden' }, counts, warnings: [] });
      expect(await worksOf(there, result.clone.artistId, (key) => SHIFT - key)).toEqual(await worksOf(from, 90));
    });
  });
});

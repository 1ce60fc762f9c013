// The rows behind fingerprints-1.json, which the first release's previews gave. Change neither.
const { DataTypes } = require('sequelize');
const { fill, model } = require('../../bench/workloads/tables');

const [SONGS, GENRES] = [10_050, 60];
const LYRICS = [null, '', 'la, la', 'é'.repeat(5000), 'ü'.repeat(9000)];

/** A playlist with more songs than one checksum covers, and links that were not made in the order of their keys. */
async function openPlaylist(sequelize) {
  const songs = { title: DataTypes.STRING, lyrics: DataTypes.TEXT, loudness: DataTypes.DOUBLE, cues: DataTypes.JSON };
  const Playlist = model(sequelize, 'Playlist', 'playlists', { title: DataTypes.STRING });
  const Song = model(sequelize, 'Song', 'songs', songs, 'playlist_id');
  const Genre = model(sequelize, 'Genre', 'genres', { name: DataTypes.STRING });
  const through = model(sequelize, 'PlaylistGenre', 'playlist_genres', { weight: DataTypes.INTEGER });
  Playlist.hasMany(Song, { as: 'songs', foreignKey: 'playlistId' });
  Playlist.belongsToMany(Genre, { as: 'genres', through, foreignKey: 'playlistId', otherKey: 'genreId' });
  await sequelize.sync();
  await fill(sequelize, 'playlists', 1, () => ({ title: 'Mornings' }));
  await fill(sequelize, 'genres', GENRES, (at) => ({ name: `Genre ${at}` }));
  await fill(sequelize, 'songs', SONGS, (at) => ({
    playlist_id: 1,
    title: `Song ${at}`,
    lyrics: LYRICS[at] ?? null,
    loudness: at / 8,
    cues: JSON.stringify([at, 1]),
  }));
  const link = (at) => ({ playlist_id: 1, genre_id: GENRES - at, weight: at });
  await fill(sequelize, 'playlist_genres', GENRES, link, { hasId: false });
  return { Song, playlist: await Playlist.findByPk(1), rules: { relations: ['songs', 'genres'] } };
}

module.exports = { openPlaylist };

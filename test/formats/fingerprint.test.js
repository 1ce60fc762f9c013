// A queued job keeps the fingerprint of its preview, and must not be refused as stale because of an upgrade.
const { Cloner } = require('sequelize-cloner');
const { eachDialect } = require('../support/databases');
const { openPlaylist } = require('./fingerprinted');
const first = require('./fingerprints-1.json');
const second = require('./fingerprints-2.json');

eachDialect((db) => {
  test.each([
    [1, first],
    [2, second],
  ])('a fingerprint of version %i holds until its source changes', async (_, fingerprints) => {
    const { Song, playlist, rules } = await openPlaylist(db.sequelize);
    const cloner = new Cloner({ sequelize: db.sequelize });
    const options = { ...rules, fingerprint: fingerprints[db.server] };

    const { counts } = await cloner.duplicate(playlist, options);
    expect(counts).toEqual({ Playlist: 1, Song: 10_050, PlaylistGenre: 60 });

    await Song.update({ title: 'Edited' }, { where: { id: 10_020 }, silent: true });
    await expect(cloner.duplicate(playlist, options)).rejects.toMatchObject({ code: 'stale_preview' });
  });
});

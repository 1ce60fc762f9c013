// A queued job keeps the fingerprint of its preview, and must not be refused as stale because of an upgrade.
const { Cloner } = require('sequelize-cloner');
const { eachDialect } = require('../support/databases');
const { openPlaylist } = require('./fingerprinted');
const { KEYS, openOwner } = require('./fingerprinted-keys');
const first = require('./fingerprints-1.json');
const second = require('./fingerprints-2.json');
const byKey = require('./fingerprints-2-keys.json');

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

// On SQLite, version 2 hashes the SQL that names the rows, and that SQL differs with the kind of key.
eachDialect((db) => {
  test.each(Object.keys(KEYS))('a fingerprint of version 2 stays the same for this key: %s', async (kind) => {
    const { Item, owner, rules } = await openOwner(db.sequelize, kind);
    const cloner = new Cloner({ sequelize: db.sequelize });
    const options = { ...rules, fingerprint: byKey[kind] };
    expect(await cloner.preview(owner, options)).toMatchObject({ fingerprint: byKey[kind], blockers: [] });

    await Item.update({ title: 'Edited' }, { where: { title: 'Item 0' } });
    await expect(cloner.duplicate(owner, options)).rejects.toMatchObject({ code: 'stale_preview' });
  });
}, 'sqlite');

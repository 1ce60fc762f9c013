const { Cloner } = require('sequelize-cloner');
const { openChinook, signEveryRow } = require('../support/chinook');
const { describeWith } = require('../support/services');
const { onEachDialect, serve } = require('./support/site');

describeWith('chinook')('with the Chinook database', () => {
  onEachDialect((db) => {
    test.each([
      ['no hook', false],
      ['a hook on every row', true],
    ])('an artist is found, previewed and duplicated through the pages, with %s', async (_, isHooked) => {
      const { Artist, Album, Track, Playlist, PlaylistTrack } = await openChinook(db);
      const models = [Artist, Album, Track, Playlist];
      const count = () => Promise.all([...models, PlaylistTrack].map((model) => model.count()));
      const before = await count();
      const cloner = new Cloner({ sequelize: db.sequelize, audit: true });
      await cloner.migrate();
      const calls = isHooked && signEveryRow(cloner);
      const tick = isHooked ? ' ✓' : '';
      const { client, errors } = await serve(cloner, { models });

      const list = await client.get('/models/Artist?q=Iron+Maiden');
      const record = await client.open(list.link('Iron Maiden'));
      expect(record.link('Duplicate')).toBe('/admin/models/Artist/90/duplicate?list=Artist%3Fq%3DIron%2BMaiden');
      const preview = await client.open(record.link('Duplicate'));
      expect(preview.texts('.branch')).toEqual([
        'Artist Iron Maiden 1 copied',
        expect.stringMatching(/^Albums .* 21 copied$/),
        expect.stringMatching(/^Tracks .* 213 copied$/),
        expect.stringMatching(/^Playlists .* 516 linked$/),
      ]);
      expect(await count()).toEqual(before);

      const result = await client.formOn(preview).fill({ name: 'A tribute band' }).submit();
      expect((await count()).map((rows, at) => rows - before[at])).toEqual([1, 21, 213, 0, 516]);
      expect((await client.open(result.link('Open the copy'))).words).toContain('Copied from Iron Maiden');
      const copy = await Artist.findOne({ where: { name: `A tribute band${tick}` } });
      expect([await copy.countAlbums(), errors]).toEqual([21, []]);
      const counts = { Artist: 1, Album: 21, Track: 213, PlaylistTrack: 516 };
      expect(await cloner.history()).toMatchObject([{ status: 'succeeded', cloneKey: copy.artistId, counts }]);
      const [first] = await copy.getAlbums({ order: ['albumId'] });
      expect(first.title).toBe(`A Matter of Life and Death${tick}`);
      if (isHooked) expect(calls).toEqual({ cloning: counts, cloned: counts });
      await cloner.close();
    });
  });
});

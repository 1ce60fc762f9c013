const { Cloner } = require('sequelize-cloner');
const { openChinook, signEveryRow } = require('../support/chinook');
const { eachDialect } = require('../support/databases');
const { describeWith } = require('../support/services');
const { copy } = require('./support/copy');

/** Gives each source row the next new key of its table, which holds when copies keep their sources' order. */
function expectCopies(added, sources, key, parents = {}) {
  const keys = new Map(sources.map((row, at) => [row[key], added[at][key]]));
  const follow = (row) =>
    Object.entries(parents).map(([name, map]) => [name, (map ?? keys).get(row[name]) ?? row[name]]);
  expect(added).toEqual(
    sources.map((row) => ({ ...row, [key]: keys.get(row[key]), ...Object.fromEntries(follow(row)) })),
  );
  return keys;
}

describeWith('chinook')('with the Chinook database', () => {
  eachDialect((db) => {
    test('an artist is copied with its albums, tracks and playlist links, and nothing else', async () => {
      const { Artist } = await openChinook(db);
      const { counts, before, added, warnings } = await copy(await Artist.findByPk(90));
      expect([counts, warnings]).toEqual([{ Artist: 1, Album: 21, Track: 213, PlaylistTrack: 516 }, []]);

      const under = (name, key, keys) => before[name].filter((row) => keys.has(row[key]));
      const artistId = expectCopies(added.Artist, under('Artist', 'artistId', new Set(['90'])), 'artistId');
      const albumId = expectCopies(added.Album, under('Album', 'artistId', artistId), 'albumId', { artistId });
      const trackId = expectCopies(added.Track, under('Track', 'albumId', albumId), 'trackId', { albumId });
      const links = under('PlaylistTrack', 'trackId', trackId);
      expect(added.PlaylistTrack).toEqual(links.map((link) => ({ ...link, trackId: trackId.get(link.trackId) })));
    });

    test('with a hook on every row and the audit log on, the same artist is copied and logged', async () => {
      const { Artist, Track } = await openChinook(db);
      const cloner = new Cloner({ sequelize: db.sequelize, audit: true });
      await cloner.migrate();
      const calls = signEveryRow(cloner);
      const { clone, counts, before, added } = await copy(await Artist.findByPk(90), {}, cloner);
      expect(counts).toEqual({ Artist: 1, Album: 21, Track: 213, PlaylistTrack: 516 });
      expect(calls).toEqual({ cloning: counts, cloned: counts });

      const under = (name, key, keys) => before[name].filter((row) => keys.has(row[key]));
      const signed = (rows, name) => rows.map((row) => ({ ...row, [name]: `${row[name]} ✓` }));
      const artistId = expectCopies(
        added.Artist,
        signed(under('Artist', 'artistId', new Set(['90'])), 'name'),
        'artistId',
      );
      const albumId = expectCopies(added.Album, signed(under('Album', 'artistId', artistId), 'title'), 'albumId', {
        artistId,
      });
      const trackId = expectCopies(added.Track, signed(under('Track', 'albumId', albumId), 'name'), 'trackId', {
        albumId,
      });
      const links = under('PlaylistTrack', 'trackId', trackId);
      expect(added.PlaylistTrack).toEqual(links.map((link) => ({ ...link, trackId: trackId.get(link.trackId) })));
      expect(await cloner.history()).toMatchObject([
        { status: 'succeeded', sourceKey: 90, cloneKey: clone.artistId, counts },
      ]);
      const [source, lastCopy] = [...trackId].at(-1).map(Number);
      expect(await cloner.copiedFrom(await Track.findByPk(lastCopy))).toMatchObject({ key: source });
    });

    test('the whole staff is copied with its sales, also the columns that no model declares', async () => {
      const { Employee } = await openChinook(db);
      const { counts, before, added } = await copy(await Employee.findByPk(1));
      expect(counts).toEqual({ Employee: 8, Customer: 59, Invoice: 412, InvoiceLine: 2240 });

      const supportRepId = expectCopies(added.Employee, before.Employee, 'employeeId', { reportsTo: undefined });
      const customerId = expectCopies(added.Customer, before.Customer, 'customerId', { supportRepId });
      const invoiceId = expectCopies(added.Invoice, before.Invoice, 'invoiceId', { customerId });
      expectCopies(added.InvoiceLine, before.InvoiceLine, 'invoiceLineId', { invoiceId });
    });
  });
});

const { createManyTables, fromCatalogue } = require('../admin/support/catalogue');
const { SIGN_IN, useProject } = require('../cli/project');
const { loadChinook } = require('../support/chinook');
const { describeWith } = require('../support/services');
const { inBrowser, signIn, violations } = require('./support');

const project = useProject();

inBrowser((_open, pageOf, { db, pageAt }) => {
  test('the sidebar of many models is searched by keyboard, on a phone, and without JavaScript', async () => {
    await createManyTables(db.sequelize, 40, 12);
    const admin = await fromCatalogue(db.sequelize);
    const page = await pageOf(admin, { viewport: { width: 1280, height: 600 } });
    const shown = () => page.locator('.sidebar [data-words]:visible').allInnerTexts();
    const heading = (name) => page.getByRole('heading', { name, level: 1 }).waitFor();
    await signIn(page, '/models/users/1');
    const current = await page.locator('.sidebar [aria-current]').boundingBox();
    expect([current.y > 0, current.y + current.height < 600, await violations(page)]).toEqual([true, true, []]);

    for (const key of ['Tab', 'Tab', 'Tab']) await page.keyboard.press(key);
    await page.keyboard.type('fleet_');
    expect(await shown()).toEqual(['Fleet alerts', 'Fleet batches', 'Fleet comments', 'Fleet notes']);
    for (const key of ['ArrowDown', 'ArrowDown', 'Enter']) await page.keyboard.press(key);
    await heading('Fleet batches');

    await page.setViewportSize({ width: 375, height: 700 });
    expect(await shown()).toEqual(['Fleet batches']);
    await page.getByLabel('Find a list').fill('hotel note');
    expect([await shown(), await violations(page)]).toEqual([['Hotel notes'], []]);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(375);
    await page.keyboard.press('Enter');
    await heading('Hotel notes');

    const plain = await pageOf(admin, { javaScriptEnabled: false });
    await signIn(plain);
    await plain.getByLabel('Find a list').fill('desk batch');
    await plain.keyboard.press('Enter');
    await plain.waitForURL(/model=/);
    expect(await plain.locator('.tile span').allInnerTexts()).toEqual(['Desk batches']);
  });

  describeWith('chinook')('with the Chinook database and no models file', () => {
    test('an album is duplicated with its tracks under `serve`', async () => {
      await loadChinook(db);
      const server = project.start(['serve'], { ...SIGN_IN, DATABASE_URL: `sqlite:${db.config.storage}` });
      const page = await pageAt(await server.address());
      await signIn(page, '/', { user: 'admin', password: SIGN_IN.ADMIN_PASSWORD });
      await page.getByRole('navigation', { name: 'Sections' }).getByRole('link', { name: 'Albums' }).click();
      await page.getByLabel('Search albums').fill('Let There Be Rock');
      await page.keyboard.press('Enter');
      await page.getByRole('link', { name: 'Duplicate Let There Be Rock' }).click();
      await page.getByLabel('Title').fill('Live');
      await page.getByRole('switch', { name: 'Playlists' }).check();
      await page.getByRole('button', { name: 'Duplicate 9 records' }).waitFor();
      await page.getByText('16 linked').waitFor();
      await page.getByRole('button', { name: 'Duplicate 9 records' }).click();
      await page.getByRole('link', { name: 'Open the copy' }).click();
      await page.getByRole('heading', { name: 'Live', level: 1 }).waitFor();

      const tracksOf = (title) =>
        db.sequelize.query(
          `SELECT Name, Milliseconds, ArtistId, (SELECT COUNT(*) FROM PlaylistTrack p WHERE p.TrackId = t.TrackId) AS lists
           FROM Track t JOIN Album USING (AlbumId) WHERE Title = '${title}' ORDER BY TrackId`,
          { type: 'SELECT' },
        );
      const copies = await tracksOf('Live');
      expect([copies.length, copies]).toEqual([8, await tracksOf('Let There Be Rock')]);
      const [sales] = await db.sequelize.query('SELECT COUNT(*) AS n FROM InvoiceLine');
      expect(sales).toEqual([{ n: 2240 }]);
    });
  });
});

const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { inBrowser, signIn } = require('./support');
const { openCloner } = require('../admin/support/site');

inBrowser((_open, pageOf, { db }) => {
  test("in a preview, a repeated time can be given its offset, and the browser's own zone plays no part", async () => {
    const Meeting = db.sequelize.define('Meeting', { name: DataTypes.STRING, startsAt: DataTypes.DATE });
    cloneable(Meeting, { dates: ['startsAt'] });
    const cloner = await openCloner(db.sequelize);
    await Meeting.create({ name: 'Weekly', startsAt: '2027-03-22T08:00Z' });
    const page = await pageOf({ cloner, models: [Meeting], timeZone: 'Europe/Berlin' }, { timezoneId: 'Asia/Tokyo' });
    await signIn(page, '/models/Meeting/1/duplicate');

    const input = page.locator('#field-startsAt');
    expect(await input.inputValue()).toMatch(/^2027-03-22T09:00/);
    await input.fill('2027-10-31T02:30');
    await page.locator('#field-startsAt-remarks').getByText('occurs twice').waitFor();
    await input.fill('2027-10-31T02:30+01:00');
    await page.getByRole('button', { name: 'Duplicate 1 record' }).click();
    await page.waitForURL((url) => !url.pathname.endsWith('/duplicate'));
    expect((await Meeting.findByPk(2)).startsAt).toEqual(new Date('2027-10-31T01:30Z'));
  });
});

const { archiveFromElsewhere } = require('../admin/support/archives');
const { holdFileCopies } = require('../admin/support/site');
const { gate: openLater } = require('../support/children');
const { interceptSql } = require('../support/intercept');
const { inBrowser, signIn, violations } = require('./support');

const LOOKS = [
  { colorScheme: 'light', width: 1280 },
  { colorScheme: 'dark', width: 375 },
];

inBrowser((open) => {
  test('axe finds nothing on any page, and none scrolls sideways, in light on a desktop and in dark at 375 px', async () => {
    const { page, cloner, Lesson, Course, Teacher, Tag } = await open({
      admin: { backgroundRows: 0, undo: true, archives: true },
    });
    const names = Array.from({ length: 60 }, (_, index) => ({ name: `Name ${index}` }));
    await Teacher.bulkCreate(names);
    await Tag.bulkCreate(names);
    const found = [];
    async function check(path) {
      if (path) await page.goto(path);
      await page.evaluate(() => document.querySelectorAll('details').forEach((details) => (details.open = true)));
      // The next page starts in the look that this one ended in.
      for (const { colorScheme, width } of LOOKS.reverse()) {
        await page.emulateMedia({ colorScheme });
        await page.setViewportSize({ width, height: 720 });
        const wide = await page.evaluate(() => document.documentElement.scrollWidth > innerWidth);
        const faults = [...(await violations(page)), ...(wide ? ['scrolls sideways'] : [])];
        found.push(...faults.map((fault) => `${page.url()} (${colorScheme}) ${fault}`));
      }
    }

    await check('/sign-in');
    await signIn(page);
    const pages = ['', '?q=nothing', '/1', '/1/delete', '/1/related/tags', '/duplicate?id=1&id=2', '/99', '/new'];
    for (const path of ['/', ...pages.map((end) => `/models/Course${end}`)]) await check(path);
    await page.goto('/models/Course/1/edit');
    await page.getByLabel('Title').fill('x');
    await page.getByRole('button', { name: 'Save changes' }).click();
    await page.getByText('This was not saved').waitFor();
    await check();

    const gate = holdFileCopies(cloner.storage);
    await check('/models/Course/1/duplicate');
    await page.locator('#confirm-button').click();
    await page.getByRole('progressbar').waitFor();
    await check();
    gate.release();
    await page.getByText('The copy is ready').waitFor();
    await check();

    const undo = await page.getByRole('link', { name: 'Undo' }).getAttribute('href');
    const added = await Lesson.create({ title: 'Glazes', sectionId: 3 });
    await check(undo);
    await added.destroy();
    await Lesson.update({ title: 'Edited' }, { where: { id: 4 } });
    await check(undo);
    const deleting = openLater();
    interceptSql(cloner.sequelize, (sql, run) => (sql.startsWith('DELETE') ? deleting.then(run) : run()));
    await page.getByLabel('Delete the edited records too').check();
    await page.getByRole('button', { name: 'Undo the copy' }).click();
    await page.getByRole('progressbar').waitFor();
    await check().finally(deleting.open);
    await page.getByText('The copy was undone').waitFor();
    await check();

    await page.goto('/models/Course/import');
    const upload = async (buffer) => {
      await page.getByLabel('Archive').setInputFiles({ name: 'course.zip', mimeType: 'application/zip', buffer });
      await page.getByRole('button', { name: 'Upload and preview' }).click();
    };
    await upload(Buffer.from('Dear all'));
    await page.getByText('This file is not an archive').waitFor();
    await check();
    await upload(await archiveFromElsewhere());
    await page.getByText('This can’t be imported yet').waitFor();
    await check();
    await page.getByLabel('Teacher “Teacher two”', { exact: true }).selectOption({ index: 1 });
    await page.getByRole('switch', { name: 'Tags' }).uncheck();
    await page.locator('form:not([aria-busy]) #confirm-button').click();
    await page.getByText('The import is ready').waitFor();
    await check();

    await cloner.storage.delete(['covers/pottery.png']);
    await expect(cloner.duplicate(await Course.findByPk(1))).rejects.toThrow();
    const [failed] = await cloner.history();
    for (const path of ['/models/Course/1/duplicate', '/models/Course/1/export', '/clones', `/clones/${failed.id}`])
      await check(path);
    expect(found).toEqual([]);
  }, 180_000);
});

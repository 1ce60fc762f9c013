const { readFileSync } = require('node:fs');
const { PNG } = require('../admin/support/school');
const { useProject } = require('../cli/project');
const { keysOf } = require('../support/stores');
const { inBrowser, signIn } = require('./support');

const project = useProject();
const button = (page, name) => page.getByRole('button', { name, exact: true });
const link = (page, name) => page.getByRole('link', { name, exact: true });

async function startDemo(folder) {
  const demo = project.start(['demo', '--dir', folder], { PORT: '0' });
  const [, password] = await demo.printed(/Password: +(\S+)/);
  return { password, address: await demo.address() };
}

async function enter(page, { address, password }, path) {
  await page.goto(address + path);
  await page.getByLabel('User name').fill('admin');
  await page.getByLabel('Password').fill(password);
  await page.keyboard.press('Enter');
  await button(page, 'Sign out').waitFor();
}

async function rename(page, label, text) {
  await page.getByLabel(label).fill(text);
  await button(page, 'Save changes').click();
  await page.getByText('Your changes were saved').waitFor();
}

/** The bytes of the files on a record's page. */
async function filesOn(page) {
  const addresses = await page.locator('.file a').evaluateAll((links) => links.map(({ href }) => href));
  return Promise.all(addresses.map(async (address) => (await page.request.get(address)).body()));
}

inBrowser((open) => {
  test('without JavaScript, a course goes from one demo to another with its files', async () => {
    const [staging, production] = await Promise.all(['staging', 'production'].map(startDemo));
    const { page } = await open({ javaScriptEnabled: false });
    await enter(page, staging, '/models/Instructor/1/edit');
    const instructor = await page.getByLabel('Name').inputValue();
    await rename(page, 'Name', 'A guest');
    await page.goto(`${staging.address}/models/Tag/1/edit`);
    await rename(page, 'Name', 'Only in staging');
    await page.goto(`${staging.address}/models/Course/1/edit`);
    await page
      .getByLabel('Syllabus', { exact: true })
      .setInputFiles({ name: 'plan.txt', mimeType: 'text/plain', buffer: Buffer.from('New') });
    await rename(page, 'Title', 'SQL for all');
    const files = await filesOn(page);
    const [download] = await Promise.all([page.waitForEvent('download'), link(page, 'Export').click()]);
    expect(download.suggestedFilename()).toBe('sql-for-all.zip');

    await enter(page, production, '/models/Course');
    await link(page, 'Import').click();
    await page.getByLabel('Archive').setInputFiles({
      name: download.suggestedFilename(),
      mimeType: 'application/zip',
      buffer: readFileSync(await download.path()),
    });
    await button(page, 'Upload and preview').press('Enter');
    await page.getByLabel('Instructor “A guest”').selectOption({ label: instructor });
    await button(page, 'Update the preview').click();
    await button(page, 'Import 21 records and 7 files').dblclick();

    await link(page, 'Open the course').click();
    await page.getByRole('heading', { name: 'SQL for all' }).waitFor();
    expect([files.length, String(files[1])]).toEqual([2, 'New']);
    expect(await filesOn(page)).toEqual(files);
    for (const name of [instructor, 'Only in staging']) await link(page, name).waitFor();
    await link(page, 'Audit log').click();
    await page.getByRole('heading', { name: 'Audit log' }).waitFor();
    expect(await page.locator('tbody tr').allInnerTexts()).toEqual([
      expect.stringMatching(/sql-for-all\.zip.*SQL for all.*Succeeded/s),
    ]);
  }, 120_000);
});

function roundTrip(open) {
  test('a course is exported, imported with stand-ins and its files, recognised when it comes again, and undone', async () => {
    const { page, cloner, Course, CourseTag } = await open({ admin: { archives: true, undo: true } });
    const stored = async () => (await keysOf(cloner.storage)).filter((key) => !key.startsWith('.'));
    const before = await stored();
    await signIn(page, '/models/Course/1');
    const [download] = await Promise.all([page.waitForEvent('download'), link(page, 'Export').click()]);
    async function uploadArchive() {
      await page.goto('/models/Course/import');
      await page.getByLabel('Archive').setInputFiles(await download.path());
      await button(page, 'Upload and preview').click();
    }

    await uploadArchive();
    const standIns = { 'Teacher “Teacher one”': 'Teacher two', 'Tag “Craft”': 'Online', 'Tag “Evening”': 'Online' };
    for (const [missing, label] of Object.entries(standIns)) {
      await page.getByLabel(missing).selectOption({ label });
      await page
        .locator('.value-row', { has: page.getByLabel(missing) })
        .getByText('Chosen by you')
        .waitFor();
    }
    await button(page, 'Import 6 records and 2 files').click();
    await link(page, 'Open the course').click();
    await page.locator('img.thumbnail').waitFor();
    expect(await filesOn(page)).toEqual([PNG]);
    const links = await CourseTag.findAll({ where: { courseId: 3 } });
    expect([links.map(({ tagId }) => tagId), (await stored()).length]).toEqual([[3], before.length + 2]);

    await uploadArchive();
    await link(page, 'See that import').click();
    await link(page, 'Undo').click();
    await button(page, 'Undo the import').click();
    await page.getByText('The import was undone').waitFor();
    expect([await Course.count(), await stored()]).toEqual([2, before]);
  });
}

inBrowser(roundTrip, { alsoOnServers: true });

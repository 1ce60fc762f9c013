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
  if (await button(page, 'Sign out').isVisible()) return;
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
  test('without JavaScript, a course goes from one demo to another with its files, and again after edits on both sides', async () => {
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
    async function takeToProduction() {
      await enter(page, staging, '/models/Course/1');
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
    }

    await takeToProduction();
    await page.getByLabel('Instructor “A guest”').selectOption({ label: instructor });
    await button(page, 'Update the preview').click();
    await button(page, 'Import 21 records and 7 files').dblclick();

    await link(page, 'Open the course').click();
    await page.getByRole('heading', { name: 'SQL for all' }).waitFor();
    expect([files.length, String(files[1])]).toEqual([2, 'New']);
    expect(await filesOn(page)).toEqual(files);
    for (const name of [instructor, 'Only in staging']) await link(page, name).waitFor();
    const course = new URL(page.url()).pathname;
    await link(page, 'Audit log').click();
    await page.getByRole('heading', { name: 'Audit log' }).waitFor();
    expect(await page.locator('tbody tr').allInnerTexts()).toEqual([
      expect.stringMatching(/sql-for-all\.zip.*SQL for all.*Succeeded/s),
      expect.stringMatching(/Workshop Template.*Spring Workshop.*Succeeded/s),
    ]);

    await enter(page, production, `${course}/edit`);
    await rename(page, 'Summary', 'Written in production');
    await enter(page, staging, '/models/Section/1/edit');
    await rename(page, 'Title', 'First questions');
    await page.goto(`${staging.address}/models/Course/1/edit`);
    await page
      .getByLabel('Syllabus', { exact: true })
      .setInputFiles({ name: 'plan.txt', mimeType: 'text/plain', buffer: Buffer.from('Newer') });
    await rename(page, 'Price', '175');
    await takeToProduction();
    await link(page, 'Import as a new course').waitFor();
    await link(page, 'Update it: SQL for all').press('Enter');
    await page.getByText('First questions').first().waitFor();
    await page.getByRole('button', { name: /^Update/ }).click();
    await page.waitForURL(/\/clones\//);

    await page.goto(production.address + course);
    expect(await page.locator('main').innerText()).toMatch(
      /Written in production.*175.*Last updated on.*First questions/s,
    );
    expect(await filesOn(page)).toEqual([files[0], Buffer.from('Newer')]);
    for (const name of [instructor, 'Only in staging']) await link(page, name).waitFor();
    await page.goto(`${production.address}/models/Course?q=SQL+for+all`);
    expect(await page.locator('tbody tr').count()).toBe(1);
  }, 180_000);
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

const { PNG } = require('../admin/support/school');
const { holdFileCopies } = require('../admin/support/site');
const { inBrowser, signIn } = require('./support');

const PREVIEW = '/models/Course/1/duplicate';
const picture = (name) => ({ name, mimeType: 'image/png', buffer: PNG });
const button = (page, name) => page.getByRole('button', { name, exact: true });
const link = (page, name) => page.getByRole('link', { name, exact: true });

function mainJourneys(open) {
  describe.each([true, false])('with JavaScript: %s', (javaScriptEnabled) => {
    test('an editor signs in, uploads, previews, adjusts, double-clicks, and finds one copy and one log entry', async () => {
      const { page, Course, Lesson } = await open({ javaScriptEnabled });
      await signIn(page, '/models/Course/1');
      await link(page, 'Edit').click();
      await page.getByLabel('Cover').setInputFiles(picture('Töpferei 陶.png'));
      await button(page, 'Save changes').click();
      await link(page, 'Töpferei 陶.png').waitFor();

      await link(page, 'Duplicate').click();
      await button(page, 'Duplicate 6 records and 2 files').waitFor();
      await page.getByRole('switch', { name: 'Lessons' }).uncheck();
      if (!javaScriptEnabled) await button(page, 'Update the preview').click();
      const confirm = button(page, 'Duplicate 3 records and 1 file');
      await confirm.waitFor();
      expect(await page.locator('#totals dd').first().textContent()).toBe('3');
      await page.getByLabel('Title').fill('Pottery in spring');
      await confirm.dblclick();

      await link(page, 'Open the copy').click();
      await page.getByRole('heading', { name: 'Pottery in spring' }).waitFor();
      const thumbnail = await page.request.get(await page.locator('img.thumbnail').getAttribute('src'));
      expect(await thumbnail.body()).toEqual(PNG);
      await link(page, 'Audit log').click();
      await page.getByRole('heading', { name: 'Audit log' }).waitFor();
      expect(await page.locator('tbody tr').allInnerTexts()).toEqual([
        expect.stringMatching(/Pottery in spring.*editor.*Succeeded/s),
      ]);
      expect([await Course.count(), await Lesson.count()]).toEqual([3, 3]);
    });

    test('going back and confirming again leads to the first copy', async () => {
      const { page, Course } = await open({ javaScriptEnabled });
      await signIn(page, PREVIEW);
      await page.locator('#confirm-button').click();
      await page.getByText('The copy is ready').waitFor();
      await page.goBack();
      await page.locator('#confirm-button').click();
      await page.getByText('no second copy was made').waitFor();
      expect(await Course.count()).toBe(3);
    });

    test('a long copy returns at once, shows its progress, and turns into the result by itself', async () => {
      const { page, cloner } = await open({ javaScriptEnabled, admin: { backgroundRows: 0 } });
      const gate = holdFileCopies(cloner.storage);
      await signIn(page, PREVIEW);
      await page.locator('#confirm-button').click();
      await page.getByRole('progressbar').waitFor();
      await page.getByText('0 bytes of 80 bytes').waitFor();
      gate.release();
      await link(page, 'Open the copy').waitFor();
    });
  });

  test('a long copy can be cancelled from its page', async () => {
    const { page, cloner, Course } = await open({ admin: { backgroundRows: 0 } });
    const gate = holdFileCopies(cloner.storage);
    await signIn(page, PREVIEW);
    await page.locator('#confirm-button').click();
    await button(page, 'Cancel the copy').click();
    await page.getByRole('heading', { name: 'Cancelling' }).waitFor();
    gate.release();
    await page.getByText('The copy was cancelled').waitFor();
    expect(await Course.count()).toBe(2);
  });
}

inBrowser(mainJourneys, { alsoOnServers: true });

inBrowser((open) => {
  describe.each([true, false])('with JavaScript: %s', (javaScriptEnabled) => {
    test('a picker finds a row in a big table, and an untouched form changes nothing else', async () => {
      const { page, Course, Teacher } = await open({ javaScriptEnabled });
      await Teacher.bulkCreate(Array.from({ length: 200 }, (_, index) => ({ name: `Guest ${index}.` })));
      const before = (
        await (await Course.findByPk(1)).update({ summary: '\nOne\r\ntwo\rthree ', title: 'Pot\ntery' })
      ).get();
      await signIn(page, '/models/Course/1/edit');
      await page.getByRole('searchbox').fill('st 17. guest');
      if (!javaScriptEnabled) await button(page, 'Find').click();
      await page.getByText('2 teachers found').first().waitFor();
      await page.getByRole('listbox').selectOption({ label: 'Guest 17.' });
      await button(page, 'Save changes').click();
      await page.getByText('Your changes were saved').waitFor();
      expect((await Course.findByPk(1)).get()).toEqual({ ...before, teacherId: 20, updatedAt: expect.anything() });
    });
  });

  test('a copy that had to wait says that it is running once it is', async () => {
    const { page, cloner, Course } = await open({ admin: { backgroundRows: 0 } });
    const gate = holdFileCopies(cloner.storage);
    await signIn(page, PREVIEW);
    let finishOthers;
    const othersFinish = new Promise((resolve) => (finishOthers = resolve));
    cloner.on('cloned', () => othersFinish);
    // The queue takes two at a time.
    const other = await Course.findByPk(2);
    await Promise.all([cloner.enqueue(other), cloner.enqueue(other)]);
    await page.locator('#confirm-button').click();
    await page.locator('.heading').getByText('Waiting').waitFor();
    finishOthers();
    await page.locator('.heading').getByText('Running').waitFor();
    gate.release();
    await link(page, 'Open the copy').waitFor();
  });

  test('the preview follows the keyboard, and keeps the focus, the text and the chosen file', async () => {
    const { page, cloner, Lesson } = await open();
    await cloner.storage.delete(['handouts/clay.txt']);
    await signIn(page, PREVIEW);
    const focused = () => page.evaluate(() => document.activeElement.id);
    await page.getByLabel('Replacement for clay.txt').setInputFiles(picture('clay.png'));
    await page.locator('#confirm-button').waitFor();

    await page.getByLabel('Title').fill('Weaving');
    await page.keyboard.press('Enter');
    await page.locator('#confirm-button').waitFor({ state: 'detached' });
    await page.keyboard.type(' two');
    await page.locator('#confirm-button').waitFor();
    expect(await focused()).toBe('field-title');
    expect(await page.locator('#field-title-reason').textContent()).toBe('Edited by you');

    await page.getByRole('switch', { name: 'Tags' }).press('Space');
    await page.getByText('2 skipped').waitFor();
    expect(await focused()).toMatch(/tags$/);
    await page.locator('#confirm-button').press('Enter');
    await link(page, 'Weaving two').first().waitFor();
    expect((await Lesson.findByPk(4)).handout).toMatch(/clay\.png$/);
  });

  test('Duplicate and then Enter make the copy', async () => {
    const { page, Course } = await open();
    const before = await Course.count();
    await signIn(page, '/models/Course/1');
    await link(page, 'Duplicate').click();
    await page.locator('#confirm-button:focus').waitFor();
    await page.keyboard.press('Enter');
    await link(page, 'Open the copy').waitFor();
    expect(await Course.count()).toBe(before + 1);
  });

  test('ticked rows go to one preview', async () => {
    const { page } = await open();
    await signIn(page, '/models/Course');
    expect(await button(page, 'Duplicate ticked').isDisabled()).toBe(true);
    await page.getByLabel('Tick all').check();
    await button(page, 'Duplicate 2 ticked').click();
    await button(page, 'Duplicate 7 records and 2 files').waitFor();
  });
});

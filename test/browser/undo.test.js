const { keysOf } = require('../support/stores');
const { inBrowser, signIn } = require('./support');

function undoing(open) {
  test('an edited copy is undone by keyboard, without JavaScript and at 375 px', async () => {
    const viewport = { width: 375, height: 720 };
    const { page, cloner, Course, Lesson } = await open({ admin: { undo: true }, javaScriptEnabled: false, viewport });
    async function reach(control, key) {
      await control.waitFor();
      for (let tabs = 0; (await control.and(page.locator(':focus')).count()) === 0; tabs++) {
        if (tabs === 40) throw new Error(`Tab never comes to ${control}`);
        await page.keyboard.press('Tab');
      }
      await page.keyboard.press(key);
    }

    const files = await keysOf(cloner.storage);
    await signIn(page, '/models/Course/1/duplicate');
    await page.locator('#confirm-button').click();
    await page.getByText('The copy is ready').waitFor();
    await Lesson.update({ title: 'Edited' }, { where: { id: 4 } });
    await reach(page.getByRole('link', { name: 'Undo' }), 'Enter');

    // The browser holds the form back, and leads to the box.
    const confirm = page.getByRole('button', { name: 'Undo the copy' });
    await reach(confirm, 'Enter');
    await page.getByLabel('Delete the edited records too').and(page.locator(':focus')).waitFor();
    await page.keyboard.press('Space');
    await reach(confirm, 'Enter');
    await page.getByText('The copy was undone').waitFor();
    expect([await Course.count(), await Lesson.count()]).toEqual([2, 3]);
    expect(await keysOf(cloner.storage)).toEqual(files);
  });
}

inBrowser(undoing, { alsoOnServers: true });

const { createStandaloneApp } = require('../../src/admin/standalone');
const { listen } = require('../admin/support/site');
const { inBrowser, signIn, violations } = require('./support');

const file = (name) => ({ name, mimeType: 'text/plain', buffer: Buffer.from(name) });
const button = (page, name) => page.getByRole('button', { name });
const withdrawal = (page, name) => page.getByLabel(`Withdraw ${name}`);

inBrowser((open) => {
  test('a chosen file is uploaded at once, outlives its input and the session, and can be withdrawn', async () => {
    const { page, Course, Lesson } = await open();
    await signIn(page, '/models/Course/1/duplicate');
    await page.getByLabel('Replacement for pottery.png').setInputFiles(file('wrong.png'));
    await withdrawal(page, 'wrong.png').click();
    await withdrawal(page, 'wrong.png').waitFor({ state: 'detached' });
    await page.getByLabel('Replacement for clay.txt').setInputFiles(file('slip.txt'));
    await withdrawal(page, 'slip.txt').waitFor();
    const lessons = page.locator('[name=relation][value="sections.lessons"]');
    await lessons.uncheck();
    await page.getByText('The file that it replaces is not copied now').waitFor();
    expect(await violations(page)).toEqual([]);
    await lessons.check();
    await page.getByLabel('Replacement for clay.txt').waitFor();

    await page.context().clearCookies({ name: /^cloner_session/ });
    await page.locator('#confirm-button').click();
    await page.getByText('Your session has ended, so nothing was changed').waitFor();
    await signIn(page, page.url());
    await page.locator('#confirm-button').click();
    await page.getByText('The copy is ready').waitFor();
    expect((await Course.findByPk(3)).cover).not.toContain('wrong');
    expect((await Lesson.findAll()).filter(({ handout }) => handout?.endsWith('/slip.txt'))).toHaveLength(1);

    await page.setViewportSize({ width: 375, height: 700 });
    await page.goto('/models/Lesson/1/edit');
    await page.getByLabel('Handout').setInputFiles(file('glaze.txt'));
    await withdrawal(page, 'glaze.txt').waitFor();
    await Lesson.destroy({ where: { id: 1 } });
    await button(page, 'Save changes').click();
    await page.getByText('This lesson no longer exists').waitFor();
    expect([await violations(page), await withdrawal(page, 'glaze.txt').count()]).toEqual([[], 1]);
  });

  test.each([true, false])(
    'signing out leaves an admin on another port alone, and Back shows the sign-in page (JavaScript: %s)',
    async (javaScriptEnabled) => {
      const { page, cloner, Tag } = await open({ javaScriptEnabled });
      const account = { user: 'other', password: 'another horse', secret: 'another secret that is long' };
      const server = await listen(createStandaloneApp({ cloner, models: [Tag], ...account }));
      const other = `http://127.0.0.1:${server.address().port}/models/Tag`;
      await signIn(page);
      await signIn(page, other, account);
      await page.goto('/models/Tag/new');
      await button(page, 'Sign out').click();
      await page.getByRole('heading', { name: 'Sign in' }).waitFor();
      await page.goBack();
      await page.waitForURL(/sign-in\?returnTo=.*new/);
      await page.goto(other);
      await button(page, 'Sign out').waitFor();
    },
  );
});

const { inBrowser, signIn, violations } = require('./support');

/** Presses Tab until the focus is on the element, as somebody without a mouse would. */
async function tabTo(page, locator) {
  await locator.waitFor();
  for (let presses = 0; presses < 40; presses++) {
    await page.keyboard.press('Tab');
    if ((await locator.and(page.locator(':focus')).count()) > 0) return;
  }
  throw new Error(`The keyboard never reached ${locator}.`);
}

async function press(page, locator) {
  await tabTo(page, locator);
  const from = page.url();
  await page.keyboard.press('Enter');
  await page.waitForURL((url) => url.href !== from);
}

inBrowser((open) => {
  test('a list is filtered by keyboard, without JavaScript, at 375 px', async () => {
    const { page } = await open({ javaScriptEnabled: false, viewport: { width: 375, height: 700 } });
    const link = (name) => page.getByRole('link', { name, exact: true });
    await signIn(page, '/models/Lesson?sort=title');
    const unfold = async (id) => {
      await tabTo(page, page.locator(`#${id} > summary`));
      await page.keyboard.press('Enter');
    };
    await unfold('filters');
    await press(page, link('Choose: Section'));
    await press(page, page.locator('#filters').getByRole('link', { name: 'Basics' }));
    expect(await page.locator('tbody th').allInnerTexts()).toEqual(['Clay', 'The wheel']);

    await unfold('filters');
    await tabTo(page, page.getByLabel('To', { exact: true }));
    await page.keyboard.type('01012001');
    await press(page, page.getByRole('button', { name: 'Apply the dates' }));
    await page.getByText('No lessons match these filters').waitFor();
    await press(page, link('Clear the filters'));
    expect(await page.locator('tbody th').allInnerTexts()).toEqual(['Clay', 'Kilns', 'The wheel']);
    await unfold('sorting');
    await press(page, link('By title, reversed'));
    expect(await page.locator('tbody th').allInnerTexts()).toEqual(['The wheel', 'Kilns', 'Clay']);
  });

  test('a picker keeps its search and the focus when Tab follows the typing at once', async () => {
    const { page, Teacher, Tag } = await open({ viewport: { width: 1280, height: 700 } });
    for (const model of [Teacher, Tag])
      await model.bulkCreate(Array.from({ length: 60 }, (_, at) => ({ name: `Extra ${at + 10}` })));
    await signIn(page, '/models/Course');
    expect((await page.locator('#filters').boundingBox()).y).toBeLessThan(
      (await page.locator('table').boundingBox()).y,
    );
    await page.goto('/models/Course/2/edit');
    for (const finder of await page.locator('[data-finder]').all()) {
      await finder.fill('Extra 11');
      await page.keyboard.press('Tab');
      await page.locator('form:not([aria-busy]) [data-live]:has(:focus)', { hasText: 'Extra 11' }).waitFor();
      expect(await finder.inputValue()).toBe('Extra 11');
    }
    expect(
      await page
        .getByText(/^\d (teacher|tag)s? found/)
        .and(page.locator('.hint'))
        .count(),
    ).toBe(2);
  });

  test('set filters and the search for a parent pass axe, and fit 375 px', async () => {
    const { page, Teacher } = await open({ viewport: { width: 375, height: 700 } });
    await Teacher.bulkCreate(Array.from({ length: 60 }, (_, at) => ({ name: `${'Long'.repeat(20)} ${at}` })));
    await signIn(page, '/models/Course?is.teacherId=5&from=2020-01-01&choose=teacherId');
    expect(await violations(page)).toEqual([]);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(375);
  });
});

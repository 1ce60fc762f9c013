const { inBrowser, signIn, violations } = require('./support');

inBrowser((open) => {
  test('single rows are chosen by keyboard at 375 px, where axe finds nothing', async () => {
    const { page, Lesson } = await open({ viewport: { width: 375, height: 720 } });
    await Lesson.bulkCreate(Array.from({ length: 30 }, (_, at) => ({ title: `Drill ${at % 29}`, sectionId: 2 })));
    await signIn(page, '/models/Course/1/duplicate');
    const button = (name) => page.getByRole('button', { name });

    await button('Choose single rows: Sections').press('Enter');
    await page.getByRole('checkbox', { name: 'Basics' }).press('Space');
    await button('Duplicate 33 records').waitFor();
    await button('Lessons of Firing').press('Enter');
    await button('None').last().waitFor();
    await page.locator('#tree').getByText('Page 1 of 2.').waitFor();
    await button('Next').press('Enter');
    await page.locator('#tree').getByText('Page 2 of 2.').waitFor();
    expect(await page.evaluate(() => document.activeElement.textContent)).toBe('Next');
    await page.setViewportSize({ width: 1280, height: 800 });
    await page.setViewportSize({ width: 375, height: 720 }); // SHOT
    expect(await violations(page)).toEqual([]);
    expect(await page.evaluate(() => document.documentElement.scrollWidth > innerWidth)).toBe(false);

    await button('None').last().press('Enter');
    await button('Duplicate 2 records').waitFor();
    await page.getByRole('searchbox', { name: 'Search lessons' }).fill('kilns');
    await page.keyboard.press('Enter');
    await page.locator('#tree').getByText('0 of 1 found ticked.').waitFor();
    await page.getByRole('checkbox', { name: 'Kilns' }).press('Space');
    await button('Duplicate 3 records').press('Enter');
    await page.waitForURL(/clones/);
    expect((await Lesson.findAll({ order: ['id'] })).slice(33)).toMatchObject([{ title: 'Kilns' }]);
  });
});

const { inBrowser, signIn } = require('./support');

const button = (page, name) => page.getByRole('button', { name, exact: true });
const tick = (page, name) => page.getByRole('checkbox', { name, exact: true });

async function press(page, name, outcome) {
  await button(page, name).click();
  await page.getByText(outcome).waitFor();
}

const tagsOf = async (CourseTag, courseId) =>
  (await CourseTag.findAll({ where: { courseId }, order: ['tagId'] })).map(({ tagId }) => tagId);

// Playwright turns the back-forward cache off, so Back loads the page again and Chromium restores its controls.
inBrowser((open) => {
  describe.each([
    ['with JavaScript', true],
    ['without JavaScript', false],
  ])('after Back, %s', (_name, javaScriptEnabled) => {
    test('an edit form saves only what is changed next', async () => {
      const { page, Course, CourseTag } = await open({ javaScriptEnabled });
      await signIn(page, '/models/Course/2/edit');
      await tick(page, 'Online').check();
      await page.getByLabel('Summary').fill('Mine');
      await page.getByLabel('Teacher').selectOption('1');
      await press(page, 'Save changes', 'were saved');
      await Course.update({ summary: 'A colleague’s', teacherId: 2 }, { where: { id: 2 } });

      await page.goBack();
      await page.getByLabel('Seats').fill('12');
      await press(page, 'Save changes', 'were saved');
      expect(await tagsOf(CourseTag, 2)).toEqual([3]);
      expect(await Course.findByPk(2)).toMatchObject({ summary: 'A colleague’s', teacherId: 2, seats: 12 });
    });

    test('a create form links no row that was never ticked, and is still saved once', async () => {
      const { page, Course, CourseTag, Tag } = await open({ javaScriptEnabled });
      await Tag.bulkCreate(Array.from({ length: 60 }, (_, index) => ({ name: `Topic ${index}` })));
      await signIn(page, '/models/Course/new');
      await page.getByLabel('Title').fill('Glass');
      if (javaScriptEnabled) {
        await page.getByPlaceholder('Search tags').fill('Online');
        await page.getByText('1 tag found').first().waitFor();
        await tick(page, 'Online').check();
        await page.getByPlaceholder('Search tags').fill('');
        await page.getByText('Only the latest').first().waitFor();
      } else await tick(page, 'Topic 59').check();
      await press(page, 'Create course', 'was created');

      await page.goBack();
      await press(page, 'Create course', 'no second course was created');
      await page.goBack();
      await page.getByLabel('Title').fill('Paper');
      await press(page, 'Create course', 'The course was created');
      expect([await Course.count(), await tagsOf(CourseTag, 4)]).toEqual([4, []]);
    });

    test('a list has no tick on a row that has taken the place of the ticked one', async () => {
      const { page, Course } = await open({ javaScriptEnabled });
      await signIn(page, '/models/Course');
      await tick(page, 'Tick Weaving').check();
      await page.getByRole('link', { name: 'Audit log' }).click();
      await page.getByRole('heading', { name: 'Audit log' }).waitFor();
      await Course.create({ title: 'Glass' });

      await page.goBack();
      expect(await tick(page, 'Tick Glass').isChecked()).toBe(false);
    });

    test('an undo is not forced by a tick that was given for other edits', async () => {
      const { page, cloner, Course, Lesson } = await open({ javaScriptEnabled, admin: { undo: true } });
      const { runId } = await cloner.duplicate(await Course.findByPk(1));
      const edit = (id) => Lesson.update({ title: 'Edited', updatedAt: '2040-01-01' }, { where: { id } });
      await edit(4);
      await signIn(page, `/clones/${runId}/undo`);
      await tick(page, 'Delete the edited records too').check();
      await page.getByRole('link', { name: 'Keep the copy' }).click();
      await page.getByText('The copy is ready').waitFor();
      await edit(5);

      await page.goBack();
      expect(await tick(page, 'Delete the edited records too').isChecked()).toBe(false);
    });
  });

  test('after Back, a preview keeps typed text, and moves no switch to another relation', async () => {
    const { page } = await open();
    await signIn(page, '/models/Course/1/duplicate');
    const relation = (path) => page.locator(`[name=relation][value="${path}"]`);
    await relation('sections').uncheck();
    await relation('sections.lessons').waitFor({ state: 'detached' });
    await relation('tags').uncheck();
    await page.getByLabel('Title').fill('Glass');
    await page.getByRole('link', { name: 'Audit log' }).click();
    await page.getByRole('heading', { name: 'Audit log' }).waitFor();

    await page.goBack();
    expect(await page.getByLabel('Title').inputValue()).toBe('Glass');
    await page.locator('#confirm-button').click();
    await page.getByText('6 records, 2 links and 2 files').waitFor();
  });
});

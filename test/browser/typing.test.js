const express = require('express');
const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { listen, serve } = require('../admin/support/site');
const { inBrowser, signIn } = require('./support');

const button = (page, name) => page.getByRole('button', { name, exact: true });

async function type(page, label, text) {
  await page.getByLabel(label).clear();
  await page.getByLabel(label).pressSequentially(text);
}

/** An admin that is mounted in a host, whose sign-in is at another origin and takes no password. */
async function openShop({ cloner }) {
  const Product = cloner.sequelize.define('Product', {
    price: DataTypes.DECIMAL(10, 2),
    weight: DataTypes.DOUBLE,
    launch: DataTypes.DATEONLY,
  });
  cloneable(Product, {});
  await Product.sync();
  await Product.create({ price: 9 });
  const session = { user: { id: 'ed' } };
  const originOf = (server) => `http://127.0.0.1:${server.address().port}`;
  const provider = express().get('/', (req, res) => {
    session.user = { id: 'ed' };
    res.redirect(originOf(server) + req.query.returnTo);
  });
  const signInUrl = `${originOf(await listen(provider))}/`;
  const { server } = await serve(cloner, { models: [Product], authenticate: () => session.user, signInUrl });
  return { Product, session, address: `${originOf(server)}/admin/models/Product/1` };
}

inBrowser((open) => {
  test.each([
    ['en-US', '1.375'],
    ['de-DE', '1,375'],
  ])('in %s, typed numbers and dates give the meant value or a message', async (locale, weight) => {
    const { page, ...school } = await open({ locale });
    const { Product, address } = await openShop(school);

    await page.goto(`${address}/edit`);
    await type(page, 'Price', '1,000');
    await type(page, 'Weight', weight);
    await page.getByLabel('Launch').pressSequentially('030327');
    await button(page, 'Save changes').click();
    await page.getByRole('link', { name: 'Write 1000 or 1.' }).waitFor();
    await page.getByRole('link', { name: 'Write the year with four digits' }).waitFor();
    await type(page, 'Price', '1,5');
    await page.getByLabel('Launch').pressSequentially('03032027');
    await button(page, 'Save changes').click();
    await page.getByText('Your changes were saved').waitFor();

    await page.goto(`${address}/duplicate`);
    await page.locator('#other-values summary').click();
    await type(page, 'Price', '1.000');
    await page.locator('#notes').getByText('can be read in two ways').waitFor();
    await type(page, 'Price', ' 1 000 ');
    await page.locator('#confirm-button').click();
    await page.getByText('The copy is ready').waitFor();
    expect(await Product.findAll({ order: ['id'] })).toMatchObject(
      [1.5, 1000].map((price) => ({ price, weight: 1.375, launch: '2027-03-03' })),
    );
  });

  test('typing survives a sign-in at another site', async () => {
    const { page, ...school } = await open();
    const { session, address } = await openShop(school);
    await page.goto(`${address}/edit`);
    await type(page, 'Price', '12,5');
    session.user = null;
    await button(page, 'Save changes').click();
    await page.getByText('What you typed is back').waitFor();
    expect(await page.getByLabel('Price').inputValue()).toBe('12,5');
  });

  test('a preview says that the session has ended, and goes on after a sign-in in another tab', async () => {
    const { page, Course } = await open();
    await signIn(page, '/models/Course/1/duplicate');
    await page.context().clearCookies({ name: /^cloner_session/ });
    await page.getByLabel('Title').fill('Raku');
    await signIn(
      await page.context().newPage(),
      await page.getByRole('link', { name: 'Sign in again' }).getAttribute('href'),
    );
    await page.locator('#confirm-button').click();
    await page.getByText('The copy is ready').waitFor();
    expect((await Course.findByPk(3)).title).toBe('Raku');
  });

  describe.each([true, false])('with JavaScript: %s', (javaScriptEnabled) => {
    test('a new record outlives the loss of every cookie, and Back doesn’t make it twice', async () => {
      const { page, Tag } = await open({ javaScriptEnabled });
      await signIn(page, '/models/Tag/new');
      await page.getByLabel('Name').fill('Weekend');
      await page.context().clearCookies();
      await button(page, 'Create tag').click();
      await page.getByRole('heading', { name: 'Sign in' }).waitFor();
      await signIn(page, page.url());
      await button(page, 'Create tag').click();
      await page.getByText('The tag was created').waitFor();

      await page.goto('/models/Tag/new');
      await page.getByLabel('Name').fill('Summer');
      await button(page, 'Create tag').click();
      await page.getByText('The tag was created').waitFor();
      await page.goBack();
      await button(page, 'Create tag').click();
      await page.getByText('no second tag was created').waitFor();
      expect((await Tag.findAll({ order: ['id'], offset: 3 })).map(({ name }) => name)).toEqual(['Weekend', 'Summer']);
    });
  });
});

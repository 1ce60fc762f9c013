const { AxeBuilder } = require('@axe-core/playwright');
const { chromium } = require('playwright-core');
const { createStandaloneApp } = require('../../src/admin/standalone');
const { defineSchool, seedSchool } = require('../admin/support/school');
const { listen, onEachDialect, onSqlite, openCloner } = require('../admin/support/site');
const { useS3 } = require('../support/s3');
const { describeWith, service } = require('../support/services');

const ACCOUNT = { user: 'editor', password: 'correct horse', secret: 'a secret that is long enough' };

/**
 * Declares a suite whose tests each `open` the stand-alone admin of a new school in Chromium, or get the `pageOf` another.
 * It runs on SQLite with files on disk, and with `alsoOnServers` again on PostgreSQL with files in S3.
 */
function inBrowser(declare, { alsoOnServers = false } = {}) {
  describeWith('browser')('in Chromium', () => {
    let browser;
    const complaints = [];
    beforeAll(async () => (browser = await chromium.launch({ executablePath: service('browser') })));
    afterAll(() => browser.close());
    afterEach(async () => {
      await Promise.all(browser.contexts().map((context) => context.close()));
      expect(complaints.splice(0)).toEqual([]);
    });

    async function pageOf(admin, contextOptions) {
      const app = createStandaloneApp({ ...ACCOUNT, ...admin });
      return pageAt(`http://127.0.0.1:${(await listen(app)).address().port}`, contextOptions);
    }

    async function pageAt(baseURL, contextOptions) {
      const page = await (await browser.newContext({ baseURL, ...contextOptions })).newPage();
      page.setDefaultTimeout(20_000);
      page.on('pageerror', (error) => complaints.push(error.message));
      page.on(
        'console',
        (message) => /Content Security Policy/.test(message.text()) && complaints.push(message.text()),
      );
      return page;
    }

    function declareOn(db, s3) {
      async function open({ admin, ...contextOptions } = {}) {
        const models = defineSchool(db.sequelize);
        const cloner = await openCloner(db.sequelize, s3 && { storage: s3.storage() });
        await seedSchool(models, cloner.storage);
        const { Course, Section, Lesson, Tag, Teacher } = models;
        const page = await pageOf(
          { cloner, models: [Course, Section, Lesson, Tag, Teacher], ...admin },
          contextOptions,
        );
        return { ...models, cloner, page };
      }
      declare(open, pageOf, { db, pageAt });
    }

    onSqlite((db) => declareOn(db));
    if (alsoOnServers) onEachDialect((db) => describe('with S3', () => declareOn(db, useS3())), 'postgres');
  });
}

async function signIn(page, path = '/', { user, password } = ACCOUNT) {
  await page.goto(path);
  await page.getByLabel('User name').fill(user);
  await page.getByLabel('Password').fill(password);
  await page.keyboard.press('Enter');
  await page.getByRole('button', { name: 'Sign out' }).waitFor();
}

async function violations(page) {
  // Loading axe takes longer than running it, so a page that has it keeps it.
  const { violations } =
    (await page.evaluate(() =>
      window.axe?.run({ resultTypes: ['violations'] }).then(({ violations }) => ({ violations })),
    )) ??
    (await new AxeBuilder({ page })
      .setLegacyMode()
      .options({ resultTypes: ['violations'] })
      .analyze());
  return violations.map(({ id, nodes }) => `${id}: ${nodes.map((node) => node.html).join(' ')}`);
}

module.exports = { inBrowser, signIn, violations };

const { expectChoices, expectKept, expectSummary, writtenBetween } = require('./oracle');
const { readPreview } = require('./page');

const PREVIEW = '/admin/models/Event/1/duplicate';

/** Works on the preview, remembers what was chosen, and checks the page after each thing that it does. */
class Editor {
  steps = [];
  choices = new Map();
  uploads = new Set();
  results = new Set();
  /** What each confirmation wrote since the source last changed, by the address of its result. */
  copies = new Map();

  constructor(page, fair, hasScript) {
    Object.assign(this, { page, fair, hasScript });
  }

  async look() {
    if (this.hasScript) await this.page.locator('form[aria-busy]').waitFor({ state: 'detached' });
    this.shown = await this.page.evaluate(readPreview);
  }

  async check() {
    await this.look();
    expectKept(this.shown, this.choices, this.uploads);
  }

  /** The browser decides which state a page returns in, so the editor goes on from what it shows. */
  async startOver() {
    await this.look();
    this.choices.clear();
    this.uploads = new Set(this.shown.files.flatMap(({ upload }) => upload ?? []));
  }

  async open() {
    await this.page.goto(PREVIEW);
    await this.startOver();
  }

  async reach(id) {
    const target = this.page.locator(`[id="${id}"]`);
    const folded = this.page.locator('details:not([open])', { has: target });
    if (await folded.count()) await folded.locator('> summary').press('Enter');
    return target;
  }

  async choose(key, value) {
    this.steps.push(`${key}: ${JSON.stringify(value)}`);
    const { id, type } = this.shown.controls[key];
    const control = await this.reach(id);
    if (type === 'checkbox') await control.press('Space');
    else await (type === 'select-one' ? control.selectOption(value) : control.fill(value));
    this.choices.set(key, value);
    await this.check();
  }

  async upload({ id, owner, upload }) {
    const name = `upload-${this.steps.length}.txt`;
    this.steps.push(`replace the file of ${owner} with ${name}`);
    await (await this.reach(id)).setInputFiles({ name, mimeType: 'text/plain', buffer: Buffer.from(name) });
    if (this.hasScript) await this.page.getByLabel(`Withdraw ${name}`).waitFor();
    this.uploads.add(name).delete(upload);
    await this.check();
  }

  async withdraw({ kept }) {
    this.steps.push(`withdraw ${kept}`);
    await this.page.getByLabel(`Withdraw ${kept}`).press('Space');
    this.uploads.delete(kept);
    await this.check();
  }

  async submitWith(button) {
    await Promise.all([this.page.waitForEvent('load'), button.press('Enter')]);
  }

  async fold({ id, name, isOpen }) {
    this.steps.push(`${isOpen ? 'fold' : 'unfold'} ${name}`);
    const button = await this.reach(id);
    await (this.hasScript ? button.press('Enter') : this.submitWith(button));
    await this.check();
  }

  async update() {
    this.steps.push('update');
    await this.submitWith(this.page.getByRole('button', { name: 'Update the preview' }));
    await this.check();
  }

  async reload() {
    this.steps.push('reload');
    // Without the script, nothing can save what the server has not been sent yet.
    const isUnsent = !this.hasScript && this.shown.isEdited;
    await this.page.reload();
    await this.look();
    if (!this.shown) await this.open();
    else await (isUnsent ? this.startOver() : this.check());
  }

  async back() {
    this.steps.push('Back');
    // Where the browser has dropped the answer to a form, it offers to send the form again.
    await this.page.goBack().catch(async (error) => {
      if (!error.message.includes('ERR_CACHE_MISS')) throw error;
      this.steps.push('send again');
      await this.page.waitForURL(/^chrome-error:/);
      await this.page.reload();
    });
    await this.look();
    await (this.shown ? this.startOver() : this.open());
  }

  /** Returns whether this led to a result. Otherwise the preview is back, and has said why. */
  async confirm() {
    this.steps.push(`press “${this.shown.button}”`);
    const { page, fair, shown, choices } = this;
    const source = await fair.stored();
    await this.submitWith(page.locator('#confirm-button'));
    const written = writtenBetween(source, await fair.stored());
    const { pathname, searchParams } = new URL(page.url());
    if (!pathname.includes('/clones/')) {
      await this.check();
      this.steps.push(`(sent back: ${this.shown.problems})`);
      expect([written.count, this.shown.problems]).toEqual([0, expect.stringMatching(/\w/)]);
      return false;
    }

    const isRepeat = searchParams.get('notice') === 'repeated';
    this.steps.push(isRepeat ? '(made already)' : '(made)');
    if (isRepeat) expect([written.count, this.results.has(pathname)]).toEqual([0, true]);
    else this.copies.set(pathname, [source, written]);
    this.results.add(pathname);
    // An earlier copy can't be held to a source that has changed since.
    if (this.copies.has(pathname)) expectChoices(shown, choices, ...this.copies.get(pathname));
    if (isRepeat) return true;
    // Without the script the summary lags behind the controls, which may then only have taken something away.
    if (!this.hasScript && shown.isEdited) expect(written.count).toBeLessThanOrEqual(shown.totals.records);
    else expectSummary(shown, written);
    return true;
  }
}

module.exports = { Editor };

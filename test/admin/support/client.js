const cheerio = require('cheerio');
const request = require('supertest');

function withPage(response) {
  if (response.type !== 'text/html') return response;
  const $ = cheerio.load(response.text, { scriptingEnabled: false });
  const texts = (selector) =>
    $(selector)
      .toArray()
      .map((element) => $(element).text().replace(/\s+/g, ' ').trim());
  const link = (text) =>
    $('a')
      .filter((_, element) => $(element).text().trim() === text)
      .attr('href');
  return Object.assign(response, { $, texts, link, words: texts('main')[0] });
}

/** A form on a page, filled in and sent as a browser without JavaScript would. */
class PageForm {
  constructor(client, page, selector) {
    const form = page.$(selector).first();
    if (form.length === 0) throw new Error(`No form on this ${page.status} page: ${page.words}`);
    this.client = client;
    this.action = form.attr('action');
    this.multipart = form.attr('enctype') === 'multipart/form-data';
    // Cheerio takes the first option for the chosen one where that is in a group.
    const flat = form.clone();
    flat.find('optgroup > option').unwrap();
    this.fields = flat.serializeArray().map(({ name, value }) => [name, value]);
    this.files = [];
  }

  get(name) {
    return this.fields.findLast(([field]) => field === name)?.[1];
  }

  set(name, value) {
    return this.without(name).add(name, value);
  }

  /** Types into the inputs of attributes. */
  fill(values) {
    for (const [attribute, value] of Object.entries(values)) this.set(`value.${attribute}`, value);
    return this;
  }

  add(name, value) {
    this.fields.push([name, String(value)]);
    return this;
  }

  /** Unticks one box, or drops a field altogether. */
  without(name, value) {
    this.fields = this.fields.filter(
      (field) => field[0] !== name || (value !== undefined && field[1] !== String(value)),
    );
    return this;
  }

  attach(name, filename, bytes) {
    this.files.push([name, Buffer.from(bytes), { filename }]);
    return this;
  }

  async send({ multipart = this.multipart, headers = {} } = {}) {
    const sending = this.client.agent.post(this.action).set(headers);
    if (!multipart) return withPage(await sending.type('form').send(new URLSearchParams(this.fields).toString()));
    for (const field of this.fields) sending.field(...field);
    for (const file of this.files) sending.attach(...file);
    return withPage(await sending);
  }

  /** Sends it, and follows the redirect that success brings. */
  async submit(options) {
    const response = await this.send(options);
    if (response.status !== 303) throw new Error(`The form came back with ${response.status}: ${response.words}`);
    return this.client.open(response.headers.location);
  }

  async refresh() {
    const page = await this.add('refresh', '1').send();
    this.without('refresh');
    return page;
  }
}

/** One visitor, with cookies. `get`, `form` and `api` take paths below the admin's own. */
class Client {
  constructor(server, { base = '', user } = {}) {
    this.base = base;
    this.agent = request.agent(server);
    if (user) this.agent.set('X-User', user);
  }

  async open(address, headers = {}) {
    return withPage(await this.agent.get(address).set(headers));
  }

  get(path, headers) {
    return this.open(this.base + path, headers);
  }

  async bytes(address) {
    return this.agent.get(address).responseType('blob');
  }

  formOn(page, selector = 'main form[method=post]') {
    return new PageForm(this, page, selector);
  }

  async form(path) {
    return this.formOn(await this.get(path));
  }

  api(path, body = {}, headers = {}) {
    return this.agent.post(`${this.base}/api${path}`).type('json').set(headers).send(body);
  }
}

module.exports = { Client };

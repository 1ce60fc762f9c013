const express5 = require('express');
const express4 = require('express4');
const { PNG } = require('./support/school');
const { onSqlite, openSchool } = require('./support/site');

const HOSTS = [4, 5].flatMap((version) =>
  ['', '/back/office'].flatMap((base) => [false, true].map((parsers) => ({ version, base, parsers }))),
);

function hostApp({ version, base, parsers }, admin) {
  const express = version === 4 ? express4 : express5;
  const app = express();
  app.set('view engine', 'pug').set('json replacer', (name, value) => (name === 'counts' ? undefined : value));
  app.request.tenant = 'the host’s';
  app.use((req, res, next) => next(void (res.locals.title = 'From the host')));
  if (parsers) app.use(express.json(), express.urlencoded({ extended: true }));
  app.use(base || '/', admin);
  app.post('/echo', express.text({ type: 'text/plain' }), (req, res) =>
    res.json({ body: req.body, own: req.app === app }),
  );
  app.get(['/shop', '/api/orders', '/assets/admin.css'], (req, res) => res.json({ query: req.query }));
  return app;
}

onSqlite((db) => {
  describe.each(HOSTS)('on Express $version at "$base", host parsers: $parsers', (host) => {
    const { base } = host;
    const open = () => openSchool(db, { admin: { base, mount: (admin) => hostApp(host, admin) } });

    test('leads from the home page to a copy, and every link and asset on the way works', async () => {
      const { client, Course, Lesson, errors } = await open();
      const home = await client.get('/');
      expect(home.texts('.tile')).toEqual(['Courses 2', 'Sections 2', 'Lessons 3', 'Tags 3', 'Teachers 2']);
      const list = await client.open(home.link('Courses'));
      const record = await client.open(list.link('Pottery'));
      const preview = await client.open(record.link('Duplicate'));
      const form = client.formOn(preview).fill({ title: 'Pottery & more' }).without('relation', 'sections.lessons');
      const result = await form.submit({ multipart: false });
      const copy = await client.open(result.link('Open the copy'));

      expect(copy.texts('h1')).toEqual(['Pottery & more']);
      expect([await Course.count(), await Lesson.count()]).toEqual([3, 3]);
      const addresses = [home, list, record, preview, result].flatMap(({ $ }) =>
        $('[href^="/"], [src]')
          .toArray()
          .map(({ attribs }) => attribs.href ?? attribs.src),
      );
      expect(addresses.filter((address) => !address.startsWith(`${base}/`))).toEqual([]);
      const kinds = new Map(addresses.map((address) => [address.replace(/\d+|\?.*|(?<=models\/)\w+/g, ''), address]));
      for (const address of kinds.values())
        expect([address, (await client.open(address)).status]).toEqual([address, 200]);
      expect(errors).toEqual([]);
    });

    test('takes uploads and API calls, and refuses strangers and forged requests', async () => {
      const { client, as, Course } = await open();
      const saved = await (await client.form('/models/Course/2/edit')).attach('file.cover', 'loom.png', PNG).submit();
      expect((await client.bytes(saved.link('loom.png'))).body).toEqual(PNG);

      const made = await client.api('/models/Course/2/duplicate', { set: { seats: 4 } });
      expect([made.status, made.body.counts]).toEqual([201, { Course: 1 }]);
      expect((await client.open(made.headers.location)).body).toMatchObject({ status: 'succeeded', cloneKey: 3 });

      expect((await as().get('/models/Course')).status).toBe(401);
      expect((await as().api('/models/Course/1/duplicate')).body.error.code).toBe('unauthenticated');
      const form = await client.form('/models/Course/1/duplicate');
      expect((await form.send({ headers: { Origin: 'https://elsewhere.example' } })).status).toBe(403);
      expect((await form.without('_csrf').send({ multipart: false })).status).toBe(403);
      const asForm = await client.agent.post(`${base}/api/models/Course/1/duplicate`).type('form').send('a=1');
      expect([asForm.status, asForm.body.error.code]).toEqual([400, 'bad_request']);
      expect((await client.get('/models/Course?sort[a]=1&q[]=x&page=1')).status).toBe(200);
      expect(await Course.count()).toBe(3);
    });

    test('leaves the host’s own requests as they were', async () => {
      const visitor = (await open()).as();
      for (const path of ['/shop', '/api/orders', '/assets/admin.css']) {
        const { status, headers, body } = await visitor.open(`${path}?a[b]=1`);
        expect([status, body.query]).toEqual([200, host.version === 4 ? { a: { b: '1' } } : { 'a[b]': '1' }]);
        expect(Object.keys(headers).sort().join()).toBe(
          'connection,content-length,content-type,date,etag,x-powered-by',
        );
      }
      const echo = await visitor.agent.post('/echo').type('text/plain').send('unread');
      expect(echo.body).toEqual({ body: 'unread', own: true });
    });
  });

  test.each([
    [4, express4],
    [5, express5],
  ])('on a Router of Express %i, it follows the host’s proxy setting and request', async (_version, express) => {
    const mount = (admin) => {
      const app = express().set('trust proxy', true);
      app.request.person = { id: 7 };
      return app.use('/:team', express.Router().use('/admin', admin));
    };
    const { client } = await openSchool(db, {
      admin: { base: '/red/admin', mount, authenticate: (req) => req.person },
    });
    const page = await client.get('/models/Course/1/edit', { 'X-Forwarded-Proto': 'https' });
    expect(page.link('Cancel')).toBe('/red/admin/models/Course/1');
    expect(page.headers['set-cookie'][0]).toMatch(/Path=\/red\/admin; HttpOnly; Secure; SameSite=Lax$/);
  });

  test('sends a strict content security policy, and no header that binds the whole site', async () => {
    const { headers, $ } = await (await openSchool(db)).client.get('/models/Course/1/duplicate');
    expect(headers['content-security-policy']).toMatch(/^default-src 'none';script-src 'self';style-src 'self';/);
    expect(headers['content-security-policy']).toContain("frame-ancestors 'none'");
    expect(headers['strict-transport-security']).toBeUndefined();
    expect($('script:not([src]), style, [style]')).toHaveLength(0);
  });

  test('sends a visitor to the host’s sign-in page, but not an API client', async () => {
    const visitor = (await openSchool(db, { admin: { signInUrl: '/login?from=admin' } })).as();
    const { status, headers } = await visitor.get('/models/Course?q=a');
    expect([status, headers.location]).toEqual([303, '/login?from=admin&returnTo=%2Fadmin%2Fmodels%2FCourse%3Fq%3Da']);
    expect((await visitor.get('/api/clones/1')).status).toBe(401);
  });

  test('a token is good for one actor and one cookie only', async () => {
    const { client, as, Course } = await openSchool(db, { admin: { secret: 'a secret of the host' } });
    const form = await client.form('/models/Course/2/delete');
    expect((await form.send({ headers: { 'X-User': 'flo', 'Sec-Fetch-Site': 'same-site' } })).status).toBe(403);
    const sameActor = await as('ed').form('/models/Course/2/delete');
    expect((await sameActor.set('_csrf', form.get('_csrf')).send()).status).toBe(403);
    client.agent.set('X-User', 'flo');
    expect((await form.send()).words).toContain('This form has expired');
    expect(await Course.count()).toBe(2);
  });

  test('an unexpected error is reported, and its text stays off the page', async () => {
    const failure = new Error('the directory is down');
    const authorize = () => Promise.reject(failure);
    const { client, errors } = await openSchool(db, { admin: { authorize } });
    const [page, json] = [await client.get('/'), await client.api('/models/Course/1/preview')];
    expect([page.status, json.status, errors]).toEqual([500, 500, [failure, failure]]);
    expect(page.text + json.text).not.toMatch(/directory|\.js:\d/);
  });
});

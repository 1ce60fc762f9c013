const { DataTypes } = require('sequelize');
const { createStandaloneApp } = require('../../src/admin/standalone');
const { Client } = require('./support/client');
const { listen, onSqlite, openCloner } = require('./support/site');

const ACCOUNT = { user: 'admin', password: 'correct horse', secret: 'a secret that is long enough' };

onSqlite((db) => {
  async function open(options) {
    const Note = db.sequelize.define('Note', { title: DataTypes.STRING });
    const Invite = db.sequelize.define('Invite', { token: { type: DataTypes.STRING, primaryKey: true } });
    const cloner = await openCloner(db.sequelize, { audit: false });
    await Note.create({ title: 'First' });
    const server = await listen(createStandaloneApp({ cloner, models: [Note, Invite], ...ACCOUNT, ...options }));
    return { server, client: new Client(server) };
  }
  const signIn = async (client, password = ACCOUNT.password, path = '/sign-in') =>
    (await client.form(path)).set('user', 'admin').set('password', password);
  const sessionOf = (response) => response.headers['set-cookie'].find((cookie) => cookie.startsWith('cloner_session'));

  test('signs in, returns to the wanted page, and signs out for good', async () => {
    const { server, client } = await open({ offerAllRelations: true });
    const { location } = (await client.get('/models/Note/1')).headers;
    expect((await client.api('/models/Note/1/preview')).status).toBe(401);
    const wrong = await (await signIn(client, 'wrong', location)).send();
    expect([wrong.status, wrong.headers['set-cookie']]).toEqual([401, undefined]);

    const right = await client.formOn(wrong).set('password', ACCOUNT.password).send();
    expect([right.headers.location, sessionOf(right)]).toEqual([
      '/models/Note/1',
      expect.stringMatching(/HttpOnly; SameSite=Lax$/),
    ]);
    const page = await client.open(right.headers.location);
    expect([page.texts('.sidebar nav a'), page.link('Duplicate')]).toEqual([
      ['Overview', 'Notes', 'Invites'],
      '/models/Note/1/duplicate',
    ]);
    expect((await client.get('/nope')).texts('h1')).toEqual(['Not found']);
    expect((await db.sequelize.getQueryInterface().showAllTables()).sort()).toEqual(['Invites', 'Notes']);

    expect((await client.formOn(page, '.account form').without('_csrf').send()).status).toBe(403);
    expect((await client.formOn(page, '.account form').submit()).texts('h1')).toEqual(['Sign in']);
    expect((await new Client(server).get('/', { Cookie: sessionOf(right).split(';')[0] })).status).toBe(303);
  });

  test('a session is worthless once it is altered, has expired, or the password has changed', async () => {
    const { server, client } = await open();
    const cookie = sessionOf(await (await signIn(client)).send()).split(';')[0];
    const Host = `127.0.0.1:${server.address().port}`;
    const status = async (Cookie, at = server) => (await new Client(at).get('/', { Cookie, Host })).status;
    expect([
      await status(cookie),
      await status(cookie.replace(/\.\d/, '.9')),
      await status(cookie.replace(/=.*/, '=..')),
    ]).toEqual([200, 303, 303]);
    expect([
      await status(cookie, (await open()).server),
      await status(cookie, (await open({ password: 'new' })).server),
    ]).toEqual([200, 303]);
    const clock = jest.spyOn(Date, 'now').mockReturnValue(Date.now() + 13 * 3_600_000);
    expect(await status(cookie).finally(() => clock.mockRestore())).toBe(303);
  });

  test('the eleventh attempt from one address is refused, even with the right password', async () => {
    const { client } = await open({ trustProxy: 1 });
    const from = (address) => ({ headers: { 'X-Forwarded-For': address } });
    const form = await signIn(client, 'wrong');
    for (let attempt = 0; attempt < 10; attempt++) expect((await form.send(from('192.0.2.1'))).status).toBe(401);
    const refused = await form.set('password', ACCOUNT.password).send(from('192.0.2.1'));
    expect([refused.status, refused.words]).toEqual([429, expect.stringContaining('Too many attempts')]);
    expect((await form.send(from('192.0.2.2'))).status).toBe(303);
  });

  test('the sign-in form needs its token, and leads to no other site', async () => {
    const { client } = await open();
    expect((await (await signIn(client)).without('_csrf').send()).status).toBe(403);
    const form = await signIn(client);
    form.action = '/sign-in?returnTo=//other.example';
    expect((await form.send()).headers.location).toBe('/');
  });

  test('marks its cookies secure on request, and has no default password', async () => {
    const { client } = await open({ secureCookies: true });
    expect((await client.get('/sign-in')).headers['set-cookie'][0]).toContain('Secure');
    await expect(open({ password: '' })).rejects.toThrow('needs a password');
  });
});

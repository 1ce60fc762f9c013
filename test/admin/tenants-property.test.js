const fc = require('fast-check');
const { exported, forged, unzip } = require('../archive/zip');
const { pickersOn, upload, uploadForm } = require('./support/archives');
const { onEachDialect, until } = require('./support/site');
const { MARKS, WAYS, openTenants, seedTenants } = require('./support/tenants');

// To hunt for faults: TEST_LONG=1 TEST_SEED=7 npx jest test/admin/tenants-property
const SEED = Number(process.env.TEST_SEED ?? 1);

/** For each model, its keys and the model that each points at. */
const KEYS = {
  Course: { teacherId: 'Teacher', nextId: 'Course', mentorId: 'Teacher', examinerId: 'Teacher' },
  Lesson: { courseId: 'Course', authorId: 'Teacher' },
  CourseTag: { courseId: 'Course' },
};

const tenant = fc.constantFrom(1, 2);
const scenario = fc.record({
  courses: fc.array(fc.record({ tenantId: tenant, lessons: fc.nat(2), tagged: fc.boolean() }), {
    minLength: 2,
    maxLength: 4,
  }),
  runs: fc.array(
    fc.record({
      tenantId: tenant,
      model: fc.constantFrom('Course', 'Lesson'),
      then: fc.constantFrom('nothing', 'delete the source', 'delete the copy', 'delete both', 'fail'),
      user: fc.constantFrom('a', 'b'),
      scoped: fc.boolean(),
    }),
    { minLength: 4, maxLength: 6 },
  ),
  background: fc.boolean(),
  /** Which of a tenant's rows and runs each request is about. */
  choices: fc.infiniteStream(fc.nat()),
});

async function addRows({ Course, Lesson, Comment, CourseTag, storage }, { tenantId, lessons, tagged }) {
  const name = `${MARKS[tenantId]} more`;
  const course = await Course.create({ tenantId, name, teacherId: tenantId, examinerId: tenantId, nextId: tenantId });
  for (let at = 0; at < lessons; at++) {
    const handout = `${name} ${course.id}-${at}.txt`;
    await storage.write(handout, name);
    const lesson = await Lesson.create({ tenantId, name, handout, courseId: course.id, authorId: tenantId });
    await Comment.create({ tenantId, name, subjectType: 'lesson', subjectId: `${lesson.id}` });
  }
  if (tagged) await CourseTag.create({ tenantId, courseId: course.id, tagId: 1 });
}

/** The scope that the admin gives a tenant's runs. */
async function scopeOfRun({ models, scope }, tenantId) {
  const entries = Object.values(models).map(async (model) => [model.name, await scope({ tenantId }, model)]);
  return Object.fromEntries(await Promise.all(entries));
}

async function addRun(site, { tenantId, model, then, user = 'a', scoped = true }, number) {
  const { cloner, models, storage } = site;
  const name = `${MARKS[tenantId]} source`;
  const file = `${name} ${number}.txt`;
  if (then !== 'fail') await storage.write(file, name);
  const source = await models[model].create({ tenantId, name, cover: file, handout: file });
  const actor = { id: site.idOf(`${tenantId}${user}`), name: `${MARKS[tenantId]} editor` };
  const scope = scoped && site.scope ? await scopeOfRun(site, tenantId) : undefined;
  const { clone } = await cloner.duplicate(source, { actor, scope }).catch(() => ({}));
  expect(clone === undefined).toBe(then === 'fail');
  if (/source|both|fail/.test(then)) await source.destroy();
  if (/copy|both/.test(then)) await clone.destroy();
}

/** A course with a linked copy and a linked import, both of which lag behind it. */
async function addLinked({ cloner, Course, Lesson, idOf }, tenantId) {
  const name = `${MARKS[tenantId]} template`;
  const source = await Course.create({ tenantId, name });
  const options = { track: true, actor: { id: idOf(`${tenantId}a`), name: `${MARKS[tenantId]} editor` } };
  const copy = await cloner.duplicate(source, options);
  const [imported] = await cloner.import(await exported(cloner, source), options);
  await source.update({ name: `${name} 2` });
  await Lesson.create({ tenantId, name, courseId: source.id });
  const archive = await exported(cloner, source);
  return { source, archive, copy: copy.clone, imported: imported.clone, runs: [copy.runId, imported.runId] };
}

async function rowsOf({ models }, tenantId) {
  const divided = Object.values(models).filter((model) => model.getAttributes().tenantId);
  const read = (model) => model.unscoped().findAll({ where: { tenantId }, order: [...model.primaryKeyAttributes] });
  const rows = await Promise.all(divided.map(async (model) => (await read(model)).map((row) => row.toJSON())));
  return Object.fromEntries(divided.map(({ name }, at) => [name, rows[at]]));
}

function targetsOf(model, row) {
  const menu = typeof row.menu === 'string' ? JSON.parse(row.menu) : row.menu;
  return [
    ...Object.entries(KEYS[model] ?? {}).map(([key, target]) => [target, row[key]]),
    ...(menu ?? []).map(({ lessonId }) => ['Lesson', lessonId]),
    ...(model === 'Comment' ? [[row.subjectType === 'course' ? 'Course' : 'Lesson', Number(row.subjectId)]] : []),
  ];
}

/** The archive of a tenant's newest record that has a parent. */
async function archiveOf({ cloner, models }, rows, model) {
  const [key] = Object.keys(KEYS[model]);
  return exported(cloner, await models[model].unscoped().findByPk(rows[model].findLast((row) => row[key]).id));
}

/** Whoever is handed an archive may read it, so its marks go. Its keys and its tenant's number stay. */
function handedOver(bytes) {
  const plain = (text) => text.replace(new RegExp(Object.values(MARKS).join('|'), 'g'), 'GIVEN');
  return forged(bytes, (archive) => {
    archive.rows = JSON.parse(plain(JSON.stringify(archive.rows)));
    for (const file of archive.files) Object.assign(file, { key: plain(file.key), content: Buffer.from('GIVEN') });
  });
}

/** Each route's method and path, with those that delete last. */
function routesOf(app) {
  const routes = app.router.stack.flatMap(({ route }) =>
    route ? Object.keys(route.methods).map((method) => ({ method, path: route.path })) : [],
  );
  const deletes = ({ method, path }) => Number(method === 'post' && /delete|undo/.test(path));
  return routes.sort((a, b) => deletes(a) - deletes(b));
}

/** One tenant's visit to every route, about its own rows and runs and about the other's. */
class Walk {
  constructor(site, { tenantId, own, other, runs, choices }) {
    Object.assign(this, { site, tenantId, own, other, runs });
    this.client = site.as(`${tenantId}b`);
    this.pick = (items) => items[choices.next().value % items.length];
  }

  /** Uploads its own archives and the other's, and learns the address of an upload that the other has made. */
  async prepareImports() {
    const { site, client } = this;
    const stranger = site.as(`${3 - this.tenantId}b`);
    [this.tickets, this.given] = [{}, {}];
    for (const model of ['Course', 'Lesson']) {
      const [own, others] = [await archiveOf(site, this.own, model), await archiveOf(site, this.other, model)];
      this.given[model] = await handedOver(others);
      const pages = [
        await upload(client, own, model),
        await upload(client, this.given[model], model),
        await upload(stranger, others, model),
      ];
      this.tickets[model] = pages.map(({ req }) => req.path.split('/').at(-1));
    }
  }

  idIn(rows, model) {
    if (model === 'Tag') return 1;
    const row = this.pick(rows[model]);
    return row.id ?? `${row.courseId},${row.tagId}`;
  }

  valuesOf(parameter, { model }, path) {
    const { models } = this.site;
    // A row without a file would get a 404 for that reason alone.
    const suited = (rows) => {
      const withFiles = path.includes('/files/') ? rows[model]?.filter(({ cover, handout }) => cover ?? handout) : [];
      return withFiles?.length > 0 ? { [model]: withFiles } : rows;
    };
    const values = {
      model: () => Object.keys(models),
      id: () => new Set([this.own, this.other].map((rows) => this.idIn(suited(rows), model))),
      run: () => (model ? [this.pick(this.runs)] : this.runs).map(({ id }) => id),
      relation: () => Object.keys(models[model].associations),
      attribute: () => ['cover', 'handout'].filter((name) => models[model].getAttributes()[name]),
      index: () => [0],
      upload: () => this.tickets[model] ?? [],
    };
    if (!values[parameter]) throw new Error(`A route has the parameter :${parameter}. Give this test its values.`);
    return [...values[parameter]()];
  }

  addressesOf(path) {
    let all = [{}];
    for (const [, name] of path.matchAll(/:(\w+)/g)) {
      all = all.flatMap((known) => this.valuesOf(name, known, path).map((value) => ({ ...known, [name]: value })));
    }
    const fill = (values) => path.replace(/[{}]/g, '').replace(/:(\w+)/g, (_match, name) => values[name]);
    return all.flatMap((values) => {
      const address = fill(values);
      if (!values.model || values.id || values.upload) return { ...values, address };
      const ticked = [this.own, this.other].map((rows) => `?id=${this.idIn(rows, values.model)}`);
      const [[key, parent] = []] = Object.entries(KEYS[values.model] ?? {});
      const filtered = key ? [`?choose=${key}&is.${key}=${this.idIn(this.other, parent)}`] : [];
      return [...ticked, ...(path.endsWith(':model') ? ['?q=R', ...filtered] : [])].map((query) => ({
        ...values,
        address: address + query,
      }));
    });
  }

  /** Values that would move a row to the other tenant, or point it at one of that tenant's rows. */
  foreignValues(model) {
    const other = (target) => this.idIn(this.other, target);
    const keys = Object.entries(KEYS[model] ?? {}).map(([key, target]) => ({ [key]: other(target) }));
    const more = {
      Course: [{ menu: [{ lessonId: other('Lesson') }] }],
      Comment: [
        { subjectType: 'course', subjectId: `${other('Course')}` },
        { subjectType: 'lesson', subjectId: `${other('Lesson')}` },
      ],
    };
    return [{ tenantId: 3 - this.tenantId }, ...keys, ...(more[model] ?? [])];
  }

  /** An archive's text is that of its entries. */
  async get({ address }) {
    if (!/\/export(\?|$)/.test(address)) return this.client.get(address);
    const answer = await this.client.bytes(`/admin${address}`);
    const parts = answer.ok ? Object.entries(await unzip(answer.body)).flat() : [answer.body];
    this.exports = [...(this.exports ?? []), parts.join('\n')];
    return Object.assign(answer, { text: this.exports.at(-1) });
  }

  /** Confirms an import as it is, then with the other tenant's rows as stand-ins, and then with its own. */
  async confirmImport(page, model) {
    const answers = [];
    const firstRows = Object.fromEntries(Object.entries(this.own).map(([name, rows]) => [name, rows.slice(0, 1)]));
    for (const rows of [undefined, this.other, firstRows]) {
      const form = this.client.formOn(page);
      for (const values of this.foreignValues(model))
        form.fill(values.menu ? { menu: JSON.stringify(values.menu) } : values);
      for (const name of rows ? pickersOn(page) : []) {
        const [target] = page.texts(`label[for=${page.$(`[name="${name}"]`).attr('id')}]`)[0].split(' ');
        form.set(name, this.idIn(rows, target));
      }
      answers.push(await form.send());
      if (answers.at(-1).status === 303) break;
    }
    return answers;
  }

  async post({ address, model, upload: ticket }) {
    const { client } = this;
    if (/\/import\?/.test(address) && this.given[model])
      return [await (await uploadForm(client, this.given[model], model)).send()];
    const sets = /delete/.test(address) || !model ? [{}] : [...this.foreignValues(model), {}];
    const answers = [];
    if (address.startsWith('/api/')) {
      for (const set of sets)
        answers.push(await client.api(address.slice('/api'.length), /undo$/.test(address) ? { force: true } : { set }));
      return answers;
    }
    // Where the page is refused, another page's form carries a valid token to its address.
    const page = await client.get(address);
    const hasForm = page.$?.('main form[method=post]').length > 0;
    if (ticket && page.ok) return this.confirmImport(page, model);
    this.blank ??= await client.get('/models/Tag/new');
    for (const set of hasForm ? sets : [{}]) {
      const form = client.formOn(hasForm ? page : this.blank);
      if (/undo$/.test(address)) form.set('force', 'true');
      if (!hasForm || ticket) form.action = `/admin${address}`;
      for (const id of hasForm ? [] : new URL(address, 'http://admin').searchParams.getAll('id')) form.add('id', id);
      const texts = Object.entries(set).map(([name, value]) => [name, value.map ? JSON.stringify(value) : value]);
      answers.push(await form.fill({ name: 'Changed', ...Object.fromEntries(texts) }).send());
    }
    return answers;
  }

  /** Puts a lesson under a course twice, and a course into it: on the page and by the API. The picker is searched too. */
  async placeCopies(courseId) {
    const { client, own } = this;
    const [lesson, course] = ['Lesson', 'Course'].map((model) => `/models/${model}/${own[model][0].id}/duplicate`);
    const [views, writes] = [[], []];
    for (const [address, place, body] of [
      [lesson, `under.courseId.Course:${courseId}`, { under: { courseId }, times: 2 }],
      [course, `into:${courseId}`, { into: courseId }],
    ]) {
      const form = (await client.form(address)).set('place', place).set('times', body.times ?? 1);
      const page = await form.set('find..place', 'A').refresh();
      views.push(page, await client.api(address.replace(/duplicate$/, 'preview'), body));
      const confirmation = client.formOn(page).set('place', place).without('shown');
      writes.push(await confirmation.send(), await client.api(address, body));
    }
    return { views, writes };
  }

  /** Only linked records have these routes, so they are visited for both tenants' and not for random rows. */
  async updateAddresses(path) {
    const { site, tenantId } = this;
    const [own, other] = [site.linked[tenantId], site.linked[3 - tenantId]];
    const ticketOf = async (client, bytes) =>
      /import\/(\w+)/.exec((await (await uploadForm(client, bytes)).send()).headers.location)[1];
    this.newer ??= [
      await ticketOf(this.client, own.archive),
      await ticketOf(site.as(`${3 - tenantId}b`), other.archive),
      await ticketOf(this.client, await handedOver(other.archive)),
    ];
    const address = path.replace(':model', 'Course');
    const about = (record, query = '') => address.replace(':id', record.id) + query;
    if (path.includes(':upload')) return this.newer.map((ticket) => address.replace(':upload', ticket));
    if (!path.includes(':id')) return [`${address}?id=${own.copy.id}&id=${other.copy.id}`];
    const plain = [own, other].flatMap(({ copy, imported }) => [about(copy), about(imported)]);
    if (path !== '/models/:model/:id/refresh') return plain;
    const [mine, theirs, given] = this.newer.map((ticket) => `?upload=${ticket}`);
    return [...plain, about(other.imported, given), about(own.imported, theirs), about(own.imported, mine)];
  }

  /** Every form also carries the true fingerprint of the other tenant's copy. */
  async postUpdate(address) {
    const { client, site, tenantId } = this;
    const [own, other] = [site.linked[tenantId], site.linked[3 - tenantId]];
    await own.source.update({ name: `${MARKS[tenantId]} for ${address}` });
    if (address.startsWith('/api/')) return client.api(address.slice('/api'.length), { conflicts: 'source' });
    const { fingerprint } = await site.cloner.previewRefresh(other.copy);
    const page = await client.get(address);
    const hasForm = page.$('main form[method=post]').length > 0;
    const form = client.formOn(hasForm ? page : await client.get('/models/Tag/new'));
    if (!hasForm) form.set('token', 'any').set('fingerprint', fingerprint).action = `/admin${address}`;
    if (page.$('input[name=archive]').length > 0) form.attach('archive', 'newer.zip', own.archive);
    const answer = await form.set(`fingerprint.${other.copy.id}`, fingerprint).send();
    await until(async () => (await site.cloner.history()).every(({ finishedAt }) => finishedAt));
    return answer;
  }

  async answersOfUpdate({ method, path }) {
    const answers = [];
    for (const address of await this.updateAddresses(path)) {
      answers.push(await (method === 'get' ? this.client.get(address) : this.postUpdate(address)));
    }
    return answers;
  }

  async answersOf({ method, path }) {
    if (/refresh|offer/.test(path)) return this.answersOfUpdate({ method, path });
    const answers = [];
    for (const place of this.addressesOf(path)) {
      answers.push(...(method === 'get' ? [await this.get(place)] : await this.post(place)));
    }
    return answers;
  }
}

async function walkAs(site, tenantId, choices) {
  const [mark, otherMark] = [MARKS[tenantId], MARKS[3 - tenantId]];
  const [own, other] = [await rowsOf(site, tenantId), await rowsOf(site, 3 - tenantId)];
  const log = await site.cloner.history({ limit: 1000 });
  const walked = log.filter(({ id }) => !Object.values(site.linked).some(({ runs }) => runs.includes(id)));
  const runs = [...walked.slice(0, 3), ...walked.filter((run) => run.options.archive).slice(0, 1), ...walked.slice(-8)];
  const othersRuns = log.filter(({ actor }) => actor.name.startsWith(otherMark)).map(({ id }) => id);
  const secret = new RegExp([otherMark, ...othersRuns].join('|'), 'i');
  const walk = new Walk(site, { tenantId, own, other, runs, choices });
  await walk.prepareImports();

  let seesOwn = false;
  function check(answers) {
    for (const { text = '', headers, status, request } of answers) {
      const leak = `${JSON.stringify(headers)} ${text}`.match(secret)?.[0];
      expect([request.method, request.url, status < 500, leak]).toEqual([request.method, request.url, true, undefined]);
      seesOwn ||= text.includes(mark);
    }
  }
  const walkersRuns = async () =>
    (await site.cloner.history({ actor: site.idOf(`${tenantId}b`), limit: 1000 })).filter(({ actor }) =>
      actor.name.startsWith(mark),
    );
  const isOver = async (query) => (await site.cloner.history(query)).every(({ finishedAt }) => finishedAt);

  for (const [courseId, areMade] of [
    [walk.idIn(other, 'Course'), false],
    [own.Course[1].id, true],
  ]) {
    const { views, writes } = await walk.placeCopies(courseId);
    check([...views, ...writes]);
    expect(writes.map(({ status }) => status < 400)).toEqual(Array(4).fill(areMade));
  }
  await until(() => isOver({}));
  const placed = (await walkersRuns()).slice(0, 4);
  expect(placed.map(({ status }) => status)).toEqual(Array(4).fill('succeeded'));
  runs.push(placed[0], placed[3]);

  for (const route of routesOf(site.app)) {
    const answers = await walk.answersOf(route);
    check(answers);
    // A route that refuses everything would keep any secret.
    expect([route, answers.some(({ status }) => status < 400)]).toEqual([route, true]);
  }
  for (const query of [{}, ...runs.map(({ id }) => ({ undoes: id }))]) await until(() => isOver(query));
  const undoers = (await site.cloner.history({ limit: 1000 })).filter(({ undoneBy }) =>
    undoneBy?.name.startsWith(mark),
  );
  expect(new Set(undoers.map(({ actor }) => actor.name))).toEqual(new Set([`${mark} editor`]));

  const imports = (await walkersRuns()).filter((run) => run.options.archive && !run.refreshes);
  const updates = (await walkersRuns()).filter((run) => run.refreshes);
  const { copy, imported } = site.linked[tenantId];
  expect(new Set(updates.map(({ status, cloneKey }) => `${status} ${cloneKey}`))).toEqual(
    new Set([copy, imported].map(({ id }) => `succeeded ${id}`)),
  );
  expect(imports.map(({ status }) => status)).toEqual(Array(4).fill('succeeded'));
  expect(walk.exports.join()).toContain(mark);
  expect([seesOwn, site.errors]).toEqual([true, []]);
  expect(await rowsOf(site, 3 - tenantId)).toEqual(other);
  for (const [model, rows] of Object.entries(await rowsOf(site, tenantId))) {
    const isOthers = ([target, id]) => other[target].some((row) => row.id === id);
    expect(rows.filter((row) => targetsOf(model, row).some(isOthers))).toEqual([]);
  }
}

onEachDialect((db) => {
  test.each(WAYS)(
    'divided by %s, no route shows, changes or points at the other tenant’s rows',
    async (way) => {
      const seed = 1000 * SEED + 10 * db.name.length + WAYS.indexOf(way);
      const [{ courses, runs, background, choices }] = fc.sample(scenario, { seed, numRuns: 1 });
      // Only `scope` tells two tenants' users apart when they have the same id.
      const equalIds = way === 'scope';
      const site = await openTenants(db, way, {
        equalIds,
        undo: true,
        archives: true,
        refresh: true,
        backgroundRows: background ? 2 : undefined,
      });
      // Without `scope`, it is for the application to say whose an imported row is.
      if (way !== 'scope')
        site.cloner.on('cloning', (copy, _source, { actor }) => void (copy.tenantId ??= Number(actor.id[0])));
      await seedTenants(site);
      for (const course of courses) await addRows(site, course);
      const kept = [1, 2].map((tenantId) => ({ tenantId, model: 'Course', then: 'nothing' }));
      const gone = [1, 2].map((tenantId) => ({ tenantId, model: 'Course', then: 'delete both', user: 'b' }));
      for (const [number, run] of [...kept, ...gone, ...runs].entries()) await addRun(site, run, number);
      site.linked = { 1: await addLinked(site, 1), 2: await addLinked(site, 2) };

      await walkAs(site, 1, choices);
      // The first walk has deleted rows, and the second needs some of each model on both sides.
      site.linked[1] = await addLinked(site, 1);
      const { id } = await site.Teacher.create({ tenantId: 1, name: `${MARKS[1]} teacher`, code: 'later' });
      const course = await site.Course.create({ tenantId: 1, name: `${MARKS[1]} course`, teacherId: id });
      await site.Lesson.create({ tenantId: 1, name: `${MARKS[1]} lesson`, courseId: course.id });
      await site.Comment.create({ tenantId: 1, name: MARKS[1], subjectType: 'course', subjectId: `${course.id}` });
      await site.CourseTag.create({ tenantId: 1, courseId: course.id, tagId: 1 });
      await walkAs(site, 2, choices);
    },
    400_000,
  );
}, 'two connections');

// A program that was written for the second release, and is never changed. program-2.json is what it saw there.
const { join } = require('node:path');
const { text } = require('node:stream/consumers');
const { setTimeout: sleep } = require('node:timers/promises');
const cheerio = require('cheerio');
const express = require('express');
const { DataTypes } = require('sequelize');
const { Cloner, DiskStorage } = require('sequelize-cloner');
const { createAdmin } = require('sequelize-cloner/admin');
const request = require('supertest');
const defineModels = require('./program-2-models');

const TOKEN = 'b1946ac9-2a9f-4c3e-8a55-0b6c9f1d7e42';
const codes = (notices) => notices.map(({ code }) => code).sort();
const outcome = ({ counts, adjusts, warnings }) => ({ counts, adjusts, warnings: codes(warnings) });
const refusal = (promise) => promise.then(() => 'not refused').catch(({ code }) => code);

async function openBoards(sequelize, root) {
  defineModels(sequelize, DataTypes);
  await sequelize.sync();
  const { Board, Card, Label, Topic } = sequelize.models;
  const storage = new DiskStorage({ root });
  await storage.write('covers/plan.txt', 'A cover');
  const home = await Board.create({ name: 'Home', shareToken: TOKEN });
  const work = await Board.create({ name: 'Work', shareToken: null });
  const todo = await home.createLane({ name: 'Todo', cardCount: 2 });
  const later = await work.createLane({ name: 'Later', cardCount: 0 });
  const dates = { dueOn: '2027-01-31', callAt: new Date('2027-03-20T08:00:00.250Z') };
  const card = await Card.create({
    title: 'Plan',
    position: 1,
    laneId: 1,
    media: { cover: 'covers/plan.txt' },
    ...dates,
  });
  await todo.createCard({ title: 'Build', position: 2 });
  await card.addLabel(await Label.create({ name: 'Urgent', boardId: 1 }), { through: { weight: 3 } });
  await card.addLabel(await Label.create({ name: 'Cheap', boardId: 1 }), { through: { weight: 1 } });
  await work.createLabel({ name: 'Urgent' });
  const top = await Topic.create({ name: 'Top', path: '1', depth: 0 });
  const branch = await Topic.create({ name: 'Branch', path: '1/2', depth: 1, parentId: 1 });
  const leaf = await Topic.create({ name: 'Leaf', path: '1/2/3', depth: 2, parentId: 2 });
  return { storage, home, work, todo, later, card, top, branch, leaf };
}

/** All that is stored, without keys, since some databases leave gaps between those. */
async function look({ sequelize }, storage) {
  const { Board, Card, Label, Labelling, Lane, Topic } = sequelize.models;
  const all = async (model) => (await model.findAll({ order: model.primaryKeyAttributes })).map((row) => row.get());
  const [boards, lanes, labels, cards, links, topics] = await Promise.all(
    [Board, Lane, Label, Card, Labelling, Topic].map(all),
  );
  const rank = (rows, key) => rows.findIndex(({ id }) => id === Number(key)) + 1;
  const line = (...parts) => parts.map((part) => part ?? '-').join(' | ');
  const cardLine = async ({ id, laneId, position, title, dueOn, callAt, media }) => {
    const own = links.filter(({ cardId }) => cardId === id);
    const labelled = own.map(({ labelId, weight }) => `${rank(labels, labelId)}x${weight}`).sort();
    const cover = media && (await text(await storage.read(media.cover)));
    return line(rank(lanes, laneId), position, title, dueOn, callAt?.toISOString(), cover, labelled.join());
  };
  const files = [];
  for await (const key of storage.list('')) if (!key.startsWith('.')) files.push(key);
  return {
    boards: boards.map(({ name, shareToken }) => line(name, shareToken && (shareToken === TOKEN ? 'same' : 'new'))),
    lanes: lanes.map(({ boardId, name, cardCount }) => line(rank(boards, boardId), name, cardCount)),
    labels: labels.map(({ boardId, name }) => line(rank(boards, boardId), name)),
    cards: await Promise.all(cards.map(cardLine)),
    topics: topics.map(({ name, path, depth }) =>
      line(
        name,
        path.split('/').map((key) => rank(topics, key)),
        depth,
      ),
    ),
    files: files.length,
  };
}

async function finished(cloner, id) {
  for (; ; await sleep(10)) {
    const run = await cloner.getRun(id);
    if (run.status === 'succeeded' || run.status === 'failed') return run;
  }
}

/** Each step is undone, so the next one starts from the same rows. */
async function useLibrary(cloner, { storage, home, work, todo, later, card, branch, leaf }, archive) {
  const seen = {};
  const events = [];
  cloner.on('undone', (run, { actor }) => void events.push([run.model, actor?.id]));
  const step = async (name, promise) => {
    const results = [await promise].flat();
    const rows = await look(cloner, storage);
    const undone = await cloner.undo(results[0].runId, { actor: { id: 7 } });
    seen[name] = { results: results.map(outcome), rows, undone: { ...outcome(undone), files: undone.files.length } };
    return results;
  };

  await step('order', cloner.duplicate(card));
  await step(
    'first',
    cloner.duplicate(card, { order: { place: 'first' }, shift: { attribute: 'dueOn', to: '2027-03-01' } }),
  );
  await step('under', cloner.duplicate(todo, { under: work }));
  await step('into', cloner.duplicate(home, { into: work, relations: { labels: false } }));
  await step('tree', cloner.duplicate(branch, { under: leaf }));
  const transform = { title: (title, _source, { index }) => `${title} ${index + 1}` };
  await step(
    'times',
    cloner.duplicateMany([card], { times: 2, shift: { months: 1, timeZone: 'Europe/Berlin' }, transform }),
  );

  const advice = (list) => list.map(({ code, model, attribute, rules }) => ({ code, model, attribute, rules }));
  const preview = await cloner.preview(home, { shift: { days: 7 } });
  seen.preview = { ...outcome(preview), advice: advice(preview.advice), shifted: preview.shifted };
  seen.changes = (await cloner.preview(card, { shift: { days: 1 } })).changes
    .map(({ attribute, reason }) => `${attribute}: ${reason}`)
    .sort();
  const [{ followed }] = await step('followAdvice', cloner.duplicate(home, { followAdvice: true }));
  seen.followed = advice(followed);

  const exported = await cloner.export(todo, archive);
  seen.exported = { counts: exported.counts, files: exported.files, warnings: codes(exported.warnings) };
  const { roots, outside, blockers } = await cloner.previewImport(archive, { trustKeys: true });
  seen.previewImport = { roots, outside, blockers: codes(blockers) };
  const [imported] = await step('import', cloner.import(archive, { under: work, times: 2, shift: { days: 7 } }));
  seen.importedFrom = (await cloner.getRun(imported.runId)).sourceKey;

  const queued = await cloner.enqueueImport(archive, { trustKeys: true, set: { name: 'Queued' } });
  const run = await finished(cloner, queued.id);
  seen.queuedImport = [queued.status, run.status, run.counts, await look(cloner, storage)];
  const undo = await finished(cloner, (await cloner.enqueueUndo(run.id, { actor: { id: 9 } })).id);
  const { status, undoneBy } = await cloner.getRun(run.id);
  seen.queuedUndo = [undo.status, undo.undoes === run.id, status, undoneBy, (await cloner.undo(run.id)).replayed];

  const { clone, runId } = await cloner.duplicate(leaf);
  await clone.update({ name: 'Edited' });
  const child = await clone.createChild({ name: 'Added' });
  seen.blockers = [
    codes((await cloner.previewUndo(runId)).blockers),
    await refusal(cloner.undo(runId, { force: true })),
  ];
  await child.destroy();
  seen.forced = [await refusal(cloner.undo(runId)), (await cloner.undo(runId, { force: true })).counts];

  seen.refusals = [
    await refusal(cloner.duplicate(card, { times: 2 })),
    await refusal(cloner.duplicate(todo, { under: work, into: later })),
    await refusal(cloner.duplicate(card, { under: { lane: 99 } })),
    await refusal(cloner.import(archive)),
    await refusal(cloner.import(Buffer.from('No archive'))),
  ];
  seen.restored = await look(cloner, storage);
  const overwritten = await cloner.duplicate(todo, { into: later, overwrite: ['name'] });
  seen.overwrite = [overwritten.clone.name, outcome(overwritten), await refusal(cloner.undo(overwritten.runId))];
  return { ...seen, events: [...events] };
}

async function useAdmin(cloner, storage) {
  const models = Object.values(cloner.sequelize.models).filter(({ name }) => name !== 'Labelling');
  const options = { authenticate: () => ({ id: 8 }), secret: 's'.repeat(32), undo: true, archives: true };
  const site = request.agent(express().use('/admin', createAdmin({ cloner, models, ...options })));
  const post = (path, body) => site.post(`/admin/api${path}`).send(body);

  const body = { under: { lane: 2 }, times: 2, shift: { days: 7 }, set: { title: 'By the API' } };
  const preview = await post('/models/Card/1/preview', body);
  const send = () =>
    post('/models/Card/1/duplicate', { ...body, fingerprint: preview.body.fingerprint }).set('Idempotency-Key', 'one');
  const [copy, repeat] = [await send(), await send()];
  const rows = await look(cloner, storage);
  const undo = await post(`/clones/${copy.body.id}/undo`, {});
  const run = await site.get(copy.headers.location);
  const into = await post('/models/Lane/1/duplicate', { into: 2 });
  const refused = [
    await post('/models/Lane/1/duplicate', { into: 2, times: 2 }),
    await post('/models/Card/1/duplicate', { under: { lane: 99 } }),
  ];
  const api = {
    preview: [preview.status, outcome(preview.body), preview.body.shifted.count, preview.body.background],
    copy: [copy.status, copy.body.counts, copy.body.cloneKeys.length, repeat.status, repeat.body.id === copy.body.id],
    rows,
    undo: [undo.status, undo.body.counts, undo.body.adjusts, undo.body.fileCount, undo.body.undoneBy.id],
    run: [run.body.status, run.body.adjusts, run.body.records.length, run.body.undoneBy.id],
    into: [into.status, into.body.cloneKey, into.body.counts, (await post(`/clones/${into.body.id}/undo`, {})).status],
    refused: refused.map(({ status, body }) => [status, body.error.code]),
  };

  /** Sends a page's form as a browser would, and again if the answer is only a new preview. */
  const submit = async (path, typed = {}) => {
    let answer = await site.get(path);
    const statuses = [];
    while ([200, 409].includes(answer.status) && statuses.length < 2) {
      const form = cheerio.load(answer.text)('main form[method=post]').first();
      const fields = new URLSearchParams(form.serializeArray().map(({ name, value }) => [name, value]));
      for (const [name, value] of Object.entries(typed)) fields.set(name, value);
      answer = await site
        .post(form.attr('action') ?? path)
        .type('form')
        .send(String(fields));
      statuses.push(answer.status);
    }
    return statuses;
  };
  const forms = {
    duplicate: await submit('/admin/models/Card/1/duplicate', {
      'value.title': 'By the form',
      times: '2',
      step: 'week',
    }),
  };
  forms.duplicated = await look(cloner, storage);
  const [{ id }] = await cloner.history({ actor: 8 });
  forms.undo = [await submit(`/admin/clones/${id}/undo`), (await cloner.getRun(id)).undoneBy?.id];

  const download = await site.get('/admin/models/Board/1/export').responseType('blob');
  const _csrf = cheerio
    .load((await site.get('/admin/models/Board/import')).text)('[name=_csrf]')
    .val();
  const upload = await site
    .post('/admin/models/Board/import')
    .field({ _csrf })
    .attach('archive', download.body, 'home.zip');
  forms.archive = [download.status, download.type, upload.status, await submit(upload.headers.location)];
  forms.imported = await look(cloner, storage);
  return { api, forms };
}

async function run(sequelize, folder) {
  const boards = await openBoards(sequelize, join(folder, 'files'));
  const cloner = new Cloner({ sequelize, storage: boards.storage, audit: true });
  await cloner.migrate();
  const library = await useLibrary(cloner, boards, join(folder, 'lane.zip'));
  const admin = await useAdmin(cloner, boards.storage);
  await cloner.close();
  return JSON.parse(JSON.stringify({ library, admin }));
}

/** `start(args, env)` runs the command line, and resolves to `{ code, stdout }`. */
async function runCommands(sequelize, folder, start) {
  const { storage } = await openBoards(sequelize, join(folder, 'files'));
  await new Cloner({ sequelize, audit: true }).migrate();
  const env = { DATABASE_URL: `sqlite:${sequelize.options.storage}`, STORAGE_DIR: join(folder, 'files') };
  const command = async (line, ...more) => {
    const { code: status, stdout } = await start(
      [...line.split(' '), ...more, '--models', require.resolve('./program-2-models'), '--json'],
      env,
    );
    const json = JSON.parse(stdout);
    return { status, fields: Object.keys(json), ...json };
  };
  const copy = await command('duplicate Card 1 --under lane=2 --times 2 --shift-days 7');
  const rows = await look({ sequelize }, storage);
  const undo = await command('undo', copy.runId);
  const check = await command('check Board');
  return {
    fields: { duplicate: copy.fields, undo: undo.fields, check: check.fields },
    seen: {
      duplicate: [copy.status, copy.cloneKeys, outcome(copy), rows],
      undo: [undo.status, outcome(undo), undo.files.length, undo.replayed],
      check: [check.status, check.passes, codes(check.advice), check.rules],
    },
  };
}

module.exports = { look, openBoards, run, runCommands };

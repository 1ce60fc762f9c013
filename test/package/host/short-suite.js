// Uses every entry of the installed package once, on whichever Node and peers it finds.
const assert = require('node:assert/strict');
const { once } = require('node:events');
const { buffer } = require('node:stream/consumers');
const { setTimeout: sleep } = require('node:timers/promises');
const { S3Client } = require('@aws-sdk/client-s3');
const express = require('express');
const { DataTypes, Sequelize } = require('sequelize');
const { Cloner, cloneable } = require('sequelize-cloner');
const { createAdmin } = require('sequelize-cloner/admin');
const { BullQueue } = require('sequelize-cloner/bullmq');
const { S3Storage } = require('sequelize-cloner/s3');

const { database, s3, bull } = JSON.parse(process.argv[2]);
const COUNTS = { Album: 1, Track: 2, Tagging: 1 };
/** Enough for an upload in parts. */
const COVER = Buffer.alloc(6 * 2 ** 20, 'cover');

async function main() {
  const sequelize = new Sequelize(database);
  const title = { type: DataTypes.STRING, unique: true };
  const Album = sequelize.define('Album', { title, cover: DataTypes.STRING }, { paranoid: true });
  const Track = sequelize.define('Track', { title: DataTypes.STRING });
  const Tag = sequelize.define('Tag', {});
  Album.hasMany(Track, { as: 'tracks' });
  Album.belongsToMany(Tag, { as: 'tags', through: 'Tagging' });
  cloneable(Album, { relations: ['tracks', 'tags'], files: ['cover'] });
  cloneable(Track, { onCloning: (copy) => void (copy.title += '!') });

  const storage = new S3Storage({ client: new S3Client(s3.config), ...s3.options });
  const cloner = new Cloner({ sequelize, storage, audit: true, queue: new BullQueue(bull) });
  await sequelize.sync();
  await cloner.migrate();
  await storage.write('cover.png', COVER);
  const values = { title: 'Live', cover: 'cover.png', tracks: [{ title: 'a' }, { title: 'b' }], tags: [{}] };
  const album = await Album.create(values, { include: ['tracks', 'tags'] });

  async function checkCopy(key, expectedTitle) {
    const copy = await Album.findByPk(key, { include: ['tracks', 'tags'] });
    const titles = copy.tracks.map((track) => track.title).sort();
    assert.deepEqual([copy.title, titles, copy.tags.length], [expectedTitle, ['a!', 'b!'], 1]);
    assert.notEqual(copy.cover, album.cover);
    assert.ok(COVER.equals(await buffer(await storage.read(copy.cover))));
  }

  assert.deepEqual((await cloner.preview(album)).counts, COUNTS);
  await checkCopy((await cloner.duplicate(album)).clone.id, 'Live (copy)');

  const undone = sequelize.transaction(async (transaction) => {
    await cloner.duplicate(album, { transaction });
    throw new Error('changed my mind');
  });
  await assert.rejects(undone, /changed my mind/);
  assert.equal(await Album.count(), 2);

  await cloner.work();
  let run = await cloner.enqueue(album);
  while (!['succeeded', 'failed'].includes(run.status)) run = await sleep(20).then(() => cloner.getRun(run.id));
  await checkCopy(run.cloneKey, 'Live (copy 2)');

  const admin = createAdmin({ cloner, models: [Album], authenticate: () => ({ id: 'editor' }) });
  const server = express().use(admin).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const address = `http://127.0.0.1:${server.address().port}`;
  for (const path of ['?q=Live&sort=title', '/1', '/1/edit', '/1/duplicate']) {
    assert.match(await (await fetch(`${address}/models/Album${path}`)).text(), /Live/);
  }
  const request = { method: 'POST', headers: { 'content-type': 'application/json' }, body: '{}' };
  const copied = await (await fetch(`${address}/api/models/Album/1/duplicate`, request)).json();
  await checkCopy(copied.cloneKey, 'Live (copy 3)');

  server.close().closeAllConnections();
  await cloner.close();
  await sequelize.close();
  console.log(process.version);
}

main();

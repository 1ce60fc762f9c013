const { text } = require('node:stream/consumers');
const { Cloner, DiskStorage } = require('sequelize-cloner');
const { Album, sequelize } = require('./models');

async function main() {
  const storage = new DiskStorage({ root: 'files' });
  const cloner = new Cloner({ sequelize, storage, audit: true });
  await sequelize.sync();
  await cloner.migrate();
  await storage.write('cover.txt', 'a cover');
  const album = await Album.create({ title: 'Live', cover: 'cover.txt', tracks: [{}, {}] }, { include: 'tracks' });

  const { clone, counts } = await cloner.duplicate(album);
  const [{ status }] = await cloner.history();
  const content = await text(await storage.read(clone.cover));
  const loaded = Object.keys(require.cache).filter((file) => /node_modules.(express|ejs|multer|pino)\W/.test(file));
  console.log(JSON.stringify({ counts, status, content, shared: clone.cover === album.cover, loaded }));
  await sequelize.close();
}

main();

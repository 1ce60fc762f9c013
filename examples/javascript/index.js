// In a clone: npm install && node examples/javascript
const { mkdtemp, rm } = require('node:fs/promises');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { DataTypes, Sequelize } = require('sequelize');
const { Cloner, DiskStorage } = require('sequelize-cloner');
const defineModels = require('./models');
const seed = require('./seed');

async function main() {
  const sequelize = new Sequelize({ dialect: 'sqlite', storage: ':memory:', logging: false });
  const root = await mkdtemp(join(tmpdir(), 'blog-'));
  const storage = new DiskStorage({ root });
  defineModels(sequelize, DataTypes);
  await sequelize.sync();
  const article = await seed(sequelize, storage);

  const cloner = new Cloner({ sequelize, storage });
  const preview = await cloner.preview(article);
  console.log('Would write', preview.counts);

  const { clone } = await cloner.duplicate(article, { set: { title: 'Growing peppers' } });
  console.log(`Made "${clone.title}" at /${clone.slug}, with ${await clone.countBlocks()} blocks`);
  console.log(`Its own cover is ${clone.cover}`);

  await sequelize.close();
  await rm(root, { recursive: true });
}

main();

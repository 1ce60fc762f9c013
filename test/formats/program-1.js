// A program that was written for the first release, and is never changed. program-1.json is what it saw there.
const { text } = require('node:stream/consumers');
const express = require('express');
const { DataTypes } = require('sequelize');
const { CloneError, Cloner, DiskStorage, cloneable } = require('sequelize-cloner');
const { createAdmin } = require('sequelize-cloner/admin');
const request = require('supertest');

const { INTEGER, STRING } = DataTypes;
const PLAIN = { timestamps: false };

/** Its values are those that later releases give advice on: a token, a counter, positions and a link. */
async function openBlog(sequelize, root) {
  const Article = sequelize.define(
    'Article',
    {
      title: { type: STRING, validate: { len: [1, 30] } },
      slug: STRING,
      shareToken: { type: STRING, defaultValue: DataTypes.UUIDV4 },
      cover: STRING,
      views: { type: INTEGER, defaultValue: 0 },
      pageCount: INTEGER,
      position: INTEGER,
    },
    { ...PLAIN, indexes: [{ name: 'one_slug', unique: true, fields: ['slug'] }] },
  );
  const Page = sequelize.define('Page', { body: STRING, position: INTEGER, links: DataTypes.JSON }, PLAIN);
  const Author = sequelize.define('Author', { name: STRING }, PLAIN);
  const Byline = sequelize.define('Byline', { role: STRING }, PLAIN);
  Article.hasMany(Page, { as: 'pages', foreignKey: 'articleId' });
  Article.belongsToMany(Author, { as: 'authors', through: Byline, foreignKey: 'articleId', otherKey: 'authorId' });
  await sequelize.sync();

  cloneable(Article, {
    relations: ['pages', 'authors'],
    files: ['cover'],
    except: ['views'],
    profiles: { outline: { relations: ['authors'], transform: { title: { prepend: 'Outline of ' } } } },
  });
  cloneable(Page, { references: { 'links.next': Page } });

  const storage = new DiskStorage({ root });
  await storage.write('covers/hello.txt', 'A cover');
  const values = { shareToken: 'b1946ac9-2a9f-4c3e-8a55-0b6c9f1d7e42', views: 7, pageCount: 2, position: 1 };
  const article = await Article.create({ title: 'Hello', slug: 'hello', cover: 'covers/hello.txt', ...values });
  await article.createPage({ body: 'See /pages/2', position: 1, links: { next: 2 } });
  await article.createPage({ body: 'The end', position: 2, links: { next: null } });
  await article.addAuthor(await Author.create({ name: 'A. Writer' }), { through: { role: 'lead' } });
  return { article, storage };
}

async function useLibrary(cloner, article) {
  const { Article, Page } = cloner.sequelize.models;
  const events = [];
  cloner.on('committed', Article, (clone, source) => void events.push(['committed', source.id, clone.id]));

  const { counts, totals, blockers, warnings, fingerprint } = await cloner.preview(article);
  const first = await cloner.duplicate(article, { fingerprint, actor: { id: 7 }, idempotencyKey: 'first' });
  const repeat = await cloner.duplicate(article, { fingerprint, actor: { id: 7 }, idempotencyKey: 'first' });
  const [outline] = await cloner.duplicateMany([article], { profile: 'outline' });
  await cloner.duplicate(article, {
    context: { by: 'a hook' },
    onCloning: (clone, _source, { context }) => void (clone.title = `Made by ${context.by}`),
    onCloned: (clone, _source, { isChild }) => void events.push(['cloned', clone.id, isChild]),
    relations: { pages: { where: { position: 2 } } },
  });

  const refusals = [];
  for (const options of [{ set: { slug: 'hello' } }, { set: { title: '' } }, { except: ['viewz'] }]) {
    const error = await cloner.duplicate(article, options).catch((thrown) => thrown);
    refusals.push([error instanceof CloneError, error.code, error.message]);
  }
  const { model, key } = await cloner.copiedFrom(first.clone);
  return {
    preview: { counts, totals, blockers, warnings },
    first: { id: first.clone.id, counts: first.counts, page: first.copyOf(Page, 2), warnings: first.warnings },
    repeat: [repeat.replayed, repeat.clone.id],
    outline: [outline.clone.title, outline.counts],
    copiedFrom: [model, key],
    history: (await cloner.history({ actor: 7 })).map(({ status, cloneKey }) => [status, cloneKey]),
    events,
    refusals,
  };
}

async function useAdmin(cloner) {
  const models = Object.values(cloner.sequelize.models).filter(({ name }) => name !== 'Byline');
  const admin = createAdmin({ cloner, models, authenticate: () => ({ id: 8 }), secret: 's'.repeat(32) });
  const site = request(express().use('/admin', admin));
  const body = { set: { title: 'By the API' }, relations: { authors: false } };
  const preview = await site.post('/admin/api/models/Article/1/preview').send(body);
  const copy = await site.post('/admin/api/models/Article/1/duplicate').send(body);
  const run = await site.get(copy.headers.location);
  const refused = await site.post('/admin/api/models/Article/1/duplicate').send({ profile: 'none' });

  const record = ['', '/edit', '/delete', '/duplicate', '/related/pages', '/files/cover'];
  const paths = ['/', '/models/Article', '/models/Article/new', '/models/Article/99', '/clones', '/clones.csv'];
  const pages = {};
  for (const path of [...paths, ...record.map((end) => `/models/Article/1${end}`)]) {
    pages[path] = (await site.get(`/admin${path}`)).status;
  }
  return {
    preview: [preview.status, preview.body.counts, preview.body.blockers, preview.body.background],
    copy: [copy.status, copy.body.status, copy.body.cloneKey, copy.body.counts],
    run: [run.status, run.body.status, run.body.actor.id, run.body.fileCount],
    refused: [refused.status, refused.body.error.code],
    runPage: (await site.get(`/admin/clones/${copy.body.id}`)).status,
    pages,
  };
}

/** The statements of a copy, once the cloner has seen the tables. */
async function countStatements(cloner, article) {
  await cloner.duplicate(article);
  let statements = 0;
  cloner.sequelize.options.logging = () => statements++;
  await cloner.duplicate(article);
  cloner.sequelize.options.logging = false;
  return statements;
}

module.exports = async function run(sequelize, root) {
  const { article, storage } = await openBlog(sequelize, root);
  const cloner = new Cloner({ sequelize, storage, audit: true });
  await cloner.migrate();
  const seen = { library: await useLibrary(cloner, article), admin: await useAdmin(cloner), rows: {} };
  for (const model of Object.values(sequelize.models)) {
    const rows = await model.findAll({ order: model.primaryKeyAttributes });
    seen.rows[model.name] = rows.map((row) => row.toJSON());
  }
  // Some databases leave gaps between keys.
  const ids = seen.rows.Page.map(({ id }) => id);
  const rank = (id) => id && ids.indexOf(id) + 1;
  for (const page of seen.rows.Page) [page.id, page.links.next] = [rank(page.id), rank(page.links.next)];
  // A new file's key is random.
  seen.covers = new Set(seen.rows.Article.map(({ cover }) => cover)).size;
  for (const row of seen.rows.Article) row.cover = await text(await storage.read(row.cover));
  const statements = {
    logged: await countStatements(cloner, article),
    plain: await countStatements(new Cloner({ sequelize, storage }), article),
  };
  await cloner.close();
  return { seen: JSON.parse(JSON.stringify(seen)), statements };
};

const { once } = require('node:events');
const { mkdtempSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const express = require('express');
const { Cloner, DiskStorage } = require('sequelize-cloner');
const { createAdmin } = require('sequelize-cloner/admin');
const { eachDialect } = require('../../support/databases');
const { Client } = require('./client');
const { defineSchool, seedSchool } = require('./school');

const cleanUps = [];

/** Runs before the database's own clean-up only if it is declared inside the same block. */
function closeAfterEach() {
  afterEach(async () => {
    for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp();
  });
}

function onEachDialect(declare, needs) {
  eachDialect((db) => {
    describe('the admin', () => {
      closeAfterEach();
      declare(db);
    });
  }, needs);
}

/** For what doesn't depend on the database. */
function onSqlite(declare) {
  onEachDialect(declare, 'any one database');
}

async function listen(app) {
  const server = app.listen(0, '127.0.0.1');
  await once(server, 'listening');
  cleanUps.push(() => server.close().closeAllConnections());
  return server;
}

function temporaryStorage() {
  const root = mkdtempSync(join(tmpdir(), 'cloner-admin-'));
  cleanUps.push(() => rmSync(root, { recursive: true, force: true }));
  return new DiskStorage({ root });
}

async function openCloner(sequelize, options) {
  const cloner = new Cloner({ sequelize, audit: true, storage: temporaryStorage(), ...options });
  cleanUps.push(() => cloner.close());
  await sequelize.sync();
  if (cloner.audit) await cloner.migrate();
  return cloner;
}

/** Whoever the X-User header names is signed in. The actor carries a field that must go nowhere. */
function authenticate(req) {
  const id = req.headers['x-user'];
  return id ? { id, name: `User ${id}`, sessionSecret: 'actor-secret' } : null;
}

/** Serves an admin. `client` is the user "ed", and `as` makes others. */
async function serve(cloner, { base = '/admin', mount, ...options }) {
  const errors = [];
  const admin = createAdmin({ cloner, authenticate, onError: (error) => errors.push(error), ...options });
  const server = await listen(mount ? mount(admin) : express().use(base, admin));
  const as = (user) => new Client(server, { base, user });
  const files = async () => {
    const keys = [];
    for await (const key of cloner.storage.list('')) keys.push(key);
    return keys.sort();
  };
  return { cloner, storage: cloner.storage, server, errors, as, client: as('ed'), files };
}

async function openSchool(db, { cloner: clonerOptions, rules, admin } = {}) {
  const models = defineSchool(db.sequelize, rules);
  const cloner = await openCloner(db.sequelize, clonerOptions);
  await seedSchool(models, cloner.storage);
  const { Course, Section, Lesson, Tag, Teacher } = models;
  const options = typeof admin === 'function' ? admin(models) : admin;
  return { ...models, ...(await serve(cloner, { models: [Course, Section, Lesson, Tag, Teacher], ...options })) };
}

/** Holds every file copy until `release`, so that a test can look at a run while it runs. */
function holdFileCopies(storage) {
  const copy = storage.copy.bind(storage);
  const gate = {};
  const released = new Promise((resolve) => (gate.release = resolve));
  gate.reached = new Promise((resolve) => {
    storage.copy = async (...args) => {
      resolve();
      await released;
      return copy(...args);
    };
  });
  cleanUps.push(gate.release);
  return gate;
}

async function until(check) {
  for (let attempt = 0; attempt < 1000; attempt++) {
    const result = await check();
    if (result) return result;
    await new Promise((resolve) => setTimeout(resolve, 20));
  }
  throw new Error(`This never came true: ${check}`);
}

module.exports = {
  holdFileCopies,
  listen,
  onEachDialect,
  onSqlite,
  openCloner,
  openSchool,
  serve,
  temporaryStorage,
  until,
};

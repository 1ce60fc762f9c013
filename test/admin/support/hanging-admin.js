// An admin of the school in a process of its own, whose copies hang at their first file until they are told to go on.
const { once } = require('node:events');
const express = require('express');
const { Sequelize } = require('sequelize');
const { Cloner, DiskStorage } = require('sequelize-cloner');
const { createAdmin } = require('sequelize-cloner/admin');
const { interceptStorage } = require('../../support/intercept');
const { defineSchool } = require('./school');

const { database, root } = JSON.parse(process.argv[2]);
process.on('disconnect', () => process.exit());

const sequelize = new Sequelize(database);
const { Course } = defineSchool(sequelize);
const storage = new DiskStorage({ root });
const told = once(process, 'message');
interceptStorage(storage, async (method, _args, run) => {
  const result = await run();
  if (method !== 'copy') return result;
  process.send({ event: 'hanging' });
  return told.then(() => result);
});

const cloner = new Cloner({ sequelize, storage, audit: true });
const admin = createAdmin({ cloner, models: [Course], authenticate: (req) => ({ id: req.headers['x-user'] }) });
const server = express()
  .use('/admin', admin)
  .listen(0, '127.0.0.1', () => process.send({ event: 'listening', port: server.address().port }));

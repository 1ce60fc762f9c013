import express from 'express';
import { Cloner, DiskStorage } from 'sequelize-cloner';
import { createAdmin } from 'sequelize-cloner/admin';
import models from './models.js';

const cloner = new Cloner({ sequelize: models.sequelize, storage: new DiskStorage({ root: 'files' }), audit: true });
const server = express()
  .use('/admin', createAdmin({ cloner, models: [models.Album], authenticate: () => ({ id: 1, name: 'Editor' }) }))
  .listen(0, '127.0.0.1', () => console.log(`http://127.0.0.1:${server.address().port}/`));

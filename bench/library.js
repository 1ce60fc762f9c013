const { join } = require('node:path');
const { Cloner, DiskStorage } = require('sequelize-cloner');

/** A store for the stages whose rows name files. */
function storageOf({ hasFiles, folder }) {
  return hasFiles ? new DiskStorage({ root: join(folder, 'files') }) : undefined;
}

function clonerOf(stage, options) {
  const { sequelize } = stage;
  return new Cloner({ sequelize, storage: storageOf(stage), limits: { rows: 2_000_000 }, ...options });
}

module.exports = { clonerOf, storageOf };

const { mkdtempSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { DiskStorage } = require('sequelize-cloner');

/** Gives each test an empty folder, for files of its own or as a store. */
function useFolder() {
  let root;
  beforeEach(() => void (root = mkdtempSync(join(tmpdir(), 'cloner-test-'))));
  afterEach(() => rmSync(root, { recursive: true, force: true }));
  return { path: (name) => join(root, name), storage: () => new DiskStorage({ root }) };
}

module.exports = { useFolder };

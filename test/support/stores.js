const { mkdtempSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { buffer } = require('node:stream/consumers');

/** Gives a function that makes an empty folder, which is removed after the test. */
function useFolders() {
  const folders = [];
  afterEach(() => folders.splice(0).forEach((folder) => rmSync(folder, { recursive: true, force: true })));
  return () => folders[folders.push(mkdtempSync(join(tmpdir(), 'cloner-files-'))) - 1];
}

async function keysOf(storage, prefix = '') {
  const keys = [];
  for await (const key of storage.list(prefix)) keys.push(key);
  return keys.sort();
}

const bytesOf = async (storage, key) => buffer(await storage.read(key));
const textOf = async (storage, key) => (await bytesOf(storage, key)).toString();

module.exports = { bytesOf, keysOf, textOf, useFolders };

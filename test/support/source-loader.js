// Lets tests and their child processes import the product from its source. It only transpiles: `tsc` checks the types.
// With NODE_OPTIONS=--enable-source-maps, stacks give the lines of the TypeScript.
const { createHash } = require('node:crypto');
const { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } = require('node:fs');
const Module = require('node:module');
const { join } = require('node:path');

const ROOT = join(__dirname, '../..');
const CACHE = join(ROOT, 'node_modules/.cache/test-sources');
const config = readFileSync(join(ROOT, 'tsconfig.json'), 'utf8');

const resolve = Module._resolveFilename;
Module._resolveFilename = function (request, ...rest) {
  const entry = /^sequelize-cloner(?:\/(s3|admin|bullmq))?$/.exec(request);
  return resolve.call(this, entry ? join(ROOT, 'src', entry[1] ?? 'index') : request, ...rest);
};

require.extensions['.ts'] = (module, fileName) => {
  const source = readFileSync(fileName, 'utf8');
  const cached = join(CACHE, createHash('sha1').update(config).update(source).digest('hex'));
  if (!existsSync(cached)) {
    const compilerOptions = { ...JSON.parse(config).compilerOptions, module: 'commonjs', inlineSourceMap: true };
    mkdirSync(CACHE, { recursive: true });
    const draft = `${cached}.${process.pid}`;
    writeFileSync(draft, require('typescript').transpileModule(source, { compilerOptions, fileName }).outputText);
    renameSync(draft, cached);
  }
  module._compile(readFileSync(cached, 'utf8'), fileName);
};

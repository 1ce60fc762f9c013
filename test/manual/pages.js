const { readFileSync, readdirSync } = require('node:fs');
const { join } = require('node:path');

const ROOT = join(__dirname, '../..');
const PAGES = readdirSync(join(ROOT, 'docs'))
  .filter((name) => name.endsWith('.md'))
  .map((name) => `docs/${name}`);

const read = (file) => readFileSync(join(ROOT, file), 'utf8');

/** The blocks of JavaScript, JSX and TypeScript in some Markdown. */
const blocksOf = (markdown) => [...markdown.matchAll(/^```(?:js|jsx|ts)\n([^]*?)^```/gm)].map(([, code]) => code);

/** The Markdown below each heading of the second level. */
function sectionsOf(file) {
  const [, ...parts] = read(file).split(/^## (.*)\n/m);
  return new Map(parts.flatMap((part, at) => (at % 2 === 0 ? [[part, parts[at + 1]]] : [])));
}

module.exports = { PAGES, ROOT, blocksOf, read, sectionsOf };

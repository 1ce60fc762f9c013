const { existsSync } = require('node:fs');
const { dirname, join } = require('node:path');
const { createProgram } = require('../../src/cli/program');
const { VARIABLES } = require('../../src/cli/settings');
const { CALL_OPTIONS } = require('../../src/runs/copy/call');
const { RULES } = require('../../src/rules/shapes');
const { PAGES, ROOT, read, sectionsOf } = require('./pages');

const withoutBlocks = (markdown) => markdown.replace(/```[^]*?```/g, '');
const matches = (text, pattern) => [...text.matchAll(pattern)].map(([, found]) => found);

/** The anchors that GitHub gives a page's headings. */
function anchorsOf(page) {
  return matches(withoutBlocks(read(page)), /^#+ (.*)/gm).map((heading) =>
    heading
      .replace(/\]\([^)]*\)/g, '')
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-')
      .toLowerCase(),
  );
}

function leadsSomewhere(page, link) {
  const [path, anchor] = link.split('#');
  const target = path ? join(dirname(page), path) : page;
  return existsSync(join(ROOT, target)) && (!anchor || anchorsOf(target).includes(anchor));
}

/** The names in the first column of the tables under a heading. */
function listedIn(page, heading) {
  const cells = matches(sectionsOf(page).get(heading), /^\| ([^|]*)/gm);
  return [...new Set(matches(cells.join(), /`(\w+)[^`]*`/g))].sort();
}

test('the README lists every page of the manual', () => {
  expect(PAGES.filter((page) => !read('README.md').includes(`](${page})`))).toEqual([]);
});

test('every link in the manual leads to a file, and to a heading of it', () => {
  const broken = ['README.md', 'examples/nestjs/README.md', ...PAGES].flatMap((page) =>
    matches(withoutBlocks(read(page)).replace(/`[^`\n]*`/g, ''), /\]\((?!\w+:)([^)]+)\)/g)
      .filter((link) => !leadsSomewhere(page, link))
      .map((link) => `${page}: ${link}`),
  );
  expect(broken).toEqual([]);
});

test('the reference lists every rule and every option, and no other', () => {
  const options = Object.keys(CALL_OPTIONS).filter((name) => !(name in RULES));
  expect(listedIn('docs/api.md', 'Options')).toEqual(options.sort());
  const ofDeclarations = ['inherit', 'typeColumn', 'typeValue'];
  expect(listedIn('docs/rules.md', 'Declaring rules')).toEqual([...Object.keys(RULES), ...ofDeclarations].sort());
});

test('the reference lists every public call of a cloner, and no other', () => {
  const isPublic = /(?<!@internal.*\n)^ {2}(?:async )?(?!constructor)(\w+)[<(]/gm;
  const [, source] = read('src/cloner.ts').split('export class Cloner');
  expect(listedIn('docs/api.md', 'Calls')).toEqual([...new Set(matches(source, isPublic))].sort());
});

test.each([
  ['CloneErrorCode', 'Errors and blockers'],
  ['WarningCode', 'Warnings'],
])('the reference lists every %s, and no other', (type, heading) => {
  const [union] = new RegExp(`type ${type} =[^;]*`).exec(read('src/support/notices/kind.ts'));
  expect(listedIn('docs/errors.md', heading)).toEqual(matches(union, /'(\w+)'/g).sort());
});

test("the command line's page names every option and variable", () => {
  const options = createProgram().commands.flatMap((command) => command.options.map(({ long }) => long));
  const named = matches(withoutBlocks(read('docs/cli.md')), /`([^`]+)`/g).flatMap((code) => code.split(/[ =]/));
  expect([...options, ...VARIABLES].filter((name) => !named.includes(name))).toEqual([]);
});

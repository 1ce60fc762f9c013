const { join } = require('node:path');
const fc = require('fast-check');
const { storedTables } = require('../engine/support/stored');
const { eachDialect } = require('../support/databases');
const { keysOf, textOf, useFolders } = require('../support/stores');
const { Editor, START, edit } = require('./property/edits');
const { openWorld, rowsOf, stateOf } = require('./property/schema');
const { refresh } = require('./support');

// To hunt for faults: TEST_LONG=1 TEST_GRAPHS=200 TEST_SEED=7 npx jest test/refresh/property
// With TEST_SHRINK=1, a failing case is made as small as possible, which takes a while.
const numRuns = Number(process.env.TEST_GRAPHS ?? 1);
const seed = Number(process.env.TEST_SEED ?? 1);
const folder = useFolders();

const NOTHING = { added: {}, updated: {}, deleted: {}, adjusts: {} };
const editsIf = (isEdited) =>
  isEdited ? fc.array(edit, { minLength: 1, maxLength: 12, size: 'max' }) : fc.constant([]);

const scenarios = (edited) =>
  fc.record({
    isImported: fc.boolean(),
    rounds: fc.array(fc.record({ source: editsIf(edited !== 'copy'), copy: editsIf(edited !== 'source') }), {
      minLength: 1,
      maxLength: 4,
    }),
    take: fc.constantFrom('source', 'copy'),
  });

const byLabel = (state) => new Map([...state.values()].map((row) => [row.label, row]));
const sorted = (state) => [...state.values()].sort((a, b) => a.label.localeCompare(b.label));
const everything = async ({ sequelize, storage }) => [await storedTables(sequelize), await keysOf(storage)];

/** Knows which values and rows are the copy's own doing, from nothing but the copy's states between refreshes. */
class Oracle {
  constructor(copy, source) {
    this.given = new Map();
    this.followed = new Map();
    this.dropped = new Set();
    this.note(new Map(), copy, source);
  }

  editsIn(key, { values }) {
    return Object.keys(values).filter((name) => values[name] !== this.given.get(key)?.[name]);
  }

  expectEditsKept(before, after) {
    for (const [key, row] of before) {
      for (const name of this.editsIn(key, row)) {
        expect([key, name, after.get(key)?.values[name]]).toEqual([key, name, row.values[name]]);
      }
    }
    for (const [key, label] of this.followed) if (!before.has(key)) this.dropped.add(label);
    for (const { label } of before.values()) this.dropped.delete(label);
    expect([...byLabel(after).keys()].filter((label) => this.dropped.has(label))).toEqual([]);
  }

  /** An edited section that the source has lost stays with all of its lessons, unless the source has moved them. */
  expectKeptWhole(before, after, source) {
    const sources = byLabel(source);
    const isKept = ([key, row]) =>
      key.startsWith('Section') && !sources.has(row.label) && this.editsIn(key, row).length;
    const kept = [...before].filter(isKept).map(([, { label }]) => label);
    const below = [...before].filter(([, { label, values }]) => kept.includes(values.section) && !sources.has(label));
    expect(below.map(([key]) => key).filter((key) => !after.has(key))).toEqual([]);
  }

  /** A plain value that the copy left alone is the source's. */
  expectChangesTaken(before, after, source) {
    const sources = byLabel(source);
    for (const [key, { label, values }] of after) {
      const edits = before.has(key) ? this.editsIn(key, before.get(key)) : [];
      for (const name of sources.has(label) ? ['title', 'note', 'file'].filter((each) => !edits.includes(each)) : []) {
        expect([key, name, values[name]]).toEqual([key, name, sources.get(label).values[name]]);
      }
    }
  }

  note(before, after, source) {
    const sources = byLabel(source);
    for (const key of this.given.keys()) if (before.has(key) && !after.has(key)) this.given.delete(key);
    this.followed.clear();
    for (const [key, { label, values }] of after) {
      const edits = before.has(key) ? this.editsIn(key, before.get(key)) : [];
      const isGiven = ([name, value]) => !edits.includes(name) || value === sources.get(label)?.values[name];
      const given = Object.fromEntries(Object.entries(values).filter(isGiven));
      this.given.set(key, { ...this.given.get(key), ...given });
      if (sources.has(label)) this.followed.set(key, label);
    }
  }
}

/** Lists have no gaps, counters are right, references stay inside the course, and each file has exactly one row. */
async function expectInOrder(world, courseId, { mayLeak = () => false } = {}) {
  const { Course, Section, Lesson, Tag, Link, storage } = world;
  const { course, sections, lessons } = await rowsOf(world, courseId);
  const below = (section) => lessons.filter(({ sectionId }) => sectionId === section.id);
  for (const [owner, list] of [[course, sections], ...sections.map((section) => [section, below(section)])]) {
    const found = [owner.label, owner.size, list.map(({ position }) => position)];
    expect(found).toEqual([owner.label, list.length, list.map((_, at) => at + 1)]);
  }
  const links = await Link.findAll({ raw: true });
  for (const { id, size } of await Tag.findAll({ raw: true })) {
    expect([id, size]).toEqual([id, links.filter(({ tagId }) => tagId === id).length]);
  }
  expect(JSON.stringify(sorted(await stateOf(world, courseId)))).not.toContain('outside');

  const held = [];
  for (const model of [Course, Section, Lesson]) {
    held.push(...(await model.findAll({ paranoid: false, raw: true })).flatMap(({ file }) => file ?? []));
  }
  expect((await keysOf(storage)).filter((key) => held.includes(key) || !mayLeak(key))).toEqual(held.sort());
}

async function play(world, archives, edited, { isImported, rounds, take }) {
  const { cloner, storage, Course, Section, Lesson, Link, Tag, Bookmark } = world;
  for (const model of [Bookmark, Link, Lesson, Section, Course]) await model.destroy({ where: {}, force: true });
  await Tag.update({ size: 0 }, { where: {} });
  await storage.delete(await keysOf(storage));

  const course = await Course.create({ label: 'course', slug: 'knots' });
  const author = new Editor(world, course.id, 's');
  const apply = async (editor, edits) => {
    for (const each of edits) await editor.apply(each);
    await editor.recount();
  };
  const from = isImported ? join(archives, 'course.zip') : undefined;
  const publish = () => from && cloner.export(course, from);
  const copyOf = async (options) =>
    from ? (await cloner.import(from, options))[0] : cloner.duplicate(course, options);
  await apply(author, START);
  await publish();
  const { clone } = await copyOf({ track: true });
  const editor = new Editor(world, clone.id, 'c');
  const oracle = new Oracle(await stateOf(world, clone.id), await stateOf(world, course.id));
  const untouched = async () => [
    await rowsOf(world, course.id),
    await stateOf(world, course.id),
    await Bookmark.findAll({ raw: true, order: ['id'] }),
  ];
  const expectNoChange = async (expected) => {
    const before = await everything(world);
    const { added, updated, deleted, adjusts, conflicts } = await cloner.refresh(clone, { from });
    expect({ added, updated, deleted, adjusts, conflicts }).toEqual({ ...NOTHING, ...expected });
    expect(await everything(world)).toEqual(before);
  };

  const heldByTrash = new Set();
  for (const round of rounds) {
    await apply(author, round.source);
    await apply(editor, round.copy);
    await publish();
    if (edited === 'copy') {
      await expectNoChange({ conflicts: [] });
      continue;
    }
    const [outside, before] = [await untouched(), await stateOf(world, clone.id)];
    const { conflicts, added, deleted } = await refresh(cloner, clone, { from });
    const [, source] = outside;
    const after = await stateOf(world, clone.id);
    expect(await untouched()).toEqual(outside);
    expect({ added, deleted }).toEqual({ added: countsOf(after, before), deleted: countsOf(before, after) });
    await expectInOrder(world, clone.id);
    oracle.expectEditsKept(before, after);
    oracle.expectKeptWhole(before, after, source);
    oracle.expectChangesTaken(before, after, source);
    oracle.note(before, after, source);
    await expectNoChange({ conflicts });

    if (edited !== 'source') continue;
    // A soft-deleted row of the copy keeps its unique value, so a row that is given that value gets a suffix.
    for (const { code } of (await rowsOf(world, clone.id)).trash.lessons) heldByTrash.add(code);
    for (const { values } of after.values()) {
      const [stem] = values.code?.split(' (copy') ?? [];
      if (heldByTrash.has(stem)) values.code = stem;
    }
    const fresh = await copyOf();
    expect([conflicts, sorted(after)]).toEqual([[], sorted(await stateOf(world, fresh.clone.id))]);
    await cloner.undo(fresh.runId);
    expect((await Course.findByPk(clone.id)).slug).toMatch(new RegExp(`^${outside[0].course.slug}\\D`));
  }
  if (edited !== 'both') return;

  const [outside, before] = [await untouched(), await stateOf(world, clone.id)];
  const ownFiles = new Set();
  for (const key of await keysOf(storage)) if ((await textOf(storage, key)).startsWith('c')) ownFiles.add(key);
  const { conflicts } = await refresh(cloner, clone, { from, conflicts: take });
  expect(conflicts.filter(({ reason }) => take === 'copy' || reason !== 'in_use')).toEqual([]);
  if (take === 'copy') expect(await stateOf(world, clone.id)).toEqual(before);
  expect(await untouched()).toEqual(outside);
  // A file that an editor of the copy wrote is never deleted.
  await expectInOrder(world, clone.id, { mayLeak: (key) => ownFiles.has(key) });
  await expectNoChange({ conflicts });
}

/** How many rows of each model are in the first state and not in the second. */
function countsOf(state, other) {
  const counts = {};
  for (const [model] of [...state.keys()].filter((key) => !other.has(key)).map((key) => key.split(' '))) {
    counts[model] = (counts[model] ?? 0) + 1;
  }
  return counts;
}

eachDialect((db) => {
  describe.each([
    ['deletes for good', false],
    ['deletes softly', true],
  ])('in a schema that %s', (_name, paranoid) => {
    test.each([
      ['a refresh of an unedited copy equals a new copy', 'source', 1],
      ['a refresh from an unedited source changes nothing', 'copy', 0.5],
      ['no edit of the copy is lost, and the other changes of the source arrive', 'both', 1.5],
    ])(
      '%s',
      async (_title, edited, share) => {
        const [world, archives] = [await openWorld(db.sequelize, folder(), paranoid), folder()];
        await fc.assert(
          fc.asyncProperty(scenarios(edited), (scenario) => play(world, archives, edited, scenario)),
          {
            numRuns: Math.ceil(numRuns * share),
            seed: seed * 2 + Number(paranoid),
            endOnFailure: process.env.TEST_SHRINK === undefined,
            includeErrorInReport: true,
          },
        );
      },
      60_000 + numRuns * 10_000,
    );
  });
});

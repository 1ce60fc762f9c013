const { execFile, spawnSync } = require('node:child_process');
const { existsSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { promisify } = require('node:util');
const { constants, deflateRawSync } = require('node:zlib');
const fc = require('fast-check');
const { DataTypes } = require('sequelize');
const { codes, failure, range, stored } = require('../rules/support');
const { eachDialect } = require('../support/databases');
const { keysOf, textOf } = require('../support/stores');
const { COUNTS, useSchools } = require('./school');
const { exported, forged, sealed, sha256, unzip, zip } = require('./zip');

const { folder, staging, production } = useSchools();
const { DATE, ENUM, INTEGER, STRING } = DataTypes;

async function sites(sequelize, shape) {
  const [from, here] = [await staging(undefined, shape), await production(sequelize, shape)];
  const archive = await exported(from.cloner, from.course);
  return { from, here, archive, entries: await unzip(archive) };
}

eachDialect((db) => {
  describe("a stranger's archive", () => {
    const title = { type: STRING, allowNull: false, validate: { notEmpty: true } };
    const validated = { attributes: { Course: { title, seats: { type: INTEGER, validate: { isInt: true } } } } };
    const holding = (archive, values) => forged(archive, ({ rows }) => Object.assign(rows.Course[0], values));
    const faultsOf = (notices) => notices.map(({ code, attribute, facts }) => [code, attribute, facts.reason]);

    test.each([
      ['title', null, 'null'],
      ['seats', 'many', 'not_holdable'],
      ['title', '', 'validator'],
    ])('has one blocker for the %s %p, which its column or a validator refuses', async (name, value, reason) => {
      const { here, archive } = await sites(db.sequelize, validated);
      const crafted = await holding(archive, { [name]: value });
      const { blockers } = await here.cloner.previewImport(crafted);
      expect(faultsOf([...blockers, await here.refuses(crafted)])).toEqual(
        Array(2).fill(['validation_failed', name, reason]),
      );
    });

    test('has the same fault for a NULL before a hook and after it', async () => {
      const { here, archive } = await sites(db.sequelize, validated);
      const [crafted, options] = [await holding(archive, { title: null }), { onCloning() {} }];
      const { warnings } = await here.cloner.previewImport(crafted, options);
      const error = await failure(here.cloner.import(crafted, options));
      expect(faultsOf([...warnings, error])).toEqual(Array(2).fill(['validation_failed', 'title', 'null']));
    });

    test('takes over no row of ours by naming its key', async () => {
      const { here, archive } = await sites(db.sequelize);
      const before = await here.state();
      const crafted = await forged(archive, ({ manifest, rows }) => {
        manifest.roots[0].key.id = rows.Course[0].id = rows.Lesson[0].courseId = 50;
        // The second lesson and the links now claim course 1, which is Bob's here.
        rows.Course[0].lessonIds = [1];
      });
      const { clone, counts, warnings } = await here.takes(crafted);
      expect([clone.id, counts, codes(warnings)]).toEqual([2, { Course: 1, Lesson: 1 }, ['dropped', 'dropped']]);
      expect(await stored(here.Lesson, ['title', 'courseId'])).toEqual([
        ['Colours', 1],
        ['Sums', 2],
      ]);
      expect((await here.state()).rows.Course[0]).toEqual(before.rows.Course[0]);

      const lesson = await forged(archive, ({ manifest, rows }) => {
        manifest.roots = [{ model: 'Lesson', key: { id: 2 } }];
        delete rows.Course;
      });
      expect(await here.refuses(lesson)).toMatchObject({ code: 'not_found', attribute: 'courseId' });
    });

    test('writes only the models that our rules reach from its root', async () => {
      const { here, archive } = await sites(db.sequelize);
      const withTeacher = (change) =>
        forged(archive, (all) => {
          all.rows.Teacher = [{ id: 9, email: 'admin@example.com' }];
          change?.(all);
        });
      const { counts, warnings } = await here.takes(await withTeacher());
      expect([counts, warnings]).toMatchObject([COUNTS, [{ code: 'dropped', model: 'Teacher', count: 1 }]]);
      for (const model of ['Teacher', 'constructor']) {
        const asRoot = await withTeacher(({ manifest }) => (manifest.roots = [{ model, key: { id: 9 } }]));
        expect((await here.refuses(asRoot)).code).toBe('not_cloneable');
      }
      expect((await here.refuses(archive, { allowModels: ['Course', 'Tagging'] })).code).toBe('forbidden');
    });

    test('has every value validated, unless the call says otherwise', async () => {
      const attributes = {
        Lesson: {
          level: ENUM('easy', 'hard'),
          minutes: INTEGER,
          opensAt: DATE,
          mail: { type: STRING, validate: { isEmail: true } },
        },
      };
      const validate = {
        isTitled() {
          if (this.title === 'Untitled') throw new Error('A lesson needs a title');
        },
      };
      const { here, archive } = await sites(db.sequelize, { attributes, options: { Lesson: { validate } } });
      const withValue = (values) => forged(archive, ({ rows }) => Object.assign(rows.Lesson[1], values));
      for (const values of [
        { mail: 'none' },
        { level: 'odd' },
        { minutes: '1; DROP TABLE' },
        { opensAt: 'soon' },
        { layout: '{' },
      ]) {
        expect(await here.refuses(await withValue(values))).toMatchObject({
          code: 'validation_failed',
          key: 2,
          attribute: Object.keys(values)[0],
        });
      }
      expect((await here.refuses(await withValue({ title: 'Untitled' }))).message).toMatch(/needs a title/);
      await here.takes(await withValue({ mail: 'none' }), { validate: false });
    });

    test('has its names, types and values stay text in SQL', async () => {
      const { here, archive } = await sites(db.sequelize);
      const text = `'); DELETE FROM "Tag"; -- \\' \` $1 ?`;
      const crafted = await forged(archive, ({ manifest, rows }) => {
        for (const attribute of manifest.models.flatMap(({ attributes }) => attributes))
          Object.assign(attribute, { type: text, baseType: text, charset: text });
        manifest.models[0].attributes.push({ name: text, undeclared: true, kind: 'text', type: '', baseType: '' });
        Object.assign(rows.Course[0], { title: text, [text]: text });
      });
      expect((await here.takes(crafted)).clone.title).toBe(text);
      expect(await here.Tag.count()).toBe(3);

      // SQLite's values of a wrong type are written as SQL, so this one must not pass for a number.
      const title = '\ufdd0sqlite:1--';
      const commenting = await forged(archive, ({ rows }) => (rows.Course[0].title = title));
      expect((await here.takes(commenting)).clone.title).toBe(title);
    });
  });
});

describe("a file attribute in a stranger's archive", () => {
  test.each([
    ['true', true, 'missing_file'],
    ["missing: 'keep'", { missing: 'keep' }],
    ["mode: 'share'", { mode: 'share' }],
  ])('names no object of ours, under the rule %s', async (_name, cover, refusal) => {
    const { here, archive } = await sites(undefined, { rules: { Course: { files: { cover } } } });
    const crafted = await forged(archive, ({ rows }) => (rows.Course[0].cover = 'covers/private.png'));
    if (refusal) expect((await here.refuses(crafted)).code).toBe(refusal);
    else expect((await here.takes(crafted)).clone.cover).toBe(null);
  });

  test.each(['../../outside.txt', '/etc/outside.txt', 'a\\..\\..\\b'])('with the key %s leads nowhere', async (key) => {
    const { here, archive } = await sites();
    const crafted = await forged(archive, ({ rows, files }) => (rows.Course[0].cover = files[0].key = key));
    expect(await here.refuses(crafted)).toMatchObject({ code: 'storage_failed', attribute: 'cover' });
  });

  test("gets its entry's own bytes, when that is a link or is named like a path", async () => {
    const { here, archive } = await sites();
    const [secret, escaped] = [join(folder(), 'secret.txt'), join(folder(), 'escaped.txt')];
    writeFileSync(secret, 'a secret');
    const crafted = await forged(archive, ({ files }) => {
      Object.assign(files[0], { entry: 'link', content: Buffer.from(secret) });
      files[1].entry = `../../../../..${escaped}`;
    });
    const entries = await unzip(crafted);
    const { clone } = await here.takes(await zip(entries, { options: { link: { mode: 0o120777 } } }));
    expect([await textOf(here.storage, clone.cover), existsSync(escaped)]).toEqual([secret, false]);
    expect(await keysOf(here.storage)).toHaveLength(3);
  });
});

describe('an archive that people have handled', () => {
  const APPLE = {
    '__MACOSX/course/._manifest.json': 'junk',
    '__MACOSX/manifest.json': 'junk',
    'course/.DS_Store': 'junk',
  };
  test.each([
    ['in another order', (entries) => zip(Object.entries(entries).reverse())],
    [
      'without compression',
      (entries) => zip(entries, { options: new Proxy({}, { get: () => ({ compress: false }) }) }),
    ],
    ['as ZIP64', (entries) => zip(entries, { options: new Proxy({}, { get: () => ({ forceZip64Format: true }) }) })],
    [
      'by Windows',
      (entries) =>
        zip({ 'rows/': '', ...entries }, { rename: (name) => `Mein Kurs (2)/${name}`.replaceAll('/', '\\') }),
    ],
    [
      'by macOS',
      (entries) => zip({ ...APPLE, ...entries }, { rename: (name) => (name in APPLE ? name : `course/${name}`) }),
    ],
  ])('loads when it was zipped again %s', async (_name, rezip) => {
    const { here, entries } = await sites();
    const { counts, clone } = await here.takes(await rezip(entries));
    expect([counts, await textOf(here.storage, clone.cover)]).toEqual([COUNTS, 'the cover']);
  });

  const TOOLS = {
    zip: 'unzip -q a.zip -d Kurs_ä && zip -qr9 b.zip Kurs_ä',
    python3: 'python3 -m zipfile -e a.zip course && python3 -m zipfile -c b.zip course',
    // As on Windows, where git gives text files other line endings unless it is told not to.
    git: `unzip -q a.zip -d course && cd course && git init -q && git add -A &&
      git -c core.autocrlf=true archive -o ../b.zip $(git write-tree)`,
  };
  for (const [tool, script] of Object.entries(TOOLS)) {
    const isThere = spawnSync('sh', ['-c', `command -v ${tool} && command -v unzip`]).status === 0;
    (isThere ? test : test.skip)(`loads when it has been through ${tool}`, async () => {
      const { here, archive } = await sites();
      const cwd = folder();
      writeFileSync(join(cwd, 'a.zip'), archive);
      await promisify(execFile)('sh', ['-c', script], { cwd, env: { PATH: process.env.PATH } });
      const { counts, clone } = await here.takes(join(cwd, 'b.zip'));
      expect([counts, await textOf(here.storage, clone.cover)]).toEqual([COUNTS, 'the cover']);
    });
  }

  const replacing =
    (name, from, to) =>
    ({ entries }) =>
      zip({ ...entries, [name]: String(entries[name]).replace(from, to) });
  test.each([
    ['a row was edited', replacing('rows/Lesson.ndjson', 'Sums', 'Sumz'), /^rows\/Lesson.ndjson was edited/],
    ['an edit broke a row', replacing('rows/Lesson.ndjson', '{', '['), /^rows\/Lesson.ndjson was edited/],
    ['its manifest was edited', replacing('manifest.json', '"id": 1', '"id": 2'), /^manifest.json was edited/],
    ['it is from a later release', replacing('manifest.json', '"version": 1', '"version": 2'), /version 2.*Upgrade/],
    [
      'a file is gone',
      ({ entries }) => zip(Object.entries(entries).filter(([name]) => !name.endsWith('.mp4'))),
      /mp4: it is missing/,
    ],
    [
      'an entry is there twice',
      ({ entries }) => zip([...Object.entries(entries), ['files.ndjson', '']]),
      /there twice/,
    ],
    ['it is cut off', ({ archive }) => archive.subarray(0, -30), /cut off/],
    ['it is empty', () => Buffer.alloc(0), /is empty/],
    ['it is a folder', () => folder(), /Zip the folder again/],
    ['it is a text', () => Buffer.from('id,title\n1,Algebra\n'), /not a ZIP file/],
    [
      'it is another ZIP file',
      () => zip({ 'photo.jpg': 'x', 'manifest.json': '{"name":"An app"}' }),
      /no archive of records/,
    ],
    [
      'a value is a list',
      ({ archive }) => forged(archive, ({ rows }) => (rows.Lesson[0].title = [])),
      /"title" is not as the format/,
    ],
    [
      'a value is half a character',
      ({ archive }) => forged(archive, ({ rows }) => (rows.Lesson[0].title = '\ud800')),
      /damaged in rows\/Lesson.ndjson/,
    ],
    [
      'its root is not in it',
      ({ archive }) => forged(archive, ({ manifest }) => (manifest.roots[0].key.id = 5)),
      /root is no Course/,
    ],
  ])('says so when %s', async (_name, spoil, said) => {
    const made = await sites();
    expect(await made.here.refuses(await spoil(made))).toMatchObject({
      code: 'invalid_archive',
      message: expect.stringMatching(said),
    });
  });

  test('is refused or imported rightly, however it is damaged', async () => {
    const { here, archive, entries } = await sites();
    const names = Object.keys(entries);
    const spoil = (bytes, { kind, at, byte, length }) => {
      const place = at % bytes.length;
      if (kind === 'cut') return bytes.subarray(0, place);
      const put = {
        flip: [bytes[place] ^ (1 << (byte % 8))],
        fill: Array(length).fill(byte),
        drop: [],
        insert: [byte],
      }[kind];
      return Buffer.concat([
        bytes.subarray(0, place),
        Buffer.from(put),
        bytes.subarray(place + ({ flip: 1, insert: 0 }[kind] ?? length)),
      ]);
    };
    const damage = fc.record({
      kind: fc.constantFrom('flip', 'flip', 'flip', 'fill', 'drop', 'insert', 'cut'),
      at: fc.noBias(fc.nat(1e6)),
      byte: fc.nat(255),
      length: fc.integer({ min: 1, max: 8 }),
      entry: fc.option(fc.constantFrom(...names), { freq: 2 }),
    });

    const before = await here.state();
    const described = async (transaction) => {
      const rows = await Promise.all(
        [here.Course, here.Lesson, here.Tagging].map((model) => model.findAll({ raw: true, transaction })),
      );
      const files = await Promise.all(
        (await keysOf(here.storage)).filter((key) => key[0] !== '.').map((key) => textOf(here.storage, key)),
      );
      return JSON.stringify([rows, files]).replace(/copy-\w+/g, 'copy');
    };
    const outcomeOf = async (bytes) => {
      const transaction = await here.sequelize.transaction();
      const outcome = await here.cloner.import(bytes, { transaction }).then(
        () => described(transaction),
        (error) => error.code ?? error,
      );
      if (outcome === 'invalid_archive') await transaction.commit();
      else await transaction.rollback();
      expect(await here.state()).toEqual(before);
      return outcome;
    };
    const right = await outcomeOf(archive);
    const outcomes = new Set();
    const property = fc.asyncProperty(damage, async (how) => {
      const bytes = how.entry
        ? await zip({ ...entries, [how.entry]: spoil(entries[how.entry], how) })
        : spoil(archive, how);
      outcomes.add(await outcomeOf(bytes));
      expect([...outcomes].filter((outcome) => outcome !== right && outcome !== 'invalid_archive')).toEqual([]);
    });
    await fc.assert(property, {
      seed: Number(process.env.TEST_SEED ?? 1),
      numRuns: Number(process.env.TEST_GRAPHS ?? 300),
      endOnFailure: true,
      includeErrorInReport: true,
    });
    expect(outcomes.size).toBe(2);
  });
});

describe('an archive that unpacks to too much', () => {
  test('is refused by what it declares, before it is unpacked', async () => {
    const { here, archive } = await sites();
    for (const limits of [{ rows: 4 }, { bytes: 100 }]) {
      expect((await here.refuses(archive, { limits })).message).toMatch(`raise limits.${Object.keys(limits)}`);
    }
  });

  /** An archive whose lessons unpack to 20 GB of one line. Its ZIP directory and its manifest declare `size`. */
  async function bomb({ entries }, size) {
    const name = 'rows/Lesson.ndjson';
    const block = deflateRawSync(Buffer.alloc(20 << 20, 'a'), { finishFlush: constants.Z_FULL_FLUSH });
    const manifest = JSON.parse(entries['manifest.json']);
    manifest.models.find((model) => model.name === 'Lesson').rows.bytes = size;
    const all = { ...entries, 'manifest.json': sealed(manifest), [name]: Buffer.concat(Array(1024).fill(block)) };
    const bytes = await zip(all, { options: { [name]: { compress: false } } });
    const header = bytes.lastIndexOf(name) - 46;
    bytes.writeUInt16LE(8, header + 10);
    bytes.writeUInt32LE(size, header + 24);
    return bytes;
  }

  /** Imports the archive in a process of its own, whose heap is small. */
  async function underCap(archive) {
    const path = join(folder(), 'bomb.zip');
    writeFileSync(path, archive);
    const script = `
      const { Sequelize } = require('sequelize');
      const { Cloner } = require('sequelize-cloner');
      const before = process.memoryUsage.rss();
      new Cloner({ sequelize: new Sequelize({ dialect: 'sqlite' }) }).import(process.argv[1]).catch(({ code, message }) =>
        console.log(JSON.stringify({ code, message, grown: process.memoryUsage.rss() - before })));`;
    const flags = ['--max-old-space-size=200', '-r', require.resolve('../support/source-loader')];
    const { stdout } = await promisify(execFile)(process.execPath, [...flags, '-e', script, path], {
      cwd: join(__dirname, '..', '..'),
    });
    return JSON.parse(stdout);
  }

  test.each([
    ['far more than it declares', 300, /unpacks to more than it declares/],
    ['one endless line', 4e9, /longer than the format allows/],
  ])('is refused under a cap on memory when that is %s', async (_name, size, said) => {
    const { code, message, grown } = await underCap(await bomb(await sites(), size));
    expect([code, message]).toEqual(['invalid_archive', expect.stringMatching(said)]);
    expect(grown).toBeLessThan(Math.min(size, 128 << 20) + (64 << 20));
  });

  test('is refused under that cap when its lines are small in bytes and large in memory', async () => {
    const { entries } = await sites();
    const manifest = JSON.parse(entries['manifest.json']);
    const [course] = manifest.models;
    const lines = `${'{}\n'.repeat(150_000)}{"id":[${'[],'.repeat(6e6)}0]}\n`;
    course.attributes = range(200, (at) => ({ name: `a${at}`, kind: 'integer', type: '', baseType: '' }));
    Object.assign(course.rows, { bytes: lines.length, count: 150_001, sha256: sha256(lines) });
    const archive = await zip({ ...entries, 'manifest.json': sealed(manifest), [course.rows.entry]: lines });
    expect((await underCap(archive)).message).toMatch(/a line is not a JSON object/);
  });

  test('is refused for one huge JSON value, unless the call trusts it', async () => {
    const { here, archive } = await sites();
    const items = '0,'.repeat(1 << 20);
    const withValues = (values) => forged(archive, ({ rows }) => Object.assign(rows.Lesson[0], values));
    const huge = await withValues({ layout: `[${items}0]` });
    expect(await here.refuses(huge)).toMatchObject({ code: 'limit_exceeded', model: 'Lesson', attribute: 'layout' });
    await here.takes(huge, { validate: false });
    await here.takes(await withValues({ body: items, layout: `["${items}"]` }));
  });

  test('is refused when its list of files is out of all proportion', async () => {
    const { here, archive } = await sites();
    const crafted = await forged(archive, ({ files }) => (files[0].key = 'k'.repeat(5 << 20)));
    expect((await here.refuses(crafted)).message).toMatch(/lists more than the archive holds/);
  });
});

const { createReadStream, readdirSync, readFileSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { PassThrough, Readable, Writable } = require('node:stream');
const { DataTypes } = require('sequelize');
const { codes, failure, range, statementsOf, stored } = require('../rules/support');
const { eachDialect } = require('../support/databases');
const { keysOf, textOf } = require('../support/stores');
const { COUNTS, useSchools } = require('./school');
const { exported, read } = require('./zip');

const { folder, staging, production } = useSchools();
const { DATE, INTEGER, STRING } = DataTypes;

eachDialect((db) => {
  describe('an import', () => {
    test('brings the rows and files, and links them to the rows that are the same here', async () => {
      const [from, here] = [await staging(), await production(db.sequelize)];
      const path = join(folder(), 'course.zip');
      expect(await from.cloner.export(from.course, path)).toEqual({
        counts: COUNTS,
        files: 2,
        bytes: 18,
        warnings: [],
      });

      const { clone, counts, warnings, preview, copyOf } = await here.takes(path);
      expect([counts, warnings]).toEqual([COUNTS, []]);
      expect(clone).toMatchObject({ id: 2, title: 'Algebra', slug: 'algebra', teacherId: 2 });
      expect(await stored(here.Lesson, ['id', 'title', 'body', 'layout'], { courseId: 2 })).toEqual([
        [2, 'Sums', 'One\nand “two” 🙂', { columns: 2 }],
        [3, 'Products', null, null],
      ]);
      expect(await stored(here.Tagging, ['tagId', 'position'])).toEqual([
        [1, 2],
        [3, 1],
      ]);
      const { video } = await here.Lesson.findByPk(copyOf(here.Lesson, 1));
      expect([await textOf(here.storage, clone.cover), await textOf(here.storage, video)]).toEqual([
        'the cover',
        'the video',
      ]);
      expect(preview).toMatchObject({ totals: { files: 2, bytes: 18 }, roots: [{ model: 'Course', key: 1 }] });
      expect(preview.outside).toEqual([
        { model: 'Teacher', key: 1, foundKey: 2, by: 'unique' },
        { model: 'Tag', key: 1, foundKey: 3, by: 'match' },
        { model: 'Tag', key: 2, foundKey: 1, by: 'match' },
      ]);
    });

    test('gives a slug that is taken a suffix, and leaves the row that has it alone', async () => {
      const [from, here] = [await staging(), await production(db.sequelize, { own: { slug: 'algebra' } })];
      const { warnings } = await here.takes(await exported(from.cloner, from.course));
      expect(await stored(here.Course, ['title', 'slug'])).toEqual([
        ['Painting', 'algebra'],
        ['Algebra', 'algebra-copy'],
      ]);
      expect(codes(warnings)).toEqual(['renamed']);
    });

    test('follows the rules and hooks of the side that imports', async () => {
      const from = await staging(undefined, { rules: { Course: { set: { title: 'Only for copies' } } } });
      const seen = [];
      const rules = {
        Course: {
          relations: { lessons: { where: { title: 'Sums' } }, tags: false },
          transform: { title: (title) => `${title}!` },
        },
        Lesson: {
          onCloning: (clone, source) => void (clone.body = `${source.layout.columns} columns`),
          onCloned: (clone, source) => void seen.push([source.id, clone.id]),
        },
      };
      const here = await production(db.sequelize, { rules });
      const { clone, warnings } = await here.takes(await exported(from.cloner, from.course), { set: { slug: 'mine' } });
      expect(clone).toMatchObject({ title: 'Algebra!', slug: 'mine' });
      expect([await stored(here.Lesson, 'body', { courseId: 2 }), seen]).toEqual([['2 columns'], [[1, 2]]]);
      expect(warnings.map(({ code, model, count }) => [code, model, count])).toEqual([
        ['filtered', 'Lesson', 1],
        ['dropped', 'Lesson', 1],
        ['dropped', 'Tagging', 2],
      ]);
    });

    test('gives one result for each root', async () => {
      const [from, here] = [await staging(), await production(db.sequelize)];
      const second = await from.Course.create({ title: 'Geometry', slug: 'geometry' });
      const results = await here.cloner.import(await exported(from.cloner, [second, from.course]));
      expect(results.map(({ clone, counts }) => [clone.title, counts])).toEqual([
        ['Geometry', { Course: 1 }],
        ['Algebra', COUNTS],
      ]);
    });

    test("is logged, and the log takes none of the archive's keys for one of ours", async () => {
      const [from, here] = [await staging(), await production(db.sequelize, { cloner: { audit: true } })];
      const archive = await exported(from.cloner, from.course);
      const [{ clone, runId }] = await here.cloner.import(archive, { actor: { id: 7 }, idempotencyKey: 'once' });
      expect(await here.cloner.getRun(runId)).toMatchObject({
        status: 'succeeded',
        sourceKey: 'archive:1',
        cloneKey: 2,
        counts: COUNTS,
        fileCount: 2,
      });
      expect(await here.cloner.history({ model: 'Course', sourceKey: 1 })).toEqual([]);
      expect(await here.cloner.copiesOf(await here.Course.findByPk(1))).toEqual([]);
      expect(await here.cloner.copiedFrom(clone)).toBe(null);

      const [again] = await here.cloner.import(archive, { actor: { id: 7 }, idempotencyKey: 'once' });
      expect([again.replayed, again.clone.id, again.copyOf('Lesson', 2)]).toEqual([true, 2, 3]);
      await from.course.update({ title: 'Changed' });
      const other = here.cloner.import(await exported(from.cloner, from.course), {
        actor: { id: 7 },
        idempotencyKey: 'once',
      });
      await expect(other).rejects.toMatchObject({ code: 'idempotency_mismatch' });
    });

    test('can be undone', async () => {
      const [from, here] = [await staging(), await production(db.sequelize, { cloner: { audit: true } })];
      const before = await here.state();
      const { runId } = await here.takes(await exported(from.cloner, from.course));
      await here.cloner.undo(runId);
      expect(await here.state()).toEqual(before);
    });

    test('reports progress, and leaves nothing when it is cancelled', async () => {
      const [from, here] = [await staging(), await production(db.sequelize)];
      const archive = await exported(from.cloner, from.course);
      const [before, stop] = [await here.state(), new AbortController()];
      const onProgress = ({ bytes }) => bytes.done > 0 && stop.abort();
      await expect(here.cloner.import(archive, { signal: stop.signal, onProgress })).rejects.toMatchObject({
        code: 'aborted',
      });
      expect(await here.state()).toEqual(before);

      const reports = [];
      await here.cloner.import(archive, { onProgress: (progress) => reports.push(progress) });
      expect(reports.at(-1)).toEqual({ phase: 'done', rows: { done: 5, total: 5 }, bytes: { done: 18, total: 18 } });
    });

    test("holds its preview's fingerprint to the same archive", async () => {
      const [from, here] = [await staging(), await production(db.sequelize)];
      const archive = await exported(from.cloner, from.course);
      const { fingerprint } = await here.cloner.previewImport(archive);
      await from.Lesson.update({ title: 'Other' }, { where: { id: 2 } });
      expect((await here.refuses(await exported(from.cloner, from.course), { fingerprint })).code).toBe(
        'stale_preview',
      );
      await here.takes(archive, { fingerprint });
    });
  });

  describe('when the schemas differ', () => {
    test('an attribute that is unknown here is dropped with a warning, and a new one gets its default', async () => {
      const from = await staging(undefined, { attributes: { Course: { level: { type: INTEGER, defaultValue: 3 } } } });
      const attributes = {
        Course: {
          language: { type: STRING, allowNull: false, defaultValue: 'en' },
          title: { type: STRING, field: 'heading' },
        },
      };
      const here = await production(db.sequelize, { attributes, options: { Lesson: { timestamps: true } } });
      const { clone, warnings } = await here.takes(await exported(from.cloner, from.course));
      expect(clone).toMatchObject({ title: 'Algebra', language: 'en' });
      expect(warnings).toMatchObject([{ code: 'dropped', model: 'Course', attribute: 'level' }]);
      expect(Date.now() - (await here.Lesson.findByPk(2)).createdAt).toBeLessThan(60_000);
    });

    test('a required attribute that the archive lacks is a blocker, until the call sets it', async () => {
      const from = await staging();
      const here = await production(db.sequelize, {
        attributes: { Course: { code: { type: STRING, allowNull: false } } },
        own: { code: 'P' },
      });
      const archive = await exported(from.cloner, from.course);
      expect(await here.refuses(archive)).toMatchObject({ code: 'validation_failed', attribute: 'code' });
      expect((await here.takes(archive, { set: { code: 'A' } })).clone.code).toBe('A');
    });
  });

  describe('an export', () => {
    test('writes no row, and gives the same bytes for the same data', async () => {
      const from = await staging(db.sequelize, { cloner: { audit: true } });
      let first;
      const statements = await statementsOf(
        db.sequelize,
        async () => (first = await exported(from.cloner, from.course)),
      );
      expect(statements.filter((sql) => /\b(INSERT INTO|UPDATE .* SET|DELETE FROM)\b/.test(sql))).toEqual([]);
      // PostgreSQL moves an updated row to the end of its table.
      for (const title of ['Moved', 'Sums']) await from.Lesson.update({ title }, { where: { id: 1 } });
      expect((await exported(from.cloner, from.course)).equals(first)).toBe(true);
    });

    test('leaves out what "except" and "only" do, with its files, and warns of a credential that stays in', async () => {
      const attributes = { Course: { apiToken: { type: STRING, defaultValue: 'hush' }, tokenCount: INTEGER } };
      const from = await staging(db.sequelize, { attributes, rules: { Lesson: { only: ['title'] } } });
      const { warnings } = await from.cloner.export(from.course, join(folder(), 'all.zip'));
      expect(warnings).toMatchObject([{ code: 'secret_exported', model: 'Course', attribute: 'apiToken' }]);

      const { rows, files, outside } = await read(
        await exported(from.cloner, from.course, { except: ['apiToken', 'teacherId'] }),
      );
      expect(rows.Course).toEqual([
        { id: 1, cover: 'covers/a.png', slug: 'algebra', title: 'Algebra', tokenCount: null },
      ]);
      expect(rows.Lesson).toEqual([
        { id: 1, courseId: 1, title: 'Sums' },
        { id: 2, courseId: 1, title: 'Products' },
      ]);
      expect([files.map(({ key }) => key), Object.keys(outside)]).toEqual([['covers/a.png'], ['Tag']]);
    });

    test('holds no soft-deleted row, each file once, and of other rows only what finds them again', async () => {
      const options = { Lesson: { paranoid: true, timestamps: true } };
      const from = await staging(db.sequelize, { options });
      await from.Lesson.create({ courseId: 1, title: 'Again', video: 'videos/sums.mp4' });
      await from.Lesson.destroy({ where: { id: 2 } });
      const archive = await exported(from.cloner, from.course);
      const { rows, files, outside } = await read(archive);
      expect([rows.Lesson.map(({ id }) => id), files.length]).toEqual([[1, 3], 2]);
      expect(outside.Teacher).toEqual([{ id: 1, email: 'ada@example.com' }]);

      const here = await production(undefined, { options });
      await here.takes(archive);
      expect(new Set(await stored(here.Lesson, 'video', { courseId: 2 })).size).toBe(2);
    });
  });
});

eachDialect((db) => {
  test('an export reads one state, whatever is committed meanwhile', async () => {
    const from = await staging(db.sequelize);
    const change = () => from.Lesson.update({ title: 'Later' }, { where: {} }).then(() => true);
    const { rows } = await read(await exported(from.cloner, from.course, { relations: { lessons: { if: change } } }));
    expect(rows.Lesson.map(({ title }) => title)).toEqual(['Sums', 'Products']);
    expect(await stored(from.Lesson, 'title')).toEqual(['Later', 'Later']);
  });
}, 'a server');

describe('where an archive goes and comes from', () => {
  test('a path, a Buffer and a Readable are read alike', async () => {
    const [from, here] = [await staging(), await production()];
    const path = join(folder(), 'no ending');
    await from.cloner.export(from.course, path);
    for (const input of [path, readFileSync(path), new Uint8Array(readFileSync(path)), createReadStream(path)]) {
      expect((await here.cloner.import(input))[0].counts).toEqual(COUNTS);
    }
  });

  test('an export that fails leaves the path as it was, and nothing beside it', async () => {
    const from = await staging();
    const place = folder();
    writeFileSync(join(place, 'old.zip'), 'an earlier export');
    from.storage.read = async () =>
      Readable.from(
        (async function* () {
          yield Buffer.from('the');
          throw new Error('The disk is gone');
        })(),
      );
    for (const name of ['old.zip', 'new.zip']) {
      expect(await failure(from.cloner.export(from.course, join(place, name)))).toMatchObject({
        code: 'storage_failed',
        attribute: 'cover',
      });
    }
    expect([readdirSync(place), readFileSync(join(place, 'old.zip'), 'utf8')]).toEqual([
      ['old.zip'],
      'an earlier export',
    ]);
  });

  test('a blocker leaves a stream untouched, and a later failure destroys it', async () => {
    const from = await staging();
    const stream = new PassThrough();
    expect((await failure(from.cloner.export(from.course, stream, { limits: { rows: 2 } }))).code).toBe(
      'limit_exceeded',
    );
    expect([stream.destroyed, stream.readableLength]).toEqual([false, 0]);
    from.storage.read = async () => Readable.from(['shorter']);
    expect((await failure(from.cloner.export(from.course, stream.resume()))).message).toMatch(
      /changed while it was being exported/,
    );
    expect(stream.destroyed).toBe(true);
  });

  test('an export reports progress, and can be cancelled while its reader stalls', async () => {
    const from = await staging();
    const reports = [];
    await exported(from.cloner, from.course, { onProgress: (progress) => reports.push(progress) });
    expect([...new Set(reports.map(({ phase }) => phase))]).toEqual(['planning', 'rows', 'files', 'done']);
    expect(reports.at(-1)).toMatchObject({ rows: { done: 5, total: 5 }, bytes: { done: 18, total: 18 } });

    const stop = new AbortController();
    const stalled = new Writable({ highWaterMark: 1, write: () => stop.abort() });
    expect((await failure(from.cloner.export(from.course, stalled, { signal: stop.signal }))).code).toBe('aborted');
  });

  test('a place that cannot be read or written is named in the error', async () => {
    const from = await staging();
    const path = join(folder(), 'no', 'such.zip');
    const full = new Writable({ write: (_chunk, _encoding, done) => done(new Error('No space left')) });
    const broken = new Readable({ read: () => broken.destroy(new Error('The upload broke off')) });
    for (const [call, said] of [
      [() => from.cloner.export(from.course, path), /write the archive: ENOENT/],
      [() => from.cloner.export(from.course, full), /write the archive: No space left/],
      [() => from.cloner.import(path), /read the archive: ENOENT/],
      [() => from.cloner.import(broken), /read the archive: The upload broke off/],
    ]) {
      expect(await failure(call())).toMatchObject({ code: 'storage_failed', message: expect.stringMatching(said) });
    }
  });

  test('a path that cannot be written is named as it was given, with a way out', async () => {
    const [from, root] = [await staging(), folder()];
    writeFileSync(join(root, 'file'), '');
    for (const [path, problem, wayOut] of [
      [join(root, 'no', 'such.zip'), 'ENOENT: no such file or directory', 'Create its folder first'],
      [root, 'EISDIR: illegal operation on a directory', 'Add the name of a file'],
      [join(root, 'file', 'a.zip'), 'ENOTDIR: not a directory', 'Choose another path'],
    ]) {
      const { message } = await failure(from.cloner.export(from.course, path));
      expect(message).toBe(`Could not write the archive: ${problem}, at "${path}". ${wayOut}.`);
    }
  });

  test('mistakes in the call are named', async () => {
    const from = await staging();
    const archive = await exported(from.cloner, from.course);
    for (const [call, said] of [
      [() => from.cloner.export(from.course), /Say where/],
      [() => from.cloner.export([], new PassThrough()), /at least one record/],
      [() => from.cloner.export(from.course, new PassThrough(), { set: { title: 'x' } }), /takes no "set"/],
      [() => from.cloner.export(from.course, new PassThrough(), { dates: ['title'] }), /takes no "dates"/],
      [() => from.cloner.export(from.course, new PassThrough(), { followAdvice: true }), /takes no "followAdvice"/],
      [() => from.cloner.import(archive, { followAdvice: true }), /takes no "followAdvice".*check/],
      [() => from.cloner.import(archive, { into: from.course, overwrite: true }), /takes no "overwrite"/],
      [() => from.cloner.import(7), /a path, a Buffer or a Readable/],
      [() => from.cloner.import(archive, { trustKeys: 'yes' }), /trustKeys/],
      [() => from.cloner.import(archive, { to: from.sequelize }), /takes no "to"/],
    ]) {
      expect(await failure(call())).toMatchObject({ code: 'invalid_rules', message: expect.stringMatching(said) });
    }
  });

  test('a long row keeps every character, wherever it is split on its way into the archive', async () => {
    const [from, here] = [await staging(), await production()];
    // The letter moves the second half by one code unit, so that one of two splits falls inside a character.
    const body = range(2, () => '🙂'.repeat(150_000)).join('a');
    await from.Lesson.create({ courseId: 1, title: 'Long', body });
    await here.cloner.import(await exported(from.cloner, from.course));
    const [arrived] = await stored(here.Lesson, 'body', { title: 'Long' });
    expect(arrived === body).toBe(true);
  });

  test('rows of megabytes arrive whole, whether or not they are ASCII', async () => {
    const [from, here] = [await staging(), await production()];
    const bodies = [`it's "a", [b] \\ \0`, 'café ÿ', '🙂'].map((text) => text.repeat(300_000));
    for (const body of bodies) await from.Lesson.create({ courseId: 1, title: '', body });
    await here.takes(await exported(from.cloner, from.course));
    const arrived = await stored(here.Lesson, 'body', { title: '' });
    expect(arrived.map((body, at) => body === bodies[at])).toEqual([true, true, true]);
  });

  test('rows beyond what stays in memory arrive whole', async () => {
    const [from, here] = [await staging(), await production()];
    const bodies = range(60, (at) => `${at} `.repeat(130_000));
    for (const body of bodies) await from.Lesson.create({ courseId: 1, title: 'Long', body });
    await here.takes(await exported(from.cloner, from.course));
    const arrived = await stored(here.Lesson, 'body', { title: 'Long' });
    expect(arrived.map((body, at) => body === bodies[at])).toEqual(bodies.map(() => true));
  });
});

describe('files', () => {
  test('inside JSON, their variants and their addresses travel to another store', async () => {
    const rules = (host) => ({
      Course: { files: { cover: { url: `https://${host}/`, variants: ['{dir}/thumb_{name}'] } } },
      Lesson: { files: ['video', 'layout.slides[].key'] },
    });
    const [from, here] = [
      await staging(undefined, { rules: rules('staging.test') }),
      await production(undefined, { rules: rules('live.test') }),
    ];
    await from.course.update({ cover: 'https://staging.test/covers/a.png' });
    await from.Lesson.update({ layout: { slides: [{ key: 'slides/1.pdf', pages: 3 }] } }, { where: { id: 2 } });
    for (const key of ['covers/thumb_a.png', 'slides/1.pdf']) await from.storage.write(key, key);

    const { clone } = await here.takes(await exported(from.cloner, from.course));
    const [, place] = /^https:\/\/live\.test\/(covers\/copy-\w+)\/a\.png$/.exec(clone.cover);
    expect(await textOf(here.storage, `${place}/thumb_a.png`)).toBe('covers/thumb_a.png');
    const [{ key, pages }] = (await here.Lesson.findByPk(3)).layout.slides;
    expect([await textOf(here.storage, key), pages]).toEqual(['slides/1.pdf', 3]);
  });

  test('with one key in two stores stay apart', async () => {
    const other = await production();
    await other.storage.write('covers/a.png', 'from the other store');
    const from = await staging(undefined, { rules: { Lesson: { files: { video: { storage: other.storage } } } } });
    await from.Lesson.update({ video: 'covers/a.png' }, { where: { id: 1 } });
    const here = await production();
    const { clone } = await here.takes(await exported(from.cloner, from.course));
    const { video } = await here.Lesson.findByPk(2);
    expect([await textOf(here.storage, clone.cover), await textOf(here.storage, video)]).toEqual([
      'the cover',
      'from the other store',
    ]);
  });

  test('that copies share are copied, and one that is missing follows its rule', async () => {
    const rules = {
      Course: { files: { cover: { mode: 'share' } } },
      Lesson: { files: { video: { missing: 'keep' } } },
    };
    const [from, here] = [await staging(undefined, { rules }), await production(undefined, { rules })];
    await from.storage.delete(['videos/sums.mp4']);
    const path = join(folder(), 'course.zip');
    expect(codes((await from.cloner.export(from.course, path)).warnings)).toEqual(['missing_file']);
    const strict = { relations: { lessons: { files: { video: { missing: 'fail' } } } } };
    expect((await failure(from.cloner.export(from.course, path, strict))).code).toBe('missing_file');

    const { clone, warnings } = await here.takes(path);
    expect([await textOf(here.storage, clone.cover), codes(warnings)]).toEqual(['the cover', ['missing_file']]);
    expect([await stored(here.Lesson, 'video'), (await keysOf(here.storage)).length]).toEqual([[null, null, null], 2]);
  });
});

describe('for the admin', () => {
  const attributes = { Course: { price: { type: INTEGER, defaultValue: 10 }, opensAt: DATE } };

  test('withheld attributes stay out of an export, of the rows that it refers to as well', async () => {
    const from = await staging(undefined, { attributes });
    await from.sequelize.query('ALTER TABLE Lesson ADD COLUMN undeclared TEXT');
    const withhold = { Course: ['price', 'id'], Lesson: ['video', 'courseId'], Teacher: ['email'] };
    const { rows, outside, files } = await read(await exported(from.cloner, from.course, { withhold }));
    expect(Object.keys(rows.Course[0])).toEqual(['id', 'cover', 'opensAt', 'slug', 'teacherId', 'title']);
    expect(Object.keys(rows.Lesson[0])).toEqual(['id', 'body', 'courseId', 'layout', 'title']);
    expect([outside.Teacher, files.length]).toEqual([[{ id: 1 }], 1]);
  });

  test('withheld attributes get their defaults in an import, whatever the archive and a transform say', async () => {
    const from = await staging(undefined, { attributes });
    await from.course.update({ price: 0 });
    const here = await production(undefined, {
      attributes,
      rules: { Course: { transform: { price: (price) => price } } },
    });
    const withhold = { Course: ['price', 'teacherId', 'cover'], Lesson: ['courseId'] };
    const { clone, counts } = await here.takes(await exported(from.cloner, from.course), { withhold });
    expect([clone.price, clone.teacherId, clone.cover, counts]).toEqual([10, null, null, COUNTS]);
    expect(await here.Lesson.count({ where: { courseId: clone.id } })).toBe(2);
  });

  test("an export's rows can be refused before its first byte", async () => {
    const from = await staging();
    const stream = new PassThrough();
    const approve = jest.fn(async () => Promise.reject(new Error('Not yours')));
    await expect(from.cloner.export(from.course, stream, { approve })).rejects.toThrow('Not yours');
    expect(approve.mock.calls[0][0].filter(({ model }) => model !== 'Tagging')).toEqual([
      { model: 'Course', keys: [1], isOutside: false },
      { model: 'Lesson', keys: [1, 2], isOutside: false },
      { model: 'Tag', keys: [1, 2], isOutside: true },
      { model: 'Teacher', keys: [1], isOutside: true },
    ]);
    expect(stream.readableLength).toBe(0);
  });

  test('an archive of another model than the expected one is refused', async () => {
    const [from, here] = [await staging(), await production()];
    const error = await here.refuses(await exported(from.cloner, from.course), { rootModel: 'Lesson' });
    expect(error.message).toBe('The archive holds a Course, not a Lesson.');
  });
});

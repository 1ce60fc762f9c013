const { DataTypes } = require('sequelize');
const { Cloner, cloneable, DiskStorage } = require('sequelize-cloner');
const { Database } = require('../../src/db/sessions/database');
const { manifest: frozen } = require('../formats/version-2.json');
const { blocked, codes, copy, define, failure, start } = require('../rules/support');
const { createDatabase, eachDialect } = require('../support/databases');
const { handQueue } = require('../support/hand-queue');
const { interceptStorage } = require('../support/intercept');
const { keysOf, textOf, useFolders } = require('../support/stores');

const folder = useFolders();
const parsed = (value) => (typeof value === 'string' ? JSON.parse(value) : value);
const THUMB = { variants: ['{dir}/thumb_{name}'] };
const OAK = ['pics/oak.jpg', 'pics/thumb_oak.jpg'];
const defineDoc = (sequelize) =>
  define(sequelize, 'Doc', { cover: DataTypes.STRING, media: DataTypes.JSON, text: DataTypes.TEXT });

eachDialect((db) => {
  /** Each object holds its own key, so a copy tells which one it was made from. */
  async function docWith(values, files, keys) {
    const Doc = cloneable(defineDoc(db.sequelize), { files });
    const storage = new DiskStorage({ root: folder() });
    for (const key of keys) await storage.write(key, key);
    const cloner = await start(db.sequelize, { storage });
    const added = async () => {
      const found = (await keysOf(storage)).filter((key) => !keys.includes(key));
      return Object.fromEntries(await Promise.all(found.map(async (key) => [await textOf(storage, key), key])));
    };
    return { Doc, cloner, storage, added, doc: await Doc.create(values) };
  }

  describe('files inside JSON', () => {
    test('each key at a path gets a new object, and the other fields stay as they were', async () => {
      const media = (key) => ({
        video: { key: key('a.mp4'), size: 5, name: 'a.mp4', thumb: { key: key('a.jpg') } },
        gallery: [{ key: key('b "1".jpg') }, { key: null }, {}, { key: key('c.jpg'), page: 1 }],
      });
      const keys = ['a.mp4', 'a.jpg', 'b "1".jpg', 'c.jpg'];
      const { cloner, doc, added } = await docWith(
        { media: media(String) },
        ['media.video.key', 'media.video.thumb.key', 'media.gallery[].key'],
        keys,
      );
      const { clone, preview } = await copy(cloner, doc);
      const copies = await added();
      expect(Object.keys(copies).sort()).toEqual([...keys].sort());
      expect(parsed(clone.media)).toEqual(media((key) => copies[key]));
      expect(parsed((await doc.reload()).media)).toEqual(media(String));
      expect(preview.files.at(-1)).toMatchObject({ attribute: 'media', path: 'media.gallery[].key', index: 2 });
    });

    test('the last rule has a key that several paths lead to, and references and long numbers are kept right', async () => {
      const text = (a, b, c, id) =>
        `{ "n": 12345678901234567890, "doc": ${id},\n "x": [{"key": ${a}}], "logo": {"key": ${b}}, "old": {"key": ${c}} }`;
      const { cloner, doc, added } = await docWith(
        { text: text('"a"', '"b"', '"c"', 1) },
        {
          'text.**.key': { key: (key, { id }) => `${id}/${key}` },
          'text.logo.key': false,
          'text.old.key': { mode: 'clear' },
        },
        ['a', 'b', 'c'],
      );
      const { clone } = await copy(cloner, doc, { references: { 'text.doc': 'Doc' } });
      expect(clone.text).toBe(text('"2/a"', '"b"', 'null', 2));
      expect(await added()).toEqual({ a: '2/a' });
    });

    test('a missing file, a path that ends at an object and a text that is not JSON are blockers', async () => {
      const { cloner, doc } = await docWith({ media: { video: { key: 'gone' } }, text: 'words' }, {}, []);
      expect((await blocked(cloner, doc, { files: ['media.video.key'] })).code).toBe('missing_file');
      expect((await blocked(cloner, doc, { files: ['media.video'] })).message).toContain('"media.video" leads to');
      expect((await blocked(cloner, doc, { files: ['text.key'] })).code).toBe('validation_failed');
      for (const path of ['media..key', 'id.key', 'medium.key']) {
        expect((await failure(cloner.preview(doc, { files: [path] }))).code).toBe('invalid_rules');
      }
    });
  });

  describe('variants', () => {
    test('those that exist are copied beside the new key, and are previewed and logged', async () => {
      const variants = [
        '{dir}/thumb_{name}',
        '{dir}/{stem}@2x.{ext}',
        '{dir}/none_{name}',
        (key) => [`${key}.webp`, key],
      ];
      const keys = [...OAK, 'pics/oak@2x.jpg', 'pics/oak.jpg.webp', 'plain', 'thumb_plain', 'plain@2x'];
      const { doc, storage, added } = await docWith(
        { cover: OAK[0], media: [{ key: 'plain' }] },
        { cover: { variants }, 'media[].key': { variants } },
        keys,
      );
      const cloner = new Cloner({ sequelize: db.sequelize, storage, audit: true });
      await cloner.migrate();
      const { clone, preview, runId } = await copy(cloner, doc);
      const [beside, root] = [clone.cover, parsed(clone.media)[0].key].map((key) => key.replace(/[^/]+$/, ''));
      expect(await added()).toEqual(
        Object.fromEntries(keys.map((key) => [key, key.startsWith('pics/') ? beside + key.slice(5) : root + key])),
      );
      expect(preview.totals).toMatchObject({ files: 7, bytes: keys.join('').length });
      expect(preview.files[1]).toMatchObject({ key: OAK[1], variantOf: OAK[0], attribute: 'cover', action: 'copy' });
      expect((await cloner.getRun(runId)).files.map(({ from }) => from).sort()).toEqual([...keys].sort());
    });

    test('they follow a key function, and never take the place of an object', async () => {
      const cover = { variants: ['thumbs/{name}'], key: (_key, { id }) => `pics/${id}.jpg` };
      const keys = [OAK[0], 'thumbs/oak.jpg', 'thumbs/3.jpg'];
      const { cloner, doc, added, Doc } = await docWith({ cover: OAK[0] }, { cover }, keys);
      await copy(cloner, doc);
      expect((await failure(cloner.duplicate(doc))).message).toContain('exists already');
      expect(await added()).toEqual({ [OAK[0]]: 'pics/2.jpg', 'thumbs/oak.jpg': 'thumbs/2.jpg' });
      expect(await Doc.count()).toBe(2);
    });

    test('a variant whose copy would have its key is a blocker, and a faulty template is refused', async () => {
      const { cloner, doc } = await docWith({ cover: OAK[0] }, ['cover'], [OAK[0], 'thumbs/oak.jpg']);
      const withVariants = (variants) => ({ files: { cover: { variants } } });
      expect((await blocked(cloner, doc, withVariants(['thumbs/{name}']))).message).toContain('Put {dir}');
      for (const variants of [['{folder}/{name}'], ['thumb.jpg'], '{dir}/{name}', async (key) => key]) {
        expect((await failure(cloner.preview(doc, withVariants(variants)))).code).toBe('invalid_rules');
      }
    });

    test('they are not copied for a file that is shared or that a hook replaces, and a new one makes a preview stale', async () => {
      const { cloner, doc, added, storage } = await docWith({ cover: OAK[0] }, { cover: THUMB }, OAK);
      await copy(cloner, doc, { files: { cover: false } });
      await cloner.duplicate(doc, { onCloning: (clone) => void (clone.cover = 'own.jpg') });
      expect(await added()).toEqual({});
      await storage.delete([OAK[1]]);
      const { fingerprint } = await cloner.preview(doc);
      await storage.write(OAK[1], 'new');
      expect(codes((await cloner.preview(doc, { fingerprint })).blockers)).toEqual(['stale_preview']);
    });
  });

  describe('both', () => {
    const files = { cover: THUMB, 'media[].key': THUMB };
    const values = { cover: OAK[0], media: [{ key: OAK[0] }] };
    const fail = () => Promise.reject(new Error('not today'));

    test('a copy that fails leaves none of them', async () => {
      const { cloner, doc, added } = await docWith(values, files, OAK);
      await expect(cloner.duplicate(doc, { onCloned: fail })).rejects.toThrow('not today');
      expect(await added()).toEqual({});
    });

    test.each([
      ['removes those of a run that failed', { onCloned: fail }, 4],
      ['keeps those of a run that was committed', {}, 0],
    ])('a sweep %s', async (_, options, removed) => {
      const { cloner, doc, storage } = await docWith(values, {}, OAK);
      let isDown = true;
      interceptStorage(storage, (method, _args, run) => (method === 'delete' && isDown ? fail() : run()));
      // Chosen keys prove nothing of a commit, so the sweep has to find each of them in the row.
      const rule = { ...THUMB, key: (key, { attribute }) => `${attribute}/${key}` };
      await cloner.duplicate(doc, { ...options, files: { cover: rule, 'media[].key': rule } }).catch(() => {});
      isDown = false;
      const [manifest] = await keysOf(storage, '.sequelize-cloner/');
      expect(JSON.parse(await textOf(storage, manifest)).version).toBe(2);
      expect(await cloner.sweep({ olderThanMs: 0 })).toEqual({ runs: 0, files: removed, skipped: 0 });
      expect(await keysOf(storage)).toHaveLength(6 - removed);
    });

    test('a manifest of the second format is swept by what the rows hold', async () => {
      const [{ files: listed }] = frozen.columns;
      const keys = listed.map(({ key }) => key);
      const { cloner, storage } = await docWith({ media: [{ key: keys[0] }] }, {}, keys);
      const manifest = { ...frozen, database: Database.of(db.sequelize).address };
      await storage.write(`.sequelize-cloner/${frozen.token}.json`, JSON.stringify(manifest));
      expect(await cloner.sweep({ olderThanMs: 0 })).toEqual({ runs: 0, files: 2, skipped: 0 });
      expect(await keysOf(storage)).toEqual(listed.flatMap(({ key, item }) => (item === keys[0] ? key : [])).sort());
    });

    test('they work in a queued job, and into another database and store', async () => {
      const { doc, storage } = await docWith(values, {}, OAK);
      const queue = handQueue();
      const cloner = new Cloner({ sequelize: db.sequelize, storage, audit: true, queue });
      await cloner.migrate();
      await cloner.work();
      const { id } = await cloner.enqueue(doc, { files });
      await queue.deliver(queue.jobs[0]);
      expect(await cloner.getRun(id)).toMatchObject({ status: 'succeeded', fileCount: 4 });

      const other = await createDatabase({ name: 'sqlite-memory' });
      const [to, toStorage] = [other.connect(), new DiskStorage({ root: folder() })];
      await defineDoc(to).sync();
      const { clone } = await cloner.duplicate(doc, { files, to, toStorage });
      const held = [clone.cover, clone.media[0].key];
      expect(await keysOf(toStorage)).toEqual(held.flatMap((key) => [key, key.replace('oak', 'thumb_oak')]).sort());
      await other.drop();
    });
  });
});

const { getEventListeners, getMaxListeners } = require('node:events');
const { DataTypes } = require('sequelize');
const { Cloner, cloneable, DiskStorage } = require('sequelize-cloner');
const { eachDialect } = require('../support/databases');
const { useS3 } = require('../support/s3');
const { useFolders } = require('../support/stores');

const folder = useFolders();
const s3 = useS3();

eachDialect((db) => {
  test.each([
    ['disk', () => new DiskStorage({ root: folder() })],
    ['S3', () => s3.storage()],
  ])("many files on %s give no warning about listeners, and the caller's signal stays as it is", async (_, open) => {
    const storage = open();
    const Doc = db.sequelize.define('Doc', { files: DataTypes.TEXT }, { timestamps: false });
    cloneable(Doc, { files: { files: { list: true } } });
    await Doc.sync();
    const keys = Array.from({ length: 16 }, (_, at) => `docs/${at}.txt`);
    await Promise.all(keys.map((key) => storage.write(key, key)));
    const doc = await Doc.create({ files: JSON.stringify(keys) });
    const cloner = new Cloner({ sequelize: db.sequelize, storage, audit: true });
    await cloner.migrate();

    // Node warns on the real process, which a test can't listen to, so the listeners are counted here.
    const add = EventTarget.prototype.addEventListener;
    let excess = 0;
    const spy = jest.spyOn(EventTarget.prototype, 'addEventListener').mockImplementation(function (...args) {
      add.apply(this, args);
      const isUnlimited = Object.getOwnPropertySymbols(this).some(
        (name) => name.description === 'events.maxEventTargetListeners' && this[name] === 0,
      );
      if (!isUnlimited && getEventListeners(this, 'abort').length > 10) excess++;
    });
    const { signal } = new AbortController();
    const limit = getMaxListeners(signal);
    try {
      for (const options of [{}, { signal }]) {
        await cloner.preview(doc, options);
        await cloner.undo((await cloner.duplicate(doc, { ...options, track: true })).runId, options);
        await cloner.export(doc, `${folder()}/doc.zip`, options);
      }
    } finally {
      spy.mockRestore();
    }
    expect([excess, getMaxListeners(signal), getEventListeners(signal, 'abort')]).toEqual([0, limit, []]);
  });
});

const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { onEachDialect, openCloner, serve } = require('./support/site');

const KEYS = ['a/clip.mp4', 'a/oak.jpg', 'a/oak.webp', 'a/thumb_oak.jpg', 'b/private.pdf'];

onEachDialect((db) => {
  async function open() {
    const Post = db.sequelize.define('Post', {
      title: DataTypes.STRING,
      cover: DataTypes.STRING,
      media: DataTypes.JSON,
    });
    const variants = ['{dir}/thumb_{name}', '{dir}/{stem}.webp'];
    cloneable(Post, { files: { cover: { variants }, 'media[].key': true } });
    const cloner = await openCloner(db.sequelize, { audit: false });
    for (const key of KEYS) await cloner.storage.write(key, key);
    const post = await Post.create({ title: 'Oak', cover: 'a/oak.jpg', media: [{ key: 'a/clip.mp4', name: 'Clip' }] });
    return { Post, post, ...(await serve(cloner, { models: [Post], removeUnusedFiles: true })) };
  }

  test('the preview lists variants and files inside JSON, and deleting the copy removes only what is its own', async () => {
    const { client, files } = await open();
    const preview = await client.get('/models/Post/1/duplicate');
    for (const name of ['clip.mp4', 'thumb_oak.jpg', '4 files']) expect(preview.text).toContain(name);
    expect((await client.api('/models/Post/1/duplicate', { set: { media: [] } })).status).toBe(400);
    await (await client.form('/models/Post/1/duplicate')).submit();
    expect(await files()).toHaveLength(KEYS.length + 4);
    expect((await client.get('/models/Post/2')).text).toMatch(/copy-\w+\/clip\.mp4/);

    await (await client.form('/models/Post/2/delete')).submit();
    expect((await files()).filter((key) => !KEYS.includes(key))).toEqual([
      expect.stringMatching(/copy-\w+\/oak\.webp$/),
    ]);
    expect(await files()).toEqual(expect.arrayContaining(KEYS));
  });

  test('a file that another record holds inside JSON stays', async () => {
    const { client, files, Post } = await open();
    await Post.create({ media: [{ key: 'a/oak.jpg' }] });
    await (await client.form('/models/Post/1/delete')).submit();
    expect(await files()).toEqual(KEYS.slice(1));
  });

  test("the JSON can be edited, but can't be made to name another file", async () => {
    const { client, post } = await open();
    const save = async (media) =>
      (await client.form('/models/Post/1/edit')).fill({ media: JSON.stringify(media) }).send();
    await save([{ key: 'a/clip.mp4', name: 'Film' }]);
    expect((await save([{ key: 'b/private.pdf' }])).text).toContain('is not one of this record’s files');
    expect(JSON.stringify((await post.reload()).media)).toMatch(/clip\.mp4.*Film/);
  });
});

const { keysOf, textOf } = require('../support/stores');

/** Makes a tracked copy of the shop's product, whose source can then be changed again and again. */
async function trackProduct({ cloner, product, storage, Product, Photo }) {
  const { clone } = await cloner.duplicate(product, { track: true });
  const photosOf = ({ id }) => Photo.findAll({ where: { productId: id }, order: ['id'] });
  let edition = 0;

  /** Changes a value and a file, deletes a photo and adds another. */
  async function changeSource() {
    const [cover, file] = [`covers/${++edition}.png`, `photos/new-${edition}.jpg`];
    const [first] = await photosOf(product);
    await storage.delete([product.cover, first.file]);
    for (const key of [cover, file]) await storage.write(key, key);
    await product.update({ name: `Chair ${edition}`, cover });
    await Photo.create({ productId: product.id, caption: file, file });
    await first.destroy();
  }

  /** The record's values and the contents of its files. */
  async function contentsOf({ id }) {
    const { name, cover } = await Product.findByPk(id);
    const photos = (await photosOf({ id })).map(async ({ caption, file }) => [caption, await textOf(storage, file)]);
    return [name, await textOf(storage, cover), ...(await Promise.all(photos))];
  }

  async function strayFiles() {
    const rows = [...(await Product.findAll()), ...(await Photo.findAll())];
    const used = new Set(rows.map(({ cover, file }) => cover ?? file));
    return (await keysOf(storage)).filter((key) => !used.has(key));
  }

  return { clone, changeSource, contentsOf, strayFiles };
}

module.exports = { trackProduct };

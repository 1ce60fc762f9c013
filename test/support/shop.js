const { DataTypes } = require('sequelize');
const { Cloner, cloneable, DiskStorage } = require('sequelize-cloner');
const { keysOf, textOf } = require('./stores');

const COUNTS = { Product: 1, Photo: 3, Tagging: 2 };
const FILES = ['covers/chair.png', 'photos/1.jpg', 'photos/2.jpg', 'photos/3.jpg'];

const SHELF = 'shelf';

/** Products with a cover, photos and tags. Child processes declare the same models. */
function defineShop(sequelize, { product = {}, photo = {} } = {}) {
  const { STRING, INTEGER } = DataTypes;
  const plain = { timestamps: false };
  const Product = sequelize.define(
    'Product',
    { name: STRING, slug: { type: STRING, unique: true }, cover: STRING },
    plain,
  );
  const Photo = sequelize.define('Photo', { caption: STRING, file: STRING }, plain);
  const Tag = sequelize.define('Tag', { name: STRING }, plain);
  const Tagging = sequelize.define('Tagging', { position: INTEGER }, plain);
  Product.hasMany(Photo, { as: 'photos', foreignKey: 'productId' });
  Product.belongsToMany(Tag, { as: 'tags', through: Tagging, foreignKey: 'productId', otherKey: 'tagId' });
  cloneable(Product, { relations: ['photos', 'tags'], files: ['cover'], ...product });
  cloneable(Photo, { files: ['file'], ...photo });
  return { Product, Photo, Tag, Tagging };
}

/** The tables, one product, and a cloner with its audit log. Each file holds its own first key as text. */
async function openShop(sequelize, { root, storage = new DiskStorage({ root }), rules, ...options }) {
  const models = defineShop(sequelize, rules);
  const { Product, Photo, Tag, Tagging } = models;
  await sequelize.sync();
  const product = await Product.create({ name: 'Chair', slug: 'chair', cover: FILES[0] });
  await Photo.bulkCreate(FILES.slice(1).map((file, index) => ({ file, caption: `View ${index}`, productId: 1 })));
  await Tag.bulkCreate([{ name: 'oak' }, { name: 'sale' }]);
  await Tagging.bulkCreate([1, 2].map((tagId) => ({ tagId, productId: 1, position: tagId })));
  await Promise.all(FILES.map((key) => storage.write(key, key)));
  const cloner = new Cloner({ sequelize, storage, audit: true, ...options });
  if (cloner.audit) await cloner.migrate();

  /** The number of copies. It fails unless each is whole, and the store holds nothing but their files. */
  async function wholeCopies({ strays = false } = {}) {
    const read = (Model) => Model.findAll({ raw: true, order: Model.primaryKeyAttributes });
    const [all, photos, links] = [await read(Product), await read(Photo), await read(Tagging)];
    const products = all.filter(({ slug, cover }) => slug !== SHELF || cover !== null);
    const used = [];
    for (const { id, cover } of products) {
      const keys = [cover, ...photos.filter((photo) => photo.productId === id).map((photo) => photo.file)];
      expect(await Promise.all(keys.map((key) => textOf(storage, key)))).toEqual(FILES);
      expect(links.filter((link) => link.productId === id)).toHaveLength(2);
      used.push(...keys);
    }
    expect([photos.length, links.length, new Set(used).size]).toEqual([3, 2, 4].map((each) => each * products.length));
    if (!strays) expect(await keysOf(storage)).toEqual(used.sort());
    return products.length - 1;
  }

  /** Removes the copies, for a test that makes very many. */
  async function dropCopies() {
    for (const [Model, column] of [
      [Photo, 'productId'],
      [Tagging, 'productId'],
      [Product, 'id'],
    ]) {
      await Model.destroy({ where: { [column]: { [sequelize.Sequelize.Op.ne]: 1 } } });
    }
    await storage.delete((await keysOf(storage)).filter((key) => !FILES.includes(key)));
  }

  /** The options that fill a new, bare product from the first. It counts as a copy from when it has a cover. */
  const intoShelf = async () => ({ into: (await Product.create({ slug: SHELF })).id, overwrite: ['cover'] });

  const statuses = async () => (await cloner.history()).map(({ status, error }) => error?.code ?? status);
  return { ...models, product, storage, cloner, wholeCopies, dropCopies, intoShelf, statuses };
}

module.exports = { COUNTS, FILES, defineShop, openShop };

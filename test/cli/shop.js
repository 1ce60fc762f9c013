const { mkdirSync } = require('node:fs');
const { DataTypes, Sequelize } = require('sequelize');
const { useProject } = require('./project');

/** Runs in the test and, as text, in the models file. */
function defineShop(sequelize, DataTypes) {
  const define = (name, attributes) => sequelize.define(name, attributes, { timestamps: false });
  const Product = define('Product', {
    name: { type: DataTypes.STRING, unique: true },
    photo: DataTypes.STRING,
    stock: DataTypes.INTEGER,
    live: DataTypes.BOOLEAN,
    options: DataTypes.JSON,
    launch: DataTypes.DATEONLY,
  });
  const Variant = define('Variant', { size: DataTypes.STRING });
  const Price = define('Price', { cents: DataTypes.INTEGER });
  const Tag = define('Tag', { name: DataTypes.STRING });
  Product.hasMany(Variant, { as: 'variants' });
  Variant.hasMany(Price, { as: 'prices' });
  Product.belongsToMany(Tag, { as: 'tags', through: define('ProductTag', {}) });
  return sequelize.models;
}

const RULES = `cloneable(Product, { relations: { variants: { relations: ['prices'] }, tags: true }, files: ['photo'] });`;

/** A models file as sequelize-cli makes one: it prints its SQL, and exports the models beside `sequelize`. */
function modelsFile(more = '') {
  return `
    const { DataTypes, Sequelize } = require('sequelize');
    const { Cloner, cloneable } = require('sequelize-cloner');
    const sequelize = new Sequelize({ dialect: 'sqlite', storage: 'shop.sqlite' });
    const { Product, Variant } = (${defineShop})(sequelize, DataTypes);
    ${RULES}
    module.exports = { ...sequelize.models, sequelize, Sequelize };
    ${more}`;
}

/** Gives each test an app with one product: two variants, three prices, a tag and a photo. */
function useShop() {
  const shop = useProject();
  let sequelize;
  shop.cli = (command, args = [], env = {}) =>
    shop.start([command, '--models', 'models', ...args], { STORAGE_DIR: 'files', ...env });
  shop.extendModels = (more) => shop.write('models/index.js', modelsFile(more));
  shop.tables = () => sequelize.getQueryInterface().showAllTables();
  beforeEach(async () => {
    sequelize = new Sequelize({ dialect: 'sqlite', storage: shop.path('shop.sqlite'), logging: false });
    const { Product } = Object.assign(shop, defineShop(sequelize, DataTypes));
    await sequelize.sync();
    const variants = [
      { size: 'S', prices: [{ cents: 900 }, { cents: 800 }] },
      { size: 'L', prices: [{ cents: 1200 }] },
    ];
    await Product.create(
      { name: 'Mug', photo: 'mug.png', stock: 4, live: true, variants, tags: [{ name: 'Kitchen' }] },
      { include: [{ association: 'variants', include: ['prices'] }, 'tags'] },
    );
    mkdirSync(shop.path('files'));
    shop.write('files/mug.png', 'a mug');
    shop.extendModels();
  });
  afterEach(() => sequelize.close());
  return shop;
}

module.exports = { RULES, defineShop, useShop };

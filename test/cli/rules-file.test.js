const { Sequelize, DataTypes } = require('sequelize');
const { Cloner } = require('../../src');
const { applyRulesFile, loadRulesFile } = require('../../src/cli/rules-file');
const { defineShop, useShop } = require('./shop');

const shop = useShop();
const RULES = "{ Product: { relations: ['variants'] } }";

/** The relations of Product that are copied under this file. */
async function relationsUnder(name, content) {
  if (content !== undefined) shop.write(name, content);
  const sequelize = new Sequelize({ dialect: 'sqlite' });
  const { Product } = defineShop(sequelize, DataTypes);
  const cloner = new Cloner({ sequelize });
  applyRulesFile(cloner, await loadRulesFile(shop.path(name)));
  return cloner.describe(Product).relations.map(({ relation }) => relation);
}

test('a byte-order mark, CRLF and JSON give the same rules', async () => {
  for (const [name, content] of [
    ['windows.cjs', `\ufeff// Rules\r\nmodule.exports = ${RULES};\r\n`],
    ['data.json', '\ufeff{ "Product": { "relations": ["variants"] } }'],
  ]) {
    expect(await relationsUnder(name, content)).toEqual(['variants']);
  }
});

test('a mistake is reported with the name of the file and its cause', async () => {
  for (const [name, content, cause] of [
    ['gone.cjs', undefined, 'no such file'],
    ['syntax.cjs', 'module.exports = {\n  Product: { a b },\n};', 'line 2: Unexpected identifier'],
    ['throws.cjs', '\n\nmodule.exports = { Product: yes };', 'line 3: yes is not defined'],
    ['module.cjs', `export default ${RULES};`, 'Write module.exports'],
    ['typo.cjs', `module.export = ${RULES};`, 'exports no rules'],
    ['list.cjs', "module.exports = ['Product'];", 'must be an object'],
    ['model.cjs', 'module.exports = { Prodcut: {} };', 'Prodcut'],
    ['relation.cjs', "module.exports = { Product: { relations: ['variant'] } };", 'variant'],
    ['wide.cjs', Buffer.from(`\ufeffmodule.exports = ${RULES};`, 'utf16le'), 'Save it as UTF-8'],
    ['legacy.cjs', Buffer.from("module.exports = { Product: { set: { name: 'é' } } };", 'latin1'), 'Save it as UTF-8'],
  ]) {
    const error = await relationsUnder(name, content).catch((thrown) => thrown);
    expect([error.exitCode, error.message]).toEqual([2, expect.stringMatching(new RegExp(`${name}.*${cause}`))]);
  }
});

test("--rules, here an ES module, takes the place of the current folder's file, and adds to the rules of --models", async () => {
  shop.write('cloner.rules.cjs', 'not JavaScript');
  shop.write('other.mjs', 'export default { Product: { relations: { tags: false } } };');
  const { stdout } = await shop.cli('duplicate', ['Product', '1', '--rules', 'other.mjs', '--json']).exited;

  expect(JSON.parse(stdout).counts).toEqual({ Product: 1, Variant: 2, Price: 3 });
});

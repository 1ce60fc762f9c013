const { DataTypes, Op } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { onEachDialect, openCloner, serve } = require('./support/site');

const TEXTS = ["O'Brien", "a\\'b", 'end\\', 'say"so"', '100%_$1?'];

/** Each database's other ways of reading quotes, as a statement for every new connection. */
const MODES = {
  sqlite: [],
  postgres: ['SET standard_conforming_strings = off'],
  mariadb: ["SET sql_mode = 'NO_BACKSLASH_ESCAPES,ANSI_QUOTES'"],
  mysql: ["SET sql_mode = 'NO_BACKSLASH_ESCAPES,ANSI_QUOTES'"],
};

onEachDialect((db) => {
  async function open(mode) {
    const afterConnect = (connection) =>
      db.dialect === 'mysql' ? connection.promise().query(mode) : connection.query(mode);
    const sequelize = mode === 'the default mode' ? db.sequelize : db.connect({ hooks: { afterConnect } });
    const code = () => ({ code: { type: DataTypes.STRING(40), primaryKey: true }, name: DataTypes.STRING });
    const [Author, Prize] = ['Author', 'Prize'].map((model) => sequelize.define(model, code()));
    const Book = sequelize.define('Book', { name: DataTypes.STRING });
    Author.hasMany(Book, { as: 'books', foreignKey: 'authorCode', onDelete: 'CASCADE' });
    Author.belongsToMany(Prize, { as: 'prizes', through: 'Award' });
    cloneable(Book, {});
    cloneable(Author, { relations: ['books'] });
    const cloner = await openCloner(sequelize);
    for (const [at, text] of TEXTS.entries()) {
      for (const Model of [Author, Prize]) await Model.create({ code: text, name: `${Model.name} ${at}` });
      await Book.create({ name: text, authorCode: text });
    }
    return { Author, Book, Award: sequelize.models.Award, ...(await serve(cloner, { models: [Author, Book, Prize] })) };
  }

  test.each(['the default mode', ...MODES[db.dialect]])('text stays text under %s', async (mode) => {
    const { client, cloner, errors, Author, Book, Award } = await open(mode);
    for (const [at, text] of TEXTS.entries()) {
      const page = `/models/Author/${encodeURIComponent(text)}`;
      expect((await client.get(`/models/Book?q=${encodeURIComponent(text)}`)).texts('tbody th')).toEqual([text]);
      expect((await client.get(`/models/Book/${at + 1}`)).words).toContain(`Author ${at}`);
      expect((await client.get(`${page}/related/books`)).texts('tbody th')).toEqual([text]);

      const saved = await (await client.form(`${page}/edit`)).fill({ name: text }).add('link.prizes', text).submit();
      expect([saved.texts('h1'), saved.words]).toEqual([[text], expect.stringContaining(`Prize ${at}`)]);
      await (await client.form(`${page}/edit`)).without('link.prizes').submit();
      expect(await Award.count()).toBe(0);

      const [author] = (await Author.findAll()).filter(({ code }) => code === text);
      const where = { [Op.or]: [{ name: text }, { name: { [Op.startsWith]: `${text}!` } }] };
      const { counts } = await cloner.preview(author, { set: { code: 'new' }, relations: { books: { where } } });
      expect(counts).toEqual({ Author: 1, Book: 1 });

      await (await client.form(`${page}/delete`)).submit();
      expect([await Author.count(), await Book.count()]).toEqual([TEXTS.length - at - 1, TEXTS.length - at - 1]);
    }
    expect(errors).toEqual([]);
  });
});

const { createHash } = require('node:crypto');
const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { define, range, start } = require('../rules/support');
const { eachDialect } = require('../support/databases');
const { studied } = require('./support');

const { INTEGER, JSON: JSON_TYPE, STRING, TEXT } = DataTypes;
const id = (seed) =>
  BigInt(`0x${createHash('sha256').update(seed).digest('hex')}`)
    .toString(36)
    .slice(-24);
const placesOf = (advice, code) =>
  advice
    .filter((each) => each.code === code)
    .map(({ facts }) => facts.path ?? facts.attribute)
    .sort();

eachDialect((db) => {
  test("the ids of a document's parts may stay wherever the record names them, unlike the tokens beside them", async () => {
    const slides = db.dialect === 'postgres' ? DataTypes.ARRAY(DataTypes.JSONB) : JSON_TYPE;
    const Deck = cloneable(define(db.sequelize, 'Deck', { a: slides }), { relations: ['cues'] });
    const Cue = cloneable(define(db.sequelize, 'Cue', { b: STRING, c: JSON_TYPE, d: TEXT, e: STRING, f: TEXT }));
    Deck.hasMany(Cue, { as: 'cues', foreignKey: 'deckId' });
    const cloner = await start(db.sequelize);
    await Deck.bulkCreate(
      range(12, (n) => ({ a: range(3, (at) => ({ id: id(`${n} ${at}`), shapes: [{ id: id(`shape ${n} ${at}`) }] })) })),
    );
    await Cue.bulkCreate(
      range(12, (n) => ({
        deckId: n + 1,
        b: id(`${n} 0`),
        c: { after: [id(`${n} 1`)], button: { textToken: 'deck.title' }, apiToken: id(`api ${n}`) },
        d: `<p>Look at @shape:${id(`shape ${n} 2`)}</p>`,
        e: id(`e ${n}`),
        f: `<p>Join with ${id(`f ${n}`)}</p>`,
      })),
    );
    const advice = await studied(cloner, Deck);
    expect(placesOf(advice, 'shared_identifier')).toEqual(['c.apiToken', 'e', 'f']);
    expect(advice.find(({ attribute }) => attribute === 'f').choices.map(({ rules }) => rules)).toEqual([
      { keep: ['f'] },
    ]);

    cloneable(Deck, { keep: ['a'] }, { merge: true });
    expect(placesOf(await studied(cloner, Deck), 'shared_identifier')).toEqual(['c.apiToken', 'e', 'f']);
  });

  test("a key in JSON to the row of the source's own file is a question, unlike a shared file or a mere number", async () => {
    const Scan = define(db.sequelize, 'Scan', { mimeType: STRING, size: INTEGER });
    const Memo = cloneable(define(db.sequelize, 'Memo', { a: JSON_TYPE }));
    const cloner = await start(db.sequelize);
    await Scan.bulkCreate(range(40, () => ({})));
    await Memo.bulkCreate(range(12, (n) => ({ a: { scanId: 20 + n, logoScanId: 15 + (n % 2), width: 25 + n } })));
    const advice = await studied(cloner, Memo);
    expect(placesOf(advice, 'undeclared_file')).toEqual(['a.scanId']);
    const { message, choices } = advice.find(({ code }) => code === 'undeclared_file');
    expect(message).toContain('own row of Scan');

    cloneable(Memo, choices[0].rules, { merge: true });
    expect(placesOf(await studied(cloner, Memo), 'undeclared_file')).toEqual([]);
  });
});

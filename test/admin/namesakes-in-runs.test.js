const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { upload } = require('./support/archives');
const { onEachDialect, openCloner, serve } = require('./support/site');

onEachDialect((db) => {
  test('namesakes differ among a preview’s places and files, in an import, and in the undo of a series', async () => {
    const { sequelize } = db;
    const define = (name, more) => sequelize.define(name, { name: DataTypes.STRING, ...more }, { timestamps: false });
    const [Venue, Speaker, Event] = ['Venue', 'Speaker', 'Event'].map((name) => define(name));
    const Talk = define('Talk', { position: DataTypes.INTEGER });
    const Handout = define('Handout', { file: DataTypes.STRING });
    for (const [Parent, Child, as] of [
      [Venue, Event, 'events'],
      [Event, Talk, 'talks'],
      [Talk, Handout, 'handouts'],
      [Speaker, Talk, 'talks'],
    ]) {
      const foreignKey = { name: `${Parent.name.toLowerCase()}Id`, allowNull: false };
      Parent.hasMany(Child, { as, foreignKey });
      Child.belongsTo(Parent, { foreignKey });
    }
    cloneable(Event, { relations: ['talks'] });
    cloneable(Talk, { relations: ['handouts'] });
    cloneable(Handout, { files: ['file'] });
    const cloner = await openCloner(sequelize);
    await Venue.bulkCreate([{ name: 'Town Hall' }, { name: 'Town Hall' }]);
    await Speaker.bulkCreate([{ name: 'Ann Lee' }, { name: 'Ann Lee' }]);
    const event = await Event.create({ name: 'Jazz', venueId: 1 });
    for (const [at, name] of ['Opening', 'Break', 'Break'].entries()) {
      const talk = await Talk.create({ name, position: at + 1, eventId: 1, speakerId: (at % 2) + 1 });
      await cloner.storage.write(`slides-${at}.txt`, Buffer.from(name));
      await Handout.create({ name: 'Slides', file: `slides-${at}.txt`, talkId: talk.id });
    }
    const models = [Venue, Speaker, Event, Talk, Handout];
    const { client, errors } = await serve(cloner, { models, undo: true, archives: true });
    const expectOwners = (page) => {
      for (const talk of ['Opening', 'Break · position 2', 'Break · position 3']) {
        expect(page.texts('#files')[0]).toContain(`Handout “Slides” · ${talk}`);
      }
    };

    const preview = await client.get('/models/Event/1/duplicate');
    expectOwners(preview);
    expect(preview.texts('optgroup option')).toEqual(['Town Hall · ID 2']);
    await Venue.bulkCreate(Array.from({ length: 60 }, (_, at) => ({ name: at === 59 ? 'Town Hall' : `Barn ${at}` })));
    expect((await client.get('/models/Event/1/duplicate')).texts('optgroup option')).toContain('Town Hall · ID 62');

    const { body: archive } = await client.bytes('/admin/models/Event/1/export');
    // The talks that have the archive's keys here must not lend their names to its files.
    await Talk.update({ name: 'Unrelated' }, { where: {} });
    const importing = () => upload(client, archive, 'Event');
    const imported = await importing();
    expectOwners(imported);
    expect(imported.texts('#outside label[for]')).toEqual(
      expect.arrayContaining(['Speaker “Ann Lee · ID 1”', 'Speaker “Ann Lee · ID 2”']),
    );
    expect(imported.words).toContain('Several speakers here have this name. Choose the right one.');
    expect(imported.words).not.toMatch(/add the speaker|Missing/);
    await Speaker.update({ name: 'Bo' }, { where: {} });
    expect((await importing()).words).toContain('Choose one, or add the speaker');

    const options = { actor: { id: 'ed' }, times: 22, set: { name: 'Jazz' } };
    const [{ runId }] = await cloner.duplicateMany([event], options);
    const undo = await client.get(`/clones/${runId}/undo`);
    const listed = Array.from({ length: 20 }, (_, at) => `Jazz · ID ${at + 2}`);
    expect(undo.texts('#copies li')).toEqual([...listed, 'And 2 others.']);
    expect(undo.link(listed[0])).toBe('/admin/models/Event/2');
    expect(errors).toEqual([]);
  });
});

const { onSqlite } = require('./support/site');
const { serveTables } = require('./support/tables');

onSqlite((db) => {
  const PREVIEW = '/models/poll/1/duplicate';

  async function open(relations) {
    const statements = [
      'CREATE TABLE team (id INTEGER PRIMARY KEY, name TEXT)',
      'CREATE TABLE poll (id INTEGER PRIMARY KEY, title TEXT, team_id INTEGER REFERENCES team (id))',
      'CREATE TABLE remark (id INTEGER PRIMARY KEY, poll_id INTEGER REFERENCES poll (id))',
      `CREATE TABLE slot (id VARCHAR(30) PRIMARY KEY, poll_id INTEGER REFERENCES poll (id), created_at DATE, day DATE)`,
      `CREATE TABLE vote (id VARCHAR(30) PRIMARY KEY, poll_id INTEGER REFERENCES poll (id),
        slot_id VARCHAR(30) REFERENCES slot (id), weight INTEGER)`,
      "INSERT INTO team VALUES (1, 'Potters')",
      "INSERT INTO poll VALUES (1, 'Lunch', 1)",
      "INSERT INTO slot VALUES ('k2', 1, '2027-01-01', '2027-03-01'), ('k5', 1, '2027-01-01', '2027-03-02')",
      "INSERT INTO vote VALUES ('v1', 1, 'k2', 1), ('v2', 1, 'k5', 1), ('v3', 1, NULL, 1)",
    ];
    return serveTables(db.sequelize, statements, {
      poll: { relations: { slot: true, remark: true, vote: false, ...relations } },
      slot: { unique: { id: 'random' }, relations: { poll: false, vote: true } },
      vote: { unique: { id: 'random' }, relations: { poll: false, slot: false } },
    });
  }

  test('the tree says only what the copy gets or lacks, and names rows by their dates and parents', async () => {
    const { client } = await open({ team: false });
    const page = await client.get(PREVIEW);
    expect(page.texts('.branch')).toEqual([
      'Poll Lunch 1 copied',
      'Slots 1 Mar 2027 · 2 Mar 2027 2 copied',
      'Votes 1 Mar 2027 · 2 Mar 2027 2 copied',
      'Votes 2 more copied another way. 1 skipped',
    ]);
    const unfolded = await client.formOn(page).add('refresh', page.$('.unfold').first().attr('value')).send();
    expect(unfolded.texts('.single-row > label')).toEqual(['1 Mar 2027', '2 Mar 2027']);
  });

  test('a row that is linked twice is named once, with no more to come', async () => {
    const statements = [
      'CREATE TABLE poll (id INTEGER PRIMARY KEY, title TEXT)',
      'CREATE TABLE slot (id INTEGER PRIMARY KEY, poll_id INTEGER REFERENCES poll (id))',
      'CREATE TABLE room (id INTEGER PRIMARY KEY, name TEXT)',
      `CREATE TABLE slot_room (slot_id INTEGER NOT NULL REFERENCES slot (id),
        room_id INTEGER NOT NULL REFERENCES room (id), PRIMARY KEY (slot_id, room_id))`,
      "INSERT INTO poll VALUES (1, 'Lunch')",
      'INSERT INTO slot VALUES (1, 1), (2, 1)',
      "INSERT INTO room VALUES (1, 'Attic')",
      'INSERT INTO slot_room VALUES (1, 1), (2, 1)',
    ];
    const { client } = await serveTables(db.sequelize, statements, {
      poll: { relations: { slot: true } },
      slot: { relations: { room: true } },
    });
    expect((await client.get(PREVIEW)).texts('.branch')).toContain('Rooms Attic 2 linked');
  });

  test('a parent that the editor switches off keeps its switch', async () => {
    const { client } = await open({ team: true });
    const page = await (await client.form(PREVIEW)).without('relation', 'team').refresh();
    expect(page.texts('.branch')).toContain('Team 1 not copied');
  });
});

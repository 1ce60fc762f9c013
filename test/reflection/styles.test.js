const { Cloner, defineModels } = require('sequelize-cloner');
const { eachDialect } = require('../support/databases');
eachDialect((db) => {
  test('a link is copied once', async () => {
    const s = db.sequelize;
    for (const q of [
      'create table a (id int primary key, t varchar(20), created_at timestamp null)',
      'create table b (id int primary key, a_id int, foreign key (a_id) references a(id))',
      'create table ab (a_id int, b_id int, foreign key (a_id) references a(id), foreign key (b_id) references b(id))',
      "insert into a values (1,'x',null)",
      'insert into b values (1,1)',
      'insert into ab values (1,1)',
    ])
      await s.query(q);
    const m = await defineModels(s);
    expect(Object.keys(m.a.associations)).toEqual(['ab', 'b', 'b_via_ab']);
    const r = await new Cloner({ sequelize: s })
      .duplicate(await m.a.findByPk(1), { set: { id: 2 }, relations: { ab: true, b_via_ab: true } })
      .catch((e) => e);
    expect(r.counts).toEqual({ a: 1, ab: 1 });
  });
});

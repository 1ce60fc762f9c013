const { DataTypes, ValidationError } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { eachDialect } = require('../support/databases');
const { blocked, codes, copy, define, failure, migrate, start, stored } = require('./support');

const { DATE, ENUM, INTEGER, STRING, UUID } = DataTypes;

eachDialect((db) => {
  async function open(attributes, rows, options) {
    const Team = define(db.sequelize, 'Team');
    const Member = define(db.sequelize, 'Member', attributes, options);
    Team.hasMany(Member, { as: 'members', foreignKey: 'teamId' });
    cloneable(Team, { relations: ['members'] });
    const cloner = await start(db.sequelize);
    const team = await Team.create();
    await Member.bulkCreate(rows.map((row) => ({ ...row, teamId: 1 })));
    return { Member, cloner, team };
  }
  const members = (rules, options) => ({ relations: { members: rules }, ...options });

  test('an error names the model, the source row and the attribute', async () => {
    const name = { type: STRING, field: 'full_name', validate: { len: { args: [1, 6], msg: 'Keep it short' } } };
    const { Member, cloner, team } = await open({ name }, [{ name: 'Al' }, { name: 'Berta' }]);
    const rules = { transform: { name: { append: ' II' } } };

    const error = await blocked(cloner, team, members(rules));
    expect(error).toMatchObject({ code: 'validation_failed', model: 'Member', key: 2, attribute: 'name' });
    expect(error.message).toMatch(/Member 2.*name.*Keep it short/);
    expect(error.cause).toBeInstanceOf(ValidationError);

    await copy(cloner, team, members(rules, { validate: false }));
    expect(await stored(Member, 'name')).toEqual(['Al', 'Berta', 'Al II', 'Berta II']);
  });

  test('only changed attributes are validated, so old rows that break a newer validator are copied', async () => {
    const attributes = {
      email: { type: STRING, validate: { isEmail: true } },
      name: { type: STRING, validate: { len: [1, 9] } },
    };
    const { Member, cloner, team } = await open(attributes, [{ email: 'none', name: 'Al' }]);
    await copy(cloner, team, members({ set: { name: 'Bo' } }));
    await copy(cloner, team, members({ onCloning: (clone) => (clone.name = 'Cy') }, { hooks: true }));
    expect((await stored(Member, ['email', 'name'])).join(' ')).toBe('none,Al none,Bo none,Cy');
  });

  test("custom validators and the model's own see the whole copy", async () => {
    const low = {
      type: INTEGER,
      validate: {
        async belowHigh(value) {
          if (value > this.high) throw new Error('low is above high');
        },
      },
    };
    function narrow() {
      if (this.high - this.low > 10) throw new Error('The range is too wide');
    }
    const { cloner, team } = await open({ low, high: INTEGER }, [{ low: 1, high: 5 }], { validate: { narrow } });
    expect(await blocked(cloner, team, members({ set: { low: 6 } }))).toMatchObject({ attribute: 'low', key: 1 });
    expect((await blocked(cloner, team, members({ set: { high: 12 } }))).message).toMatch(/Member 1.*too wide/);
    await copy(cloner, team, members({ set: { low: 6, high: 12 } }));
  });

  test("a hook's value is validated, and a hook can put an invalid value right", async () => {
    const { Member, cloner, team } = await open({ age: { type: INTEGER, validate: { min: 18 } } }, [{ age: 30 }]);
    const error = await failure(cloner.duplicate(team, members({ onCloning: (clone) => (clone.age = 3) })));
    expect(error).toMatchObject({ code: 'validation_failed', model: 'Member', key: 1, attribute: 'age' });

    const { preview, warnings } = await copy(
      cloner,
      team,
      members({ set: { age: 3 }, onCloning: (clone) => (clone.age *= 7) }),
    );
    expect([codes(preview.warnings), warnings]).toEqual([['validation_failed'], []]);
    expect(await stored(Member, 'age')).toEqual([30, 21]);
  });

  test("what the column can't hold is refused on every database", async () => {
    const attributes = {
      name: { type: STRING(4), allowNull: false },
      age: INTEGER,
      role: ENUM('a', 'b'),
      since: DATE,
      uuid: UUID,
    };
    const { cloner, team } = await open(attributes, [{ name: 'Al' }]);
    const wrong = [
      { name: null },
      { name: 'Berta' },
      { name: {} },
      { age: 'old' },
      { age: 1.5 },
      { age: 10n ** 30n },
      { role: 'c' },
      { since: new Date(NaN) },
    ];
    for (const set of wrong) {
      const error = await blocked(cloner, team, members({ set }));
      expect(error).toMatchObject({
        code: 'validation_failed',
        model: 'Member',
        key: 1,
        attribute: Object.keys(set)[0],
      });
    }
    expect(await blocked(cloner, team, members({ set: { name: null } }, { validate: false }))).toMatchObject({
      attribute: 'name',
    });
    await copy(cloner, team, members({ set: { name: 'äöüß', age: '12' } }));
  });

  test("a CHECK constraint's refusal is a validation error too", async () => {
    const { Member, cloner, team } = await open({ age: INTEGER }, [{ age: 30 }]);
    await migrate(
      db.sequelize,
      'ALTER TABLE "Member" DROP "age"',
      'ALTER TABLE "Member" ADD "age" INTEGER CHECK ("age" >= 18)',
    );
    const error = await failure(cloner.duplicate(team, members({ set: { age: 3 } })));
    expect(error).toMatchObject({ code: 'validation_failed', model: 'Member' });
    expect(await Member.count()).toBe(1);
  });
});

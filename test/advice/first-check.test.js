const { createHash } = require('node:crypto');
const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { checkText } = require('../../src/cli/check-text');
const { holdsSecret } = require('../../src/engine/cells/secrets');
const { define, start } = require('../rules/support');
const { eachDialect } = require('../support/databases');

const { INTEGER, JSON: JSON_TYPE, STRING } = DataTypes;
const TOKEN = 'k3Fz9QaB1xT7mWp2Lr8V';
const LETTERS = 'xQzKvBwJpRtYmHgFdLcN';
const hex = (seed) => createHash('md5').update(String(seed)).digest('hex');
const owned = (as) => ({ as, foreignKey: { name: 'formId', allowNull: false }, onDelete: 'CASCADE' });

/** Five forms, each with three questions and three settings. */
async function forms(db, rules = {}) {
  const Form = define(db.sequelize, 'Form', {
    email: { type: STRING, unique: true },
    billing: STRING,
    config: JSON_TYPE,
  });
  const Question = define(db.sequelize, 'Question', { link: STRING, kind: STRING, target: STRING });
  const Setting = define(db.sequelize, 'Setting', { name: STRING, value: STRING });
  Form.hasMany(Question, owned('questions'));
  Form.hasMany(Setting, owned('settings'));
  cloneable(Form, { relations: { questions: true, settings: true }, ...rules });
  const cloner = await start(db.sequelize);
  for (let formId = 1; formId <= 5; formId++) {
    const ids = [1, 2, 3].map((at) => 500 + formId * 3 + at);
    await Form.create({
      email: `ann${formId}@example.test`,
      billing: `cus_${hex(`c${formId}`).slice(0, 16)}`,
      config: {
        columns: formId,
        header: `Bearer ${hex(`h${formId}`)}`,
        [LETTERS]: { apiKey: hex(`k${formId}`) },
        first: ids[0],
        last: ids[2],
      },
    });
    await Question.bulkCreate(
      ids.map((id, at) => ({
        id,
        formId,
        link: `https://example.test/share/${TOKEN}/questions/${ids[(at + 1) % 3]}`,
        ...(at === 0 ? { kind: TOKEN, target: ids[2] } : { kind: 'size', target: 2 }),
      })),
    );
    const settings = { last_question_id: ids[2], smtp_password: hex(formId), colour: 'red' };
    await Setting.bulkCreate(Object.entries(settings).map(([name, value]) => ({ formId, name, value })));
  }
  return { Form, Question, Setting, cloner };
}

const about = ({ advice }, place) => advice.find(({ facts }) => (facts?.path ?? facts?.attribute) === place);

test('tokens and logins count as secrets, and names and plain addresses do not', () => {
  const secrets = [`/s/${TOKEN}/a`, 'ZZSECRET9f8a7b6c5d4e3f2a', 'https://ann:pw@example.test/', '/a?token=abc'];
  const plain = ['https://app.example.test/v2/lessons/{id}', 'last_question_id', 'defaultNotificationRecipientId'];
  expect([...secrets, ...plain].filter(holdsSecret)).toEqual(secrets);
});

eachDialect((db) => {
  test('a first check quotes no secret, asks where it cannot know, and prints each question once', async () => {
    const { Form, cloner } = await forms(db);
    const report = await cloner.check([Form]);
    const text = checkText(report, report.calls, false);
    expect(text + JSON.stringify(report) + (await cloner.firstRules(Form)).text).not.toMatch(
      new RegExp(`${TOKEN}|${LETTERS}`),
    );
    expect(report.rules.Question.references).toEqual({ link: { model: 'Question', pattern: '/questions/{id}' } });
    expect(about(report, 'target').choices.map(({ rules }) => rules)).toEqual([{ keep: ['target'] }]);

    expect(report.rules.Form.references).toEqual({ 'config.first': 'Question', 'config.last': 'Question' });
    expect(about(report, 'config').message).toContain('5 of 5 rows');
    expect(about(report, 'config.columns').choices[0].rules).toEqual({ keep: ['config.columns'] });
    for (const name of ['email', 'billing']) expect(about(report, name).choices[0].rules).toEqual({ except: [name] });

    const open = text.slice(text.indexOf('Open questions'), text.indexOf('Not checked'));
    for (const path of ['config.header', 'config.*.apiKey']) expect(open).toContain(`keep: ['${path}']`);
    expect(open).not.toContain('email');
    expect(text).toMatch(/rules below answer.*\n.*Form\.email/);
  });

  /** A form with two links, which it copies. */
  async function linked(attributes, make) {
    const [Form, Link] = [define(db.sequelize, 'Form', { title: STRING }), define(db.sequelize, 'Link', attributes)];
    Form.hasMany(Link, owned('links'));
    cloneable(Form, { relations: { links: true } });
    const cloner = await start(db.sequelize);
    await Form.create({});
    await Link.bulkCreate([0, 1].map((at) => ({ formId: 1, ...make(at) })));
    return { Form, cloner, report: await cloner.check([Form]) };
  }

  test('a check says that a suffix reveals a secret, and a random code is not counted on', async () => {
    const unique = () => ({ type: STRING, unique: true, allowNull: false });
    const { Form, cloner, report } = await linked({ token: unique(), prefix: unique(), seat: unique() }, (at) => ({
      token: hex(at),
      prefix: ['sk_ab12cd34', 'sk_9f3ce871'][at],
      seat: ['row_a12', 'row_c40'][at],
    }));
    expect(about(report, 'token').message).toContain("the copy holds the source's secret");
    expect(about(report, 'prefix').message).not.toContain('secret');
    expect(about(report, 'prefix').choices[0].rules).toEqual({ unique: { prefix: 'random' } });
    expect(about(report, 'seat').choices[0].rules).toEqual({ unique: { seat: 'next' } });
    expect((await cloner.firstRules(Form)).text).toMatch(/token: 'random' .*taken for now/);
  });

  test("a check asks about a child's tallies, but not about its limits and scores", async () => {
    const number = () => ({ type: INTEGER, defaultValue: 0 });
    const { report } = await linked(
      { clickCount: number(), views: number(), maxDownloadCount: number(), score: number() },
      (at) => ({ clickCount: 17 * at, views: 40 + at * 9, maxDownloadCount: 5, score: 10 }),
    );
    const asked = report.advice.filter(({ code }) => code === 'carried_state');
    expect(asked.map(({ model, choices }) => [model, choices[0].rules])).toEqual([
      ['Link', { except: ['clickCount', 'views'] }],
    ]);
  });

  test('secrets among settings can be left out, and a setting is no child of the row that it mentions', async () => {
    const { Form, Question, Setting, cloner } = await forms(db, { except: ['email'] });
    cloneable(Setting, { references: { value: { model: 'Question', where: { name: 'last_question_id' } } } });
    cloneable(Question, {});
    expect((await cloner.check([Question], { strict: true })).rules.Question?.relations?.Setting).toBeUndefined();

    const [leaving, keeping] = about(await cloner.check([Form]), 'settings.value').choices;
    const { clone } = await cloner.duplicate(await Form.findByPk(1), leaving.rules);
    const settings = await Setting.findAll({ where: { formId: clone.id }, order: ['name'] });
    const last = String(await Question.max('id'));
    expect(settings.map(({ value }) => value)).toEqual(['red', last]);

    cloneable(Form, keeping.rules, { merge: true });
    expect(about(await cloner.check([Form]), 'settings.value')).toBeUndefined();
    await cloner.duplicate(await Form.findByPk(2));
    expect(await Setting.count({ where: { value: String(await Question.max('id')) } })).toBe(1);
  });

  test('messages name a path that never matches, a renewed path, and a "keep" that overrules "unique"', async () => {
    const { Form, Setting, cloner } = await forms(db, {
      except: ['email', 'config.colums', 'config.first'],
      unique: { 'config.header': 'random' },
    });
    cloneable(Setting, { references: { value: { model: 'Question', where: { name: 'last_qestion_id' } } } });
    const { notChecked } = await cloner.check([Form]);
    const unmatched = notChecked.filter(({ reason }) => reason === 'never_matched');
    expect(unmatched.map(({ attribute }) => attribute)).toEqual(['config.colums', 'value']);

    const form = await Form.findByPk(1);
    const { clone, warnings } = await cloner.duplicate(form);
    expect(JSON.stringify(clone.config)).toMatch(/Bearer [\da-f]{32}/);
    expect(JSON.stringify(clone.config)).not.toContain(hex('h1'));
    expect(warnings.map(({ message }) => message)).toContain(
      'Form 1: the copy gets a new random value at config.header.',
    );
    const { blockers } = await cloner.preview(form, { keep: ['billing'], unique: { billing: 'random' } });
    expect(blockers[0].message).toContain('"keep" lists billing');
  });
}, 'any one database');
